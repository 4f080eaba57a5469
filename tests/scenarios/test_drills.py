"""The bundled drills: the scripted response earns every point, and doing nothing fails for a physical reason."""

from contextlib import closing
from itertools import pairwise

import pytest

from gridloop.scenarios import Testbed, load_scenario
from gridloop.scenarios.definition.scenario import bundled_scenarios

DRILLS = [name for name in bundled_scenarios() if name.startswith("drill-")]
ACKNOWLEDGE = "Acknowledge each alarm within a minute"
SUPPLY = "Keep every customer supplied"


def play(name, scans_per_s=1, **keys):
    """No objective rests on the monitor or on the rate of scans, and those two take most of the time."""
    bed = Testbed(name, monitor=False, scans_per_s=scans_per_s, **keys).__enter__()
    try:
        bed.advance(bed.scenario.plan.duration_s)
        return bed, bed.summary()
    finally:
        bed.close()  # leaving a `with` block would raise for the objectives that failed


def neglect(name):
    """The run with no response, and the objectives that it fails besides that on alarms."""
    bed, summary = play(name, scans_per_s=0.5, respond=False)
    failed = {verdict.name for verdict in summary.verdicts if not verdict.passed}
    assert summary.score_pct <= 40
    assert ACKNOWLEDGE in failed
    return bed, failed - {ACKNOWLEDGE}


def said_by_the_plant(bed):
    return [entry.text for entry in bed.log if entry.source == "plant"]


@pytest.mark.parametrize("name", DRILLS)
def test_the_response_earns_every_point_at_a_human_pace(name):
    bed, summary = play(name)
    plan = bed.scenario.plan
    assert summary.score_pct == 100, [verdict.explain() for verdict in summary.verdicts if not verdict.passed]
    assert sum(summary.points) == 100
    assert summary.stable
    assert all(episode.cleared_t for episode in summary.performance.episodes)

    first_alarm_s = summary.performance.episodes[0].raised_t
    assert 10 <= first_alarm_s <= plan.response[0].at_s - 15
    assert all(later.at_s - earlier.at_s >= 8 for earlier, later in pairwise(plan.response))
    assert all(step.note for step in plan.response)


def test_without_new_orders_the_governors_take_the_lost_bipole():
    bed, failed = neglect("drill-bipole-loss")
    assert failed == {
        "From 02:00 on, hold Itaipu within 0.2 Hz of 50 Hz",
        "From 02:00 on, hold São Paulo within 0.2 Hz of 60 Hz",
        "From 02:30 on, have Itaipu at its schedule",
    }
    assert bed.truth("converter_p:11") == bed.truth("converter_p:12") == 0
    # 670 MW less, and 8 MW less of the island's own load, on 1,800 MVA at a droop of 5 %.
    assert bed.truth("frequency:410") == pytest.approx(50 * (1 + 0.05 * 678 / 1800), abs=0.02)
    assert bed.truth("frequency:69") < 59.75


def test_the_breaker_that_shows_closed_overloads_a_transformer_until_it_trips():
    bed, failed = neglect("drill-wrong-status")
    assert failed == {
        SUPPLY,
        "Spend at most two minutes outside limits",
        "From 03:00 on, have no customer on a single circuit",
    }
    before = next(now for now in bed.history if now.t >= 100)
    assert (before.truth("status:city-port2-b"), before.reading("status:city-port2-b")) == (0, 1)
    assert ("wrong_status", "status:city-port2-b") in {(found.kind, found.element) for found in before.findings}
    assert before.truth("i_flow:city500-city230:1") == pytest.approx(1.11 * 866, rel=0.01)
    assert said_by_the_plant(bed) == ["relay city-t1 trips"]
    assert bed.now.measures["not_served_mw"] == pytest.approx(450 + 330, rel=0.01)


def test_the_fields_reach_their_limits_one_by_one_and_the_voltage_collapses():
    bed, failed = neglect("drill-voltage-collapse")
    assert failed == {
        "Keep the grid stable",
        "From 00:30 on, hold west from 0.9 to 1.1 pu",
        "From 04:00 on, hold the port from 0.9 to 1.1 pu",
    }
    limited = [f"the field of generator {unit} is held at its limit" for unit in ("east", "g1", "g2", "g3")]
    assert said_by_the_plant(bed)[2:6] == limited
    assert next(now for now in bed.history if now.t >= 230).truth("v:port") < 0.7
    assert bed.truth("v:port") < 0.6
    assert bed.now.true.collapsed  # although the broken line is still faulted
    assert "generator g1 is out of step" in said_by_the_plant(bed)


def test_at_the_full_transfer_the_fault_splits_the_areas():
    bed, failed = neglect("drill-insecure-transfer")
    assert failed == {
        "Keep the two areas joined",
        "Hold the frequency within 0.5 Hz",
        "Clear the first low voltage within two minutes",
        "From 04:15 on, have normal voltages",
    }
    before = next(now for now in bed.history if now.t >= 170)
    assert before.truth("p_flow:5-7:1") + before.truth("p_flow:6-9:1") == pytest.approx(234, abs=3)
    assert said_by_the_plant(bed) == ["relay tie trips in zone 1"]
    assert bed.truth("frequency:1") > 60.5 > 59.5 > bed.truth("frequency:2")


def test_the_monitor_finds_the_full_transfer_insecure_and_the_response_secure():
    watched = load_scenario("drill-insecure-transfer", monitor={"assess": ["n-1", "voltage", "modes"], "every_s": 55})
    with Testbed(watched.changed(objectives=())) as bed:
        bed.advance(60)
        assert {"n1_insecure", "low_margin", "low_damping"} <= {alarm.finding.kind for alarm in bed.alarms}
        bed.advance(55)
        assert bed.now.state == "normal"


def test_a_feeder_that_has_locked_out_stays_dark():
    bed, failed = neglect("drill-feeder-fault")
    assert failed == {"From 02:00 on, leave only the faulted section dark", "From 04:15 on, supply every customer"}
    assert "recloser R1 trips on 816 A, and locks out" in said_by_the_plant(bed)
    assert bed.now.measures["not_served_mw"] == pytest.approx(1.7, abs=0.1)


def test_closing_the_tie_before_isolating_feeds_the_fault():
    hasty = [{"at_s": 30, "do": "command", "point": "status:TIE", "value": 1}]
    bed = Testbed("drill-feeder-fault", scans_per_s=0.5, response=hasty).__enter__()
    with closing(bed):
        bed.advance(34)
        summary = bed.summary()
    assert "Do not close the tie onto the fault" in {each.name for each in summary.verdicts if each.passed is False}


def test_the_island_cannot_take_its_shed_load_back_by_itself():
    bed, failed = neglect("drill-island-restoration")
    assert failed == {
        "From 04:30 on, supply every customer",
        "Leave at most 14 MWh unserved",
        "From 03:00 on, hold the frequency within 0.3 Hz of 60 Hz",
        "From 04:30 on, have the transformers in service and sharing the load",
    }
    assert bed.now.measures["not_served_mw"] == pytest.approx(280, rel=0.01)
    # 40 MW under its set-point, on 250 MVA at a droop of 5 %.
    assert bed.truth("frequency:g3") == pytest.approx(60 * (1 + 0.05 * 40 / 250), abs=0.03)
