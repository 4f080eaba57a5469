import numpy as np
import pytest

from gridloop.grid import Quality, make_points
from gridloop.protocols.master.point_table import PointTable
from gridloop.protocols.master.scan_assembler import RtuReport, ScanAssembler
from support.grids import case

POINTS = make_points(case("nine-bus"))
FLOW, STATUS = POINTS.find("p_flow:4-5:1"), POINTS.find("status:4-5:1")


def write(table, row, value, source_t, quality=Quality.GOOD):
    table.update(np.array([row]), np.array([value]), np.array([quality]), source_t)


def test_a_value_stands_with_its_own_time_until_it_is_replaced():
    table = PointTable(POINTS)
    assert not table.cut_scan(0.0).usable.any()
    write(table, FLOW, 50.0, source_t=0.03)
    write(table, STATUS, 1.0, source_t=0.01)
    earlier = table.cut_scan(0.1)
    write(table, FLOW, 60.0, source_t=7.5, quality=Quality.INVALID)
    later = table.cut_scan(8.0)
    assert (earlier.values[FLOW], earlier.quality[FLOW]) == (50.0, Quality.GOOD)
    assert (later.t, later.quality[FLOW], later.value("status:4-5:1")) == (8.0, Quality.INVALID, 1.0)
    assert table.source_t[[FLOW, STATUS]].tolist() == [7.5, 0.01]


def test_a_lost_rtu_keeps_only_its_positions_and_they_are_stale():
    table = PointTable(POINTS)
    write(table, FLOW, 50.0, source_t=0.0)
    write(table, STATUS, 0.0, source_t=0.0)
    table.cut_scan(0.1)
    table.mark_missing(POINTS.rtus["4"])
    scan = table.cut_scan(0.2)
    assert (scan.quality[FLOW], scan.quality[STATUS], scan.values[STATUS]) == (Quality.MISSING, Quality.STALE, 0.0)


def test_a_numbered_scan_takes_the_standing_values_of_the_other_rtus_with_it():
    table = PointTable(POINTS)
    assembler = ScanAssembler(table)
    assembler.restrict_to(["7"])
    write(table, FLOW, 50.0, source_t=0.0)
    rows = POINTS.rtus["7"]
    assert assembler.add(RtuReport("7", 3, 0.3, np.ones(len(rows)), np.zeros(len(rows), np.uint8)))
    scan = assembler.close(3)
    assert sorted(np.flatnonzero(scan.usable)) == sorted([FLOW, *rows])
    assert table.source_t[rows] == pytest.approx(0.3)
    assert np.flatnonzero(assembler.close(4, 0.4).usable).tolist() == [FLOW]
