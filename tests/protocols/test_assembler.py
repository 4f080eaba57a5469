import numpy as np
import pytest

from gridloop.grid import Quality, make_points
from gridloop.protocols.master.point_table import PointTable
from gridloop.protocols.master.scan_assembler import RtuReport, ScanAssembler
from support.grids import build

POINTS = make_points(build(buses=[{"id": "a"}, {"id": "b"}], lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.1}]))


def report(rtu, seq):
    count = len(POINTS.rtus[rtu])
    return RtuReport(rtu, seq, seq / 10, np.full(count, float(seq % 2)), np.zeros(count, np.uint8))


@pytest.fixture
def assembler():
    return ScanAssembler(PointTable(POINTS))


def test_scans_are_not_mixed_and_late_or_repeated_reports_are_ignored(assembler):
    assert [assembler.add(report(*r)) for r in [("a", 1), ("b", 2), ("b", 2), ("a", 2)]] == [False, False, False, True]
    scan = assembler.close(2)
    assert (scan.t, scan.values.any()) == (0.2, False)
    assert not assembler.add(report("b", 1))
    assert assembler.tick(1) is None


def test_a_silent_rtu_is_waited_for_once_and_keeps_only_its_positions(assembler):
    assembler.add(report("a", 1))
    assembler.add(report("b", 1))
    assembler.close(1)
    assembler.add(report("a", 2))
    assert [assembler.tick(2), assembler.tick(2)] == [None, 2]
    scan, status = assembler.close(2), POINTS.find("status:b-a:1")
    assert (scan.values[status], scan.quality[status], scan.quality[POINTS.find("v:b")]) == (
        1,
        Quality.STALE,
        Quality.MISSING,
    )
    assert assembler.add(report("a", 3))
    assembler.close(3)
    assembler.add(report("b", 3))
    assert not assembler.add(report("a", 4))


def test_a_late_report_stands_in_once_if_that_is_allowed(assembler):
    def scan_with_late(seq, late):
        assembler.add(report("b", late))
        assembler.add(report("a", seq))
        return assembler.close(seq).quality[POINTS.find("v:b")]

    assembler.close(4)
    assert scan_with_late(5, 3) == Quality.MISSING
    assembler.late_scans = 3
    assert [scan_with_late(*pair) for pair in ((6, 3), (7, 3), (8, 4))] == [Quality.GOOD, *[Quality.MISSING] * 2]


def test_after_a_silence_the_rtus_may_count_from_zero_but_may_not_repeat_themselves(assembler):
    assembler.close(50)
    assert not assembler.add(report("a", 1))
    assert not assembler.silence(9.0).usable.any()
    assert [assembler.add(report("a", seq)) for seq in (50, 1)] == [False, True]


def test_of_two_scans_that_each_lack_a_report_neither_is_dropped(assembler):
    assembler.add(report("a", 1))
    assembler.add(report("b", 2))
    assert assembler.tick(1) == 1
    assembler.close(1)
    assert assembler.tick(1) == 2
