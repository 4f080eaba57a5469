"""Pseudo-measurements, for the buses that the meters leave unobservable."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..grid.arrays import Bools, Floats, sum_at
from ..grid.model import Grid
from ..grid.telemetry.kinds import Kind
from ..grid.telemetry.metering import power_sigma_mw
from ..grid.telemetry.points import Point, Points
from ..grid.telemetry.scans import Qualities, Quality, Scan
from .estimate import Estimate

NAME_PREFIX = "pseudo:"
# The arrays of this module have one row for each of these kinds, and one column for each bus.
PSEUDO_KINDS = (Kind.P_INJ, Kind.Q_INJ, Kind.V)
_P, _Q, _V = range(3)
# The standard deviation of an injection is this share of it, and at least so many times that of a meter.
INJECTION_SIGMA_SHARE = 0.3
LEAST_METER_SIGMAS = 5.0
V_SIGMA_PU = 0.03
V_RANGE_PU = (0.8, 1.2)


class PseudoMeasurements:
    """A pseudo-measurement of P, Q and V for every bus, which `points` lists after the real ones.

    They read what the case schedules, until an estimate has given better values.
    """

    def __init__(self, grid: Grid, real_points: Points) -> None:
        self._grid = grid
        self._real_points = real_points
        added = (
            Point(f"{NAME_PREFIX}{kind}:{name}", kind, bus, bus=name, to_bus="", circuit="", rtu="")
            for kind in PSEUDO_KINDS
            for bus, name in enumerate(grid.buses)
        )
        self.points = Points((*real_points, *added))

        network = grid.network
        bus_count = len(grid.buses)
        sources = (*network.generators, *network.injections)
        scheduled = [complex(source.p_mw, source.q_mvar) * source.in_service for source in sources]
        for load in network.loads:
            p_mw = load.p_mw + load.p_current_mw + load.p_impedance_mw
            q_mvar = load.q_mvar + load.q_current_mvar + load.q_impedance_mvar
            scheduled.append(-complex(p_mw, q_mvar) * load.in_service)
        injector_bus = grid.terminal_bus[grid.injector_terminals]
        power = sum_at(injector_bus, np.array(scheduled, np.complex128), bus_count)
        regulating = [number for number, source in enumerate(sources) if source.vm_pu]
        vm_pu = np.array([bus.vm_pu for bus in network.buses])
        vm_pu[injector_bus[regulating]] = [sources[number].vm_pu for number in regulating]

        self._values: Floats = np.array([power.real, power.imag, np.clip(vm_pu, *V_RANGE_PU)])
        injects = np.bincount(injector_bus, minlength=bus_count) > 0
        regulates = np.bincount(injector_bus[regulating], minlength=bus_count) > 0
        # The Q of a regulating generator is not known beforehand, so its voltage stands in.
        self._is_scheduled: Bools = np.array([injects, injects & ~regulates, regulates])
        self._least_sigma_mw = LEAST_METER_SIGMAS * power_sigma_mw(grid)

    def learn(self, estimate: Estimate) -> None:
        """Take the injections and voltages of an estimate as the values to use from now on."""
        self._values = self._values.copy()  # A snapshot may share the old ones.
        for part in (_P, _Q):
            rows = self._real_points.of(PSEUDO_KINDS[part])
            rows = rows[np.isfinite(estimate.values[rows])]
            self._values[part, self._real_points.element[rows]] = estimate.values[rows]
        np.copyto(self._values[_V], estimate.vm_pu, where=np.isfinite(estimate.vm_pu))

    def augmented_scans(self, scan: Scan, estimate: Estimate) -> Iterator[Scan]:
        """Yield the scan without what was found wrong, and with more and more pseudo-measurements.

        The first scan has the scheduled values at the unobservable buses, and the second at their neighbours too. The
        third adds the voltage of every unobservable bus.
        """
        grid = self._grid
        quality = _without_blamed_meters(scan, estimate)
        is_usable = scan.usable & (quality == Quality.GOOD.value)
        is_unmetered = np.ones(self._values.shape, np.bool_)
        for part, kind in enumerate(PSEUDO_KINDS):
            rows = scan.points.of(kind)
            is_unmetered[part, grid.yards.section_bus[scan.points.element[rows[is_usable[rows]]]]] = False
        sigma = np.maximum(INJECTION_SIGMA_SHARE * np.abs(self._values), self._least_sigma_mw)
        sigma[_V] = V_SIGMA_PU

        is_unknown = np.isnan(estimate.vm_pu)
        is_neighbour = np.bincount(grid.far_bus[is_unknown[grid.end_bus]], minlength=len(is_unknown)) > 0
        at_unknown_buses = self._is_scheduled & is_unknown
        with_neighbours = self._is_scheduled & (is_unknown | is_neighbour)
        with_voltages = with_neighbours.copy()
        with_voltages[_V] |= is_unknown
        for wanted in (at_unknown_buses, with_neighbours, with_voltages):
            added_quality = np.where(wanted & is_unmetered, Quality.GOOD.value, Quality.MISSING.value).astype(np.uint8)
            yield Scan(
                scan.t,
                self.points,
                values=np.concatenate((scan.values, self._values.ravel())),
                sigma=np.concatenate((scan.sigma, sigma.ravel())),
                quality=np.concatenate((quality, added_quality.ravel())),
            )


def _without_blamed_meters(scan: Scan, estimate: Estimate) -> Qualities:
    """Return the scan's qualities, with the analog meters that the estimate names or suspects flagged as invalid."""
    quality = scan.quality.copy()
    for name in (*estimate.bad_data, *(name for names in estimate.ambiguous for name in names)):
        row = scan.points.position.get(name)
        if row is not None and scan.points[row].sigma:
            quality[row] = Quality.INVALID.value
    return quality
