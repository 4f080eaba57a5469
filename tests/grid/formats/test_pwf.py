import numpy as np
import pytest

from gridloop.grid import InputError, solve_power_flow
from support.decks import WHOLE_PWF, card, line_of, load, pwf


@pytest.fixture
def read(tmp_path):
    return lambda *blocks, **more: load(tmp_path, "a.pwf", pwf(*blocks, **more))


def test_every_block_is_read(tmp_path):
    grid = load(tmp_path, "a.pwf", WHOLE_PWF)
    network, state = grid.network, solve_power_flow(grid).state
    v = np.abs(state.bus_voltage)
    assert (network.buses[0].name, network.buses[0].base_kv, network.buses[2].v_min_pu) == ("SÃO JOÃO", 230, 0.95)
    assert (network.lines[0].b_from_pu, network.lines[0].b_to_pu) == (0, -0.1)
    assert (network.lines[1].b_pu, network.lines[1].rating_mva, network.lines[3].x_pu) == (0.08, 150, -0.02)
    assert (network.generators[1].p_max_mw, network.generators[1].regulated_bus) == (200, "2")
    assert [(shunt.id, shunt.levels_mvar[-1]) for shunt in network.shunts] == [("4.switched", 30), ("4", 5)]
    u = v[1] / 1.02
    assert state.load[-1] * 100 == pytest.approx(complex(20 * (0.25 + 0.5 * u + 0.25 * u**2), 8 * u**2))
    assert v[3] == pytest.approx(1, abs=0.005)
    assert v[4] == pytest.approx(1.01 - 0.05 * state.injection[0].imag)
    assert state.dc.p_mw == pytest.approx([40, -40 + 5 * 0.2**2], abs=1e-3)
    assert np.degrees(state.dc.angle_rad) == pytest.approx([15, 18])


def test_regulators_that_fight_end_at_a_limit(tmp_path):
    """A slope of 2 % cancels the series capacitor, so the compensator holds the bus that the generator holds too."""
    state = solve_power_flow(load(tmp_path, "a.pwf", WHOLE_PWF.replace("5     5.    0.", "5     2.    0."))).state
    at_limits = abs(state.generation[1].imag) / 0.8, abs(state.injection[0].imag / state.bus_voltage[4] ** 2) / 0.5
    assert max(at_limits) == pytest.approx(1)


def test_implied_decimals_and_fields_that_touch(read):
    buses = ["    3 L1 ABARRA-3      A 985-12.123.4-5.67-99999999."]
    lines = ["    2         3 1      123  4567 12345  975"]
    network = read(buses=buses, lines=lines).network
    bus = network.buses[2]
    unit = network.generators[1]
    branch = network.transformers[0]
    assert (bus.vm_pu, bus.va_deg, unit.p_mw, unit.q_mvar, unit.q_min_mvar) == (0.985, -12, 123.4, -5.67, -9999)
    assert (branch.r_pu, branch.x_pu, branch.b_pu, branch.tap_pu) == pytest.approx((0.0123, 0.4567, 0.12345, 0.975))


def test_a_positive_shift_makes_the_to_side_lead(read):
    grid = read(buses=[card("DBAR", bus=3)], lines=[card("DLIN", a=1, b=3, x="5.", tap="1.", phs="20.")])
    assert np.angle(solve_power_flow(grid).state.bus_voltage[2], deg=True) == pytest.approx(20)


@pytest.mark.parametrize(("modify", "delete"), ["ME", "21", "me"])
def test_modify_and_delete_are_applied_in_order(read, modify, delete):
    network = read(
        "DBAR\n" + card("DBAR", bus=2, op=modify, pl="70.") + "\n" + card("DBAR", bus=3, op=delete),
        "DLIN\n"
        + card("DLIN", a=2, b=1, nc=2, op=modify, x="30.", da="D")
        + "\n"
        + card("DLIN", a=1, b=2, nc=1, op=delete),
        buses=[card("DBAR", bus=3, pl="9.")],
        lines=[card("DLIN", a=1, b=2, r="2.", x="20."), card("DLIN", a=2, b=3, x="5.")],
    ).network
    assert [(load.bus, load.p_mw, load.q_mvar) for load in network.loads] == [("2", 70, 20)]
    assert [(x.circuit, x.r_pu, x.x_pu, x.open_end) for x in network.lines] == [("2", 0.02, 0.3, "to")]


def test_a_line_that_is_open_at_one_end_still_charges(read):
    grid = read(lines=[card("DLIN", a=1, b=2, db="D", x="10.", mvar="40.")])
    state = solve_power_flow(grid).state
    assert state.end_current[1] == pytest.approx(1.05 * (0.2j + 1 / (0.1j + 1 / 0.2j)))


def test_several_swing_buses_keep_their_angles(read):
    grid = read(buses=[card("DBAR", bus=3, type=2, v=1020, a="-5.")], lines=[card("DLIN", a=2, b=3, x="10.")])
    assert solve_power_flow(grid).state.bus_voltage[[0, 2]] == pytest.approx([1.05, 1.02 * np.exp(-5j * np.pi / 180)])


@pytest.mark.parametrize("options", ["CREM D CTAP D", "CREM  D  CTAP  D", "80CO L CREM\tD CTAP   D"])
def test_the_deck_can_turn_tap_and_remote_control_off(tmp_path, options):
    network = load(tmp_path, "a.pwf", WHOLE_PWF.replace("CREM L CTAP L", options)).network
    assert (network.transformers[0].control, network.generators[1].regulated_bus) == (None, None)


def test_load_shapes_by_selection(read):
    buses = [card("DBAR", bus=k, pl="10.", area=2) for k in (3, 4)]
    loads = read("DCAR\nAREA     2              X BARR     4                 40  60", buses=buses).network.loads
    assert [(x.p_current_mw, x.p_impedance_mw) for x in loads] == [(0, 0), (4, 6), (0, 0)]


def test_a_phase_shifter_holds_its_flow(read):
    lines = [card("DLIN", a=1, b=2, nc=2, x="10.", tap="1.")]
    grid = read("DCTR\n    1       2  2                 -30.    30. P    40.     1", lines=lines)
    state = solve_power_flow(grid).state
    assert (1.05 * state.end_current[1].conjugate()).real == pytest.approx(0.4, abs=2e-4)


def test_an_equivalent_that_is_fed_by_negative_loads_gets_them_as_generators(read):
    network = read(buses=[card("DBAR", bus=3, pl="-45.", ql="-5.")], lines=[card("DLIN", a=2, b=3, x="5.")]).network
    assert [(g.id, g.p_mw, g.q_mvar, g.vm_pu) for g in network.generators[1:]] == [("3.equivalent", 45, 5, None)]


def test_blocks_that_are_not_read_are_named(read):
    network = read("DMOT\n    2    10", "DMTE\nAREA     1").network
    assert ("DMOT" in network.ignored[0], "DMTE" in network.unused[0]) == (True, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("  50.  20.", "  5O.  20.", r"DBAR: Pl \(columns 59-63\) should be a number, not '5O.'"),
        ("    1         5", "    1         8", "DLIN: bus 8 is not in DBAR"),
        ("    1         5", "    1  M      8", "there is no record 1-8-1 to change"),
        ("    2        1 1", "    2        1 4", "circuit 4 from bus 2 to bus 1 is not in DLIN"),
        ("    5    A", "    4    A", "4 is already there"),
        ("   10   30 R", "   10   33 R", "DC bus 33 is not in DCBA"),
        ("99999\nDLIN", "9999\nDLIN", "four-digit format"),
        ("DCCV", "ARQV REST", "SAV file"),
        ("DCCV", "ULOG\n(N\n1\nrede.pwf\nDCCV", "ULOG 1 goes on with the data in 'rede.pwf'"),
        ("DCCV", "ULOG\nDCCV", "the number of a unit should follow"),
    ],
)
def test_errors_name_line_and_columns(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load(tmp_path, "a.pwf", WHOLE_PWF.replace(old, new))
    assert caught.value.line == line_of(WHOLE_PWF, old)


@pytest.mark.parametrize("before", ["RELA RBAR", "RELA 80CO\n    2", "ULOG\n4\nDADO", "ULOG\n4", "DOPC\nQLIM L"])
@pytest.mark.parametrize("code", ["DBAR", "DBAR  IMPR 80CO", " dbar 80co"])
def test_a_block_is_never_taken_for_part_of_what_stands_before_it(read, before, code):
    network = read(f"{before}\n{code}\n" + card("DBAR", bus=2, op="M", pl="70.")).network
    assert (network.loads[0].p_mw, network.ignored) == (70, ())


@pytest.mark.parametrize(
    ("written", "title"),
    [("(2024) pesada\n", "; (2024) pesada"), ("(comment\nCASO BASE\n", "; CASO BASE"), ("\n", ""), ("", "")],
)
@pytest.mark.parametrize("after", ["DCTE IMPR\nBASE    10.\n99999\n", "DCTE\nBASE    10.\n99999\n"])
def test_the_title_never_swallows_a_code(tmp_path, written, title, after):
    network = load(tmp_path, "a.pwf", pwf().replace("Caso de teste\n", written + after)).network
    assert (network.description, network.base_mva) == ("ANAREDE PWF" + title, 10)
