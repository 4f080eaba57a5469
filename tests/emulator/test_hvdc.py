"""DC links in time, against the converter's own equations and Kirchhoff's laws."""

import math

import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing, DcLineFault
from gridloop.grid import solve_power_flow
from support.grids import INFINITE, build, case, changed, said, three_terminal, trace

BRIDGES = {"bridges": 2, "secondary_kv": 210, "xc_ohm": 12, "rated_a": 2000, "l_h": 0.5, "tap_free": True}
RECTIFIER = BRIDGES | {"bus": "west", "mode": "rectifier", "current_a": 1000, "vd_kv": 500, "angle_deg": 15}
INVERTER = BRIDGES | {"bus": "east", "mode": "inverter", "angle_deg": 18}


def system(converters, lines, electrodes=("w0", "e0"), x_pu=1e-5, **more):
    """Each converter is its id, its pole node, its neutral node and its other keys."""
    nodes = {node for _, *own, _ in converters for node in own} | {node for line in lines for node in line[:2]}
    return build(
        buses=[{"id": bus, "base_kv": 400, "slack": bus != "east"} for bus in ("west", "east", "grid")],
        lines=[{"from_bus": "grid", "to_bus": "east", "x_pu": x_pu}],
        generators=[{"bus": bus, "vm_pu": 1} | INFINITE for bus in ("west", "grid")],
        dc_nodes=[{"id": node, "base_kv": 500} for node in sorted(nodes)],
        electrodes=[{"node": node} for node in electrodes],
        dc_lines=[{"from_node": a, "to_node": b, "r_ohm": 10, "l_h": 0.6} | keys for a, b, keys in lines],
        converters=[
            keys | {"id": name, "pole_node": pole, "neutral_node": neutral} for name, pole, neutral, keys in converters
        ],
        **more,
    )


def monopole(rectifier=(), inverter=(), line=(), **more):
    converters = [("r", "w", "w0", RECTIFIER | dict(rectifier)), ("i", "e", "e0", INVERTER | dict(inverter))]
    return Plant(system(converters, [("w", "e", dict(line))], **more))


def currents(plant):
    return plant.state().dc.current_ka * 1e3


def test_blocking_a_converter_blocks_its_pole_and_deblocking_restarts_it(itaipu):
    plant = Plant(itaipu)
    plant.command("status:deblock:21", 0)
    plant.run_for(20)
    assert [plant.read(f"status:deblock:{c}") for c in (11, 12, 21)] == [0, 1, 0]
    assert plant.read("dc_electrode_current:10") == pytest.approx(-plant.read("converter_current:12"), abs=1e-3)
    assert plant.read("dc_voltage:11") == pytest.approx(0, abs=0.01)
    assert "converter 11 blocks" in plant.take_messages()[0].text
    plant.command("status:deblock:11", 1)
    plant.run_for(60)
    assert plant.state().dc.p_mw == pytest.approx(solve_power_flow(itaipu).state.dc.p_mw, abs=0.01)


def test_the_rectifier_holds_its_order_and_the_inverter_its_angle(itaipu):
    plant = Plant(itaipu)
    plant.command("p_order:31", 400)
    plant.command("converter_tap:41", 1.0)
    plant.run_for(60)
    assert plant.read("converter_p:31") == pytest.approx(400, abs=0.01)
    assert plant.read("converter_angle:41") == pytest.approx(17, abs=1e-3)


def test_the_inverter_takes_the_current_when_the_rectifier_runs_out_of_voltage():
    """The margin is a tenth of the rated current, which is that of Foz."""
    plant = Plant(three_terminal())
    plant.command("converter_tap:foz", 1.15)
    plant.run_for(10)
    assert plant.read("converter_angle:foz") == pytest.approx(5, abs=1e-3)
    assert plant.read("converter_current:ibiuna") == pytest.approx(-1305 + 261, abs=0.1)
    assert plant.read("converter_current:rio") == pytest.approx(-1305, abs=0.1)


def test_with_one_of_three_terminals_blocked_the_others_carry_on():
    plant = Plant(three_terminal())
    plant.command("status:deblock:rio", 0)
    plant.run_for(20)
    assert plant.state().dc.current_ka == pytest.approx([2.61, 2.61, 0], abs=1e-4)


@pytest.mark.parametrize("least_deg", [18, 10])
def test_the_rectifier_holds_an_order_that_is_stated_at_the_inverter(least_deg):
    """RAW and PWF files can state it there. The inverter still sets the voltage, at its extinction angle."""
    plant = monopole({"current_a": None}, {"p_mw": 490, "angle_min_deg": least_deg})
    plant.command("converter_tap:r", plant.read("converter_tap:r") * 0.98)
    plant.run_for(4)
    assert (plant.read("converter_p:i"), plant.read("converter_angle:i")) == pytest.approx((-490, 18), abs=0.01)


def test_the_inverter_holds_the_order_of_a_rectifier_that_starts_at_its_least_angle():
    plant = monopole({"angle_min_deg": 15})
    plant.command("i_order:r", 1100)
    plant.run_for(2)
    assert (plant.read("converter_current:r"), plant.read("converter_angle:r")) == pytest.approx((1100, 15), abs=0.01)


def test_at_constant_beta_the_firing_stays_and_gamma_gives():
    plant = monopole(inverter={"inverter_holds": "beta"})
    firing = plant.read("firing:i")
    plant.command("i_order:r", 1100)
    plant.run_for(2)
    vdo = 3 * math.sqrt(2) / math.pi * 2 * 210 / plant.read("converter_tap:i")
    gamma = math.acos(2 * (3 / math.pi * 2 * 12) * 1.1 / vdo - math.cos(math.radians(firing)))
    assert (plant.read("firing:i"), plant.read("converter_angle:i")) == pytest.approx(
        (firing, math.degrees(gamma)), abs=1e-3
    )


@pytest.mark.parametrize("slope_deg", [0, 6])
def test_current_error_control_gives_a_point_inside_the_margin(slope_deg):
    """Without it, the link falls through the whole margin of 200 A as soon as the rectifier is short of voltage."""
    plant = monopole(inverter={"current_error_deg": slope_deg})
    plant.command("converter_tap:r", plant.read("converter_tap:r") * 1.045)
    plant.run_for(5)
    short = 1000 - currents(plant)[0]
    assert plant.read("converter_angle:r") == pytest.approx(5, abs=1e-3)
    if slope_deg:
        assert 10 < short < 190
        assert plant.read("converter_angle:i") == pytest.approx(18 + slope_deg * short / 200, abs=0.01)
    else:
        assert short == pytest.approx(200, abs=0.1)


def test_the_order_falls_with_the_voltage():
    plant = monopole(inverter={"fails_below_deg": 0})
    plant.command("auto:firing:i", 0)
    plant.command("firing:i", 118)
    plant.run_for(3)
    share = plant.read("dc_voltage:w") / 500
    assert 0.4 < share < 0.7
    assert currents(plant)[0] == pytest.approx(1000 * (0.35 + 0.65 * (share - 0.3) / 0.45), abs=0.5)


@pytest.mark.parametrize(("dip", "fails"), [(0.02, False), (0.25, True)])
def test_a_dip_at_the_inverter_fails_its_commutation_and_the_link_recovers(dip, fails):
    plant = monopole(x_pu=0.01)
    before = plant.read("converter_p:i")
    plant.apply(fault := AcFault(section=1, impedance_pu=0.01j * (1 - dip) / dip))
    plant.schedule(0.1, Clearing(fault))
    kv, amperes = trace(plant, 0.03, "dc_voltage:e", "converter_current:r")
    assert said(plant) == [(0.005, "converter i fails to commutate")] * fails
    assert (abs(kv[-1]) < 50, amperes.max() > 1300) == (fails, fails)
    plant.run_for(0.5)
    assert plant.read("converter_p:i") == pytest.approx(before, rel=0.1)
    plant.run_for(3)
    assert plant.read("converter_p:i") == pytest.approx(before, rel=1e-4)
    assert not said(plant)


@pytest.mark.parametrize("line", [{}, {"c_uf": 15}], ids=["RL", "T"])
def test_a_passing_line_fault_is_driven_out_and_the_link_restarts(line):
    plant = monopole(line=line)
    plant.apply(DcLineFault(0, 0.4, temporary=True))
    rectifier, inverter = np.abs(trace(plant, 0.2, "converter_current:r", "converter_current:i"))
    assert rectifier.max() > 1500
    assert max(rectifier[-1], inverter[-1]) < 1
    plant.run_for(2)
    assert currents(plant) == pytest.approx([1000, 1000], abs=1)
    assert [text for _, text in said(plant) if "line" in text] == [
        "DC line w-e:1 is faulted: its rectifiers drive the current out",
        "DC line w-e:1 has restarted",
    ]


@pytest.mark.parametrize(("name", "converter"), [("itaipu40", "21"), ("foz-ibiuna-rio", "rio")])
def test_a_restart_has_the_power_back_within_half_a_second_and_without_a_failure(name, converter):
    plant = Plant(case(name))
    before = plant.read(f"converter_p:{converter}")
    plant.apply(DcLineFault(0, temporary=True))
    plant.run_for(0.21 + 0.5)
    assert trace(plant, 1, f"converter_p:{converter}") == pytest.approx(before, rel=0.1)
    assert not any("commutate" in text for _, text in said(plant))


def test_a_lasting_low_voltage_leaves_an_inverter_at_its_order():
    plant = Plant(three_terminal())
    plant.command("auto:converter_tap:foz", 0)
    plant.command("converter_tap:foz", 1.25)
    plant.run_for(8)
    assert plant.read("dc_voltage:rio+") < 0.9 * 559
    assert currents(plant) == pytest.approx([2610 - 261, 1305 - 261, 1305], abs=0.1)


def test_a_lasting_line_fault_blocks_the_pole_after_its_restarts():
    plant = monopole(automation={"dc_protection": {"restarts": 2}})
    plant.apply(fault := DcLineFault(0))
    plant.run_for(2)
    assert [text.split()[-1] for _, text in said(plant) if "line" in text] == ["out", "out", "blocks"]
    assert plant.read("status:deblock:r") == 0
    plant.apply(Clearing(fault))
    plant.command("status:deblock:r", 1)
    plant.run_for(3)
    assert currents(plant) == pytest.approx([1000, 1000], abs=1)


def test_a_t_line_rings_at_its_resonance():
    """With both firings held, the capacitance sees the two halves in parallel, each behind its smoothing reactor."""
    plant = monopole(line={"c_uf": 15})
    ringing = plant.linearise(["firing:r", "firing:i"], machines=False).modes()[0]
    assert abs(ringing.eigenvalue) == pytest.approx(1 / math.sqrt(15e-6 * (0.5 + 0.3) / 2), rel=1e-3)


@pytest.mark.parametrize(("order", "point", "rate"), [({"p_mw": 500, "current_a": None}, "p", 50), ({}, "i", 100)])
def test_an_order_is_ramped(order, point, rate):
    plant = monopole(rectifier=order | {"ramp_per_s": rate})
    plant.command(f"{point}_order:r", 16 * rate)
    reading = "converter_p:r" if point == "p" else "converter_current:r"
    plant.run_for(3)
    assert plant.read(reading) == pytest.approx(13 * rate, rel=0.005)
    plant.run_for(5)
    assert plant.read(reading) == pytest.approx(16 * rate, rel=1e-3)


def test_an_order_of_the_other_kind_changes_the_mode():
    plant = monopole()
    plant.command("p_order:r", 600)
    plant.command("converter_tap:i", plant.read("converter_tap:i") * 1.03)
    plant.run_for(6)
    assert plant.read("converter_p:r") == pytest.approx(600, abs=0.01)
    assert plant.read("i_order:r") == pytest.approx(plant.read("converter_current:r"), abs=0.1)


def bipole(**more):
    negative = {"polarity": "negative"}
    converters = [
        ("r+", "w+", "w0", RECTIFIER),
        ("i+", "e+", "e0", INVERTER),
        ("r-", "w-", "w0", RECTIFIER | negative | {"current_a": 1500}),
        ("i-", "e-", "e0", INVERTER | negative),
    ]
    return Plant(system(converters, [("w+", "e+", {}), ("w-", "e-", {})], **more))


@pytest.mark.parametrize(("link_on", "expected"), [(1, 2200), (0, 1500)])
def test_a_lost_pole_s_power_moves_to_the_other_as_far_as_its_overload_allows(link_on, expected):
    plant = bipole(automation={"links": [{"id": "bipole", "converters": ["r+", "r-"]}]})
    plant.command("auto:link:bipole", link_on)
    plant.command("status:deblock:r+", 0)
    plant.run_for(3)
    assert currents(plant) == pytest.approx([0, 0, expected, expected], abs=0.5)
    assert abs(plant.read("dc_electrode_current:w0")) == pytest.approx(expected, abs=0.5)
    plant.command("status:deblock:r+", 1)
    plant.run_for(3)
    assert currents(plant) == pytest.approx([1000, 1000, 1500, 1500], abs=0.5)


def test_two_poles_are_paralleled_on_one_line_and_their_inverters_share():
    converters = [
        (f"{kind}{k}", f"{side}{k}", f"{side}0", keys)
        for k in (1, 2)
        for kind, side, keys in (("r", "w", RECTIFIER), ("i", "e", INVERTER))
    ]
    switch = {"r_ohm": 0.01, "l_h": 0.001, "in_service": False}
    plant = Plant(system(converters, [("w1", "e1", {}), ("w2", "e2", {}), ("w1", "w2", switch), ("e1", "e2", switch)]))
    for line, closed in (("w1-w2", 1), ("e1-e2", 1), ("w2-e2", 0)):
        plant.command(f"status:dc_line:{line}:1", closed)
    plant.command("converter_tap:i2", plant.read("converter_tap:i2") * 1.01)
    plant.run_for(8)
    assert plant.read("dc_line_current:w1-e1:1") == pytest.approx(2000, abs=0.5)
    assert plant.read("dc_voltage:w2") - plant.read("dc_voltage:e2") == pytest.approx(20, abs=0.05)
    assert currents(plant) == pytest.approx([1000] * 4, abs=5)


def test_a_converter_in_series_is_bypassed_when_it_blocks():
    half = {"bridges": 1}
    lower = RECTIFIER | half | {"current_a": None, "vd_kv": 250}
    converters = [
        ("r1", "w", "wm", RECTIFIER | half | {"vd_kv": None, "tap_free": False, "tap_pu": 1.05, "angle_deg": None}),
        ("r2", "wm", "w0", lower),
        ("i1", "e", "em", INVERTER | half | {"vd_kv": 245}),
        ("i2", "em", "e0", INVERTER | half | {"vd_kv": 245}),
    ]
    plant = Plant(system(converters, [("w", "e", {})]))
    plant.run_for(2)
    assert plant.read("dc_voltage:w") == pytest.approx(500, abs=0.1)
    for name in ("r2", "i2"):
        plant.command(f"status:deblock:{name}", 0)
    plant.run_for(3)
    assert currents(plant) == pytest.approx([1000, 0, 1000, 0], abs=0.5)
    assert plant.read("dc_voltage:w") == pytest.approx(255, abs=0.1)


def test_converter_taps_bring_the_angle_and_the_voltage_back():
    plant = monopole()
    plant.command("i_order:r", 300)
    plant.run_for(9)
    assert plant.read("dc_voltage:e") > 490 * 1.025
    plant.run_for(120)
    assert plant.read("dc_voltage:e") == pytest.approx(490, rel=0.0125)
    assert plant.read("converter_angle:r") == pytest.approx(15, abs=2.5)
    assert 10 <= said(plant)[0][0] <= 11


def test_taps_hand_the_current_back_from_an_inverter_whose_voltage_is_too_high():
    """The rectifier could get it back too, but only by raising a voltage that is too high already."""
    plant = monopole()
    plant.command("converter_tap:i", plant.read("converter_tap:i") / 1.07)
    first, *later = (plant.run_for(2) or plant.read("dc_voltage:e") for _ in range(60))
    assert max(later) < first + 0.1
    assert currents(plant) == pytest.approx([1000, 1000], abs=1)
    assert plant.read("dc_voltage:e") == pytest.approx(490, rel=0.0125)


def test_three_terminals_come_back_after_one_was_blocked_while_the_taps_moved():
    plant = Plant(case("foz-ibiuna-rio"))
    plant.command("status:deblock:rio", 0)
    plant.run_for(40)
    plant.command("status:deblock:rio", 1)
    said(plant)
    plant.run_for(150)
    assert not any("commutate" in text for _, text in said(plant))
    assert currents(plant) == pytest.approx([2610, 1305, 1305], abs=1)


def test_filters_follow_what_the_converter_draws():
    filters = {"bus": "east", "q_mvar": 200, "banks": [{"units": 8, "q_mvar": 50}], "filter_band_mvar": 40}
    plant = monopole(shunts=[filters])
    plant.command("i_order:r", 300)
    plant.run_for(90)
    assert plant.read("shunt:east") == 50
    assert plant.read("converter_q:i") == pytest.approx(50, abs=40)


@pytest.mark.parametrize("bus", ["86", "87"])
def test_three_terminals_come_back_from_a_fault_at_either_inverter(bus):
    plant = Plant(grid := case("foz-ibiuna-rio"))
    plant.apply(fault := AcFault(section=grid.buses.find(bus)))
    plant.schedule(0.1, Clearing(fault))
    plant.run_for(5)
    assert currents(plant) == pytest.approx([2610, 1305, 1305], abs=5)


def test_orders_that_do_not_balance_are_cut_before_the_voltage_setter_runs_dry():
    plant = Plant(changed(case("foz-ibiuna-rio"), converters={0: {"ramp_per_s": 500}}))
    plant.command("i_order:foz", 1000)
    plant.run_for(60)
    assert currents(plant) == pytest.approx([1000, 100, 900], abs=5)
