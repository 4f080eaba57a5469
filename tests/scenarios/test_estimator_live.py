"""The estimator in the loop: its findings in time, its score, and data that come late, twice or out of order."""

import numpy as np
import pytest

from gridloop.ems.centre import ControlCentre, EstimatorSettings
from gridloop.emulator import Instruments
from gridloop.grid import InputError
from gridloop.protocols.master.point_table import PointTable
from gridloop.protocols.master.scan_assembler import RtuReport, ScanAssembler
from gridloop.scenarios import Options, Rig, events, load_scenario
from support.grids import case, scan_of

LOCKSTEP = Options(lockstep=True, modbus_port=0, mqtt_port=0)


async def summary_of(name, injected, seconds, **settings):
    async with Rig(load_scenario(name, duration_s=seconds, **settings), LOCKSTEP) as rig:
        for event in injected:
            rig.inject(event)
        return await rig.run()


def blaming(summary):
    return [f for f in summary.findings if f.kind in ("bad_data", "wrong_status", "ambiguous")]


async def test_the_bundled_scenario_passes_and_scores_every_fault():
    summary = await summary_of("two-substations-errors", [], None)
    assert [verdict.detail for verdict in summary.verdicts if not verdict.passed] == []
    score = summary.to_json()["estimator"]
    assert (score["injected"], score["detected"], score["misses"], score["false_alarms"]) == (5, 5, [], [])
    assert score["delay_s"]["max"] == pytest.approx(0.2)
    assert [finding.cleared_t is not None for finding in blaming(summary)] == [True] * 5


async def test_an_error_near_the_limit_is_raised_once_and_cleared_once_and_a_tiny_one_is_a_miss():
    errors = [
        events.MeterError(at_s=0.5, point="p_flow:69-76:62", bias=11, for_s=8),
        events.MeterError(at_s=1, point="v:69", bias=1e-4),
    ]
    summary = await summary_of("itaipu40", errors, 10)
    (finding,) = blaming(summary)
    assert (finding.element, 8.5 < finding.cleared_t < 9.5) == ("p_flow:69-76:62", True)
    assert summary.to_json()["estimator"]["misses"] == [{"t": 1, "element": "v:69"}]
    assert 0 < summary.rms_vm_error_pu < 0.001


@pytest.mark.parametrize("method", ["joint", "ia", "decoupled"])
async def test_real_switching_and_the_swings_after_a_fault_are_no_errors(method):
    done = [
        events.Fault(at_s=0.5, branch="612-643", for_s=0.1, trip=True),
        events.Send(at_s=2, point="status:69-76:62", value=0),
        events.Block(at_s=3, do="block", converter="11"),
    ]
    summary = await summary_of("itaipu40", done, 5, estimator={"method": method})
    assert blaming(summary) == []
    assert summary.statuses["good"] >= 46
    assert summary.vm_error_pu < 0.005


async def test_pseudo_measurements_bridge_a_silent_rtu_and_say_so():
    async with Rig(load_scenario("itaipu40", estimator={"pseudo": True}), LOCKSTEP) as rig:
        rig.inject(events.Silence(at_s=0.5, rtu="capivara"))
        rig.inject(events.Silence(at_s=0.5, rtu="assis"))
        seen = (await rig.advance(1.5))[-1]
    assert "601" in seen.estimate.assumed
    assert seen.vm_error_pu < 0.02
    assert "bus 601 is unobservable, and rests on pseudo-measurements" in [
        finding.text for finding in seen.centre.active
    ]


def test_late_missing_repeated_and_shuffled_reports_blame_no_meter():
    """The load grows from scan to scan, so a scan that mixed two instants would not fit."""
    grid, random = case("two-substations"), np.random.default_rng(4)
    exact, _ = scan_of(grid)
    points, arrivals = exact.points, []
    stressed = scan_of(
        type(grid)(
            grid.network.model_copy(
                update={"loads": [x.model_copy(update={"p_mw": 1.1 * x.p_mw}) for x in grid.network.loads]}
            )
        )
    )[0]
    for seq in range(60):
        scan = Instruments(points, 1).read(seq, seq / 10, (exact, stressed)[seq % 2].values)
        for rtu, rows in points.rtus.items():
            report = RtuReport(rtu, seq, scan.t, (scan.values * points.wire_scale)[rows], scan.quality[rows])
            arrivals += [
                (seq + random.exponential(0.3), report) for _ in range(random.choice([0, 1, 2], p=[0.03, 0.77, 0.2]))
            ]
    assembler, centre, assessed = (
        ScanAssembler(PointTable(points)),
        ControlCentre(grid, points, EstimatorSettings(), {}, {}),
        [],
    )
    for _, report in sorted(arrivals, key=lambda arrival: arrival[0]):
        if (seq := report.seq if assembler.add(report) else assembler.tick(8)) is not None:
            whole = assembler.close(seq)
            assessed.append(centre.conclude(whole, centre.estimate(whole)))
    times = [each.scan.t for each in assessed]
    assert times == sorted(set(times))
    assert len(times) > 40
    assert not any(each.estimate.bad_data or each.estimate.wrong_status or each.estimate.ambiguous for each in assessed)
    assert all(each.estimate.status in ("good", "unobservable") for each in assessed)


def test_a_wrong_setting_names_its_line(tmp_path):
    (tmp_path / "s.yaml").write_text("version: 1\ncase: nine-bus\nestimator: {method: fast}\n")
    with pytest.raises(InputError, match="line 3: unknown method 'fast'"):
        Rig(load_scenario(tmp_path / "s.yaml"), LOCKSTEP)
