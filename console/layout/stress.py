"""Places for the nodes of a graph, such that distances on the page follow those along its edges.

It minimises the stress, sum((|x_i - x_j| - d_ij)^2 / d_ij^2), by majorisation (Gansner, Koren and North, 2004), from a
start by pivot MDS (Brandes and Pich, 2006). A large graph keeps only the terms of near nodes and of the pivots.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from ...grid.arrays import Floats, Ints, components

ALL_PAIRS_UP_TO, PIVOTS = 400, 50
# Rounds times terms, which bounds the time for a large graph.
MOST_WORK, MOST_ROUNDS, LEAST_ROUNDS = 20_000_000, 200, 30
NEAR = 3.2


def spread(count: int, a: Ints, b: Ints, pinned: Floats, seed: int = 0) -> Floats:
    """An edge comes out about 1 long. The rows of `pinned` that are not NaN stay where they are."""
    graph, random = _connected(count, a, b), np.random.default_rng(seed)
    pivots, distance = _pivots(graph, count if count <= ALL_PAIRS_UP_TO else PIVOTS)
    fixed = ~np.isnan(pinned[:, 0])
    if fixed.any():
        weight = 1 / (dijkstra(graph, indices=np.flatnonzero(fixed)[:ALL_PAIRS_UP_TO]) + 0.1) ** 4
        x = weight.T @ pinned[fixed][:ALL_PAIRS_UP_TO] / weight.sum(0)[:, None]
    else:
        x = _classical(distance)
    x = np.where(fixed[:, None], pinned, x + random.normal(0, 0.05 + 0.8 * (seed > 0), x.shape))
    i, j, d, w = _terms(graph, pivots, distance)
    total, z = np.bincount(i, w, count) + 1e-12, x[:, 0] + 1j * x[:, 1]
    for _ in range(min(max(MOST_WORK // max(len(i), 1), LEAST_ROUNDS), MOST_ROUNDS)):
        apart = z[i] - z[j]
        wanted = w * (z[j] + apart * (d / (np.abs(apart) + 1e-9)))
        moved = (np.bincount(i, wanted.real, count) + 1j * np.bincount(i, wanted.imag, count)) / total
        z = np.where(fixed, z, z + 0.9 * (moved - z))
    return np.column_stack((z.real, z.imag))


def _connected(count: int, a: Ints, b: Ints) -> csr_array:
    """Edges at busy nodes are longer, to make room. Parts that nothing joins hang on a node of the largest one."""
    part, degree = components(count, a, b), np.bincount(np.r_[a, b], minlength=count)
    main = np.bincount(part).argmax()
    others = np.delete(np.unique(part, return_index=True)[1], main)
    anchor = np.flatnonzero(part == main)[degree[part == main].argmin()]
    length = np.r_[
        (((degree[a] + degree[b]) / 5.5) ** 0.62).clip(0.8, 3), np.full(len(others), 1.5 + len(others) ** 0.5 / 3)
    ]
    graph = coo_array((length, (np.r_[a, others], np.r_[b, np.full(len(others), anchor)])), shape=(count, count))
    return csr_array(graph + graph.T)


def _pivots(graph: csr_array, wanted: int) -> tuple[Ints, Floats]:
    """Each is the node farthest from those before it. Returns them with their distances to every node."""
    if wanted == graph.shape[0]:
        return np.arange(wanted), dijkstra(graph)
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(wanted):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1:])[0])
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _classical(distance: Floats) -> Floats:
    squared = distance**2
    centred = squared - squared.mean(0) - squared.mean(1)[:, None] + squared.mean()
    axes = np.linalg.eigh(centred @ centred.T)[1][:, ::-1][:, :2]
    x = np.zeros((distance.shape[1], 2))
    x[:, : axes.shape[1]] = centred.T @ axes
    return np.asarray(x * distance.max() / (np.ptp(x[:, 0]) + 1e-9))


def _terms(graph: csr_array, pivots: Ints, distance: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Node i is drawn to the distance d from node j, with the weight w. A pivot stands for the nodes around it."""
    count, (p, i) = graph.shape[0], np.nonzero(distance)
    j, d = pivots[p], distance[p, i]
    if len(pivots) == count:
        return i, j, d, 1 / d**2
    stands_for = np.bincount(distance.argmin(0), minlength=len(pivots))[p]
    parts = [(i, j, d, np.minimum(stands_for, d**2 / 2) / d**2)]
    for first in range(0, count, 500):
        near = dijkstra(graph, indices=np.arange(first, min(first + 500, count)), limit=NEAR)
        i, j = np.nonzero((near > 0) & np.isfinite(near))
        parts.append((i + first, j, near[i, j], 1 / near[i, j] ** 2))
    i, j, d, w = (np.concatenate(column) for column in zip(*parts, strict=True))
    return i, j, d, w
