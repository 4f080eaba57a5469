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


class Tap(NamedTuple):
    point: str
    reported: float
    value: float
    sigma: float


@dataclass(frozen=True, eq=False)
class Detail:
    """Nothing is given at the `withheld` buses. `measured` is the fit without pseudo-measurements, if this has any."""

    fit: Fit
    withheld: Bools | None = None
    measured: Fit | None = None

    @cached_property
    def frequency_hz(self) -> Floats:
        fit, topology = self.fit, self.fit.model.topology
        island = fit.model.islands[topology.island[topology.bus_node]]
        return np.where(fit.seen.pinned[island, 0] | (not fit.converged), np.nan, fit.x[island, 0]) * self._blank

    @cached_property
    def network(self) -> tuple[Topology, Floats, Complexes]:
        """The topology and the settings that were found, and each node's voltage: zero if dead, NaN if unknown."""
        fit, model, topology = self.fit, self.fit.model, self.fit.model.topology
        vm, va = np.where((fit.seen.known & fit.converged)[:, None], fit.x[model.ac], np.nan).T
        return topology, self._settings, np.where(topology.live, vm * np.exp(1j * va), 0)

    @cached_property
    def end_mva(self) -> Floats:
        model, (topology, _, voltage) = self.fit.model, self.network
        admittances = Admittances(model.grid, self._settings) if len(model.free_taps) else model.admittances
        mva = np.abs(voltage[topology.end_node] * admittances.currents(topology, voltage)) * model.grid.base_mva
        return np.asarray(mva * self._blank[model.grid.end_bus], np.float64)

    @cached_property
    def values(self) -> Floats:
        """Two rows: the estimate of each point, and its standard deviation."""
        fit, model, points = self.fit, self.fit.model, self.fit.model.points
        shown = model.in_use & fit.seen.relevant & fit.converged
        shown[list(model.merged)] = False
        values, sigmas = both = np.where(shown, [fit.fitted, fit.gain.row_sigma], np.nan)[:, : len(points)]
        angles, ammeters = points.of(Kind.CONVERTER_ANGLE), points.of(Kind.I_FLOW)
        angle = np.arccos(np.clip(values[angles], -1, 1))
        values[angles], sigmas[angles] = np.degrees([angle, sigmas[angles] / np.maximum(np.sin(angle), 0.02)])
        soft, knee = values[ammeters], fit.gain.knee[ammeters]
        values[ammeters] = np.where(soft >= knee, soft, np.sqrt(np.maximum(2 * knee * soft - knee**2, 0)))
        statuses, settings = points.of(Kind.STATUS), np.flatnonzero(points.mask(*SETTINGS))
        values[statuses], values[settings] = (
            model.topology.closed[points.element[statuses]],
            self._settings[points.element[settings]],
        )
        spread = np.zeros(len(self._settings))
        spread[model.free_taps] = fit.gain.state_sigma[model.tap_blocks, 0]
        sigmas[statuses], sigmas[settings] = 0, spread[points.element[settings]]
        if self.withheld is not None:
            names = {model.grid.buses[k] for k in np.flatnonzero(self.withheld)}
            both[:, [point.bus in names for point in points]] = np.nan
        return both

    @cached_property
    def residuals(self) -> Floats:
        return np.nan_to_num(self.fit.residual * self.fit.gain.residual_scale * self.fit.converged)

    @cached_property
    def taps(self) -> tuple[Tap, ...]:
        model, sigma = self.fit.model, self.fit.gain.state_sigma
        return tuple(
            Tap(model.grid.setting_name(k), float(model.settings[k]), float(self._settings[k]), float(sigma[block, 0]))
            for k, block in zip(model.free_taps.tolist(), model.tap_blocks, strict=True)
            if self.fit.converged
        )

    @property
    def critical(self) -> tuple[str, ...]:
        return self.fit.gain.critical if self.fit.converged else ()

    @cached_property
    def critical_sets(self) -> tuple[tuple[str, ...], ...]:
        points = self.fit.model.points
        return tuple(tuple(points[row].name for row in rows) for rows in self.fit.seen.critical_sets)

    @cached_property
    def observable_islands(self) -> tuple[tuple[str, ...], ...]:
        fit = self.measured or self.fit
        grid, groups = fit.model.grid, dict[int, list[str]]()
        for bus, label, internal in zip(
            grid.buses, fit.seen.islands[fit.model.topology.bus_node].tolist(), grid.internal, strict=True
        ):
            if label >= 0 and not internal:
                groups.setdefault(label, []).append(bus)
        return tuple(sorted(map(tuple, groups.values()), key=len, reverse=True))

    @cached_property
    def _blank(self) -> Floats:
        return (
            np.ones(len(self.fit.model.grid.buses)) if self.withheld is None else np.where(self.withheld, np.nan, 1.0)
        )

    @cached_property
    def _settings(self) -> Floats:
        model, settings = self.fit.model, self.fit.model.settings.copy()
        settings[model.free_taps] += self.fit.x[model.tap_blocks, 0] * self.fit.converged
        return settings
