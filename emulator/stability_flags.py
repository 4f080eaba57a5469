"""Whether the plant is holding together, and what it does when it is not."""

from __future__ import annotations

import numpy as np

from .core import Core
from .integrator import NOT_FINITE, OUT_OF_STEP, TRIP_SLIP, UNSOLVED
from .timeline import Timeline

# With no fault on, a load's bus that stays under this voltage for so many ticks is in a collapse.
COLLAPSED_BELOW_PU = 0.6
COLLAPSED_TICKS = 2
# A commutation failure is reported once, unless the last one was longer ago than this.
QUIET_S = 1.0


class StabilityFlags:
    """Reports loss of step, voltage collapse and commutation failure, and trips machines on their speed.

    `cause` says how the plant first ceased to be stable, and is empty until then.
    """

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core = core
        self._timeline = timeline
        self.cause = ""
        self.collapsed = False
        self._counts = core.step_checks.counts.tolist()
        self._unsolved_at_tick = 0
        self._low_ticks = 0
        self._commutation_failed_s = np.full(len(core.grid.dc.converters), -np.inf)
        self._starting_states = core.x.copy()

    def check(self) -> None:
        """Act on what the compiled step has counted. Call this after each run of steps."""
        core = self._core
        names = core.grid.generators.names
        before = self._counts
        self._counts = core.step_checks.counts.tolist()
        if self._counts[NOT_FINITE] > before[NOT_FINITE]:
            self._black_out()
            return
        if self._counts[OUT_OF_STEP] and not before[OUT_OF_STEP]:
            furthest = int(np.abs(core.rotor_angles_rad()).argmax())
            self._report_instability(f"generator {names[furthest]} is out of step")
        if self._counts[UNSOLVED] > before[UNSOLVED]:
            self._report_collapse("the network equations did not settle, so values are approximate")
        for k in (np.abs(core.slip) > core.step_checks.slip_limit).nonzero()[0].tolist():
            self._report_instability(f"generator {names[k]} trips on {'over' if core.slip[k] > 0 else 'under'}speed")
            self._trip_generator(k)
        for k in core.hvdc.converters.failing_s.nonzero()[0].tolist():
            if self._timeline.t - self._commutation_failed_s[k] > QUIET_S:
                self._timeline.report_message(f"converter {core.grid.dc.converters[k]} fails to commutate")
            self._commutation_failed_s[k] = self._timeline.t

    def tick(self) -> None:
        """Re-arm the speed trips of machines that have recovered, and begin or end a voltage collapse."""
        core = self._core
        node = core.loads.node
        core.step_checks.slip_limit[(np.abs(core.slip) < TRIP_SLIP / 2) & ~core.fleet.idle] = TRIP_SLIP
        vm_pu = np.where(core.topology.live[node], np.abs(core.network.voltage[node]), np.inf)
        is_low = not core.is_faulted and (vm_pu < COLLAPSED_BELOW_PU * np.minimum(core.loads.v0, 1)).any()
        self._low_ticks = self._low_ticks + 1 if is_low else 0
        if self._low_ticks >= COLLAPSED_TICKS:
            lowest_bus = core.topology.node_bus[node[vm_pu.argmin()]]
            self._report_collapse(f"bus {core.grid.buses[lowest_bus]} is at {vm_pu.min():.2f} pu")
        elif self.collapsed and not is_low and self._counts[UNSOLVED] == self._unsolved_at_tick:
            self.collapsed = False
            self._timeline.report_message("the collapse is over")
        self._unsolved_at_tick = self._counts[UNSOLVED]

    def _report_instability(self, text: str) -> None:
        self.cause = self.cause or text
        self._timeline.report_message(text)

    def _report_collapse(self, cause: str) -> None:
        if not self.collapsed:
            self.collapsed = True
            self._report_instability(f"voltage collapse: {cause}")

    def _trip_generator(self, k: int) -> None:
        core = self._core
        core.step_checks.slip_limit[k] = np.inf
        for breaker in core.grid.yards.isolating_breakers(core.grid.generators.terminals.start + k):
            core.switch(breaker, False)

    def _black_out(self) -> None:
        """Go on from a known state with the grid dead, since numbers that have run away describe nothing."""
        core = self._core
        self.collapsed = True
        self._report_instability("blackout: the equations have run away, and every generator is tripped")
        core.x[:] = self._starting_states
        core.network.voltage[:] = 0
        core.network.added_diagonal[:] = 0
        for k in range(len(core.machines.node)):
            self._trip_generator(k)
        for switch in range(core.grid.deblock_switches.start, core.grid.deblock_switches.stop):
            core.switch(switch, False)
        core.mark_changed(in_matrix=True)
