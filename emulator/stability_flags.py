"""Whether the plant is holding together, and what it does when it is not."""

from __future__ import annotations

import numpy as np

from .core import Core
from .integrator import NOT_FINITE, OUT_OF_STEP, TRIP_SLIP, UNSOLVED
from .timeline import Timeline

# With no fault on, a load's bus that stays under this voltage for so many ticks is in a collapse.
COLLAPSED_BELOW_PU, COLLAPSED_TICKS = 0.6, 2
# A commutation failure is told once, unless the last one was longer ago than this.
QUIET_S = 1.0


class StabilityFlags:
    """`cause` says how the plant first ceased to be stable, and is empty until then."""

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline = core, timeline
        self.cause, self.collapsed = "", False
        self._seen, self._unsolved_at_tick, self._low_ticks = core.watch.counts.tolist(), 0, 0
        self._failed_at = np.full(len(core.grid.dc.converters), -np.inf)
        self._at_rest = core.x.copy()

    def look(self) -> None:
        """After each run of steps."""
        core, before = self._core, self._seen
        names, self._seen = core.grid.generators.names, core.watch.counts.tolist()
        if self._seen[NOT_FINITE] > before[NOT_FINITE]:
            return self._black_out()
        if self._seen[OUT_OF_STEP] and not before[OUT_OF_STEP]:
            self._lose(f"generator {names[int(np.abs(core.rotor_angles_rad()).argmax())]} is out of step")
        if self._seen[UNSOLVED] > before[UNSOLVED]:
            self._collapse("the network equations did not settle, so values are approximate")
        for k in (np.abs(core.slip) > core.watch.slip_limit).nonzero()[0].tolist():
            self._lose(f"generator {names[k]} trips on {'over' if core.slip[k] > 0 else 'under'}speed")
            self._trip(k)
        for k in core.hvdc.converters.failing_s.nonzero()[0].tolist():
            if self._timeline.t - self._failed_at[k] > QUIET_S:
                self._timeline.say(f"converter {core.grid.dc.converters[k]} fails to commutate")
            self._failed_at[k] = self._timeline.t

    def tick(self) -> None:
        core, node = self._core, self._core.loads.node
        core.watch.slip_limit[(np.abs(core.slip) < TRIP_SLIP / 2) & ~core.fleet.idle] = TRIP_SLIP
        vm = np.where(core.topology.live[node], np.abs(core.network.voltage[node]), np.inf)
        low = not core.is_faulted and (vm < COLLAPSED_BELOW_PU * np.minimum(core.loads.v0, 1)).any()
        self._low_ticks = self._low_ticks + 1 if low else 0
        if self._low_ticks >= COLLAPSED_TICKS:
            self._collapse(f"bus {core.grid.buses[core.topology.node_bus[node[vm.argmin()]]]} is at {vm.min():.2f} pu")
        elif self.collapsed and not low and self._seen[UNSOLVED] == self._unsolved_at_tick:
            self.collapsed = False
            self._timeline.say("the collapse is over")
        self._unsolved_at_tick = self._seen[UNSOLVED]

    def _lose(self, text: str) -> None:
        self.cause = self.cause or text
        self._timeline.say(text)

    def _collapse(self, cause: str) -> None:
        if not self.collapsed:
            self.collapsed = True
            self._lose(f"voltage collapse: {cause}")

    def _trip(self, k: int) -> None:
        core = self._core
        core.watch.slip_limit[k] = np.inf
        for breaker in core.grid.yards.around(core.grid.generators.terminals.start + k):
            core.switch(breaker, False)

    def _black_out(self) -> None:
        """Numbers that have run away describe nothing. The plant goes on from a known state, with the grid dead."""
        core = self._core
        self.collapsed = True
        self._lose("blackout: the equations have run away, and every generator is tripped")
        core.x[:], core.network.voltage[:], core.network.extra[:] = self._at_rest, 0, 0
        for k in range(len(core.machines.node)):
            self._trip(k)
        for switch in range(core.grid.deblocks.start, core.grid.deblocks.stop):
            core.switch(switch, False)
        core.touch(rewired=True)
