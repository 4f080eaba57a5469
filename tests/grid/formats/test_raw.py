import cmath
import itertools
import math
import re

import numpy as np
import pytest

from gridloop.grid import InputError, make_points, solve_power_flow
from support.decks import line_of, load, raw, whole_raw
from support.grids import opened

TWO_BUSES = {"bus": "1,'A',230,3\n2,'B',230", "gen": "1,1,0,0,999,-999,1.0", "branch": "1,2,1,0,0.1"}


def electrical(grid):
    return grid.network.model_dump(exclude={"name", "description", "approximated", "ignored", "unused", "suspect"})


def solved(tmp_path, version=33, **sections):
    grid = load(tmp_path, "a.raw", raw(version, **sections))
    return grid, solve_power_flow(grid).state


@pytest.mark.parametrize("version", [30, 31, 32, 34, 35])
def test_every_version_gives_the_same_network(tmp_path, version):
    assert electrical(load(tmp_path, "a.raw", whole_raw(version))) == electrical(load(tmp_path, "b.raw", whole_raw(33)))


def test_what_is_read(tmp_path):
    grid = load(tmp_path, "a.raw", whole_raw(35))
    network = grid.network
    assert (network.buses[0].name, network.frequency_hz) == ("O'Hare, A/B 1", 50)
    assert grid.generators.names == ("1", "2", "2.G2")
    assert [load.in_service for load in network.loads] == [True] * 4 + [False]
    assert [(area.name, area.export_mw) for area in network.areas] == [("West", 90), ("East", -90)]
    assert network.shunts[1].levels_mvar == [-15, 0, 10, 20, 30]
    assert any("VSC links" in text for text in network.approximated)
    rows = grid.bus_table(*np.ones((2, len(grid.buses))))
    assert [row["bus"] for row in rows] == list("1234567")
    assert not [point for point in make_points(grid) if point.bus.startswith("star")]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.removesuffix("Q\n"),
        lambda text: text.replace("second title\n", ""),
        lambda text: text.replace("first title\nsecond title\n", ""),
        lambda text: text.replace("first title\nsecond title\n", "\n\n"),
        lambda text: "@!IC,SBASE\n" + text.replace("0 /\n", "0 /\n@! I,'NAME'\n\n"),
        lambda text: re.sub(r"(?<=[\d']), (?=[-\d'])", "  ", text),
        lambda text: re.sub(r"(?<=[\d']), (?=[-\d'])", "\t", text),
        lambda text: text.replace("'Three'", '"Three"').replace("0.04,", "4.0D-2,"),
        lambda text: text.replace("0 /\n", " 0\n"),
    ],
)
@pytest.mark.parametrize("version", [33, 35])
def test_other_ways_to_write_it_change_nothing(tmp_path, change, version):
    text = whole_raw(version)
    assert electrical(load(tmp_path, "a.raw", change(text))) == electrical(load(tmp_path, "b.raw", text))


@pytest.mark.parametrize(("version", "header"), [(30, "0, 100 / PSS/E-30.3"), (30, "0 100"), (33, "0, 100")])
def test_a_version_that_is_not_stated_is_found(tmp_path, version, header):
    grid = load(tmp_path, "a.raw", header + "\n" + whole_raw(version).partition("\n")[2])
    assert f"version {version}" in grid.network.description


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("120, 40", "12o, 40", "load data: PL should be a number, not '12o'"),
        ("120, 40", "nan, 40", "PL should be a number"),
        ("3, 6, '1'", "3, 66, '1'", "branch data: J names bus 66, which is not in the bus data"),
        ("3, 6, '1'", "3, 3, '1'", "both ends are at the same bus"),
        ("'T1', 1, 1, 1", "'T1', 1, 4, 1", "CZ should be from 1 to 3, not 4"),
        ("'Three'", "'Three", "the quote that opens value 11 is never closed"),
        ("7, 'O", "6, 'O", "there is already a bus 6"),
        ("100.0, 33", "100.0, 36", "version 36 is not read"),
        ("'Link 1', 1, 5, 60, 270, 0, 0, 0.1, 'I'", "'Link 1', 1, 5", "SETVL is missing"),
    ],
)
def test_errors_name_line_and_field(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load(tmp_path, "a.raw", whole_raw(33).replace(old, new))
    assert caught.value.line == line_of(whole_raw(33), old)


def test_a_file_that_is_cut_short_is_never_read_in_silence(tmp_path):
    text = whole_raw(33)
    with pytest.raises(InputError, match="cut short"):
        load(tmp_path, "a.raw", text[: text.index("3, 6, '1'")])
    assert "ends without Q" in load(tmp_path, "a.raw", text[: text.index("3, 4, 5")]).network.ignored[0]


@pytest.mark.parametrize(("cw", "cz", "cm"), list(itertools.product((1, 2, 3), (1, 2, 3), (1, 2))))
def test_every_transformer_code_gives_the_nameplate_s_circuit(tmp_path, cw, cz, cm):
    """230/69 kV, 150 MVA, 9 %, 450 kW; 60 kW and 0.4 % at no load. Its buses have bases of 220 and 66 kV.

    The ratios are 235 and 70 kV, and it feeds 40 ohm a phase. The expected values are worked out in volts and ohms.
    """
    z_own = complex(0.003, math.sqrt(0.09**2 - 0.003**2))
    y_siemens = complex(0.06, -math.sqrt(0.6**2 - 0.06**2)) / 230**2
    high_kv = 220 * 1.03
    low_kv = high_kv * 70 / 235 * cmath.rect(1, math.radians(-30)) * 40 / (40 + z_own * 70**2 / 150)
    sent = abs(low_kv / 40) ** 2 * (40 + z_own * 70**2 / 150) + high_kv**2 * y_siemens.conjugate()

    first, second = {1: (235 / 220, 70 / 66), 2: (235, 70), 3: (235 / 230, 70 / 69)}[cw]
    r, x = {1: (z_own.real / 1.5, z_own.imag / 1.5), 2: (z_own.real, z_own.imag), 3: (450e3, 0.09)}[cz]
    g, b = {1: (y_siemens.real * 220**2 / 100, y_siemens.imag * 220**2 / 100), 2: (60e3, 0.004)}[cm]
    _, state = solved(
        tmp_path,
        bus="1,'A',220,3\n2,'B',66",
        gen="1,1,0,0,999,-999,1.03",
        load=f"2,1,1,1,1,0,0,0,0,{66**2 / 40},0",
        xf=f"1,2,0,1,{cw},{cz},{cm},{g},{b}\n{r},{x},150\n{first},230,30\n{second},69",
    )
    assert state.bus_voltage[1] * 66 == pytest.approx(low_kv)
    assert state.generation[0] * 100 == pytest.approx(sent)


@pytest.mark.parametrize(("pair", "x_pu"), [((1, 2), 0.1), ((2, 3), 0.3 / 0.5), ((3, 1), 0.1 / 0.25)])
def test_three_windings_show_each_pair_s_impedance_with_the_third_open(tmp_path, pair, x_pu):
    a, b = pair
    _, state = solved(
        tmp_path,
        bus="\n".join(f"{k},'',100,{3 if k == a else 1}" for k in (1, 2, 3)),
        gen=f"{a},1",
        shunt=f"{b},1,1,100,0",
        xf="1,2,3,1,1,2,1\n0,0.1,100,0,0.3,50,0,0.1,25\n1\n1\n1",
    )
    assert state.bus_voltage[b - 1] == pytest.approx(1 / (1 + 1j * x_pu))


@pytest.mark.parametrize(("status", "dead"), [(0, "23"), (1, ""), (2, "2"), (3, "3"), (4, "23")])
def test_the_status_takes_out_one_winding(tmp_path, status, dead):
    xf = f"1,2,3,1,1,1,1,0,0,2,'',{status}\n0,0.1,100,0,0.2,100,0,0.25,100\n1\n1\n1"
    grid, state = solved(tmp_path, bus="1,'',100,3\n2,'',100\n3,'',100", gen="1,1", xf=xf)
    assert "".join(bus for bus, v in zip(grid.buses[:3], state.bus_voltage, strict=False) if np.isnan(v)) == dead


@pytest.mark.parametrize(
    ("winding", "table", "factor"),
    [("1.05,0,0,0,0,0,0", "0.9,0.8,1.1,1.2", 1.1), ("1.05,0,-10,0,0,0,-3", "-20,1.5,0,1,20,1.5", 1.25)],
)
def test_impedance_correction_by_tap_and_by_angle(tmp_path, winding, table, factor):
    xf = f"1,2,0\n0,0.1\n{winding},0,1.1,0.9,1.1,0.9,33,7\n1"
    _, state = solved(tmp_path, **TWO_BUSES | {"branch": ""}, shunt="2,1,1,100,0", xf=xf, table=f"7,{table}")
    assert abs(state.bus_voltage[1]) == pytest.approx(1 / 1.05 / abs(1 + 0.1j * factor))


def test_a_long_correction_table_runs_over_lines_that_may_start_with_zero(tmp_path):
    table = "1, " + ", ".join(f"{t}, 1.5, 0" for t in range(-6, 0)) + "\n0, 2, 0.5, 0, 0, 0"
    grid, _ = solved(tmp_path, 34, **TWO_BUSES | {"branch": ""}, xf=f"1,2,0\n0,0.1\n1,0,0{',' * 20}1\n1", table=table)
    assert [(p.at, p.factor) for p in grid.network.transformers[0].correction_by_shift][-2:] == [(-1, 1.5), (0, 2)]


def test_zip_loads_and_the_sign_of_yq(tmp_path):
    _, state = solved(tmp_path, **TWO_BUSES, load="2,1,1,1,1,50,20,30,10,40,-25")
    v = abs(state.bus_voltage[1])
    assert state.load[0] * 100 == pytest.approx(complex(50 + 30 * v + 40 * v**2, 20 + 10 * v + 25 * v**2))
    assert state.generation[0].real == pytest.approx(state.load[0].real)


def test_vsc_losses(tmp_path):
    """1 kA at 100 kV over 2 ohm; each end loses 500 kW + 1 kW/A, and the first at least 2 MW."""
    vsc = "'V',1,2\n1,1,2,100,1,500,1,2000\n2,2,2,96.5,-0.8,500,1,0"
    _, state = solved(tmp_path, **TWO_BUSES, vsc=vsc)
    assert state.injection * 100 == pytest.approx([-102, 96.5 - 0.75j * 96.5])


def test_a_series_facts_device_holds_its_flow_and_its_voltage(tmp_path):
    sections = {"bus": "1,'',230,3\n2,'',230\n3,'',230", "gen": "1,1", "branch": "1,2,1,0,0.1\n1,3,1,0,0.1"}
    _, state = solved(tmp_path, **sections, facts="'U',2,3,1,40,10,1.02,80")
    assert abs(state.bus_voltage[1]) == pytest.approx(1.02)
    assert state.bus_voltage[2] * state.end_current[3].conjugate() == pytest.approx(0.4 + 0.1j)


def test_an_induction_motor_draws_what_its_circuit_does(tmp_path):
    rotor = 0.02 / 0.01 + 0.1j
    drawn = 1 / (0.01 + 0.08j + 1 / (1 / rotor + 1 / 3j)).conjugate()
    motor = f"2,1,1,1,1,1,1,1,1,1,10,0,2,{10 * drawn.real},1,1,1,1,1,0.01,0.08,3,0.02,0.1,1e9,1e9,0"
    assert solved(tmp_path, **TWO_BUSES, motor=motor)[1].load[0] * 10 == pytest.approx(drawn, abs=1e-5)


SUBSTATION = """
7, 'Junction', 0, 0, 0.1
1, 'bar A', 2, 1
2, 'bar B', 2, 1
3, 'line 1', 2, 1
4, 'line 2', 2, 1
5, 'load', 2, 1
0 / end of nodes
1, 2, '1', 'coupler', 2, 1, 1
1, 3, '1', '', 2, 1, 1
2, 4, '1', '', 2, 1, 1
1, 5, '1', '', 2, 1, 1
2, 5, '1', '', 3, 0, 0
0
2, 3, 'B', 1, '1'
2, 4, 'B', 1, '2'
2, 5, 'L', '1'
0
"""


@pytest.mark.parametrize("version", [34, 35])
def test_node_breaker_data_become_real_breakers(tmp_path, version):
    sections = TWO_BUSES | {"branch": "1,2,1,0,0.1\n1,2,2,0,0.1", "load": "2,1,1,1,1,0,0,0,0,100,0", "sub": SUBSTATION}
    grid, state = solved(tmp_path, version, **sections)
    own = [point.name for point in make_points(grid) if point.rtu == "S7" and point.kind == "status"]
    assert own == [f"status:S7:{ends}:1" for ends in ("1-2", "1-3", "2-4", "1-5", "2-5")]
    assert state.bus_voltage[1] == pytest.approx(1 / (1 + 0.05j))
    split = solve_power_flow(grid, closed=opened(grid, "S7:1-2:1")).state
    assert split.voltage[split.topology.load_node[0]] == pytest.approx(1 / (1 + 0.1j))


def test_a_system_switching_device_joins_two_buses(tmp_path):
    sections = TWO_BUSES | {"bus": TWO_BUSES["bus"] + "\n3,'C',230", "shunt": "3,1,1,100,0"}
    assert solved(tmp_path, 35, **sections, switch="2,3,'@1',0.0001")[1].bus_voltage[1:] == pytest.approx(
        1 / (1 + 0.1j)
    )


def test_what_cannot_be_modelled_is_named_with_its_line(tmp_path):
    text = raw(33, **TWO_BUSES, gne="'G','model',1,2,1,1,0\n0,1,1\n0\n0", motor="2,1,1,1,1,1,1,1,1,1,10,0,2,5")
    network = load(tmp_path, "a.raw", text).network
    assert network.ignored == (f"GNE devices, whose models are not in the file (line {line_of(text, 'model')}).",)
    assert network.loads[0].p_mw == 5


@pytest.mark.parametrize("huge", ["1.7976931348623157E308", "1.8E308", "1e30", "1D+10", "Infinity"])
def test_a_huge_limit_is_no_limit(tmp_path, huge):
    both = f"{huge},-{huge}"
    grid, state = solved(
        tmp_path,
        bus=f"1,'',230,3,1,1,1,1,0,{huge},0.9\n2,'',230\n3,'',230",
        gen=f"1,1,0,0,{both},1,0,100,0,1,0,0,1,1,100,{both}",
        branch=f"1,2,1,0,0.1,0,{huge}",
        xf=f"1,3,0\n0,0.1\n1,0,0,{huge},0,0,2,0,1.1,0.9,{both}\n1",
        vsc=f"'V',1,1\n1,1,2,300,1\n2,2,1,0,1.1,0,0,0,{huge},{huge},1,{both}",
        facts=f"'F',3,0,1,0,0,1.05,{huge}",
        switched=f"2,1,0,1,{both},0,100,'',0,1,10",
    )
    network = grid.network
    assert {limit for x in (*network.generators, *network.injections) for limit in (x.q_min_mvar, x.q_max_mvar)} == {
        None
    }
    assert {network.generators[0].p_min_mw, network.generators[0].p_max_mw, *(b.rating_mva for b in grid.branches)} == {
        None
    }
    assert state.injection[1:] == pytest.approx([1.1j * 0.1 / 0.1, 1.05j * 0.05 / 0.1])
    with pytest.raises(InputError, match="PL should be a number"):
        solved(tmp_path, **TWO_BUSES, load=f"2,1,1,1,1,{huge.replace('D+1', 'D+2')}")


@pytest.mark.parametrize(
    ("section", "record"),
    [
        ("dc", "'D',{},0,10,500\n1,0,0,0,0,0,0\n2,0,0,0,0,0,0"),
        ("dc", "'D',{},5,10,500\n1,2,30,5,0,4,230\n2,2,30,15,0,4,0"),
        ("mtdc", "'D',2,2,1,{},2\n1,0,0,0,0,0,0,,,,,,0\n2,0,0,0,0,0,0,,,,,,0\n1,1\n2,2\n1,2,1,1,0"),
        ("vsc", "'D',{},0\n1,0,0,0,0\n2,0,0,0,0"),
        ("facts", "'D',2,0,{},0,0,0"),
    ],
)
def test_a_link_full_of_zeros_is_left_out_if_it_is_off_and_else_refused(tmp_path, section, record):
    text = raw(**TWO_BUSES, **{section: record.format(0)})
    grid, line = load(tmp_path, "a.raw", text), line_of(text, "'D'")
    assert grid.network.ignored == (
        f"DC lines and FACTS devices that are off, and lack the data to run (line {line}).",
    )
    assert solve_power_flow(grid).state.bus_voltage == pytest.approx(1)
    with pytest.raises(InputError, match="should"):
        solved(tmp_path, **TWO_BUSES, **{section: record.format(1)})
