"""The estimate of one scan of a feeder, in the user's names and units."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...grid.arrays import Bools, Floats, Ints, sum_at
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.connectivity import conducting, tree_order
from ...grid.feeder.model import Feeder
from ...grid.feeder.readings import feeder_values
from ...grid.telemetry.kinds import NOT_MEASURED
from ..estimate import BaseEstimate, finite_or_none
from .fit import Fit
from .positions import POSITIONS, Inference


@dataclass(frozen=True, kw_only=True)
class FeederEstimate(BaseEstimate):
    """The estimated state of a feeder.

    Voltages are in the order of `Feeder.voltage_names`, and angles count from the sources' own. `inferred` has the
    switches, capacitors and taps that the scan did not report. A bus is `unobservable` if it is not known whether it is
    live, and `withheld` marks its nodes. `solved` is the state that a method other than the default has found.
    """

    grid: Feeder
    inferred: tuple[Inference, ...] = ()
    fit: Fit = field(repr=False)
    withheld: Bools = field(repr=False)
    solved: FeederState | None = field(default=None, repr=False)

    @property
    def state(self) -> FeederState:
        return self.solved or self.fit.state

    @property
    def unknown(self) -> tuple[str, ...]:
        """The positions that the data cannot tell."""
        return tuple(inference.point for inference in self.inferred if not inference.known)

    @cached_property
    def assumed(self) -> tuple[str, ...]:
        """The buses that are live only if the unknown switches are closed, as they are taken to be."""
        feeder = self.grid
        topology = self.fit.layout.topology
        closed = topology.closed.copy()
        unknown = {point.removeprefix("status:") for point in self.unknown}
        closed[[k for k, name in enumerate(feeder.switches[feeder.breakers]) if name in unknown]] = False
        if np.array_equal(closed, topology.closed):
            return ()
        return tuple(
            feeder.buses[k] for k in np.setdiff1d(topology.tree, tree_order(feeder, conducting(feeder, closed))[0])
        )

    @property
    def is_dead(self) -> Bools:
        """Whether each node is known to be de-energised."""
        return ~self.fit.layout.topology.live[: self.grid.phase_node_count] & ~self.withheld

    @property
    def island(self) -> Ints:
        return np.zeros(self.grid.phase_node_count, np.int64)

    @cached_property
    def values(self) -> Floats:
        """The estimate of each point."""
        points = self.points
        rows = self.fit.layout.rows
        if self.solved:
            values = feeder_values(points, self.solved)
        else:
            values = self.fit.fitted[0, : len(points)] / rows.scale[: len(points)]
            positions = np.flatnonzero(points.mask(*POSITIONS))
            values[positions] = self.fit.settings[points.element[positions]]
        return np.where(self._has_estimate, values + 0.0, np.nan)

    @cached_property
    def sigmas(self) -> Floats:
        """The standard deviation of each of `values`."""
        fit = self.fit
        points = self.points
        value, variance = fit.fitted[:, : len(points)]
        scale = fit.layout.rows.scale[: len(points)]
        sigmas = np.sqrt(variance / scale**2 + (self.values - value / scale) ** 2)
        positions = np.flatnonzero(points.mask(*POSITIONS))
        sigmas[positions] = fit.setting_sigma[points.element[positions]]
        return np.where(self._has_estimate, sigmas, np.nan)

    @property
    def residuals(self) -> Floats:
        """The normalised residual of each reading, also of one that was left out. It is zero where it says nothing."""
        return (self.fit.normalised * np.sign(self.fit.layout.rows.scale))[: len(self.points)] * self.converged

    @cached_property
    def loads_kva(self) -> dict[str, complex]:
        """The estimated power of each load, in kW and kvar."""
        legs = self.grid.legs
        total = sum_at(legs.owner, self.state.leg_power, len(legs.customers)) * (1e3 if self.converged else np.nan)
        return dict(zip(legs.loads, total.tolist(), strict=False))

    def to_json(self, *, points: bool = False) -> dict[str, object]:
        """Return the estimate for JSON. With `points`, it has the estimate of every point and of every load too."""
        document = super().to_json(points=points) | {
            "inferred": [inference._asdict() for inference in self.inferred if inference.known],
            "unknown": self.unknown,
            "assumed": self.assumed,
        }
        if points:
            loads = self.loads_kva.items()
            document["loads"] = [
                {"load": name, "p_kw": finite_or_none(kva.real), "q_kvar": finite_or_none(kva.imag)}
                for name, kva in loads
            ]
        return document

    @cached_property
    def _has_estimate(self) -> Bools:
        """Whether each point has an estimate."""
        points = self.points
        hidden = np.zeros(len(self.grid.buses), np.bool_)
        hidden[self.grid.node_bus[: self.grid.phase_node_count][self.withheld]] = True
        is_hidden = hidden[self.fit.layout.rows.reading_bus[: len(points)]] & ~points.mask(*POSITIONS)
        is_hidden[points.unbound] = True
        return ~points.mask(*NOT_MEASURED) & ~is_hidden & self.converged
