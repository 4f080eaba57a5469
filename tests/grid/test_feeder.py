"""The three-phase model against closed forms, and its file format. `test_opendss.py` has it beside OpenDSS."""

import io

import numpy as np
import pytest

from gridloop.grid import InputError, Kind, inspect_case, load_case, make_points, read_scans, write_case
from gridloop.grid.cases import bundled_cases
from gridloop.grid.feeder.flow import solve_feeder
from support.feeders import CODES, build, bundled, changed, generated

BALANCED_PHASORS = np.exp(-2j * np.pi / 3 * np.arange(3))
TEXT = bundled_cases()["feeder"].read_text()


def two_buses(far_kv=12.47, **tables):
    buses = [{"id": "a", "base_kv": 12.47}, {"id": "b", "base_kv": far_kv}]
    return build(buses=buses, sources=[{"id": "s", "bus": "a"}], **tables)


def far_end(feeder):
    return solve_feeder(feeder).state.bus_voltage[3:]


def test_a_load_on_one_phase_moves_the_others_through_the_mutual_impedance():
    code = {"id": "c", "r_ohm_per_km": CODES[0]["r_ohm_per_km"], "x_ohm_per_km": CODES[0]["x_ohm_per_km"]}
    line = {"id": "l", "from_bus": "a", "to_bus": "b", "code": "c", "length_km": 5}
    load = {"id": "x", "bus": "b", "phases": 1, "p_kw": 800, "q_kvar": 300, "model": "impedance"}
    ohms, column = (12.47**2 / 3) / (0.8 - 0.3j), 5 * np.array([0.29 + 0.66j, 0.1 + 0.29j, 0.09 + 0.25j])
    expected = BALANCED_PHASORS - column / (ohms + column[0])
    assert far_end(two_buses(line_codes=[code], lines=[line], loads=[load])) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("high", "low", "lead", "degrees"),
    [
        ("wye", "wye", 0, 0),
        ("delta", "delta", 0, 0),
        ("delta", "wye", 0, -30),
        ("wye", "delta", 0, -30),
        ("delta", "wye", 1, 30),
    ],
)
def test_a_transformer_turns_the_phases_as_its_connection_does(high, low, lead, degrees):
    windings = [{"bus": "a", "connection": high}, {"bus": "b", "connection": low, "tap_pu": 1.05}]
    feeder = two_buses(0.48, transformers=[{"id": "t", "kva": 500, "x_pct": 4, "windings": windings, "lead": lead}])
    assert far_end(feeder) == pytest.approx(1.05 * BALANCED_PHASORS * np.exp(1j * np.radians(degrees)), abs=1e-6)
    assert feeder.is_three_wire.tolist() == [False, low == "delta"]


def test_the_halves_of_a_centre_tap_are_opposed():
    voltage = dict(zip(bundled().voltage_names, solve_feeder(bundled()).state.bus_voltage, strict=True))
    assert voltage["pole.2"] / voltage["pole.1"] == pytest.approx(-1, abs=0.005)


@pytest.mark.parametrize(
    ("model", "exponent"), [("power", 0), ("current", 1), ("impedance", 2), ({"p_exponent": 0.7}, 0.7)]
)
@pytest.mark.parametrize("connection", ["wye", "delta"])
def test_each_load_follows_its_voltage_model(model, exponent, connection):
    load = {"id": "x", "bus": "a", "p_kw": 90, "q_kvar": 0, "model": model, "connection": connection}
    feeder = build(buses=[{"id": "a", "base_kv": 0.4}], sources=[{"id": "s", "bus": "a", "vm_pu": 0.92}], loads=[load])
    assert solve_feeder(feeder).state.leg_power.sum() == pytest.approx(0.09 * 0.92**exponent, rel=1e-5)


@pytest.mark.parametrize("tie", [False, True])
def test_the_currents_add_up_and_the_regulators_are_inside_their_bands(tie):
    feeder = changed(bundled(), switches={"TIE": {"closed": tie}})
    flow = solve_feeder(feeder)
    state = flow.state
    from_node, to_node = feeder.leg_nodes.T
    leg_current = (state.leg_power / (state.voltage[from_node] - state.voltage[to_node])).conj()
    total = np.zeros(len(state.voltage), complex)
    np.add.at(total, np.r_[feeder.end_node, from_node, to_node], np.r_[state.end_current, leg_current, -leg_current])
    assert np.abs(total[:-1]).max() < 1e-8
    assert (feeder.normal_topology.loops, flow.notes) == (tie, ())
    assert all(abs(relay.measured_voltage_v(state) - relay.record.v_set_v) <= 1 for relay in feeder.controls.regulators)


def test_fixed_controls_keep_the_stored_taps_and_a_band_out_of_reach_is_said():
    assert np.array_equal(solve_feeder(bundled(), fixed_controls=True).state.settings, bundled().settings)
    flow = solve_feeder(changed(bundled(), regulators={"VR1": {"v_set_v": 150}}))
    assert "outside the band: tap:VR1" in flow.notes[0]


def test_what_an_open_fuse_cuts_off_is_dead():
    feeder = changed(bundled(), switches={"F3": {"closed": False}})
    dead = np.isnan(solve_feeder(feeder).state.bus_voltage)
    assert [feeder.voltage_names[k] for k in np.flatnonzero(dead)] == ["c0.3", "c1.3", "c2.3"]
    assert "no source reaches: c1, c2" in inspect_case(feeder).suspect[0]


def test_a_load_beyond_the_nose_has_no_solution():
    line = {"id": "l", "from_bus": "a", "to_bus": "b", "code": "three", "length_km": 20}
    load = {"id": "x", "bus": "b", "p_kw": 40_000, "q_kvar": 0, "v_min_pu": 0, "v_low_pu": 0}
    flow = solve_feeder(two_buses(line_codes=CODES, lines=[line], loads=[load]))
    assert not flow.converged or np.abs(flow.state.bus_voltage[3:]).max() < 0.01


def test_a_feeder_reads_back_as_it_was_written(tmp_path):
    for feeder in (bundled(), generated(100)):
        text = io.StringIO()
        write_case(text, feeder.network)
        (tmp_path / "f.yaml").write_text(text.getvalue())
        assert text.getvalue().startswith("version: 1\nkind: feeder\n")
        assert load_case(tmp_path / "f.yaml").network == feeder.network


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("to_bus: n1, code: trunk", "to_bus: n11, code: trunk", "unknown bus 'n11'"),
        ("to_bus: n1, code: trunk", "to_bus: n1, code: trunck", "did you mean 'trunk'"),
        ("to_bus: n1, code: trunk", "to_bus: n1, code: one-phase", "has 1 conductors, and `phases` has 3"),
        ("to_bus: n1, code: trunk", "to_bus: mill, code: trunk", "different base_kv"),
        ("to_bus: n1, code: trunk", "to_bus: n0, code: trunk", "both its ends at one node"),
        ("{id: S2,", "{id: S1,", "already a branch 'S1'"),
        ("{bus: mill, r_pct", "{bus: mil, r_pct", "unknown bus 'mil'"),
        ("{transformer: VR1,", "{transformer: S1,", "not a transformer"),
        ("{transformer: VR1,", "{transformer: VR1, leg: 2,", "no leg 2"),
        ("close_at: 0.985", "close_at: 1.1", "close_at must be under open_at"),
        ("close_at: 0.985", "close_at: 0.985, bus: a1, phase: 2", "bus a1 has no phase 2; it has 1"),
        ("bus: n1, customer_class: commercial", "bus: n1, customer_class: shops", "unknown class 'shops'"),
        ("model: current", "model: constant", "a model is power, current, impedance"),
        ("phases: [2, 3], connection: delta", "phases: [2], connection: delta", "a delta needs two or three"),
        ("r_ohm_per_km: [[0.82], [0.27, 0.82]]", "r_ohm_per_km: [[0.82, 0.1], [0.27, 0.82]]", "not symmetric"),
    ],
)
def test_a_fault_in_a_file_is_named_with_its_line(old, new, cause, tmp_path):
    path = tmp_path / "f.yaml"
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=cause) as caught:
        load_case(path)
    assert (caught.value.file, caught.value.line) == (str(path), TEXT[: TEXT.index(old)].count("\n") + 1)


def scan_from(tmp_path, *rows):
    path = tmp_path / "scan.csv"
    path.write_text("\n".join(["point,kind,bus,to_bus,circuit,phase,value", *rows]))
    return read_scans(path, make_points(bundled()), feeder=bundled())[0]


def test_a_scan_file_may_have_readings_anywhere_by_place_or_by_name(tmp_path):
    rows = {
        ",v,N7,,,B,1.0": "v:n7.2",
        ",p_inj,a1,,,,-0.1": "p_inj:a1.1",
        ",q_flow,n5,n4,,3.0,0.1": "q_flow:n4-n5@n5.3",
        ",p_flow,s4,s5,1,2,0.1": "p_flow:VR2.2",
        ",i_flow,s1,,T2,1,40": "i_flow:T2.1",
        "v_line:mill.3,,,,,,1.0": "v_line:mill.3",
        ",p_load,mill,,mill,2,0.3": "p_load:mill.2",
        ",status,n9,s9,,,1": "status:TIE",
    }
    points = scan_from(tmp_path, *rows).points
    assert [point.name for point in points] == list(rows.values())
    assert (points[2].kind, points[2].bus, points[2].to_bus, points[2].phase) == (Kind.Q_FLOW, "n5", "n4", 3)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",v,n7,,,,1.0", "needs its `phase`"),
        (",v,a1,,,2,1.0", "bus a1 has no phase 2"),
        (",v,n7,,,4,1.0", "a phase is 1, 2 or 3"),
        (",p_flow,n4,n5,,,1.0", "needs its `phase`"),
        (",p_flow,n4,n7,,1,1.0", "no branch joins"),
        (",p_flow,n4,n5,7,1,1.0", "one of the circuits n4-n5"),
        ("v:n9.1,v,n9,,,2,1.0", "has phase 1, but this row says 2"),
        (",frequency,n9,,,,60", "no place for frequency"),
    ],
)
def test_a_reading_with_no_place_is_refused_by_its_line(row, cause, tmp_path):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        scan_from(tmp_path, row)
