"""What follows from a fit beyond its bus voltages. Each part is worked out when it is first asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..grid.admittance import Admittances
from ..grid.arrays import Bools, Complexes, Floats
from ..grid.telemetry.kinds import SETTINGS, Kind
from ..grid.topology import Topology
from .solver.wls import Fit

# The sigma of a converter's angle is that of its cosine over its sine, which is taken to be at least this.
_LEAST_SINE = 0.02


class Tap(NamedTuple):
    """A transformer's tap that was estimated: the ratio as `reported`, and its estimated `value`, in per unit."""

    point: str
    reported: float
    value: float
    sigma: float


@dataclass(frozen=True, eq=False)
class Detail:
    """The quantities of an estimate that are derived from its fit.

    Nothing is given at the `withheld` buses. If `fit` has pseudo-measurements, `metered_fit` is the fit without them.
    """

    fit: Fit
    withheld: Bools | None = None
    metered_fit: Fit | None = None

    @cached_property
    def frequency_hz(self) -> Floats:
        """The frequency of each bus's island, or NaN where it is not known."""
        fit = self.fit
        topology = fit.model.topology
        block = fit.model.island_blocks[topology.island[topology.bus_node]]
        is_unknown = fit.observability.pinned[block, 0] | (not fit.converged)
        return np.where(is_unknown, np.nan, fit.x[block, 0]) * self._nan_if_withheld

    @cached_property
    def network(self) -> tuple[Topology, Floats, Complexes]:
        """The topology and the settings that were found, and each node's voltage: zero if dead, NaN if unknown."""
        fit = self.fit
        topology = fit.model.topology
        is_known = fit.observability.observable & fit.converged
        vm_pu, va_rad = np.where(is_known[:, None], fit.x[fit.model.node_blocks], np.nan).T
        return topology, self._settings, np.where(topology.live, vm_pu * np.exp(1j * va_rad), 0)

    @cached_property
    def end_mva(self) -> Floats:
        """The apparent power at each branch end."""
        model = self.fit.model
        topology, settings, voltage = self.network
        admittances = Admittances(model.grid, settings) if len(model.free_taps) else model.admittances
        mva = np.abs(voltage[topology.end_node] * admittances.currents(topology, voltage)) * model.grid.base_mva
        return np.asarray(mva * self._nan_if_withheld[model.grid.end_bus], np.float64)

    @cached_property
    def values_and_sigmas(self) -> Floats:
        """Two rows: the estimate of each point in its own unit, and the standard deviation of that."""
        fit = self.fit
        model = fit.model
        points = model.points
        is_estimated = model.in_use & fit.observability.relevant & fit.converged
        is_estimated[list(model.merged)] = False
        table = np.where(is_estimated, [fit.fitted, fit.gain.row_sigma], np.nan)[:, : len(points)]
        values, sigmas = table

        # A converter's angle was fitted by its cosine, and an ammeter by its smoothed magnitude.
        rows = points.of(Kind.CONVERTER_ANGLE)
        angle_rad = np.arccos(np.clip(values[rows], -1, 1))
        values[rows] = np.degrees(angle_rad)
        sigmas[rows] = np.degrees(sigmas[rows] / np.maximum(np.sin(angle_rad), _LEAST_SINE))
        rows = points.of(Kind.I_FLOW)
        smoothed = values[rows]
        knee = fit.gain.knee[rows]
        values[rows] = np.where(smoothed >= knee, smoothed, np.sqrt(np.maximum(2 * knee * smoothed - knee**2, 0)))

        rows = points.of(Kind.STATUS)
        values[rows] = model.topology.closed[points.element[rows]]
        sigmas[rows] = 0
        setting_sigma = np.zeros(len(self._settings))
        setting_sigma[model.free_taps] = fit.gain.state_sigma[model.tap_blocks, 0]
        rows = np.flatnonzero(points.mask(*SETTINGS))
        values[rows] = self._settings[points.element[rows]]
        sigmas[rows] = setting_sigma[points.element[rows]]

        if self.withheld is not None:
            withheld_names = {model.grid.buses[bus] for bus in np.flatnonzero(self.withheld)}
            table[:, [point.bus in withheld_names for point in points]] = np.nan
        return table

    @cached_property
    def residuals(self) -> Floats:
        """The normalised residual of each row, also of those that were left out of the fit."""
        return np.nan_to_num(self.fit.residual * self.fit.gain.residual_scale * self.fit.converged)

    @cached_property
    def taps(self) -> tuple[Tap, ...]:
        """The taps that were estimated."""
        if not self.fit.converged:
            return ()
        model = self.fit.model
        return tuple(
            Tap(
                point=model.grid.setting_name(setting),
                reported=float(model.settings[setting]),
                value=float(self._settings[setting]),
                sigma=float(self.fit.gain.state_sigma[block, 0]),
            )
            for setting, block in zip(model.free_taps.tolist(), model.tap_blocks, strict=True)
        )

    @property
    def critical(self) -> tuple[str, ...]:
        """The names of the critical measurements."""
        return self.fit.gain.critical if self.fit.converged else ()

    @cached_property
    def critical_sets(self) -> tuple[tuple[str, ...], ...]:
        """The names in each critical set of measurements."""
        points = self.fit.model.points
        return tuple(tuple(points[row].name for row in rows) for rows in self.fit.observability.critical_sets)

    @cached_property
    def observable_islands(self) -> tuple[tuple[str, ...], ...]:
        """The buses of each island that the meters alone make observable, the largest first."""
        fit = self.metered_fit or self.fit
        grid = fit.model.grid
        bus_island = fit.observability.islands[fit.model.topology.bus_node].tolist()
        members: dict[int, list[str]] = {}
        for bus, island, is_internal in zip(grid.buses, bus_island, grid.internal, strict=True):
            if island >= 0 and not is_internal:
                members.setdefault(island, []).append(bus)
        return tuple(sorted(map(tuple, members.values()), key=len, reverse=True))

    @cached_property
    def _nan_if_withheld(self) -> Floats:
        """A factor for each bus: NaN if it is withheld, and otherwise 1."""
        if self.withheld is None:
            return np.ones(len(self.fit.model.grid.buses))
        return np.where(self.withheld, np.nan, 1.0)

    @cached_property
    def _settings(self) -> Floats:
        """The grid's settings, with the free taps as they were estimated."""
        model = self.fit.model
        settings = model.settings.copy()
        settings[model.free_taps] += self.fit.x[model.tap_blocks, 0] * self.fit.converged
        return settings
