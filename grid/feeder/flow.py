"""A feeder's power flow, with its generators, regulators and capacitors settled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, floats
from ..errors import list_some
from ..outcome import PowerFlowOutcome
from .circuit import Circuit, FeederState
from .model import Feeder

MAX_CONTROL_ITERATIONS = 100
# A regulator takes only this share of the steps that it wants at once, since those upstream of it move too. A band has
# room for several taps, and with these values, which are OpenDSS's, it ends on the same one as there.
SHARE_OF_STEPS = 0.7
MAX_STEPS_AT_ONCE = 16
# How closely a generator holds its voltage, and how near to a limit its Q counts as being at it.
VOLTAGE_TOLERANCE_PU = 1e-8
_Q_TOLERANCE_MVAR = 1e-12
# Generators at one bus have the same sensitivities. Singular values under this share of the largest count as zero.
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class FeederFlow(PowerFlowOutcome[FeederState]):
    """A solution, or the reason why there is none. `iterations` counts the sweeps."""

    solution: FeederState | None
    iterations: int
    failure: str | None = None
    notes: tuple[str, ...] = ()


class _ControlAction(NamedTuple):
    """A new value that a control wants for its setting, and the delay after which it would act."""

    delay_s: float
    setting: int
    value: float


def solve_feeder(feeder: Feeder, *, q_limits: bool = True, fixed_controls: bool = False) -> FeederFlow:
    """Solve the power flow at the case's `hour`. Controls with the shortest delay act first, as they would in time."""
    power = feeder.legs.rated * feeder.legs.curves(0.0)
    settings = feeder.settings.copy()
    state = None
    sweeps = 0
    settings_tried: set[bytes] = set()
    for _ in range(MAX_CONTROL_ITERATIONS):
        circuit = Circuit(feeder.normal_topology, settings, power)
        state = solve_with_voltage_control(circuit, power, start=state.v if state else None, q_limits=q_limits)
        if state is None:
            failure = "the sweeps do not converge; the load may be more than the feeder can carry"
            return FeederFlow(None, sweeps, failure)
        sweeps += state.sweeps
        settings_tried.add(_fingerprint(settings))
        moves = {} if fixed_controls else _next_moves(feeder, state)
        settings[list(moves)] = list(moves.values())
        if _fingerprint(settings) in settings_tried:  # nothing has moved, or the controls have gone round in a cycle
            break
    assert state is not None

    notes = []
    if moves:
        hunting = [feeder.setting_name(setting) for setting in moves]
        notes.append(f"These controls hunt, and have not settled: {list_some(hunting)}.")
    elif not fixed_controls:
        at_limits = _regulators_outside_band(feeder, state)
        if at_limits:
            notes.append(f"At the end of the range, and outside the band: {list_some(at_limits)}.")
    return FeederFlow(state, sweeps, notes=(*notes, *_notes_on_dead_parts(feeder)))


def solve_with_voltage_control(
    circuit: Circuit, power: Complexes, start: Complexes | None, q_limits: bool = True, emf: Complexes | None = None
) -> FeederState | None:
    """Solve a circuit with its generators holding their voltage set-points. Return None if there is no solution.

    The Q of each such generator is found by Newton's method, and is left in `power`.
    """
    topology = circuit.topology
    legs = topology.feeder.legs
    state = circuit.solve(power, start, emf)
    regulating = [
        (unit, legs.of(customer))
        for customer, unit in enumerate(topology.feeder.network.generators, len(legs.loads))
        if unit.vm_pu and topology.leg_live[legs.of(customer)].all()
    ]
    if state is None or not regulating:
        return state

    # Each generator has a row, which shares its Q out among its legs, and which takes the mean of their voltages.
    leg_share = np.zeros((len(regulating), len(legs)))
    for row, (_, unit_legs) in zip(leg_share, regulating, strict=True):
        row[unit_legs] = 1 / (unit_legs.stop - unit_legs.start)
    is_regulating_leg = leg_share.any(0)
    q_min = floats((unit.q_min_kvar if q_limits else None for unit, _ in regulating), -np.inf) / 1e3
    q_max = floats((unit.q_max_kvar if q_limits else None for unit, _ in regulating), np.inf) / 1e3
    v_set = floats(unit.vm_pu for unit, _ in regulating)
    from_place, to_place = topology.leg_place.T
    sensitivity = None
    for _ in range(MAX_CONTROL_ITERATIONS):
        leg_voltage = np.where(topology.leg_live, state.v[from_place] - state.v[to_place], 1)
        q = -(leg_share > 0).astype(float) @ power.imag
        error = v_set - leg_share @ (np.abs(leg_voltage) / legs.voltage_models.rated)
        is_at_max = (q >= q_max - _Q_TOLERANCE_MVAR) & (error > 0)
        is_at_min = (q <= q_min + _Q_TOLERANCE_MVAR) & (error < 0)
        is_free = ~(is_at_max | is_at_min)
        voltages_are_held = not (np.abs(error[is_free]) > VOLTAGE_TOLERANCE_PU).any()
        if voltages_are_held and (np.abs(q.clip(q_min, q_max) - q) < _Q_TOLERANCE_MVAR).all():
            break
        if sensitivity is None:
            sensitivity = leg_share @ _voltage_sensitivity(circuit, leg_voltage, leg_share)
        q[is_free] += np.linalg.lstsq(sensitivity[np.ix_(is_free, is_free)], error[is_free], _RANK_TOLERANCE)[0]
        power.imag[is_regulating_leg] = -(q.clip(q_min, q_max) @ leg_share)[is_regulating_leg]
        state = circuit.solve(power, state.v, emf)
        if state is None:
            break
    return state


def _voltage_sensitivity(circuit: Circuit, leg_voltage: Complexes, leg_share: Floats) -> Floats:
    """Return how each leg's voltage magnitude rises with the Q of each generator, which is a row of `leg_share`."""
    topology = circuit.topology
    from_place, to_place = topology.leg_place.T
    columns = []
    for share in leg_share:
        leg_current = (1j * share / leg_voltage).conj()
        injected = np.zeros(len(topology.nodes) + 1, np.complex128)
        np.add.at(injected, np.r_[from_place, to_place], np.outer([1, -1], leg_current).ravel())
        change = circuit.response(injected)
        magnitude_change = ((change[from_place] - change[to_place]) * leg_voltage.conj()).real / np.abs(leg_voltage)
        columns.append(magnitude_change / topology.feeder.legs.voltage_models.rated)
    return np.array(columns).T


def _fingerprint(settings: Floats) -> bytes:
    """Return a key that is the same for settings which differ only by rounding."""
    return np.round(settings, 9).tobytes()


def _next_moves(feeder: Feeder, state: FeederState) -> dict[int, float]:
    """Return the new value of each setting whose control acts next, by having the shortest delay."""
    controls = feeder.controls
    settings = state.settings
    actions = []
    for setting, relay in enumerate(controls.regulators, feeder.taps.start):
        if controls.automatic[setting] and relay.steps_within_limits(state, settings[setting]):
            wanted_steps = relay.steps_to_band_centre(state)
            steps = np.sign(wanted_steps) * np.clip(int(SHARE_OF_STEPS * abs(wanted_steps)), 1, MAX_STEPS_AT_ONCE)
            tap_pu = relay.accepts.snap(settings[setting] + steps * relay.record.tap_step_pu)
            actions.append(_ControlAction(relay.record.first_s, setting, tap_pu))
    for setting, bank in controls.banks.items():
        if controls.automatic[setting]:
            closed = bank.wants_closed(state, feeder.network.hour)
            if closed is not None and closed != settings[setting]:
                actions.append(_ControlAction(bank.record.delay_s, setting, float(closed)))
    shortest_s = min((action.delay_s for action in actions), default=0.0)
    return {action.setting: action.value for action in actions if action.delay_s == shortest_s}


def _regulators_outside_band(feeder: Feeder, state: FeederState) -> list[str]:
    """Return the names of the taps whose relays are working, yet measure a voltage outside their band."""
    return [
        feeder.setting_name(setting)
        for setting, relay in enumerate(feeder.controls.regulators, feeder.taps.start)
        if relay.record.automatic and relay.can_act(state.topology)
        if abs(relay.measured_voltage_v(state) - relay.record.v_set_v) > relay.record.band_v / 2
    ]


def _notes_on_dead_parts(feeder: Feeder) -> list[str]:
    """Return a note that names the dead nodes, or if there are none, the customers that are cut off."""
    dead_nodes = [
        feeder.voltage_names[node] for node in np.flatnonzero(~feeder.normal_topology.live[: feeder.phase_node_count])
    ]
    if dead_nodes:
        return [f"Dead, as no source reaches them: {list_some(dead_nodes)}."]
    cut_off = [feeder.legs.customers[k].id for k in np.unique(feeder.legs.owner[~feeder.normal_topology.leg_live])]
    if cut_off:
        return [f"No source reaches the nodes of {list_some(cut_off)}."]
    return []
