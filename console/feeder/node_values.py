"""The values at a feeder's nodes and branches, which a frame holds besides the points, since most have no point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...estimator.estimate import Status
from ...estimator.feeder.estimate import FeederEstimate
from ...grid.arrays import Complexes, Floats, Ints, sum_at
from ...grid.feeder.model import Feeder
from ...monitor.feeder_limits import FeederLimits
from ...scenarios.plants.truth import Truth

# The state of a node.
LIVE, DEAD, WITHHELD = range(3)
# Where the position of a switch, capacitor or tap comes from.
REPORTED, INFERRED, UNKNOWN = range(3)


@dataclass(frozen=True)
class NodeValues:
    """The last good estimate and the truth, packed as `static/feeder/node_values.js` reads them.

    Values are floats of 16 bits. A voltage is given as its distance from 1 pu, which keeps four decimals in the band.
    """

    estimated: bytes
    true: bytes

    @property
    def nbytes(self) -> int:
        return len(self.estimated) + len(self.true)

    def to_bytes(self, with_truth: bool) -> bytes:
        return self.estimated + self.true if with_truth else self.estimated


class NodeValuePacker:
    """Packs a feeder's estimate and truth into `NodeValues`. A branch's flows are those at its first bus."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder = feeder
        self._limits = FeederLimits(feeder)
        self._setting_index = {feeder.setting_name(k): k for k in range(len(feeder.settings))}
        self._is_three_wire = feeder.is_three_wire[self._limits.node_bus]
        end_branch = feeder.elements.of_branch_end
        is_at_first_bus = feeder.end_bus[: len(end_branch)] == feeder.end_bus[feeder.elements.first_end[end_branch]]
        self._near_ends = np.flatnonzero(is_at_first_bus)
        self._near_phase_ends = self._near_ends[feeder.end_node[self._near_ends] < feeder.phase_node_count]
        # One current is sent for each phase of each branch, in the order of this key. Phases count from 1.
        phase = feeder.node_phase[feeder.end_node[self._near_phase_ends]]
        keys, self._end_current = np.unique(3 * end_branch[self._near_phase_ends] + phase, return_inverse=True)
        self._current_branch = (keys - 1) // 3

    def pack(self, estimate: FeederEstimate, truth: Truth | None, previous: NodeValues | None) -> NodeValues:
        """Return the node values of one scan. If its estimate is not good, the previous one stays."""
        if previous is not None and estimate.status is not Status.GOOD:
            estimated = previous.estimated
        else:
            estimated = self._pack_estimate(estimate)
        return NodeValues(estimated, self._pack_truth(truth) if truth else b"")

    def _pack_estimate(self, estimate: FeederEstimate) -> bytes:
        """Pack an estimate. A part that is not known to be live is NaN, as is all before the first good estimate."""
        feeder = self._feeder
        state = estimate.state
        is_good = estimate.status is Status.GOOD
        is_withheld = estimate.withheld | (not is_good)
        is_bus_withheld = np.zeros(len(feeder.buses), np.bool_)
        is_bus_withheld[self._limits.node_bus[is_withheld]] = True
        branch_count = len(feeder.branches)
        withheld_ends = np.bincount(feeder.elements.of_end, is_bus_withheld[feeder.end_bus])[:branch_count]
        # A value that is multiplied by its mask stays as it is, or becomes NaN.
        bus_mask = np.where(is_bus_withheld, np.nan, 1.0)
        branch_mask = np.where(withheld_ends > 0, np.nan, 1.0)

        vm_pu, unbalance_pct, end_loading_pct = self._limits.condition(state)
        loading_pct = np.fmax.reduceat(end_loading_pct, feeder.elements.first_end[:-1])[:branch_count]
        currents_a = np.bincount(self._end_current, state.end_amperes[self._near_phase_ends])
        power = self._powers(estimate, bus_mask, branch_mask)
        position_origin = np.full(len(feeder.settings), REPORTED if is_good else UNKNOWN)
        for position in estimate.inferred:
            position_origin[self._setting_index[position.point]] = INFERRED if position.known else UNKNOWN
        floats = _as_float16(
            [
                np.where(is_withheld, np.nan, vm_pu - 1),
                np.where(self._is_three_wire | is_withheld, np.nan, estimate.vm_sigma_pu),
                np.where(self._is_three_wire | is_withheld, np.nan, estimate.va_deg),
                unbalance_pct * bus_mask,
                loading_pct * branch_mask,
                currents_a * branch_mask[self._current_branch],
                power.real,
                power.imag,
                (state.settings if is_good else feeder.settings) - 1,
                position_origin,
            ]
        )
        node_states = np.where(is_withheld, WITHHELD, np.where(estimate.is_dead, DEAD, LIVE))
        return floats + _padded_to_even(node_states.astype(np.uint8).tobytes())

    def _powers(self, estimate: FeederEstimate, bus_mask: Floats, branch_mask: Floats) -> Complexes:
        """Return the complex power into each branch, that drawn by each customer, and that given by each source."""
        feeder = self._feeder
        state = estimate.state
        legs = feeder.legs
        end_element = feeder.elements.of_end
        into_branches = sum_at(end_element[self._near_ends], state.end_power[self._near_ends], len(feeder.branches))
        leg_mask = bus_mask[feeder.node_bus[feeder.leg_nodes.max(1)]]
        drawn = sum_at(legs.owner, state.leg_power * leg_mask, len(legs.customers))
        supplied = -sum_at(end_element[feeder.source_ends], state.end_power[feeder.source_ends], len(feeder.elements))
        source_mask = 1 if estimate.status is Status.GOOD else np.nan
        return np.concatenate(
            [into_branches * branch_mask, drawn, supplied[feeder.elements.sources.start :] * source_mask]
        )

    def _pack_truth(self, truth: Truth) -> bytes:
        voltage = truth.bus_voltage
        return _as_float16([np.where(voltage == 0, 0, self._limits.judged_pu(voltage)) - 1])


def _as_float16(arrays: list[Floats | Ints]) -> bytes:
    with np.errstate(over="ignore"):
        return np.concatenate(arrays).astype("<f2").tobytes()


def _padded_to_even(data: bytes) -> bytes:
    """Pad to an even length, so that the floats that follow are aligned."""
    return data + b"\0" if len(data) % 2 else data
