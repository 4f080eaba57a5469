"""The place of each substation on the overview: on a lattice, with few crossings, and with no line through another."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from ...grid.arrays import Complexes, Floats, Ints
from .stress import spread

# Cells to an edge, at least; and how much of the lattice may be taken where it is most crowded.
EDGE_CELLS, FILLED = 1.9, 0.4
# A small grid is drawn from several starts. A large one gets fewer sweeps of tidying, and the largest none.
STARTS_UP_TO, STARTS, SWEEPS, MOST_MOVES = 60, 4, 6, 3000
# What a drawing pays for each fault. A line's length costs by its square, and its crossings by their root, or in a
# dense mesh it would pay to lay lines on top of each other.
CROSSING, GRAZING, SLANTED, CROWDING, LENGTH = 3.0, 9.0, 0.5, 1.0, 0.06
_STEPS = np.array(sorted((complex(x, y) for x in range(-3, 4) for y in range(-3, 4)), key=abs))


def place(count: int, pairs: Ints, given: Floats) -> Floats:
    """x to the right and y down, with a line about 2 long. `given` has x east and y north, or NaN."""
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
    a, b = pairs.T
    if not np.isnan(given).all():
        z = _as_given(a, b, given)
    elif count < 2:
        z = np.zeros(count, complex)
    else:
        starts = range(STARTS if count <= STARTS_UP_TO else 1)
        drawings = [_tidied(_on_lattice(spread(count, a, b, given, seed), a, b), a, b) for seed in starts]
        z = min(drawings, key=lambda drawing: drawing[1])[0]
    return np.column_stack((z.real - z.real.min(), z.imag - z.imag.min()))


def _as_given(a: Ints, b: Ints, given: Floats) -> Complexes:
    """Only the scale changes. Stations that share a place are fanned out around it."""
    known = given[~np.isnan(given[:, 0])]
    lengths = np.hypot(*(given[a] - given[b]).T)
    lengths = lengths[lengths > 0]
    unit = np.median(lengths) if len(lengths) else np.ptp(known, axis=0).max() / len(given) ** 0.5 or 1.0
    x = (given - known.mean(0)) / unit * [1, -1]
    x = EDGE_CELLS * (spread(len(x), a, b, x) if len(known) < len(x) else x)
    z, seen = x[:, 0] + 1j * x[:, 1], dict[complex, int]()
    for k, spot in enumerate(np.round(z, 2).tolist()):
        seen[spot] = before = seen.get(spot, -1) + 1
        z[k] += 0.4 * before**0.5 * np.exp(2.4j * before)
    return np.asarray(z)


def _on_lattice(x: Floats, a: Ints, b: Ints) -> Complexes:
    """With its long axis across the page. Busy nodes choose their cell first."""
    x = x - x.mean(0)
    x = x @ np.linalg.eigh(x.T @ x)[1][:, ::-1]
    others = min(8, len(x) - 1)
    reach = np.quantile(KDTree(x).query(x, [others + 1])[0], 0.15) + 1e-3
    z = (x[:, 0] + 1j * x[:, 1]) * max(EDGE_CELLS, (others / np.pi / FILLED) ** 0.5 / reach)
    taken: set[complex] = set()
    for k in np.argsort(-np.bincount(np.r_[a, b], minlength=len(z)), kind="stable").tolist():
        stride = 1
        while not (free := [c for c in (np.round(z[k]) + stride * _STEPS).tolist() if c not in taken]):
            stride += 1
        wanted = complex(z[k])
        z[k] = min(free[:9], key=lambda cell: abs(cell - wanted))
        taken.add(complex(z[k]))
    return np.asarray(z)


def _tidied(z: Complexes, a: Ints, b: Ints) -> tuple[Complexes, float]:
    """Each node in turn moves to the best cell near it. Returns the drawing with its cost."""
    total = 0.0
    for _ in range(min(SWEEPS, MOST_MOVES // len(z))):
        before, total = z.copy(), 0.0
        for k in range(len(z)):
            costs = _costs(z, k, a, b)
            z[k] += _STEPS[costs.argmin()]
            total += costs.min()
        if (z == before).all():
            break
    return z, total


def _costs(z: Complexes, k: int, a: Ints, b: Ints) -> Floats:
    """Of node k in each of the cells around it."""
    cells, own = z[k] + _STEPS, (a == k) | (b == k)
    ends = z[(a + b - k)[own]]
    reach = np.abs(ends - z[k]).max(initial=0) + 5
    near = ~own & (_gap(z[k], z[a], z[b]) < reach)
    p, q, nodes = z[a[near]], z[b[near]], np.delete(z, k)
    nodes = nodes[np.abs(nodes - z[k]) < reach]
    start, end = cells[:, None, None], ends[None, :, None]
    crossings = (_side(start, end, p) * _side(start, end, q) < 0) & (_side(p, q, start) * _side(p, q, end) < 0)
    grazed = (_gap(nodes, start, end) < 0.42) & (nodes != end)
    line, apart = ends - cells[:, None], np.abs(nodes - cells[:, None])
    slanted = (line.real * line.imag != 0) & (np.abs(line.real) != np.abs(line.imag))
    return np.asarray(
        CROSSING * np.sqrt(crossings.sum(2)).sum(1)
        + GRAZING * (grazed.sum((1, 2)) + (_gap(cells[:, None], p, q) < 0.42).sum(1))
        + (SLANTED * slanted + LENGTH * np.abs(line) ** 2).sum(1)
        + (CROWDING * ((apart < 1.1) + 0.3 * (apart < 1.5)) + 1e6 * (apart == 0)).sum(1)
        + 1e-3 * np.abs(_STEPS)
    )


def _side(p: Complexes, q: Complexes, point: Complexes) -> Floats:
    return np.asarray(((q - p).conj() * (point - p)).imag)


def _gap(point: Complexes, p: Complexes, q: Complexes) -> Floats:
    """From a point to the segment from p to q."""
    along = (((point - p) * (q - p).conj()).real / (np.abs(q - p) ** 2 + 1e-12)).clip(0, 1)
    return np.asarray(np.abs(point - p - along * (q - p)))
