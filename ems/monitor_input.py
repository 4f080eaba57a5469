"""What the monitor takes from an estimate and from its scan."""

from __future__ import annotations

import numpy as np

from ..estimator.estimate import Estimate, Status
from ..grid.arrays import Floats
from ..grid.telemetry.kinds import Kind
from ..grid.telemetry.scans import Scan
from ..monitor.live.operating_point import OperatingPoint


def operating_point_of(scan: Scan, estimate: Estimate) -> OperatingPoint | None:
    """None unless the estimate is good, and has every live bus and converter."""
    if estimate.status is not Status.GOOD or estimate.unobservable:
        return None
    grid, points, reported = estimate.grid, scan.points, np.where(scan.usable, scan.values, np.nan)

    def by_element(values: Floats, kind: Kind, count: int) -> Floats:
        found, rows = np.full(count, np.nan), points.of(kind)
        found[points.element[rows]] = values[rows]
        return found

    def of_converters(kind: Kind) -> Floats:
        return by_element(estimate.values, kind, count) if (count := len(grid.dc.converters)) else np.zeros(0)

    topology, settings, voltage = estimate.detail.network
    mva = of_converters(Kind.CONVERTER_P) + 1j * of_converters(Kind.CONVERTER_Q)
    tap, autos = of_converters(Kind.CONVERTER_TAP), points.of(Kind.AUTO)
    if np.isnan(mva + tap)[topology.running].any() or np.isnan(voltage[topology.end_node]).any():
        return None
    return OperatingPoint(
        t=scan.t,
        closed=topology.closed,
        settings=settings,
        voltage=voltage[topology.section_node],
        converter_mva=mva,
        converter_ka=of_converters(Kind.CONVERTER_CURRENT) / 1e3,
        converter_deg=of_converters(Kind.CONVERTER_ANGLE),
        converter_tap=tap,
        p_set_mw=by_element(reported, Kind.P_SET, len(grid.generators.names)),
        turbine_mw=by_element(reported, Kind.TURBINE, len(grid.generators.names)),
        switched_off=tuple(points[row].name for row in autos[reported[autos] == 0].tolist()),
    )
