"""A feeder's power flow, with its generators, regulators and capacitors at rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, floats
from ..errors import some
from ..outcome import Outcome
from .circuit import Circuit, FeederState
from .model import Feeder

MOST_ROUNDS = 100
# A regulator takes this share of the steps that it wants at once, since those above it move too. A band has room
# for several taps, and with OpenDSS's values it ends on the same one.
SHARE_OF_STEPS, MOST_STEPS = 0.7, 16
HELD_WITHIN_PU = 1e-8


@dataclass(frozen=True)
class FeederFlow(Outcome[FeederState]):
    """A solution, or the reason why there is none. `iterations` counts the sweeps."""

    solution: FeederState | None
    iterations: int
    failure: str | None = None
    notes: tuple[str, ...] = ()


def solve_feeder(feeder: Feeder, *, q_limits: bool = True, fixed_controls: bool = False) -> FeederFlow:
    """At the case's `hour`. The controls with the shortest delay act first, as they would in time."""
    power, settings = feeder.legs.rated * feeder.legs.curves(0.0), feeder.settings.copy()
    state, sweeps, seen, notes = None, 0, set[bytes](), list[str]()
    for _ in range(MOST_ROUNDS):
        state = hold_voltages(Circuit(feeder.normal, settings, power), power, state.v if state else None, q_limits)
        if state is None:
            return FeederFlow(
                None, sweeps, "the sweeps do not converge; the load may be more than the feeder can carry"
            )
        sweeps += state.sweeps
        seen.add(np.round(settings, 9).tobytes())
        moves = {} if fixed_controls else _moves(feeder, state)
        settings[list(moves)] = list(moves.values())
        if np.round(settings, 9).tobytes() in seen:
            break
    assert state is not None
    if moves:
        notes.append(f"These controls hunt, and have not settled: {some([feeder.setting_name(k) for k in moves])}.")
    elif not fixed_controls and (short := _at_their_ends(feeder, state)):
        notes.append(f"At the end of the range, and outside the band: {some(short)}.")
    if dead := [feeder.voltage_names[k] for k in np.flatnonzero(~feeder.normal.live[: feeder.shown])]:
        notes.append(f"Dead, as no source reaches them: {some(dead)}.")
    elif len(cut_off := np.unique(feeder.legs.owner[~feeder.normal.leg_live])):
        notes.append(f"No source reaches the nodes of {some([feeder.legs.customers[k].id for k in cut_off])}.")
    return FeederFlow(state, sweeps, None, tuple(notes))


def hold_voltages(
    circuit: Circuit, power: Complexes, start: Complexes | None, q_limits: bool = True, emf: Complexes | None = None
) -> FeederState | None:
    """Solve, with the Q of each generator that holds a voltage found by Newton's method and left in `power`."""
    topology, feeder = circuit.topology, circuit.topology.feeder
    legs, state = feeder.legs, circuit.solve(power, start, emf)
    units = [(legs.of(k), each) for k, each in enumerate(feeder.network.generators, len(legs.loads)) if each.vm_pu]
    units = [(own, each) for own, each in units if topology.leg_live[own].all()]
    if state is None or not units:
        return state
    share = np.zeros((len(units), len(legs)))
    for row, (own, _) in zip(share, units, strict=True):
        row[own] = 1 / (own.stop - own.start)
    low = floats((each.q_min_kvar if q_limits else None for _, each in units), -np.inf) / 1e3
    high = floats((each.q_max_kvar if q_limits else None for _, each in units), np.inf) / 1e3
    (a, b), wanted, slopes = topology.leg_place.T, floats(each.vm_pu for _, each in units), None
    for _ in range(MOST_ROUNDS):
        across = np.where(topology.leg_live, state.v[a] - state.v[b], 1)
        q, error = -(share > 0).astype(float) @ power.imag, wanted - share @ (np.abs(across) / legs.shapes.rated)
        free = ~(((q >= high - 1e-12) & (error > 0)) | ((q <= low + 1e-12) & (error < 0)))
        if not (np.abs(error[free]) > HELD_WITHIN_PU).any() and (np.abs(q.clip(low, high) - q) < 1e-12).all():
            break
        slopes = share @ _voltage_slopes(circuit, across, share) if slopes is None else slopes
        q[free] += np.linalg.lstsq(slopes[np.ix_(free, free)], error[free], 1e-9)[0]
        power.imag[share.any(0)] = -(q.clip(low, high) @ share)[share.any(0)]
        if (state := circuit.solve(power, state.v, emf)) is None:
            break
    return state


def _voltage_slopes(circuit: Circuit, across: Complexes, share: Floats) -> Floats:
    """How each leg's voltage rises with the Q of each row of `share`."""
    topology, columns = circuit.topology, []
    a, b = topology.leg_place.T
    for row in share:
        injected = np.zeros(len(topology.nodes) + 1, np.complex128)
        np.add.at(injected, np.r_[a, b], np.outer([1, -1], (1j * row / across).conj()).ravel())
        change = circuit.response(injected)
        columns.append(
            ((change[a] - change[b]) * across.conj()).real / np.abs(across) / topology.feeder.legs.shapes.rated
        )
    return np.array(columns).T


def _moves(feeder: Feeder, state: FeederState) -> dict[int, float]:
    controls, settings, wishes = feeder.controls, state.settings, list[tuple[float, int, float]]()
    for k, relay in enumerate(controls.regulators, feeder.taps.start):
        if controls.automatic[k] and relay.steps_wanted(state, settings[k]):
            off = relay.steps_off(state)
            steps = np.sign(off) * np.clip(int(SHARE_OF_STEPS * abs(off)), 1, MOST_STEPS)
            wishes.append((relay.record.first_s, k, relay.accepts.snap(settings[k] + steps * relay.record.tap_step_pu)))
    for k, bank in controls.banks.items():
        if controls.automatic[k] and (closed := bank.wants(state, feeder.network.hour)) not in (None, settings[k]):
            wishes.append((bank.record.delay_s, k, float(bool(closed))))
    return {k: value for delay_s, k, value in wishes if delay_s == min(wishes)[0]}


def _at_their_ends(feeder: Feeder, state: FeederState) -> list[str]:
    return [
        feeder.setting_name(k)
        for k, relay in enumerate(feeder.controls.regulators, feeder.taps.start)
        if relay.record.automatic and relay.can_act(state.topology)
        if abs(relay.reads_v(state) - relay.record.v_set_v) > relay.record.band_v / 2
    ]
