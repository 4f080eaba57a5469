"""What the monitor takes from an estimate and from its scan."""

from __future__ import annotations

import numpy as np

from ..estimator.estimate import Estimate, Status
from ..grid.arrays import Floats
from ..grid.telemetry.kinds import Kind
from ..grid.telemetry.scans import Scan
from ..monitor.live.operating_point import OperatingPoint


def operating_point_of(scan: Scan, estimate: Estimate) -> OperatingPoint | None:
    """Return the operating point from which the assessments start.

    It is None unless the estimate is good, and has every live bus and converter.
    """
    if estimate.status is not Status.GOOD or estimate.unobservable:
        return None
    grid = estimate.grid
    points = scan.points
    reported = np.where(scan.usable, scan.values, np.nan)

    def by_element(values: Floats, kind: Kind, count: int) -> Floats:
        """Return the value of each element's point of this kind, with NaN where it has none."""
        ordered = np.full(count, np.nan)
        rows = points.of(kind)
        ordered[points.element[rows]] = values[rows]
        return ordered

    def of_converters(kind: Kind) -> Floats:
        count = len(grid.dc.converters)
        return by_element(estimate.values, kind, count) if count else np.zeros(0)

    topology, settings, voltage = estimate.detail.network
    mva = of_converters(Kind.CONVERTER_P) + 1j * of_converters(Kind.CONVERTER_Q)
    tap = of_converters(Kind.CONVERTER_TAP)
    if np.isnan(mva + tap)[topology.running].any() or np.isnan(voltage[topology.end_node]).any():
        return None
    auto_rows = points.of(Kind.AUTO)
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
        switched_off=tuple(points[row].name for row in auto_rows[reported[auto_rows] == 0].tolist()),
    )
