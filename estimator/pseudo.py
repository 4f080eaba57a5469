"""Pseudo-measurements, for the buses that the meters leave unobservable."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..grid.arrays import Bools, Floats, sum_at
from ..grid.model import Grid
from ..grid.telemetry.kinds import Kind
from ..grid.telemetry.metering import power_sigma_mw
from ..grid.telemetry.points import Point, Points
from ..grid.telemetry.scans import Quality, Scan
from .estimate import Estimate

KINDS = (Kind.P_INJ, Kind.Q_INJ, Kind.V)
# The deviation of an injection is this share of it, and at least so many times a meter's.
SHARE, METER_SIGMAS, V_SIGMA_PU = 0.3, 5.0, 0.03


class PseudoMeters:
    """One of each kind for every bus. They read what the case schedules, until an estimate has said better."""

    def __init__(self, grid: Grid, real: Points) -> None:
        network, count = grid.network, len(grid.buses)
        self._grid, self._real = grid, real
        added = (
            Point(f"pseudo:{kind}:{bus}", kind, k, bus, "", "", "")
            for kind in KINDS
            for k, bus in enumerate(grid.buses)
        )
        self.points = Points((*real, *added))
        sources = (*network.generators, *network.injections)
        given = [complex(x.p_mw, x.q_mvar) * x.in_service for x in sources]
        given += [
            -complex(x.p_mw + x.p_current_mw + x.p_impedance_mw, x.q_mvar + x.q_current_mvar + x.q_impedance_mvar)
            * x.in_service
            for x in network.loads
        ]
        bus = grid.terminal_bus[grid.injectors]
        power, volts = sum_at(bus, np.array(given, np.complex128), count), np.array([b.vm_pu for b in network.buses])
        held = [k for k, source in enumerate(sources) if source.vm_pu]
        volts[bus[held]] = [sources[k].vm_pu for k in held]
        self._values: Floats = np.array([power.real, power.imag, np.clip(volts, 0.8, 1.2)])
        self._injects: Bools = np.bincount(bus, minlength=count) > 0
        self._regulates: Bools = np.bincount(bus[held], minlength=count) > 0
        self._least_mw = METER_SIGMAS * power_sigma_mw(grid)

    def learn(self, estimate: Estimate) -> None:
        self._values = self._values.copy()  # a snapshot may share the old ones
        for own, kind in zip(self._values, KINDS[:2], strict=False):
            rows = self._real.of(kind)[np.isfinite(estimate.values[self._real.of(kind)])]
            own[self._real.element[rows]] = estimate.values[rows]
        np.copyto(self._values[2], estimate.vm_pu, where=np.isfinite(estimate.vm_pu))

    def filled(self, scan: Scan, estimate: Estimate) -> Iterator[Scan]:
        """The scan without what was found wrong, and with more and more of them: first at the unobservable buses,
        then at their neighbours. A generator's Q is not known beforehand, so its voltage stands in."""
        grid, quality = self._grid, scan.quality.copy()
        for name in (*estimate.bad_data, *(name for names in estimate.ambiguous for name in names)):
            if name in scan.points.position and scan.points[scan.points.position[name]].sigma:
                quality[scan.points.position[name]] = Quality.INVALID.value
        lacking = np.ones((3, len(grid.buses)), np.bool_)
        for own, kind in zip(lacking, KINDS, strict=True):
            rows = scan.points.of(kind)[(scan.usable & (quality == Quality.GOOD.value))[scan.points.of(kind)]]
            own[grid.yards.section_bus[scan.points.element[rows]]] = False
        gap = np.isnan(estimate.vm_pu)
        around = gap | (np.bincount(grid.far_bus[gap[grid.end_bus]], minlength=len(gap)) > 0)
        sigma = np.maximum(SHARE * np.abs(self._values), self._least_mw)
        sigma[2] = V_SIGMA_PU
        usual = np.array([self._injects, self._injects & ~self._regulates, self._regulates])
        for wanted in (usual & gap, usual & around, (usual & around) | np.array([[False], [False], [True]]) & gap):
            flags = np.where(wanted & lacking, Quality.GOOD.value, Quality.MISSING.value).astype(np.uint8)
            columns = ((scan.values, self._values), (scan.sigma, sigma), (quality, flags))
            yield Scan(scan.t, self.points, *(np.concatenate((real, added.ravel())) for real, added in columns))
