"""Slow controls, in time and quasi-static; and any controller in the user's hands."""

import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing, LoadChange, LoadRamp, Switching
from support.grids import INFINITE, build, case, changed, said

both_modes = pytest.mark.parametrize("quasi_static", [False, True], ids=["in time", "quasi-static"])
BAND = {"v_min_pu": 0.99, "v_max_pu": 1.01}


def substation(quasi_static, control=None, **more):
    transformer = {"from_bus": "hv", "to_bus": "lv", "x_pu": 0.1, "tap_step_pu": 0.01, "control": control}
    grid = build(
        buses=[{"id": "hv"}, {"id": "lv"}],
        transformers=[transformer],
        generators=[{"bus": "hv", "vm_pu": 1} | INFINITE],
        loads=[{"bus": "lv", "p_mw": 20}],
        **more,
    )
    return Plant(grid, quasi_static=quasi_static)


@both_modes
def test_a_tap_changer_waits_and_then_steps_into_its_band(quasi_static):
    plant = substation(quasi_static, BAND)
    plant.apply(LoadChange(0, added_mva=40j))
    plant.run_for(120)
    assert said(plant) == [(t, f"tap:hv-lv:1 steps to {tap}") for t, tap in ((31, 0.99), (36, 0.98), (41, 0.97))]
    assert plant.read("v:lv") == pytest.approx(1 / (0.97 * 1.04), abs=5e-4)


@both_modes
def test_a_switched_shunt_steps_into_its_band(quasi_static):
    plant = substation(quasi_static, shunts=[{"bus": "lv", "banks": [{"units": 5, "q_mvar": 15}], "control": BAND}])
    plant.apply(LoadChange(0, added_mva=50j))
    plant.run_for(120)
    assert [t for t, _ in said(plant)] == [11, 21, 31]
    assert plant.read("shunt:lv") == 45


def test_one_delay_can_be_stated_without_the_other():
    plant = substation(True, BAND, automation={"taps": {"first_s": 10}})
    plant.apply(LoadChange(0, added_mva=40j))
    plant.run_for(30)
    assert [t for t, _ in said(plant)] == [11, 16, 21]


def test_a_phase_shifter_brings_its_flow_back():
    shifter = {"from_bus": "a", "to_bus": "b", "x_pu": 0.2, "shift_min_deg": -20, "shift_max_deg": 20}
    grid = build(
        buses=[{"id": "a"}, {"id": "b"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.2}],
        transformers=[shifter | {"control": {"p_min_mw": 45, "p_max_mw": 55}}],
        generators=[{"bus": "a", "vm_pu": 1} | INFINITE],
        loads=[{"bus": "b", "p_mw": 100}],
    )
    plant = Plant(grid)
    plant.apply(LoadChange(0, added_mva=60))
    plant.run_for(200)
    assert 45 < plant.read("p_flow:a-b:2") < 55


@both_modes
def test_a_limiter_brings_the_field_to_its_limit_after_an_inverse_time(quasi_static):
    automation = {"limiters": [{"generator": "2", "field_max_pu": 1.6, "delay_s": 20}]}
    plant = Plant(changed(case("nine-bus"), automation=automation), quasi_static=quasi_static)
    plant.command("v_set:2", 1.15)
    plant.run_for(8)
    overload = plant.read("field:2") / 1.6
    plant.run_for(400)
    ((t, text),) = said(plant)
    assert t == pytest.approx(20 * (1.2**2 - 1) / (overload**2 - 1), rel=0.1, abs=1.5)
    assert (text, plant.read("field:2")) == (
        "the field of generator 2 is held at its limit",
        pytest.approx(1.6, abs=0.002),
    )
    plant.command("v_set:2", 1.0)
    plant.run_for(100)
    assert [text for _, text in said(plant)] == ["the field of generator 2 is back under its limit"]


def on_a_stiff_bus(generator, limiter):
    grid = build(
        buses=[{"id": "grid", "slack": True}, {"id": "unit"}],
        lines=[{"from_bus": "grid", "to_bus": "unit", "x_pu": 0.02}],
        generators=[{"bus": "grid", "vm_pu": 1} | INFINITE, {"bus": "unit", "vm_pu": 1, "rating_mva": 100} | generator],
        automation={"limiters": [{"generator": "unit"} | limiter]},
    )
    return Plant(grid)


@pytest.mark.parametrize("exciter", ["SEXS", "ESST1A", "IEEET1", "EXPI"])
def test_a_limiter_does_not_hunt_where_the_field_has_little_hold_on_the_voltage(exciter):
    dynamics = {"machine": {"model": "GENROU"}, "exciter": {"model": exciter}}
    plant = on_a_stiff_bus({"p_mw": 50, "dynamics": dynamics}, {"field_max_pu": 1.6, "delay_s": 5})
    plant.command("v_set:unit", 1.03)
    plant.run_for(30)
    assert [plant.run_for(1) or plant.read("field:unit") for _ in range(30)] == pytest.approx([1.6] * 30)
    assert len(said(plant)) == 1


def test_a_limit_that_is_not_stated_holds_the_start():
    plant = on_a_stiff_bus({"p_mw": 50, "vm_pu": 1.02, "dynamics": {"machine": {"model": "GENROU"}}}, {})
    plant.run_for(300)
    assert not said(plant)


@pytest.mark.parametrize("on", [1, 0])
@pytest.mark.parametrize("p_mw", [0, 70])
def test_a_limiter_keeps_an_under_excited_machine_in_step(p_mw, on):
    """The new set-point asks for 1.5 pu of reactive power, and 1 / Xq is 0.59."""
    plant = on_a_stiff_bus({"p_mw": p_mw}, {})
    plant.command("auto:limiter:unit", on)
    for k in range(100):
        plant.command("v_set:unit", 1 - 0.0003 * k)
        plant.run_for(1)
    plant.run_for(60)
    if not on:
        assert not plant.stable or plant.read("field:unit") < 0
        return
    assert [text for _, text in said(plant)] == ["the field of generator unit is held at its lower limit"]
    p, q, v = plant.read("p_inj:unit") / 100, plant.read("q_inj:unit") / 100, plant.read("v:unit")
    assert q == pytest.approx(p / np.tan(np.radians(70)) - 0.85 * v**2 / 1.7, abs=0.01)


def test_a_limiter_lets_the_field_be_forced_through_a_short_fault():
    plant = Plant(grid := changed(case("nine-bus"), automation={"limiters": [{}]}))
    plant.schedule(0.95, fault := AcFault(section=grid.buses.find("3")))
    plant.schedule(1.03, Clearing(fault))
    plant.run_for(10)
    assert not said(plant)


def export_mw(plant):
    return plant.read("p_flow:5-7:1") + plant.read("p_flow:6-9:1")


@both_modes
@pytest.mark.parametrize("on", [1, 0])
def test_agc_restores_the_frequency_and_the_interchange(quasi_static, on):
    automation = {"agc": [{"id": area, "area": area} for area in "12"]}
    plant = Plant(changed(case("nine-bus"), automation=automation), quasi_static=quasi_static)
    before = export_mw(plant)
    for area in "12":
        plant.command(f"auto:agc:{area}", on)
    plant.apply(LoadChange(2, added_mva=40))
    plant.run_for(600)
    assert (abs(plant.read("frequency:1") - 60) < 1e-4, abs(export_mw(plant) - before) < 1) == (on, on)


@both_modes
def test_loads_follow_their_curve_times_a_ramp(quasi_static):
    curve = {"points": [[0, 1], [100, 2], [200, 1]], "repeat": True}
    plant = substation(quasi_static, automation={"load_curves": [curve]}, load_model={"p_current": 0})
    plant.schedule(200, LoadRamp((0,), 0.5, 100))
    assert [plant.run_for(50) or -plant.read("p_inj:lv") for _ in range(7)] == pytest.approx(
        [30, 40, 30, 20, 22.5, 20, 15], abs=0.01
    )


@both_modes
def test_a_ramp_that_ends_between_two_seconds_takes_its_own_time(quasi_static):
    plant = substation(quasi_static, load_model={"p_current": 0})
    plant.schedule(0.9, LoadRamp((0,), 2, 0.4))
    plant.run_for(0.9)
    assert [plant.run_for(0.2) or -plant.read("p_inj:lv") for _ in range(3)] == pytest.approx([30, 40, 40], abs=0.01)


@both_modes
def test_relays_keep_their_grading(quasi_static):
    """The first stage brings the voltage back, so the second must not trip."""
    stage = {"type": "under_voltage", "load": "lv", "below_pu": 0.95, "shed_pct": 50}
    relays = [stage | {"id": "first", "delay_s": 2.3}, stage | {"id": "second", "delay_s": 2.6}]
    plant = substation(quasi_static, automation={"relays": relays})
    plant.apply(LoadChange(0, added_mva=80j))
    plant.run_for(10)
    assert [(t, text.split()[1]) for t, text in said(plant)] == [(2.3, "first")]


@pytest.mark.parametrize(
    ("name", "at_rest_s"), [("itaipu40", 120), ("north-northeast205", 600), ("foz-ibiuna-rio", 120)]
)
def test_the_quasi_static_plant_is_where_the_swings_end(name, at_rest_s):
    def after(quasi_static, seconds):
        plant = Plant(grid := case(name), quasi_static=quasi_static)
        for label in (point.name for point in plant.points if point.name.startswith("auto:converter_tap")):
            plant.command(label, 0)
        plant.apply(*(LoadChange(k, 1.01) for k in range(len(grid.loads.names))))
        for point in [point.name for point in plant.points if point.name.startswith("i_order")][:1]:
            plant.command(point, 0.97 * plant.read(point))
        plant.run_for(seconds)
        state = plant.state()
        assert not said(plant)
        return np.r_[np.abs(state.voltage), state.frequency_hz, state.generation.real, state.dc.current_ka]

    assert after(True, 2) == pytest.approx(after(False, at_rest_s), abs=2e-3)


def test_a_quasi_static_plant_rides_a_fault_in_time():
    def angles(quasi_static):
        plant, fault = Plant(case("nine-bus"), quasi_static=quasi_static), AcFault(section=6)
        plant.schedule(5, fault)
        plant.schedule(5.1, Clearing(fault))
        plant.run_for(5.5)
        return plant.rotor_angles_rad

    assert angles(True) == pytest.approx(angles(False), abs=1e-5)


@both_modes
def test_a_ramp_past_the_nose_is_a_reported_collapse_that_ends_with_the_load(quasi_static):
    """A source of 1 pu behind 0.5 pu can give 100 MW."""
    grid = build(
        buses=[{"id": "a"}, {"id": "b"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.5}],
        generators=[{"bus": "a", "vm_pu": 1} | INFINITE],
        loads=[{"bus": "b", "p_mw": 50, "model": {"p_current": 0}}],
    )
    plant = Plant(grid, quasi_static=quasi_static)
    assert plant.load_margin_pct() == pytest.approx(100, abs=0.02)
    plant.apply(LoadRamp((0,), 3, 200))
    plant.run_for(98)
    assert not plant.collapsed
    plant.run_for(102)
    assert plant.collapsed
    assert not plant.stable
    plant.apply(LoadChange(0, 0.3))
    plant.run_for(20)
    assert not plant.collapsed
    assert -plant.read("p_inj:b") == pytest.approx(45, abs=0.01)


def test_an_exciter_that_is_off_takes_the_user_s_field_and_comes_back_without_a_bump():
    plant = Plant(case("nine-bus"))
    field, volts = plant.read("field:2"), plant.read("v:2")
    plant.command("field:2", 3)
    assert said(plant) == [(0, "field:2 is not taken while auto:exciter:2 is on")]
    plant.command("auto:exciter:2", 0)
    assert plant.read("field:2") == field
    plant.command("field:2", field + 0.2)
    plant.run_for(60)
    assert plant.read("v:2") > volts + 0.02
    plant.command("auto:exciter:2", 1)
    assert plant.read("field:2") == pytest.approx(field + 0.2)
    plant.run_for(60)
    assert plant.read("v:2") == pytest.approx(volts, abs=1e-5)


def test_the_user_s_own_governor_holds_the_frequency():
    plant = Plant(case("nine-bus"))
    plant.command("auto:governor:1", 0)
    plant.apply(LoadChange(0, added_mva=30))
    integral = plant.read("turbine:1")
    for _ in range(1200):
        error = 60 - plant.read("speed:1")
        integral += 0.1 * 60 * error
        plant.command("turbine:1", integral + 200 * error)
        plant.run_for(0.1)
    assert plant.read("frequency:1") == pytest.approx(60, abs=1e-4)


def test_the_user_s_own_current_controller_holds_the_current():
    plant = Plant(case("itaipu40"))
    plant.command("auto:firing:11", 0)
    firing, wanted = plant.read("firing:11"), 0.95 * plant.read("converter_current:11")
    for _ in range(600):
        error = plant.read("converter_current:11") - wanted
        firing += 0.5 * error * plant.step_s
        plant.command("firing:11", firing + 0.02 * error)
        plant.advance(1)
    assert plant.read("converter_current:11") == pytest.approx(wanted, abs=1)


def test_a_tap_changer_that_is_off_stays_where_the_user_puts_it():
    plant = substation(False, BAND)
    plant.command("auto:tap:hv-lv:1", 0)
    plant.command("tap:hv-lv:1", 1.05)
    plant.run_for(100)
    assert plant.read("tap:hv-lv:1") == 1.05
    plant.command("auto:tap:hv-lv:1", 1)
    plant.run_for(100)
    assert plant.read("v:lv") == pytest.approx(1, abs=0.01)


def test_a_fault_that_is_cut_off_does_not_keep_a_quasi_static_plant_in_time():
    grid = case("two-substations")
    line = grid.find_branch("dam500-city500:1")
    plant = Plant(grid, quasi_static=True)
    plant.apply(
        AcFault(branch=line),
        Switching(
            (*grid.yards.isolating_breakers(line), *grid.yards.isolating_breakers(line + len(grid.branches))), False
        ),
    )
    plant.run_for(15)
    plant.command("v_set:g3", 1.05)
    plant.run_for(plant.step_s)
    assert plant.read("v:g3") == pytest.approx(1.05, abs=0.003)
