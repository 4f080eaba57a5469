"""Places the substations on the overview: on a lattice, with few crossings, and with no line through a station.

A place is a complex number. The lines are given as two arrays, with the station at the start and at the end of each.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from ...grid.arrays import Bools, Complexes, Floats, Ints
from .stress import stress_layout

# A typical line is at least this many cells of the lattice long.
CELLS_PER_LINE = 1.9
# The share of the lattice that may be taken where it is most crowded.
MAX_FILL = 0.4
# A small grid is drawn from several starts, and the best drawing is kept.
SMALL_GRID_STATIONS = 60
SMALL_GRID_STARTS = 4
# A large grid gets fewer sweeps of improvement, and the largest get none.
MAX_SWEEPS = 6
MAX_MOVES = 3000

# What each flaw adds to the cost of a drawing. A line's length counts by its square and its crossings by their root,
# or in a dense mesh it would pay to lay lines on top of each other.
CROSSING_COST = 3.0
GRAZING_COST = 9.0
SLANT_COST = 0.5
CROWDING_COST = 1.0
LENGTH_COST = 0.06
SAME_CELL_COST = 1e6
MOVE_COST = 1e-3
# A line grazes a station that is nearer to it than this, in cells.
GRAZING_DISTANCE = 0.42
# Stations that share a position go on a spiral, each this many radians on from the last, which is the golden angle.
SPIRAL_ANGLE = 2.4
SPIRAL_RADIUS = 0.4
# The moves to the cells around a station, the shortest first.
_MOVES = np.array(sorted((complex(x, y) for x in range(-3, 4) for y in range(-3, 4)), key=abs))


def place_stations(count: int, pairs: Ints, positions: Floats) -> Floats:
    """Return each station's x, to the right, and y, downwards, on a scale at which a line is about 2 long.

    `pairs` are the stations that lines join. `positions` has what the case gives, with x east and y north, or NaN.
    """
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
    starts, ends = pairs.T
    if not np.isnan(positions).all():
        places = _from_positions(starts, ends, positions)
    elif count < 2:
        places = np.zeros(count, complex)
    else:
        drawings = []
        for seed in range(SMALL_GRID_STARTS if count <= SMALL_GRID_STATIONS else 1):
            xy = stress_layout(count, starts, ends, positions, seed)
            drawings.append(_improve(_snap_to_lattice(xy, starts, ends), starts, ends))
        places, _ = min(drawings, key=lambda drawing: drawing[1])
    return np.column_stack((places.real - places.real.min(), places.imag - places.imag.min()))


def _from_positions(starts: Ints, ends: Ints, positions: Floats) -> Complexes:
    """Return the given positions at another scale. Stations that share one are fanned out around it."""
    known = positions[~np.isnan(positions[:, 0])]
    lengths = np.hypot(*(positions[starts] - positions[ends]).T)
    lengths = lengths[lengths > 0]
    if len(lengths):
        typical_length = np.median(lengths)
    else:
        extent = np.ptp(known, axis=0).max()
        typical_length = extent / len(positions) ** 0.5 or 1.0
    xy = (positions - known.mean(0)) / typical_length * [1, -1]
    if len(known) < len(xy):
        xy = stress_layout(len(xy), starts, ends, pinned=xy)
    xy = CELLS_PER_LINE * xy
    places = xy[:, 0] + 1j * xy[:, 1]
    occupants: dict[complex, int] = {}
    for station, place in enumerate(np.round(places, 2).tolist()):
        earlier = occupants.get(place, 0)
        occupants[place] = earlier + 1
        places[station] += SPIRAL_RADIUS * earlier**0.5 * np.exp(1j * SPIRAL_ANGLE * earlier)
    return np.asarray(places)


def _snap_to_lattice(xy: Floats, starts: Ints, ends: Ints) -> Complexes:
    """Give each station a cell of its own, with the long axis across the page. Busy stations choose first."""
    xy = xy - xy.mean(0)
    principal_axes = np.linalg.eigh(xy.T @ xy)[1][:, ::-1]
    xy = xy @ principal_axes
    # The scale is set where the drawing is crowded, by the radius that holds a station's nearest neighbours there.
    neighbour_count = min(8, len(xy) - 1)
    crowded_radius = np.quantile(KDTree(xy).query(xy, [neighbour_count + 1])[0], 0.15) + 1e-3
    scale = max(CELLS_PER_LINE, (neighbour_count / np.pi / MAX_FILL) ** 0.5 / crowded_radius)
    places = (xy[:, 0] + 1j * xy[:, 1]) * scale
    degree = np.bincount(np.r_[starts, ends], minlength=len(places))
    taken: set[complex] = set()
    for station in np.argsort(-degree, kind="stable").tolist():
        places[station] = _nearest_free_cell(complex(places[station]), taken)
        taken.add(complex(places[station]))
    return np.asarray(places)


def _nearest_free_cell(wanted: complex, taken: set[complex]) -> complex:
    """Return a free cell near a place. If all the cells around it are taken, the search goes on in longer strides."""
    free: list[complex] = []
    stride = 0
    while not free:
        stride += 1
        free = [cell for cell in (np.round(wanted) + stride * _MOVES).tolist() if cell not in taken]
    return min(free[:9], key=lambda cell: abs(cell - wanted))


def _improve(places: Complexes, starts: Ints, ends: Ints) -> tuple[Complexes, float]:
    """Move each station in turn to the best cell near it. Return the drawing and its cost."""
    total_cost = 0.0
    for _ in range(min(MAX_SWEEPS, MAX_MOVES // len(places))):
        before = places.copy()
        total_cost = 0.0
        for station in range(len(places)):
            costs = _move_costs(places, station, starts, ends)
            places[station] += _MOVES[costs.argmin()]
            total_cost += costs.min()
        if (places == before).all():
            break
    return places, total_cost


def _move_costs(places: Complexes, station: int, starts: Ints, ends: Ints) -> Floats:
    """Return the cost of a station and its lines after each of `_MOVES`."""
    here = places[station]
    cells = here + _MOVES
    is_attached = (starts == station) | (ends == station)
    neighbours = places[(starts + ends - station)[is_attached]]

    # Only the lines and the stations within this radius can be in the way.
    radius = np.abs(neighbours - here).max(initial=0) + 5
    is_nearby = ~is_attached & (_distance_to_segment(here, places[starts], places[ends]) < radius)
    other_start = places[starts[is_nearby]]
    other_end = places[ends[is_nearby]]
    others = np.delete(places, station)
    others = others[np.abs(others - here) < radius]

    # The axes are the move, the station's line, and the other line or station.
    start = cells[:, None, None]
    end = neighbours[None, :, None]
    crosses = _straddles(start, end, other_start, other_end) & _straddles(other_start, other_end, start, end)
    grazes = (_distance_to_segment(others, start, end) < GRAZING_DISTANCE) & (others != end)
    is_grazed = _distance_to_segment(cells[:, None], other_start, other_end) < GRAZING_DISTANCE
    line = neighbours - cells[:, None]
    is_slanted = (line.real * line.imag != 0) & (np.abs(line.real) != np.abs(line.imag))
    distance = np.abs(others - cells[:, None])
    # A station in a cell at the side crowds more than one in a cell at a corner.
    crowding = (distance < 1.1) + 0.3 * (distance < 1.5)
    return np.asarray(
        CROSSING_COST * np.sqrt(crosses.sum(2)).sum(1)
        + GRAZING_COST * (grazes.sum((1, 2)) + is_grazed.sum(1))
        + (SLANT_COST * is_slanted + LENGTH_COST * np.abs(line) ** 2).sum(1)
        + (CROWDING_COST * crowding + SAME_CELL_COST * (distance == 0)).sum(1)
        + MOVE_COST * np.abs(_MOVES)
    )


def _straddles(start: Complexes, end: Complexes, first: Complexes, second: Complexes) -> Bools:
    """Return whether two points lie on opposite sides of the line through `start` and `end`."""
    turned_back = (end - start).conj()
    return np.asarray((turned_back * (first - start)).imag * (turned_back * (second - start)).imag < 0)


def _distance_to_segment(point: Complexes, start: Complexes, end: Complexes) -> Floats:
    segment = end - start
    along = (((point - start) * segment.conj()).real / (np.abs(segment) ** 2 + 1e-12)).clip(0, 1)
    return np.asarray(np.abs(point - start - along * segment))
