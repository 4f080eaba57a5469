"""The control centre alone, on reports that come late, twice or out of order."""

import numpy as np

from gridloop.ems.centre import ControlCentre, EstimatorSettings
from gridloop.emulator import Instruments
from gridloop.protocols.master.point_table import PointTable
from gridloop.protocols.master.scan_assembler import RtuReport, ScanAssembler
from support.grids import case, scan_of


def test_late_missing_repeated_and_shuffled_reports_blame_no_meter():
    """The load changes from scan to scan, so a scan that mixed two instants would not fit."""
    grid = case("two-substations")
    random = np.random.default_rng(4)
    exact, _ = scan_of(grid)
    points = exact.points
    heavier_loads = [load.model_copy(update={"p_mw": 1.1 * load.p_mw}) for load in grid.network.loads]
    stressed, _ = scan_of(type(grid)(grid.network.model_copy(update={"loads": heavier_loads})))
    arrivals = []
    for seq in range(60):
        true_values = stressed.values if seq % 2 else exact.values
        scan = Instruments(points, 1).read(seq, seq / 10, true_values)
        for rtu, rows in points.rtus.items():
            report = RtuReport(rtu, seq, scan.t, (scan.values * points.wire_scale)[rows], scan.quality[rows])
            copies = random.choice([0, 1, 2], p=[0.03, 0.77, 0.2])
            arrivals += [(seq + random.exponential(0.3), report) for _ in range(copies)]

    assembler = ScanAssembler(PointTable(points))
    centre = ControlCentre(grid, points, EstimatorSettings(), periods={}, rules={})
    results = []
    for _, report in sorted(arrivals, key=lambda arrival: arrival[0]):
        seq = report.seq if assembler.add(report) else assembler.tick(8)
        if seq is not None:
            scan = assembler.close(seq)
            results.append(centre.conclude(scan, centre.estimate(scan)))

    times = [result.scan.t for result in results]
    assert times == sorted(set(times))
    assert len(times) > 40
    estimates = [result.estimate for result in results]
    assert not any(estimate.bad_data or estimate.wrong_status or estimate.ambiguous for estimate in estimates)
    assert all(estimate.status in ("good", "unobservable") for estimate in estimates)
