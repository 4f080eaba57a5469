"""The estimator in the loop: its findings in time, and its score."""

import pytest

from gridloop.grid import InputError
from gridloop.scenarios import Options, Rig, events, load_scenario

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


def test_a_wrong_setting_names_its_line(tmp_path):
    (tmp_path / "s.yaml").write_text("version: 1\ncase: nine-bus\nestimator: {method: fast}\n")
    with pytest.raises(InputError, match="line 3: unknown method 'fast'"):
        Rig(load_scenario(tmp_path / "s.yaml"), LOCKSTEP)
