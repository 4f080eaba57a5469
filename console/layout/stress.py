"""Places the nodes of a graph so that distances on the page follow those along its edges.

It minimises the stress, sum((|x_i - x_j| - d_ij)^2 / d_ij^2), by majorisation (Gansner, Koren and North, 2004), from a
start by pivot MDS (Brandes and Pich, 2006). A large graph keeps only the terms of near nodes and of the pivots.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from ...grid.arrays import Floats, Ints, components

# A graph of up to this many nodes has a term for every pair. A larger one has PIVOT_COUNT pivots, and terms for the
# pairs that are within NEAR_DISTANCE along the edges.
ALL_PAIRS_UP_TO = 400
PIVOT_COUNT = 50
NEAR_DISTANCE = 3.2
# Near pairs are searched from this many nodes at a time, which bounds the memory.
SEARCH_BATCH = 500
# The limit on iterations times terms, which bounds the time for a large graph.
MAX_WORK = 20_000_000
MAX_ITERATIONS = 200
MIN_ITERATIONS = 30
RELAXATION = 0.9
# The standard deviation of the noise on the start, and what is added to it for every seed but 0.
START_NOISE = 0.05
RESTART_NOISE = 0.8


def stress_layout(count: int, starts: Ints, ends: Ints, pinned: Floats, seed: int = 0) -> Floats:
    """Return the x and y of each node, with an edge about 1 long. The rows of `pinned` that are not NaN stay put."""
    graph = _connected_graph(count, starts, ends)
    pivots, distance = _choose_pivots(graph, count if count <= ALL_PAIRS_UP_TO else PIVOT_COUNT)
    is_pinned = ~np.isnan(pinned[:, 0])
    if is_pinned.any():
        # Each node starts at a mean of the pinned ones, in which the nearest count most.
        closeness = 1 / (dijkstra(graph, indices=np.flatnonzero(is_pinned)[:ALL_PAIRS_UP_TO]) + 0.1) ** 4
        xy = closeness.T @ pinned[is_pinned][:ALL_PAIRS_UP_TO] / closeness.sum(0)[:, None]
    else:
        xy = _pivot_mds(distance)
    noise = START_NOISE + RESTART_NOISE if seed > 0 else START_NOISE
    xy = np.where(is_pinned[:, None], pinned, xy + np.random.default_rng(seed).normal(0, noise, xy.shape))

    i, j, d, w = _stress_terms(graph, pivots, distance)
    total_weight = np.bincount(i, w, count) + 1e-12
    places = xy[:, 0] + 1j * xy[:, 1]
    iterations = min(max(MAX_WORK // max(len(i), 1), MIN_ITERATIONS), MAX_ITERATIONS)
    for _ in range(iterations):
        offset = places[i] - places[j]
        pull = w * (places[j] + offset * (d / (np.abs(offset) + 1e-9)))
        target = (np.bincount(i, pull.real, count) + 1j * np.bincount(i, pull.imag, count)) / total_weight
        places = np.where(is_pinned, places, places + RELAXATION * (target - places))
    return np.column_stack((places.real, places.imag))


def _connected_graph(count: int, starts: Ints, ends: Ints) -> csr_array:
    """Return the lengths of the edges as a symmetric matrix.

    Edges at busy nodes are longer, to make room. Parts that nothing joins hang on a node of the largest part.
    """
    part = components(count, starts, ends)
    degree = np.bincount(np.r_[starts, ends], minlength=count)
    largest = np.bincount(part).argmax()
    loose_nodes = np.delete(np.unique(part, return_index=True)[1], largest)
    anchor = np.flatnonzero(part == largest)[degree[part == largest].argmin()]
    edge_lengths = (((degree[starts] + degree[ends]) / 5.5) ** 0.62).clip(0.8, 3)
    tether_lengths = np.full(len(loose_nodes), 1.5 + len(loose_nodes) ** 0.5 / 3)
    rows = np.r_[starts, loose_nodes]
    columns = np.r_[ends, np.full(len(loose_nodes), anchor)]
    graph = coo_array((np.r_[edge_lengths, tether_lengths], (rows, columns)), shape=(count, count))
    return csr_array(graph + graph.T)


def _choose_pivots(graph: csr_array, pivot_count: int) -> tuple[Ints, Floats]:
    """Return the pivots and their distances to every node. Each is the node farthest from those before it."""
    if pivot_count == graph.shape[0]:
        return np.arange(pivot_count), dijkstra(graph)
    pivots = []
    distances = []
    to_nearest_pivot = np.full(graph.shape[0], np.inf)
    for _ in range(pivot_count):
        pivots.append(int(to_nearest_pivot.argmax()))
        distances.append(dijkstra(graph, indices=pivots[-1:])[0])
        to_nearest_pivot = np.minimum(to_nearest_pivot, distances[-1])
    return np.array(pivots), np.array(distances)


def _pivot_mds(distance: Floats) -> Floats:
    """Return a first x and y for each node, by classical multidimensional scaling of its distances to the pivots."""
    squared = distance**2
    centred = squared - squared.mean(0) - squared.mean(1)[:, None] + squared.mean()
    axes = np.linalg.eigh(centred @ centred.T)[1][:, ::-1][:, :2]
    xy = np.zeros((distance.shape[1], 2))
    xy[:, : axes.shape[1]] = centred.T @ axes
    return np.asarray(xy * distance.max() / (np.ptp(xy[:, 0]) + 1e-9))


def _stress_terms(graph: csr_array, pivots: Ints, distance: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the terms as arrays i, j, d and w: node i is drawn to the distance d from node j, with the weight w.

    In a large graph, a pivot stands for the nodes around it.
    """
    count = graph.shape[0]
    pivot, i = np.nonzero(distance)
    j = pivots[pivot]
    d = distance[pivot, i]
    if len(pivots) == count:
        return i, j, d, 1 / d**2
    nodes_around_pivot = np.bincount(distance.argmin(0), minlength=len(pivots))[pivot]
    batches = [(i, j, d, np.minimum(nodes_around_pivot, d**2 / 2) / d**2)]
    for first in range(0, count, SEARCH_BATCH):
        near = dijkstra(graph, indices=np.arange(first, min(first + SEARCH_BATCH, count)), limit=NEAR_DISTANCE)
        i, j = np.nonzero((near > 0) & np.isfinite(near))
        batches.append((i + first, j, near[i, j], 1 / near[i, j] ** 2))
    i, j, d, w = (np.concatenate(column) for column in zip(*batches, strict=True))
    return i, j, d, w
