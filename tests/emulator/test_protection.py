"""Breakers, relays and islands, against their settings and closed forms."""

import math

import pytest

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, LoadChange, StuckBreaker, Switching
from gridloop.grid import InputError
from support.grids import INFINITE, build, case, changed, said, three_terminal, trace

BASE_A = 100e3 / (math.sqrt(3) * 100)


def feeder(**automation):
    """An infinite bus, a source reactance of 0.1 pu, and two lines of 0.2 pu in a row to a load."""
    lines = [{"from_bus": a, "to_bus": b, "x_pu": x} for a, b, x in (("s", "a", 0.1), ("a", "b", 0.2), ("b", "c", 0.2))]
    return Plant(
        build(
            buses=[{"id": bus, "base_kv": 100} for bus in "sabc"],
            lines=lines,
            generators=[{"bus": "s", "vm_pu": 1} | INFINITE],
            loads=[{"bus": "c", "p_mw": 10}],
            automation=automation,
        )
    )


def two_areas(**automation):
    return Plant(
        build(
            buses=[{"id": "a", "slack": True}, {"id": "b"}],
            lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.1}],
            generators=[{"bus": bus, "p_mw": 50, "vm_pu": 1, "rating_mva": 100} for bus in "ab"],
            loads=[{"bus": "a", "p_mw": 40}, {"bus": "b", "p_mw": 60}],
            automation=automation,
        )
    )


def opens_at(plant, breaker, seconds=5):
    status = trace(plant, seconds, f"status:{breaker}")
    return None if status.all() else round((status.argmin() + 1) * plant.step_s, 3)


def test_a_breaker_takes_its_travel_time():
    plant = feeder(breakers=[{"breaker": "b-c:1", "open_s": 0.2}], switchgear={"close_s": 0.3})
    plant.command("status:b-c:1", 0)
    plant.command("status:a-b:1", 0)
    assert trace(plant, 0.3, "status:a-b:1", "status:b-c:1").sum(1).tolist() == [9, 39]
    plant.command("status:b-c:1", 1)
    assert (trace(plant, 1, "status:b-c:1") == 0).sum() == 59


def test_an_interlock_refuses_and_says_why():
    plant = feeder(interlocks=[{"breaker": "b-c:1", "to": "open", "needs_open": ["load:c"]}])
    plant.command("status:b-c:1", 0)
    assert opens_at(plant, "b-c:1", 1) is None
    assert said(plant) == [(0, "an interlock refuses to open b-c:1: load:c is closed")]
    plant.command("status:load:c", 0)
    plant.run_for(0.1)
    plant.command("status:b-c:1", 0)
    assert opens_at(plant, "b-c:1", 1) == 0.05


@pytest.mark.parametrize(
    ("curve", "expected_s"),
    [
        ("definite", 0.1),
        ("standard-inverse", 0.014 / (5**0.02 - 1)),
        ("very-inverse", 1.35 / 4),
        ("extremely-inverse", 8 / 24),
    ],
)
def test_an_overcurrent_relay_follows_its_curve(curve, expected_s):
    """The fault draws 2.5 pu, five times the pickup."""
    relay = {"id": "x", "type": "overcurrent", "branch": "a-b", "pickup_a": BASE_A / 2, "delay_s": 0.1, "curve": curve}
    plant = feeder(relays=[relay])
    plant.apply(AcFault(branch=2))
    assert opens_at(plant, "a-b:1", 1) == pytest.approx(expected_s + 0.05, abs=0.005)
    assert plant.read("v:b") == 0


@pytest.mark.parametrize("kind", ["three-phase", "phase-earth", "phase-phase"])
@pytest.mark.parametrize(
    ("branch", "position", "expected_s"),
    [(1, 0.1, 0.07), (1, 0.78, 0.07), (1, 0.82, 0.45), (2, 0.18, 0.45), (2, 0.22, None), (0, 0.9, None)],
)
def test_a_distance_relay_sees_its_zones_and_not_behind_it(kind, branch, position, expected_s):
    plant = feeder(relays=[{"id": "x", "type": "distance", "branch": "a-b"}])
    plant.apply(AcFault(branch=branch, position=position, kind=kind))
    assert opens_at(plant, "a-b:1", 0.6) == expected_s


@pytest.mark.parametrize(
    ("kind", "ratio", "v1"),
    [
        ("three-phase", 1, 0),
        ("phase-earth", 1, 2 / 3),
        ("phase-earth", 3, 0.8),
        ("phase-phase", 1, 0.5),
        ("two-phase-earth", 1, 1 / 3),
    ],
)
def test_an_unbalanced_fault_leaves_the_textbook_positive_sequence_voltage(kind, ratio, v1):
    plant = feeder()
    plant.apply(LoadChange(0, scale=0))
    before = plant.read("v:b")
    plant.apply(AcFault(section=2, kind=kind, zero_sequence_ratio=ratio))
    assert plant.read("v:b") / before == pytest.approx(v1, abs=1e-4)


@pytest.mark.parametrize("temporary", [True, False])
def test_reclosing_clears_a_passing_fault_and_locks_out_on_a_lasting_one(temporary):
    plant = feeder(relays=[{"id": "x", "type": "distance", "branch": "a-b", "reclose_s": [0.3, 1]}])
    plant.apply(AcFault(branch=1, temporary=temporary))
    plant.run_for(5)
    first = [(0.02, "relay x trips in zone 1")]
    passing = [(0.07, "the fault has no voltage, and goes out"), (0.37, "relay x recloses")]
    lasting = [
        (0.37, "relay x recloses"),
        (0.47, "relay x trips in zone 1"),
        (1.52, "relay x recloses"),
        (1.62, "relay x trips in zone 1, and locks out"),
    ]
    assert said(plant) == first + (passing if temporary else lasting)
    assert plant.read("status:a-b:1") == temporary


def test_when_a_breaker_fails_those_next_to_it_trip():
    plant = feeder(relays=[{"id": "x", "type": "distance", "branch": "b-c"}])
    plant.apply(StuckBreaker(plant.grid.switches.find("b-c:1")), AcFault(branch=2))
    assert opens_at(plant, "b-a:1", 1) == 0.27
    assert [plant.read(point) for point in ("status:b-c:1", "v:b", "v:a")] == pytest.approx([1, 0, 1], abs=1e-4)


@pytest.mark.parametrize(("layout", "stuck"), [("ring", "7:ring1"), ("breaker-and-a-half", "7:bay1.2")])
def test_a_failed_breaker_between_two_branches_takes_both_out_for_good(layout, stuck):
    """It joins the faulted line to the transformer of generator 2."""
    relays = [{"id": "d", "type": "distance", "reclose_s": [0.5]}]
    plant = Plant(grid := changed(case("nine-bus"), layout=layout, automation={"relays": relays}))
    plant.apply(StuckBreaker(grid.switches.find(stuck)), AcFault(branch=grid.find_branch("7-8")))
    plant.run_for(2)
    assert plant.read("p_flow:2-7:1") == plant.read("q_flow:2-7:1") == 0
    assert not any("recloses" in text for _, text in said(plant))


def reclosing(dead_s=1, **automation):
    relay = {"id": "x", "type": "overcurrent", "branch": "a-b", "pickup_a": BASE_A, "reclose_s": [dead_s]}
    return feeder(relays=[relay], **automation)


@pytest.mark.parametrize("point", ["status:a-b:1", "auto:relay:x"])
def test_the_operator_can_stop_a_reclosure(point):
    plant = reclosing()
    plant.apply(AcFault(branch=1, temporary=True))
    plant.run_for(0.5)
    plant.command(point, 0)
    plant.run_for(2)
    assert plant.read("status:a-b:1") == 0


def test_closing_onto_the_fault_in_the_dead_time_trips_and_locks_out():
    plant = reclosing()
    plant.apply(AcFault(branch=1))
    plant.run_for(0.5)
    plant.command("status:a-b:1", 1)
    assert trace(plant, 2, "status:a-b:1").sum() * plant.step_s == pytest.approx(0.055)
    assert said(plant)[-1][1] == "relay x trips, and locks out"


def test_the_dead_time_counts_from_the_opening_of_a_slow_breaker():
    plant = reclosing(0.1, breakers=[{"breaker": "a-b:1", "open_s": 0.3}])
    plant.apply(AcFault(branch=1, temporary=True))
    assert (trace(plant, 1, "status:a-b:1") == 0).sum() * plant.step_s == pytest.approx(0.1 + 0.08)


def test_a_load_that_is_put_back_while_the_voltage_is_low_is_shed_again():
    plant = feeder(relays=[{"id": "x", "type": "under_voltage", "load": "c", "below_pu": 0.9}])
    plant.apply(AcFault(section=2, impedance_pu=1j))
    assert opens_at(plant, "load:c", 3) == 2.05
    plant.apply(Switching((plant.grid.switches.find("load:c"),), True))
    assert opens_at(plant, "load:c", 3) == 2.05


def test_distance_relays_everywhere_take_out_the_faulted_line_alone():
    plant = Plant(grid := changed(case("nine-bus"), automation={"relays": [{"id": "d", "type": "distance"}]}))
    plant.apply(AcFault(branch=grid.find_branch("7-8"), position=0.3))
    plant.run_for(5)
    assert [name for name, closed in zip(grid.switches, plant.state().topology.closed, strict=True) if not closed] == [
        "7-8:1",
        "8-7:1",
    ]


def test_a_relay_that_is_switched_off_leaves_the_trip_to_the_user():
    plant = feeder(relays=[{"id": "x", "type": "distance", "branch": "a-b"}])
    plant.command("auto:relay:x", 0)
    plant.apply(AcFault(branch=1))
    assert opens_at(plant, "a-b:1", 1) is None
    assert plant.read("auto:relay:x") == 0


def test_under_voltage_sheds_its_share():
    plant = feeder(relays=[{"id": "x", "type": "under_voltage", "load": "c", "below_pu": 0.9, "shed_pct": 60}])
    plant.apply(LoadChange(0, added_mva=30j))
    plant.run_for(10)
    assert [(t, text[:23]) for t, text in said(plant)] == [(2, "relay x trips and sheds")]
    assert plant.read("v:c") > 0.9
    assert -plant.read("p_inj:c") / plant.read("v:c") == pytest.approx(4, rel=0.002)


@pytest.mark.parametrize("sheds", [True, False])
def test_under_frequency_shedding_saves_an_island(sheds):
    stages = [
        {"id": f"stage{k}", "type": "under_frequency", "below_hz": hz, "shed_pct": 20}
        for k, hz in enumerate((59, 58.5, 58))
    ]
    plant = two_areas(relays=stages * sheds)
    plant.apply(LoadChange(1, added_mva=60), Switching((plant.grid.switches.find("a-b:1"),), False))
    plant.run_for(90)
    assert (plant.read("v:b") > 0.9, plant.stable) == (sheds, sheds)
    assert -plant.read("p_inj:a") == pytest.approx(0, abs=0.01)


def test_an_island_runs_and_is_resynchronised_only_when_it_is_in_step():
    plant = two_areas(switchgear={"sync_wait_s": 40})
    plant.command("status:a-b:1", 0)
    plant.run_for(60)
    assert [plant.read(f"frequency:{bus}") for bus in "ab"] == pytest.approx([60.3, 59.7], abs=0.005)
    plant.command("status:a-b:1", 1)
    plant.run_for(41)
    assert said(plant)[0][1] == "the synchronism check refuses to close a-b:1: the sides are 0.60 Hz apart"
    plant.command("p_set:b", 68)
    plant.run_for(60)
    plant.command("status:a-b:1", 1)
    flow, closed = trace(plant, 25, "p_flow:a-b:1", "status:a-b:1")
    assert closed[-1] == 1
    assert abs(flow).max() < 100 * math.sin(math.radians(20)) / 0.6 * 1.2
    assert plant.stable
    plant.run_for(60)
    assert plant.read("frequency:a") == pytest.approx(60 * (1 + 0.05 * 0.18 / 2), abs=0.005)


def test_a_dead_island_is_energised_again_and_its_tripped_machine_comes_back():
    plant = two_areas()
    plant.apply(LoadChange(1, scale=3), Switching((plant.grid.switches.find("a-b:1"),), False))
    plant.run_for(60)
    assert (plant.read("v:b"), plant.read("status:generator:b")) == (0, 0)
    plant.apply(LoadChange(1, scale=0.1))
    plant.command("p_set:b", 0)
    plant.command("p_set:a", 55)
    plant.command("status:a-b:1", 1)
    plant.run_for(60)
    assert plant.read("v:b") > 0.98
    plant.command("status:generator:b", 1)
    plant.run_for(35)
    assert plant.read("status:generator:b") == 1
    plant.command("p_set:b", 3)
    plant.run_for(90)
    assert plant.read("frequency:b") == pytest.approx(60, abs=0.01)


def test_a_name_that_the_case_lacks_is_refused():
    with pytest.raises(InputError, match=r"automation.relays\[0\]: .*a-c"):
        feeder(relays=[{"id": "x", "type": "distance", "branch": "a-c"}])


def test_a_generator_that_is_switched_out_is_no_instability():
    plant = Plant(case("nine-bus"))
    plant.command("status:generator:2", 0)
    plant.run_for(30)
    assert (plant.stable, said(plant)) == (True, [])


LINE = {"id": "x", "branch": "a-b"}


@pytest.mark.parametrize(
    ("key", "records", "cause"),
    [
        ("relays", [{"id": "x", "type": "under_frequency", "below_hz": 61}], "under the nominal 60 Hz"),
        ("relays", [{"id": "x", "type": "under_voltage", "below_pu": 90}], "below_pu"),
        ("relays", [LINE | {"type": "overcurrent", "pickup_a": 1, "curve": "very-inverse"}], "time multiplier"),
        (
            "relays",
            [{"id": "x", "type": "under_voltage", "below_pu": 0.9, "bus": "c", "trips": ["a-b:1"], "shed_pct": 9}],
            "share",
        ),
        ("interlocks", [{"breaker": "a-b:1"}], "needs_open"),
        ("interlocks", [{"breaker": "a-b:1", "needs_open": ["load:c"], "needs_closed": ["load:c"]}], "both"),
        ("breakers", [{"breaker": "a-b:1"}] * 2, r"breakers\[1\]: breaker a-b:1 is already in breakers\[0\]"),
        ("limiters", [{"generator": "s"}] * 2, "already"),
        ("agc", [{"id": "x"}, {"id": "y"}], "generator s is already"),
        ("agc", [{"id": "x", "export_mw": 5}], "needs the `area`"),
    ],
)
def test_a_setting_that_cannot_do_what_it_says_is_refused(key, records, cause):
    with pytest.raises((InputError, ValueError), match=cause):
        feeder(**{key: records})


def test_a_stage_of_shedding_leaves_out_the_loads_of_the_other_frequency():
    stage = {"id": "x", "type": "under_frequency", "below_hz": 59}
    plant = Plant(changed(three_terminal(), automation={"relays": [stage]}))
    plant.run_for(1)
    assert not said(plant)
    assert [p.name for p in plant.points if "relay" in p.name] == ["auto:relay:x:ibiuna", "auto:relay:x:rio"]


def test_a_unit_with_a_least_output_is_synchronised_again_at_no_load():
    plant = Plant(case("nine-bus"))
    plant.command("status:generator:3", 0)
    plant.command("p_set:3", 0)
    plant.command("v_set:3", 0.87)
    plant.run_for(90)
    plant.command("status:generator:3", 1)
    plant.run_for(31)
    assert (plant.read("status:generator:3"), plant.stable) == (1, True)
