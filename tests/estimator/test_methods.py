"""Each method, phasors, taps, constraints, observability and the tests for bad data."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gridloop.emulator import Instruments, Plant
from gridloop.estimator import Estimator
from gridloop.grid import InputError, Kind, make_points, solve_power_flow, true_values
from support.grids import build, case, changed, opened, scan_of, three_terminal
from support.scans import assert_true_state, keep, spoil

METHODS = ["joint", "ia", "is", "decoupled"]


@pytest.fixture(scope="module")
def paralleled():
    """The two positive poles of Itaipu on one line."""
    lines = case("itaipu40").network.model_dump(exclude_defaults=True)["dc_lines"]
    ties = [{"from_node": a, "to_node": b, "r_ohm": 0.05, "in_service": False} for a, b in (("11", "31"), ("21", "41"))]
    plant = Plant(changed(case("itaipu40"), dc_lines=[*lines, *ties]))
    for line, closed in (("11-31:1", 1), ("21-41:1", 1), ("31-41:21", 0)):
        plant.command(f"status:dc_line:{line}", closed)
    plant.run_for(60)
    return plant


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["itaipu40", "a blocked pole", "three terminals", "case118", "case300"])
def test_every_method_gives_back_the_state_and_the_dc_quantities(method, name):
    grid = three_terminal() if name == "three terminals" else case("itaipu40" if name == "a blocked pole" else name)
    scan, state = scan_of(grid, closed=opened(grid, "deblock:11", "deblock:21") if name == "a blocked pole" else None)
    estimate = Estimator(grid, method=method).estimate(scan)
    assert_true_state(estimate, state)
    on_dc = [k for k, p in enumerate(scan.points) if p.kind.startswith(("dc", "converter")) and estimate.sigmas[k] > 0]
    assert estimate.values[on_dc] == pytest.approx(scan.values[on_dc], abs=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_paralleled_poles(paralleled, method):
    plant = paralleled
    true = true_values(plant.points, plant.state())
    scan = Instruments(plant.points).read(0, 0, true)
    spoil(scan, "converter_current:21", bias=150)
    estimate = Estimator(plant.grid, method=method).estimate(scan)
    assert (estimate.status, estimate.bad_data) == ("good", ("converter_current:21",))
    assert estimate.value("dc_line_current:11-21:11") == pytest.approx(plant.read("dc_line_current:11-21:11"), abs=10)
    assert abs(plant.read("dc_line_current:11-21:11")) > 1100


def test_the_equations_hold_exactly_however_the_meters_pull(itaipu):
    scan, _ = scan_of(itaipu, noise=1)
    estimate = Estimator(itaipu).estimate(scan)
    assert [estimate.value(f"{kind}_inj:{bus}") for kind in "pq" for bus in (412, 510, 69)] == pytest.approx(
        [0] * 6, abs=1e-3
    )
    assert estimate.value("converter_current:11") == pytest.approx(estimate.value("dc_line_current:11-21:11"), abs=1e-3)


def test_every_point_s_deviation_follows_theory(itaipu):
    exact, _ = scan_of(itaipu)
    instruments, estimator = Instruments(exact.points, seed=9), Estimator(itaipu)
    estimates = [
        estimator.estimate(keep(instruments.read(k, 0, exact.values), lambda p: p.kind != "i_flow")) for k in range(500)
    ]
    rows = np.flatnonzero(
        (estimates[0].sigmas > 0.1 * exact.sigma) & (exact.sigma > 0) & ~exact.points.mask(Kind.I_FLOW)
    )
    errors = np.array([(e.values - exact.values)[rows] / e.sigmas[rows] for e in estimates])
    assert len(rows) > 400
    assert errors.std(axis=0) == pytest.approx(1, abs=0.15)
    assert stats.kstest(errors[:, 0], "norm").pvalue > 0.001


def phasor_scan(grid, turned_deg, noise=0):
    state, points = solve_power_flow(grid).state, make_points(grid)
    turn = np.exp(1j * np.radians(turned_deg))
    true = true_values(points, replace(state, voltage=state.voltage * turn, end_current=state.end_current * turn))
    scan = Instruments(points, noise=noise).read(0, 0, true)
    return scan if noise else replace(scan, values=true), state


def with_pmus(*buses):
    grid = case("case14")
    return changed(grid, buses={k: {"base_kv": 100, "pmu": bus in buses} for k, bus in enumerate(grid.buses)})


@pytest.mark.parametrize("turned_deg", [0, 100, -175])
def test_four_pmus_alone_observe_fourteen_buses(turned_deg):
    """Buses 2, 6, 7 and 9 are the known least placement."""
    grid = with_pmus("2", "6", "7", "9")
    scan, state = phasor_scan(grid, turned_deg)
    keep(scan, lambda p: p.kind in ("v_angle", "i_real", "i_imag") or p.name in ("v:2", "v:6", "v:7", "v:9"))
    assert_true_state(Estimator(grid).estimate(scan), state)


@pytest.mark.parametrize("point", ["v_angle:6", "i_imag:6-12:1"])
def test_a_bad_phasor_is_named_while_the_frame_turns(point):
    estimator = Estimator(grid := with_pmus("2", "6", "9"))
    for turned_deg in (170, 185, 200):
        scan, state = phasor_scan(grid, turned_deg)
        spoil(scan, point, bias=30 * scan.sigma[scan.points.find(point)])
        estimate = estimator.estimate(scan)
        assert estimate.bad_data == (point,)
        assert_true_state(estimate, state)


def test_current_phasors_without_an_angle_are_not_used():
    scan, state = phasor_scan(grid := with_pmus("2"), 60)
    assert_true_state(Estimator(grid).estimate(keep(scan, lambda p: p.kind != "v_angle")), state)


@pytest.mark.parametrize("method", ["joint", "ia"])
@pytest.mark.parametrize("taps", [["633-602"], "all"])
def test_a_tap_that_has_moved_unseen_is_estimated(itaipu, method, taps):
    k = [t.circuit for t in itaipu.network.transformers].index("546")
    scan, state = scan_of(changed(itaipu, transformers={k: {"tap_pu": 1.04}}))
    scan.values[scan.points.find("tap:633-602:546")] = itaipu.network.transformers[k].tap_pu
    estimate = Estimator(itaipu, taps=taps, method=method).estimate(scan)
    (tap,) = (tap for tap in estimate.taps if tap.point == "tap:633-602:546")
    assert (tap.value, estimate.value(tap.point)) == pytest.approx((1.04, 1.04), abs=0.1 * tap.sigma)
    assert estimate.vm_pu == pytest.approx(np.abs(state.bus_voltage), abs=5e-5)
    assert estimate.bad_data == (tap.point,)


def test_a_converter_s_tap_is_estimated_without_its_meter(itaipu):
    scan, _ = scan_of(itaipu)
    estimate = Estimator(itaipu).estimate(keep(scan, lambda p: p.kind != "converter_tap"))
    assert [estimate.value(f"converter_tap:{name}") for name in (11, 21)] == pytest.approx([1.125, 0.9875], abs=1e-5)


def chain():
    """Five buses in a row, each with a load."""
    return build(
        accuracy={"power_mw": 1},
        buses=[{"id": bus, "slack": bus == "a"} for bus in "abcde"],
        lines=[{"from_bus": a, "to_bus": b, "r_pu": 0.005, "x_pu": 0.05} for a, b in ("ab", "bc", "cd", "de")],
        generators=[{"bus": "a", "vm_pu": 1}],
        loads=[{"bus": bus, "p_mw": 20, "q_mvar": 5} for bus in "bcde"],
    )


def metered(grid, *places):
    scan, state = scan_of(grid)
    return keep(scan, lambda p: p.name in places or p.name[2:].removesuffix(":1") in places), state


def test_critical_meters_and_sets():
    """A meter alone on a link is critical, two on it are a set, and three check each other."""
    scan, _ = metered(
        grid := chain(), "v:a", "flow:a-b", "flow:b-c", "flow:c-b", "flow:c-d", "flow:d-e", "flow:e-d", "inj:e"
    )
    estimate = Estimator(grid).estimate(scan)
    assert set(estimate.critical) == {"v:a", *(f"{kind}_flow:{link}:1" for kind in "pq" for link in ("a-b", "c-d"))}
    assert set(map(frozenset, estimate.critical_sets)) == {
        frozenset((f"{k}_flow:b-c:1", f"{k}_flow:c-b:1")) for k in "pq"
    }
    spoil(scan, "p_flow:b-c:1", bias=30)
    assert Estimator(grid).estimate(scan).ambiguous == (("p_flow:b-c:1", "p_flow:c-b:1"),)


def test_observable_islands_and_the_pseudo_measurements_that_join_them():
    scan, state = metered(grid := chain(), "v:a", "v:e", "flow:a-b", "flow:b-c", "flow:d-e")
    estimate = Estimator(grid).estimate(scan)
    assert (estimate.observable_islands, estimate.unobservable) == ((("a", "b", "c"), ("d", "e")), ("d", "e"))
    filled = Estimator(grid, pseudo=True).estimate(scan)
    assert_true_state(filled, state)
    assert (filled.assumed, filled.observable_islands) == (("d", "e"), estimate.observable_islands)
    assert set(filled.pseudo) == {"p_inj:d", "q_inj:d", "p_inj:e", "q_inj:e"}
    assert filled.va_sigma_deg[3] > 2 * filled.va_sigma_deg[2]


def test_pseudo_measurements_take_what_was_last_seen():
    grid = chain()
    estimator, (scan, state) = Estimator(grid, pseudo=True), scan_of(changed(grid, loads={3: {"p_mw": 45}}))
    assert estimator.estimate(scan).pseudo == ()
    later = estimator.estimate(keep(scan, lambda p: not {p.bus, p.to_bus} & {"e"} and p.name[2:] != "inj:d"))
    assert later.assumed == ("e",)
    assert_true_state(later, state)


@pytest.mark.parametrize("detection", ["residual", "j", "b-hat"])
@pytest.mark.parametrize("recover", [False, True])
def test_each_detection_names_the_error_and_recovers_its_value(itaipu, detection, recover):
    scan, state = scan_of(itaipu)
    true, clean = scan.value("q_inj:76"), Estimator(itaipu).estimate(scan)
    spoil(scan, "q_inj:76", bias=90)
    estimate = Estimator(itaipu, detection=detection, recover=recover).estimate(scan)
    assert_true_state(estimate, state)
    assert estimate.errors == (("q_inj:76", true + 90, pytest.approx(true, abs=1e-3), pytest.approx(45, abs=1e-3)),)
    assert estimate.degrees_of_freedom == clean.degrees_of_freedom - (not recover)


def test_the_b_hat_test_sees_a_small_error_that_the_j_test_does_not(itaipu):
    scan, _ = scan_of(itaipu)
    spoil(scan, "p_flow:69-76:62", bias=9)
    found = [Estimator(itaipu, detection=name).estimate(scan).bad_data for name in ("b-hat", "j")]
    assert found == [("p_flow:69-76:62",), ()]


def test_errors_that_agree_with_each_other_are_not_put_on_sound_meters():
    """Of five meters that see one flow, the two best are off alike. The largest residual is then on a sound one."""
    grid = build(
        buses=[{"id": "a", "slack": True}, {"id": "b"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.05}],
        generators=[{"bus": "a", "vm_pu": 1}],
        loads=[{"bus": "b", "p_mw": 50}],
    )
    scan, state = scan_of(grid)
    spare = scan.points[scan.points.find("p_flow:b-a:1")]._replace(name="spare")
    columns = [
        np.r_[column, column[scan.points.find("p_flow:b-a:1")]] for column in (scan.values, scan.sigma, scan.quality)
    ]
    scan = type(scan)(0, type(scan.points)((*scan.points, spare)), *columns)
    for name, bias in (("p_flow:a-b:1", 30), ("p_inj:b", -30)):
        spoil(scan, name, bias=bias)
        scan.sigma[scan.points.find(name)] = 0.5
    estimate = Estimator(grid).estimate(scan)
    assert set(estimate.bad_data) == {"p_flow:a-b:1", "p_inj:b"}
    assert_true_state(estimate, state)


@pytest.mark.parametrize(
    ("settings", "cause"), [({"method": "iaa"}, "did you mean 'ia'"), ({"taps": ["69-76:62"]}, "is a line")]
)
def test_a_wrong_setting_is_refused(itaipu, settings, cause):
    with pytest.raises(InputError, match=cause):
        Estimator(itaipu, **settings)
