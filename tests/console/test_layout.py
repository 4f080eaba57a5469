from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.console.display_model import DisplayModel
from gridloop.console.layout.overview import place_stations
from gridloop.grid.arrays import components
from gridloop.grid.telemetry.metering import make_points
from support.effort import examples
from support.grids import build, case


def display_model_of(grid):
    return DisplayModel(grid, make_points(grid))


def on_segment(point, p, q):
    return all(min(p[k], q[k]) - 1e-6 <= point[k] <= max(p[k], q[k]) + 1e-6 for k in (0, 1))


def check_one_lines(grid):
    """Read each drawing as an operator would, and compare it with the model."""
    display_model = display_model_of(grid)
    yards = grid.yards
    breakers = []
    terminals = []
    for drawing in filter(None, map(display_model.one_line, display_model.stations.values())):
        pieces = [(w["section"], p, q) for w in drawing["wires"] for p, q in pairwise(w["points"])]
        assert all(p[0] == pytest.approx(q[0]) or p[1] == pytest.approx(q[1]) for _, p, q in pieces)
        assert all(0 <= x <= drawing["width"] and 0 <= y <= drawing["height"] for _, *ends in pieces for x, y in ends)
        symbols = [(each["x"], each["y"]) for each in (*drawing["breakers"], *drawing["feeders"])]
        assert all(max(abs(a[0] - b[0]), abs(a[1] - b[1])) >= 20 for a, b in combinations(symbols, 2))

        def at(x, y, pieces=pieces):
            return {section for section, p, q in pieces if on_segment((x, y), p, q)}

        for breaker in drawing["breakers"]:
            ends = {yards.from_section[breaker["switch"]], yards.to_section[breaker["switch"]]}
            touched = at(breaker["x"], breaker["y"])
            drawn = {section for section, _, _ in pieces}
            assert touched == ends & drawn
        assert all(at(f["x"], f["y"]) == {yards.terminal_section[f["terminal"]]} for f in drawing["feeders"])
        assert all(at(dot["x"], dot["y"]) == {dot["section"]} for dot in drawing["dots"])
        # Two sections may cross, but meet end to end only in a breaker or in a branch inside the station.
        joints = {(round(b["x"]), round(b["y"])) for b in drawing["breakers"]}
        joints |= {(round(f["x"]), round(f["y"] + 12 * f["side"])) for f in drawing["feeders"] if f["linked"]}
        assert not [e for _, *ends in pieces for e in ends if len(at(*e)) > 1 and tuple(map(round, e)) not in joints]
        for section in {section for section, _, _ in pieces}:
            own = [(p, q) for each, p, q in pieces if each == section]
            pairs = [
                (i, j)
                for i, (p, q) in enumerate(own)
                for j, b in enumerate(own)
                if on_segment(p, *b) or on_segment(q, *b)
            ]
            assert not components(len(own), *np.array(pairs).T.copy()).any(), f"section {section} is in pieces"
        breakers += [breaker["switch"] for breaker in drawing["breakers"]]
        terminals += [feeder["terminal"] for feeder in drawing["feeders"]]
    assert sorted(breakers) == list(range(len(yards.breakers)))
    assert sorted(terminals) == list(range(len(yards.terminal_section)))


@pytest.mark.parametrize("layout", ["single-bus", "ring", "breaker-and-a-half"])
@pytest.mark.parametrize("name", ["itaipu40", "north-northeast205", "two-substations"])
def test_each_one_line_diagram_shows_the_connections_of_the_model(name, layout):
    check_one_lines(case(name, layout))


@settings(max_examples=examples(120))
@given(st.data())
def test_any_arrangement_of_sections_and_breakers_can_be_drawn(data):
    buses = [f"b{k}" for k in range(data.draw(st.integers(1, 3)))]
    extra = data.draw(st.lists(st.tuples(st.sampled_from(buses), st.booleans()), max_size=7))
    bus_of = {bus: bus for bus in buses} | {f"s{k}": bus for k, (bus, _) in enumerate(extra)}
    section = st.sampled_from(list(bus_of))
    pairs = st.tuples(section, section)
    ties = [(a, b) for a, b in data.draw(st.lists(pairs, max_size=10)) if a != b]
    links = [(a, b) for a, b in data.draw(st.lists(pairs, max_size=3)) if bus_of[a] != bus_of[b]]
    grid = build(
        buses=[{"id": bus, "substation": "s"} for bus in buses],
        sections=[{"id": f"s{k}", "bus": bus, "busbar": bar} for k, (bus, bar) in enumerate(extra)],
        breakers=[{"id": f"k{k}", "from_section": a, "to_section": b} for k, (a, b) in enumerate(ties)],
        transformers=[
            {"from_bus": bus_of[a], "to_bus": bus_of[b], "from_section": a, "to_section": b, "x_pu": 0.1}
            for a, b in links
        ],
        loads=[{"bus": bus_of[s], "section": s} for s in data.draw(st.lists(section, max_size=5))],
    )
    check_one_lines(grid)


def crossings(spots, pairs):
    def side(a, b, c):
        (ux, uy), (vx, vy) = spots[b] - spots[a], spots[c] - spots[a]
        return ux * vy - uy * vx

    return sum(
        side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        for (a, b), (c, d) in combinations(pairs, 2)
    )


def test_a_mesh_that_can_lie_flat_is_drawn_without_a_crossing():
    cell = np.random.default_rng(1).permutation(30).reshape(5, 6)
    pairs = np.r_[np.c_[cell[1:].ravel(), cell[:-1].ravel()], np.c_[cell[:, 1:].ravel(), cell[:, :-1].ravel()]]
    assert crossings(place_stations(30, pairs, np.full((30, 2), np.nan)), pairs) == 0


@pytest.mark.parametrize(
    ("count", "pairs"),
    [(1, []), (2, []), (2, [(0, 1)]), (7, [(0, 1), (0, 0), (2, 3)]), (70, [(0, k) for k in range(70)])],
)
def test_stations_keep_apart_in_odd_grids(count, pairs):
    spots = place_stations(count, np.array(pairs, int).reshape(-1, 2), np.full((count, 2), np.nan))
    assert np.isfinite(spots).all()
    assert len(np.unique(spots, axis=0)) == count


def test_a_grid_of_2000_buses_has_a_place_for_each_station_and_short_lines():
    grid = case("case2383wp")
    model = display_model_of(grid).model
    spots = np.array([(station["x"], station["y"]) for station in model["stations"]])
    assert len(np.unique(spots, axis=0)) == len(spots) > 2000
    station = np.array([bus["station"] for bus in model["buses"]])
    lines = np.hypot(*(spots[station[grid.from_bus]] - spots[station[grid.to_bus]]).T)
    any_two = np.hypot(*(spots - np.random.default_rng(0).permutation(spots)).T)
    assert lines.mean() < any_two.mean() / 8


def test_positions_in_the_case_are_kept_with_north_up_and_the_rest_fall_between():
    grid = build(
        substations=[{"id": "west", "position": [-54, -25]}],
        buses=[
            {"id": 1, "substation": "west"},
            {"id": 2},
            {"id": 3, "position": [-46, -23]},
            {"id": 4, "position": [-46, -21]},
        ],
        lines=[{"from_bus": k, "to_bus": k + 1, "x_pu": 0.1} for k in (1, 2, 3)],
    )
    west, between, east, north = (complex(s["x"], s["y"]) for s in display_model_of(grid).model["stations"])
    assert (east - west) / (north - east) == pytest.approx((8 - 2j) / -2j, abs=0.01)
    assert north.imag < east.imag
    assert west.real < between.real < east.real
