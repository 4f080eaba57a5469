"""Converter control modes and DC arrangements, from the power flow through the plant to the estimator."""

import math
from typing import NamedTuple

import numpy as np
import pytest

from gridloop.emulator import Instruments, Plant
from gridloop.estimator import Estimator
from gridloop.grid import make_points, solve_power_flow, true_values
from gridloop.grid.state import DcState
from support.decks import load, raw
from support.grids import build, opened, three_terminal

# Each converter has two bridges, fed at 200 kV through 10 ohm.
VDO = 3 * math.sqrt(2) / math.pi * 2 * 200
RC = 3 / math.pi * 2 * 10
STIFF = {"bus": "1,'',400,3\n2,'',400,3", "load": "1,1,1,1,1,3000\n2,1,1,1,1,3000"}


class SolvedLink(NamedTuple):
    """The solution of a two-terminal link. The angles are alpha at the rectifier and gamma at the inverter."""

    current_ka: float
    inverter_kv: float
    angles_deg: np.ndarray
    dc: DcState


def cosine(degrees):
    return math.cos(math.radians(degrees))


@pytest.fixture
def link(tmp_path):
    """A PSS/E link of 10 ohm between stiff buses. Its solid electrodes add 0.002 ohm."""

    def solve(head="2,10,1000,480,0,0,0.1", v=(1, 1), ohm=0, taps="1,1", **options):
        ends = [f"{bus},2,{angles},{ohm},10,400,0.5,1,{taps},0.01" for bus, angles in ((1, "20,8"), (2, "25,17"))]
        gen = "\n".join(f"{bus},1,0,0,,,{vm},0,20000" for bus, vm in enumerate(v, 1))
        grid = load(tmp_path, "a.raw", raw(**STIFF, gen=gen, dc="\n".join([f"'L',{head}", *ends])))
        state = solve_power_flow(grid, **options).state
        assert_rests_and_is_estimated(grid)
        return SolvedLink(state.dc.current_ka[0], state.dc.node_kv[2], np.degrees(state.dc.angle_rad), state.dc)

    return solve


def assert_rests_and_is_estimated(grid):
    plant, points = Plant(grid), make_points(grid)
    before = plant.state()
    plant.run_for(3)
    assert plant.state().dc.current_ka == pytest.approx(before.dc.current_ka, abs=1e-5)
    estimate = Estimator(grid).estimate(Instruments(points, 1).read(0, 0.0, true_values(points, plant.state())))
    assert (estimate.status, estimate.bad_data, estimate.ambiguous) == ("good", (), ())


def test_the_rectifier_holds_the_current_and_the_inverter_the_voltage(link):
    current, kv, (alpha, gamma), dc = link(ohm=0.5)
    assert (current, kv) == pytest.approx((1, 480), abs=0.002)
    assert (cosine(alpha), cosine(gamma)) == pytest.approx([(490 + RC + 2) / VDO, (480 + RC - 2) / VDO], abs=1e-5)
    assert dc.p_mw == pytest.approx([492, -478], abs=0.003)


@pytest.mark.parametrize(("order", "end", "mw"), [(450, 0, 450), (-450, 1, -450)])
def test_a_power_order_at_either_end(link, order, end, mw):
    assert link(f"1,10,{order},480").dc.p_mw[end] == pytest.approx(mw)


def test_compounding_holds_the_voltage_along_the_line(link):
    assert link("2,10,1000,480,0,5").inverter_kv == pytest.approx(475, abs=0.002)


def test_an_inverter_at_its_least_angle_lowers_the_voltage(link):
    current, kv, (_, gamma), _ = link(v=(1, 0.9))
    assert (current, gamma, kv) == pytest.approx((1, 17, 0.9 * VDO * cosine(17) - RC), abs=0.002)


def test_a_rectifier_at_its_least_angle_leaves_the_current_to_the_inverter_less_the_margin(link):
    current, kv, (alpha, _), _ = link(v=(0.9, 1))
    assert (current, alpha, kv) == pytest.approx((0.9, 8, 0.9 * VDO * cosine(8) - 0.9 * (RC + 10)), abs=0.002)


def test_between_those_two_modes_the_voltages_set_the_current(link):
    rectifier_pu = (0.9 * VDO * cosine(17) + 10 * 0.95) / (VDO * cosine(8))
    current, _, angles, _ = link(v=(rectifier_pu, 0.9))
    assert (current, *angles) == pytest.approx((0.95, 8, 17), abs=0.001)


def test_below_the_switch_voltage_a_power_order_becomes_its_scheduled_current(link):
    assert link("1,10,480,480,450", v=(1, 0.85)).current_ka == pytest.approx(1)


def test_taps_step_until_the_angles_are_in_their_bands(link):
    _, kv, (alpha, gamma), dc = link(v=(0.9, 1.1), taps="1.2,0.8")
    assert kv == pytest.approx(480, abs=0.002)
    assert dc.tap == pytest.approx(
        [
            math.floor(100 * 0.9 * VDO * cosine(8) / (490 + RC)) / 100,
            math.ceil(100 * 1.1 * VDO * cosine(25) / (480 + RC)) / 100,
        ]
    )
    assert 8 < alpha < 20
    assert 17 < gamma < 25
    assert link(v=(0.9, 1.1), taps="1.2,0.8", fixed_controls=True).dc.tap == pytest.approx([1, 1])


@pytest.mark.parametrize("head", ["0,10,1000,480", "1,10,0,480", "0,10,0,0"])
def test_a_blocked_link_carries_nothing(link, head):
    assert link(head).current_ka == 0


def test_back_to_back(link):
    assert link("1,0,400,480").dc.p_mw == pytest.approx([400, -400], abs=0.01)


def test_a_multi_terminal_bipole_from_a_raw_file(tmp_path):
    """Each pole has a rectifier at 1 kA, an inverter that takes 0.3 kA, and one that holds 480 kV."""
    converters = [
        f"{3 * pole + k + 1},2,30,10,0,10,400,0.5,1,1.2,0.8,0.01,{value},1,0.1,{1 - 2 * pole}"
        for pole in (0, 1)
        for k, value in enumerate((1000, -300, 480))
    ]
    nodes = [*(f"{k},{k},1,1,'',{7 + (k - 1) % 3},0" for k in range(1, 7)), *(f"{k},0,1,1,'',0,0.5" for k in (7, 8, 9))]
    lines = [f"{a},{a + 1},'1',1,10,300" for a in (1, 2, 4, 5)]
    text = raw(
        bus="\n".join(f"{k},'',400,3" for k in range(1, 7)),
        gen="\n".join(f"{k},1,0,0,,,1,0,20000" for k in range(1, 7)),
        mtdc="\n".join(["'M',6,9,4,2,3,0,6", *converters, *nodes, *lines]),
    )
    grid = load(tmp_path, "a.raw", text)
    dc = solve_power_flow(grid).state.dc
    assert dc.node_kv == pytest.approx([497, 487, 480, -497, -487, -480, 0, 0, 0], abs=1e-6)
    assert_rests_and_is_estimated(grid)


def test_a_free_tap_stops_at_its_limit_and_the_angle_takes_over():
    network = three_terminal().network
    converters = [c.model_copy(update={"tap_max_pu": 0.98}) if c.id == "foz" else c for c in network.converters]
    flow = solve_power_flow(build(**network.model_dump() | {"converters": converters}))
    vdo = 3 * math.sqrt(2) / math.pi * 4 * 127.4 / 0.98
    assert math.cos(flow.state.dc.angle_rad[0]) == pytest.approx((600 + 12 / math.pi * 6.147 * 2.61) / vdo)
    assert flow.notes == ("Converter foz has its tap at the end of its range.",)


@pytest.mark.parametrize(("blocked", "currents"), [("rio", [2.61, 2.61, 0]), ("ibiuna", [2.61, 0, 2.61])])
def test_with_one_of_three_terminals_blocked_the_others_balance(blocked, currents):
    grid = three_terminal()
    assert solve_power_flow(grid, closed=opened(grid, f"deblock:{blocked}")).state.dc.current_ka == pytest.approx(
        currents
    )


def test_converters_in_series_with_a_metallic_return():
    """Two rectifiers and two inverters of 240 kV each, earthed at one end only."""
    bridge = {"bridges": 1, "secondary_kv": 200, "xc_ohm": 10, "tap_free": True}
    units = [
        ("r1", "r+", "rm", {"current_a": 1000, "angle_deg": 15}),
        ("r2", "rm", "r0", {"vd_kv": 245, "angle_deg": 15}),
        ("i1", "i+", "im", {"vd_kv": 240, "angle_deg": 18}),
        ("i2", "im", "i0", {"vd_kv": 240, "angle_deg": 18}),
    ]
    grid = build(
        buses=[{"id": end, "slack": True, "base_kv": 400} for end in "ri"],
        generators=[{"bus": end, "vm_pu": 1, "rating_mva": 20_000} for end in "ri"],
        loads=[{"bus": end, "p_mw": 3000} for end in "ri"],
        dc_nodes=[{"id": end + level, "base_kv": 500} for end in "ri" for level in "+m0"],
        dc_lines=[{"from_node": "r" + level, "to_node": "i" + level, "r_ohm": 5} for level in "+0"],
        electrodes=[{"node": "i0"}],
        converters=[
            {
                "id": name,
                "bus": name[0],
                "mode": "rectifier" if name[0] == "r" else "inverter",
                "pole_node": a,
                "neutral_node": b,
            }
            | bridge
            | own
            for name, a, b, own in units
        ],
    )
    assert solve_power_flow(grid).state.dc.node_kv == pytest.approx([485, 240, -5, 480, 240, 0], abs=1e-6)
    assert_rests_and_is_estimated(grid)
