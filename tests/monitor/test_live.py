"""From an estimate to reports, a state and a suggestion, without a wire."""

import numpy as np
import pytest

from gridloop.ems.monitor_input import operating_point_of
from gridloop.emulator import Instruments, Plant
from gridloop.estimator import Estimator
from gridloop.grid import true_values
from gridloop.monitor import assess
from gridloop.monitor.alarms import Alarms
from gridloop.monitor.limits import LIMIT_RULES
from gridloop.monitor.live.assessor import AssessmentReport, Assessor
from gridloop.monitor.live.operating_point import study_of
from gridloop.monitor.live.scheduler import SECURITY_RULES, AssessmentScheduler
from support.grids import build, case, changed, nine_bus_at


def seen(plant, noise=0.0):
    scan = Instruments(plant.points, 0, noise).read(0, plant.t, true_values(plant.points, plant.state()))
    return operating_point_of(scan, Estimator(plant.grid).estimate(scan))


def follow(plant, report):
    assert report.detail["commands"], report.text
    for command in report.detail["commands"]:
        plant.command(command["point"], command["value"])
    plant.run_for(60)


@pytest.mark.parametrize(
    ("name", "commands"),
    [
        ("nine-bus", {"p_set:2": 180, "tap:4-1:1": 1.08}),
        ("itaipu40", {"status:deblock:11": 0, "p_order:31": 420}),
        ("foz-ibiuna-rio", {"i_order:rio": 1200}),
        ("case118", {"status:8-30:1": 0, "status:generator:10": 0}),
    ],
)
def test_the_study_is_the_plant_as_it_stands_and_not_the_case(name, commands):
    plant = Plant(case(name))
    for point, value in commands.items():
        plant.command(point, value)
    plant.run_for(90)
    true, studied = plant.state(), study_of(plant.grid, seen(plant)).flow.state
    assert np.abs(studied.bus_voltage) == pytest.approx(np.abs(true.bus_voltage), abs=3e-4)
    assert studied.generation.real == pytest.approx(true.generation.real, abs=0.03)
    assert studied.dc.p_mw == pytest.approx(true.dc.p_mw, abs=0.5)
    assert studied.dc.q_mvar == pytest.approx(true.dc.q_mvar, abs=1)


def test_a_stabiliser_that_is_switched_off_shows_in_the_damping():
    plant, assessor = Plant(case("nine-bus")), Assessor(case("nine-bus"))
    for name in "123":
        plant.command(f"auto:stabiliser:{name}", 0)
    damping_pct = plant.linearise().modes()[0].damping_pct
    assert damping_pct < 5
    assert assessor.run("modes", seen(plant)).margin == pytest.approx(damping_pct - 5, abs=0.05)


def test_the_suggestion_makes_the_plant_secure():
    plant, checks = Plant(nine_bus_at("ch4_initial")), ("transient", "voltage", "modes")
    assessor, before = Assessor(plant.grid, checks), seen(plant)
    assert not any(assessor.run(name, before).secure for name in checks)
    follow(plant, assessor.run("redispatch", before, checks))
    assert all(assessor.run(name, seen(plant)).secure for name in checks)
    assert plant.linearise().modes()[0].damping_pct > 5
    assert plant.stable


def triangle(rating_mva):
    lines = [{"from_bus": a, "to_bus": b, "x_pu": 0.05} for a, b in ("ac", "ab", "bc")]
    unit = {"vm_pu": 1, "p_max_mw": 400, "rating_mva": 450}
    return build(
        buses=[{"id": "a", "slack": True}, {"id": "b"}, {"id": "c"}],
        lines=[lines[0] | {"rating_mva": rating_mva}, *lines[1:]],
        generators=[{"bus": "a", **unit}, {"bus": "c", "p_mw": 60, **unit}],
        loads=[{"bus": "c", "p_mw": 300}],
        security={"contingencies": [{"id": "b", "branches": "a-b"}], "n1": {"judge": "listed"}},
    )


@pytest.mark.parametrize(("rating_mva", "failing", "most_mw"), [(140, (), 210), (200, ("n-1",), 200)])
def test_the_suggestion_removes_an_overload_now_or_after_an_outage(rating_mva, failing, most_mw):
    """Line a-c carries two thirds of what a gives, and all of it without a-b."""
    plant = Plant(triangle(rating_mva))
    follow(plant, Assessor(plant.grid, failing).run("redispatch", seen(plant), failing))
    assert most_mw - 40 < plant.read("p_inj:a") < most_mw


def test_no_suggestion_is_made_where_none_helps():
    plant = Plant(changed(triangle(200), generators={1: {"p_max_mw": 70}}))
    assert not assess(plant.grid, "n-1").secure
    assert Assessor(plant.grid, ["n-1"]).run("redispatch", seen(plant), ["n-1"]).detail["commands"] == []


def test_the_scheduler_keeps_each_pace_and_never_calls_an_old_result_normal():
    alarms = Alarms(SECURITY_RULES | LIMIT_RULES)
    scheduler = AssessmentScheduler({"modes": 2, "voltage": 2, "redispatch": 2}, alarms)

    def due(t):
        return [request.name for request in scheduler.requests(t, lambda: "a snapshot")]

    def state(t, **margins):
        for name, margin in margins.items():
            scheduler.receive(t, AssessmentReport(name, t - 1, margin, "%", "", 0.0))
        scheduler.update(t)
        return scheduler.status_at(t).state

    assert scheduler.requests(0, lambda: None) == []
    assert (due(0), due(5)) == (["modes", "voltage"], [])
    assert (state(5, modes=1), due(5)) == ("unknown", ["modes"])
    assert (state(6, voltage=3), scheduler.status_at(7).age_s("modes")) == ("normal", 3)
    assert (state(7, modes=-0.1), due(7)) == ("alert", ["modes", "voltage", "redispatch"])
    assert [state(8, modes=0.2), state(9, modes=None), state(10, modes=0.3)] == ["alert", "alert", "normal"]
    assert state(40) == "unknown"
    for t in (41, 42):
        alarms.update(t, LIMIT_RULES, {("v_low", "b"): ""}, lambda key: False)
    assert state(42) == "emergency"
