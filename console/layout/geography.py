"""A feeder by the positions that its case gives, with the other buses fitted in."""

from __future__ import annotations

import cmath

import numpy as np
from scipy.spatial import KDTree

from ...grid.arrays import Complexes
from .tree import Places, Tree, tidy

# The steps of a lateral without positions are this share of a usual branch.
SPUR = 0.6
_HEADINGS = (1j, -1j, 1, -1, *(cmath.rect(1, cmath.pi / 4 * k) for k in (1, 3, 5, 7)))


def place(tree: Tree, given: Complexes) -> tuple[Places, bool]:
    """`given` is NaN where there is no position, and the result says whether any were used. A usual branch is 1 long.

    A bus at its parent's very position counts as having none, since the branch between them could not be seen.
    """
    parent, known = np.array(tree.parent), np.isfinite(given)
    if len(np.unique(given[known])) < 2:
        return tidy(tree), False
    given = given / np.abs(given[known].view(np.float64)).max()
    known &= (parent < 0) | (given != given[parent])
    at, is_placed = given.tolist(), known.tolist()
    _join(tree, at, is_placed)
    joined = np.flatnonzero(np.array(is_placed) & (parent >= 0))
    lengths = np.abs(np.array(at)[joined] - np.array(at)[parent[joined]])
    usual = np.median(lengths[lengths > 1e-12]) if (lengths > 1e-12).any() else np.abs(np.diff(given[known])).max()
    return _hang(tree, [each / usual for each in at], is_placed), True


def _join(tree: Tree, at: list[complex], is_placed: list[bool]) -> None:
    """Buses on the way to a placed one are spread evenly along it. A root goes where the first placed bus is."""
    ahead = {k: (0, at[k]) for k in tree.order if is_placed[k]}
    for k in reversed(tree.order):
        if k in ahead and (parent := tree.parent[k]) >= 0 and ahead.get(parent, (np.inf,))[0] > ahead[k][0] + 1:
            ahead[parent] = ahead[k][0] + 1, ahead[k][1]
    corner = min((target for _, target in ahead.values()), key=lambda each: each.real)
    spread = max(abs(target - corner) for _, target in ahead.values())
    for k in (k for k in tree.order if k in ahead and not is_placed[k]):
        steps, target = ahead[k]
        start = at[tree.parent[k]] if tree.parent[k] >= 0 else target - (steps + 1) * spread / (3 + len(ahead) ** 0.5)
        at[k], is_placed[k] = start + (target - start) / (steps + 1), True


def _hang(tree: Tree, at: list[complex], is_placed: list[bool]) -> Places:
    """What is left keeps its tidy shape, turned to where its parent has most room, or below all else."""
    taken: dict[int, list[complex]] = {k: [] for k in tree.order if is_placed[k]}
    tap = [at[k if parent < 0 else parent] for k, parent in enumerate(tree.parent)]
    if len(taken) == len(at):
        return Places(np.array(at), np.array(tap))
    for k in (k for k in taken if tree.parent[k] >= 0 and at[k] != tap[k]):
        taken[tree.parent[k]].append(heading := (at[k] - tap[k]) / abs(at[k] - tap[k]))
        taken[k].append(-heading)
    loose = tree._replace(parent=[-1 if parent < 0 or is_placed[parent] else parent for parent in tree.parent])
    own, own_tap = (each.tolist() for each in tidy(loose))
    below = complex(min(at[k].real for k in taken), max(at[k].imag for k in taken) + 2)
    clear = _clearances(tree, at, is_placed, own)
    top: float | None = None
    turn = [complex(SPUR)] * len(at)
    for k in (k for k in tree.order if not is_placed[k]):
        if (parent := tree.parent[k]) < 0:
            top = own[k].imag if top is None else top
            at[k] = tap[k] = below + SPUR * (own[k] - 1j * top)
        elif is_placed[parent]:
            others = taken[parent]
            apart = [round(min((abs(way - each) for each in others[-8:]), default=0), 1) for way in _HEADINGS]
            heading = _HEADINGS[max(range(len(_HEADINGS)), key=list(zip(apart, clear[k], strict=True)).__getitem__)]
            others.append(heading)
            turn[k] = SPUR * heading
            at[k] = at[parent] + turn[k] * (1 + (len(others) - 1) // 8)
        else:
            turn[k] = turn[parent]
            at[k], tap[k] = (at[parent] + turn[k] * (spot - own[parent]) for spot in (own[k], own_tap[k]))
    return Places(np.array(at), np.array(tap))


def _clearances(tree: Tree, at: list[complex], is_placed: list[bool], own: list[complex]) -> dict[int, list[float]]:
    """For the first bus of each lateral without positions, how near each heading would bring it to a placed bus."""
    first, reach = dict[int, int](), dict[int, float]()
    for k in (k for k in tree.order if not is_placed[k] and tree.parent[k] >= 0):
        first[k] = k if is_placed[tree.parent[k]] else first.get(tree.parent[k], -1)
        if first[k] >= 0:
            reach[first[k]] = max(reach.get(first[k], 0.0), SPUR * (1 + own[k].real - own[first[k]].real))
    starts = np.array([at[tree.parent[k]] for k in reach], complex)
    ways = starts[:, None, None] + np.outer([*reach.values()], _HEADINGS)[..., None] * np.linspace(0.4, 1, 4)
    placed = np.array(at)[is_placed]
    nearest = np.asarray(KDTree(np.c_[placed.real, placed.imag]).query(np.stack([ways.real, ways.imag], -1))[0])
    return dict(zip(reach, nearest.min(-1).clip(max=1).round(1).tolist(), strict=True))
