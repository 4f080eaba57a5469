"""What a frame holds of a feeder beyond its points, since most nodes and branches have none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...estimator.estimate import Status
from ...estimator.feeder.estimate import FeederEstimate
from ...grid.arrays import Floats, Ints, sum_at
from ...grid.feeder.model import Feeder
from ...monitor.feeder_limits import FeederLimits
from ...scenarios.plants.truth import Truth

LIVE, DEAD, WITHHELD = range(3)
REPORTED, INFERRED, UNKNOWN = range(3)


@dataclass(frozen=True)
class Survey:
    """`estimated` is of the last good estimate. Both are laid out as `static/feeder/survey.js` reads them.

    Values are floats of 16 bits. A voltage is given as its distance from 1 pu, which keeps four decimals in the band.
    """

    estimated: bytes
    true: bytes

    @property
    def nbytes(self) -> int:
        return len(self.estimated) + len(self.true)

    def to_bytes(self, with_truth: bool) -> bytes:
        return self.estimated + self.true if with_truth else self.estimated


class Surveyor:
    def __init__(self, feeder: Feeder) -> None:
        self._feeder, self._limits, elements = feeder, FeederLimits(feeder), feeder.elements
        self._settings = {feeder.setting_name(k): k for k in range(len(feeder.settings))}
        self._is_three_wire = feeder.is_three_wire[self._limits.node_bus]
        of_end = elements.of_branch_end
        at_first_bus = feeder.end_bus[: len(of_end)] == feeder.end_bus[elements.first_end[of_end]]
        self._ends = np.flatnonzero(at_first_bus)
        self._phase_ends = ends = self._ends[feeder.end_node[self._ends] < feeder.shown]
        branch_and_phase = 3 * of_end[ends] + feeder.node_phase[feeder.end_node[ends]]
        self._flows, self._flow = np.unique(branch_and_phase, return_inverse=True)

    def survey(self, estimate: FeederEstimate, truth: Truth | None, last: Survey | None) -> Survey:
        is_kept = last is not None and estimate.status is not Status.GOOD
        estimated = last.estimated if last and is_kept else self._estimated(estimate)
        return Survey(estimated, self._true(truth) if truth else b"")

    def _estimated(self, estimate: FeederEstimate) -> bytes:
        """Nothing is given of a part that is not known to be live, and so of nothing before the first good estimate."""
        feeder, state, legs, is_good = self._feeder, estimate.state, self._feeder.legs, estimate.status is Status.GOOD
        of_end, branches = feeder.elements.of_end, len(feeder.branches)
        withheld = estimate.withheld | (not is_good)
        hidden = np.zeros(len(feeder.buses), np.bool_)
        hidden[self._limits.node_bus[withheld]] = True
        of_bus = np.where(hidden, np.nan, 1.0)
        of_branch = np.where(np.bincount(of_end, hidden[feeder.end_bus])[:branches] > 0, np.nan, 1.0)

        vm, unbalance, loading = self._limits.condition(state)
        flowing = sum_at(of_end[self._ends], state.end_power[self._ends], branches) * of_branch
        drawn = sum_at(
            legs.owner, state.leg_power * of_bus[feeder.node_bus[feeder.leg_nodes.max(1)]], len(legs.customers)
        )
        given = -sum_at(of_end[feeder.source_ends], state.end_power[feeder.source_ends], len(feeder.elements))
        power = np.r_[flowing, drawn, given[feeder.elements.sources.start :] * (1 if is_good else np.nan)]
        amperes = np.bincount(self._flow, state.end_amperes[self._phase_ends]) * of_branch[(self._flows - 1) // 3]
        how = np.full(len(feeder.settings), REPORTED if is_good else UNKNOWN)
        for each in estimate.inferred:
            how[self._settings[each.point]] = INFERRED if each.known else UNKNOWN
        return _packed(
            np.where(withheld, np.nan, vm - 1),
            np.where(self._is_three_wire | withheld, np.nan, estimate.vm_sigma_pu),
            np.where(self._is_three_wire | withheld, np.nan, estimate.va_deg),
            unbalance * of_bus,
            np.fmax.reduceat(loading, feeder.elements.first_end[:-1])[:branches] * of_branch,
            amperes,
            power.real,
            power.imag,
            (state.settings if is_good else feeder.settings) - 1,
            how,
        ) + _padded(np.where(withheld, WITHHELD, np.where(estimate.is_dead, DEAD, LIVE)).astype(np.uint8).tobytes())

    def _true(self, truth: Truth) -> bytes:
        v = truth.bus_voltage
        return _packed(np.where(v == 0, 0, self._limits.judged_pu(v)) - 1)


def _packed(*arrays: Floats | Ints) -> bytes:
    with np.errstate(over="ignore"):
        return np.concatenate(arrays).astype("<f2").tobytes()


def _padded(data: bytes) -> bytes:
    return data + b"\0" * (len(data) % 2)
