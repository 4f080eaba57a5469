"""Points are bound to the estimator's model by name, whatever order the case lists its records in."""

import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from gridloop.estimator import Estimator, FeederEstimator
from gridloop.grid import InputError, Kind, make_points, solve_power_flow, true_values
from gridloop.grid.telemetry import binding
from gridloop.grid.telemetry.binding import bind_points
from gridloop.grid.telemetry.points import UNBOUND, Points
from support import feeders
from support.grids import case, changed, scan_of
from support.scans import spoil


def shuffled(model, seed=0):
    """Return the same case with the records of every table in another order."""
    generator = random.Random(seed)

    def shuffle_tables(record):
        tables = {key: table for key, table in record if isinstance(table, list | tuple)}
        return record.model_copy(
            update={key: type(table)(generator.sample(table, len(table))) for key, table in tables.items()}
        )

    network = shuffle_tables(model.network)
    if hasattr(network, "automation"):
        network = network.model_copy(update={"automation": shuffle_tables(network.automation)})
    return type(model)(network)


def voltages_by_name(estimate):
    voltages = estimate.vm_pu * np.exp(1j * np.radians(estimate.va_deg))
    return dict(zip(estimate.grid.voltage_names, voltages, strict=True))


def assert_same_estimate(found, expected):
    assert found.status == expected.status == "good"
    assert voltages_by_name(found) == pytest.approx(voltages_by_name(expected), abs=2e-6, nan_ok=True)
    assert set(found.bad_data) == set(expected.bad_data)
    assert set(found.wrong_status) == set(expected.wrong_status)
    assert set(map(frozenset, found.ambiguous)) == set(map(frozenset, expected.ambiguous))
    assert [point.name for point in found.points] == [point.name for point in expected.points]
    assert found.values == pytest.approx(expected.values, abs=0.02, rel=1e-4, nan_ok=True)


def with_point(scan, point, value):
    return replace(
        scan,
        points=Points((*scan.points, point)),
        values=np.r_[scan.values, value],
        sigma=np.r_[scan.sigma, point.sigma],
        quality=np.r_[scan.quality, 0],
    )


def grid_and_scan():
    grid = case("itaipu40")
    return Estimator, grid, scan_of(grid, noise=1)[0]


def feeder_and_scan():
    feeder = feeders.bundled()
    return FeederEstimator, feeder, feeders.scan_of(make_points(feeder), feeders.truth(feeder), seed=1)


@pytest.mark.parametrize("name", ["itaipu40", "nine-bus", "two-substations", "feeder"])
def test_every_point_gets_the_element_that_its_name_has(name):
    if name == "feeder":
        model = feeders.bundled()
    else:
        relays = [{"id": "zone", "type": "distance"}]
        model = changed(case(name), automation={"relays": relays})
    points = make_points(model, pmus_everywhere=True, ieds=True)
    assert bind_points(model, unmarked := Points(points)) is unmarked

    other = shuffled(model)
    bound = bind_points(other, points)
    assert [point._replace(element=0) for point in bound] == [point._replace(element=0) for point in points]
    assert len(bound.unbound) == 0
    assert (bound.element != points.element).any()
    expected = {point.name: point.element for point in make_points(other, pmus_everywhere=True, ieds=True)}
    assert [point for point in bound if point.element != expected.get(point.name, point.element)] == []


def test_labelled_points_are_bound_by_their_place(itaipu):
    points = make_points(itaipu, pmus_everywhere=True)
    labelled = Points(point._replace(name=f"tag {row}") for row, point in enumerate(points))
    assert bind_points(itaipu, labelled) is labelled
    other = shuffled(itaipu)
    assert bind_points(other, labelled).element.tolist() == bind_points(other, points).element.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_grid_gives_the_same_voltages_and_findings(itaipu, seed):
    scan, _ = scan_of(itaipu, noise=1)
    other = shuffled(itaipu, seed)
    assert_same_estimate(Estimator(other).estimate(scan), Estimator(itaipu).estimate(scan))
    spoil(scan, "status:612-649:560", scale=0)
    spoil(scan, "converter_current:21", bias=150)
    estimate = Estimator(other).estimate(scan)
    assert (estimate.wrong_status, estimate.bad_data) == (("status:612-649:560",), ("converter_current:21",))
    assert_same_estimate(estimate, Estimator(itaipu).estimate(scan))


def test_an_open_load_breaker_is_believed_when_the_loads_are_in_another_order():
    grid = case("nine-bus")
    closed = grid.closed.copy()
    closed[grid.switches.find("load:5")] = False
    scan, _ = scan_of(grid, closed=closed)
    other = type(grid)(grid.network.model_copy(update={"loads": grid.network.loads[::-1]}))
    estimate = Estimator(other).estimate(scan)
    assert (estimate.status, estimate.wrong_status, estimate.ambiguous) == ("good", (), ())
    true = true_values(scan.points, solve_power_flow(grid, closed=closed).state)
    assert estimate.value("p_inj:6") == pytest.approx(true[scan.points.find("p_inj:6")], abs=1e-3)


@pytest.mark.parametrize("labelled", [False, True])
def test_a_shuffled_feeder_gives_the_same_voltages_and_findings(labelled):
    feeder = feeders.bundled()
    anywhere = feeders.everywhere(feeder, Kind.V, Kind.P_FLOW, Kind.Q_FLOW)
    if labelled:
        anywhere = [point._replace(name=f"{point.name}#2") for point in anywhere]
    points = {point.name: point for point in (*anywhere, *make_points(feeder))}
    scan = feeders.scan_of(points.values(), feeders.truth(feeder), seed=1)
    scan = feeders.spoiled(scan, anywhere[7].name, bias=0.1)
    estimate = FeederEstimator(shuffled(feeder)).estimate(scan)
    assert estimate.bad_data == (anywhere[7].name,)
    assert_same_estimate(estimate, FeederEstimator(feeder).estimate(scan))


@pytest.mark.parametrize("make", [grid_and_scan, feeder_and_scan])
@pytest.mark.parametrize("kind", [Kind.V, Kind.P_FLOW, Kind.STATUS])
def test_a_point_that_the_model_lacks_is_refused_unless_it_is_marked_unbound(make, kind):
    estimator, model, scan = make()
    like = scan.points[scan.points.of(kind)[0]]
    stray = like._replace(name=f"{kind}:nowhere.1", bus="nowhere", circuit="nowhere")
    longer = with_point(scan, stray, 0.0)
    with pytest.raises(InputError, match=f"no such point as {stray.name}"):
        estimator(model).estimate(longer)

    bound = bind_points(model, longer.points)
    assert bound[-1].element == UNBOUND
    assert bound.of(kind).tolist() == bound.by_kind[kind][0].tolist() == scan.points.of(kind).tolist()
    assert not bound.mask(kind)[-1]
    estimate = estimator(model).estimate(replace(longer, points=bound))
    expected = estimator(model).estimate(scan)
    assert estimate.points is bound
    assert np.isnan([estimate.value(stray.name), estimate.sigma(stray.name)]).all()
    assert estimate.residuals[-1] == 0
    assert (estimate.status, estimate.degrees_of_freedom) == ("good", expected.degrees_of_freedom)
    assert estimate.vm_pu == pytest.approx(expected.vm_pu, abs=1e-9, nan_ok=True)


def test_a_set_point_that_the_model_lacks_is_ignored():
    _, grid, scan = grid_and_scan()
    stray = scan.points[scan.points.of(Kind.P_SET)[0]]._replace(name="p_set:nowhere", circuit="nowhere")
    assert Estimator(grid).estimate(with_point(scan, stray, 1.0)).points[-1].element == UNBOUND


@pytest.mark.parametrize("make", [grid_and_scan, feeder_and_scan])
def test_points_are_bound_once_and_not_at_all_if_the_model_made_them(make, monkeypatch):
    estimator, model, scan = make()
    scan = replace(scan, points=make_points(model))
    lookups = []
    for name in ("_GridIndex", "_FeederIndex"):
        index = getattr(binding, name)
        monkeypatch.setattr(binding, name, lambda model, index=index: lookups.append(model) or index(model))
    assert estimator(model).estimate(scan).points is scan.points
    assert lookups == []

    tracking = estimator(other := shuffled(model))
    assert tracking.estimate(scan).points is tracking.estimate(replace(scan, t=1.0)).points
    assert lookups == [other]
    assert not pickle.loads(pickle.dumps(scan.points)).is_bound_to(model)
