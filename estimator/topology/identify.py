"""From the multipliers of a zone to the breakers and meters that may be wrong: the cosine test, then combinations."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ...grid.arrays import Bools, Floats, Ints, components
from ..errors.combinations import MOST_AT_ONCE, TIE, cheapest
from .tableau import Multipliers, free_state, multipliers
from .zone import Zone

# A multiplier over the first of these is suspect. The others are tried until the suspects hold every error.
THRESHOLDS = (3.0, 0.5, 0.02)
MOST_METERS = 80
FALSE_ALARM = 1e-5
# The linear model is only near the truth. It is held to this share of the anomaly's J, the paper's epsilon, and keeps
# for the whole estimate to judge whatever comes within that and a margin of the best.
INEXACT, MARGIN = 3e-3, 2 * TIE


class Verdict(NamedTuple):
    """One way to explain a zone. Those with the same `network` are one and the same circuit."""

    breakers: tuple[int, ...]
    meters: tuple[int, ...]
    cost: float
    network: bytes


class CosineTest(NamedTuple):
    """By position among the zone's breakers: the `suspects` of the first stage, and those that the second `kept`."""

    suspects: Ints
    cosine: float
    kept: Ints


def explain(zone: Zone, price: float) -> list[Verdict]:
    """The cheapest first, and none if nothing in the zone explains it. A breaker and a meter each cost the price."""
    meters = ~zone.absurd
    linearised_on = meters
    for _ in range(2):
        found = multipliers(zone, free_state(zone, linearised_on), meters)
        if not np.isfinite(found.objective):
            return []
        sets = _combine(found, len(meters), price)
        blamed = [k for k in sets[0][1] if k < len(meters)]
        fits = found.objective + sets[0][0] - (price + INEXACT * found.objective) * len(sets[0][1]) < _noise(found)
        if fits or not blamed:
            break
        linearised_on = meters & ~np.isin(np.arange(len(meters)), blamed)
    return [_verdict(zone, chosen, cost) for cost, chosen in sets] if fits else []


def normalised(found: Multipliers) -> Floats:
    """The larger normalised Lagrange multiplier of each meter and breaker."""
    return np.asarray((np.abs(found.vector) / np.sqrt(np.abs(np.diag(found.matrix)))).reshape(-1, 4)[:, :2].max(1))


def cosine_test(found: Multipliers, meters: int, price: float) -> CosineTest:
    """cos^2 = lambda_S' V_SS^-1 lambda_S / J is near 1 if the set S holds every error: only noise is then left of J.

    The second stage lets the suspects go one by one, the least suspect first, unless that lowers the cosine.
    """
    size, noise = normalised(found)[meters:], _noise(found)
    for threshold in THRESHOLDS:
        suspects = np.flatnonzero(size >= threshold)
        rows = (4 * (meters + suspects)[:, None] + np.arange(2)).ravel()
        inverse, vector = np.linalg.inv(-found.matrix[np.ix_(rows, rows)]), found.vector[rows]
        explained = float(vector @ inverse @ vector)
        if found.objective - explained < noise:
            break
    kept, cosine = np.ones(len(suspects), np.bool_), math.sqrt(min(max(explained, 0) / max(found.objective, 1e-9), 1))
    if found.objective - explained >= noise:
        return CosineTest(suspects, cosine, suspects[:0])
    for k in np.argsort(size[suspects]).tolist():
        own = inverse[2 * k : 2 * k + 2]
        (a, b), (_, d) = own[:, 2 * k : 2 * k + 2]
        share, error = np.array([[d, -b], [-b, a]]) / (a * d - b * b), own @ vector
        if error @ share @ error < price:
            kept[k], inverse = False, inverse - own.T @ share @ own
    return CosineTest(suspects, cosine, suspects[kept])


def _noise(found: Multipliers) -> float:
    """The most that may be left of J once every error is allowed for."""
    return float(chdtri(found.freedom + 2, FALSE_ALARM)) + INEXACT * found.objective


def _combine(found: Multipliers, meters: int, price: float) -> list[tuple[float, frozenset[int]]]:
    """Letting a constraint go is not yet the other position, and any member of a critical set would do as well."""
    size = normalised(found)
    if size.max(initial=0) ** 2 < price - MARGIN / 2 and found.objective < _noise(found):
        return [(0.0, frozenset())]
    price, margin = price + INEXACT * found.objective, MARGIN + INEXACT * found.objective
    test, worst = cosine_test(found, meters, price), np.argsort(-size[:meters])[:MOST_METERS]
    pool, kept = np.r_[worst, meters : len(size)], frozenset((test.kept + len(worst)).tolist())
    seeds = [kept - {k} for k in kept] if len(kept) <= MOST_AT_ONCE else []
    if len(kept) > 1:
        # Of two breakers in parallel that are falsely closed, opening one alone changes nothing.
        seeds += [frozenset([k]) for k in (test.suspects + len(worst)).tolist()]
    rows = (4 * pool[:, None] + np.arange(4)).ravel()
    sets = cheapest(found.matrix[np.ix_(rows, rows)], found.vector[rows], 4, price, margin, seeds)
    return [(cost, frozenset(pool[sorted(chosen)].tolist())) for cost, chosen in sets]


def _verdict(zone: Zone, chosen: frozenset[int], cost: float) -> Verdict:
    count = len(zone.meters)
    flipped: Bools = np.isin(np.arange(len(zone.breakers)) + count, list(chosen))
    a, b = (side[zone.closed != flipped] for side in zone.ends_of_breakers)
    _, first, node = np.unique(
        components(len(zone.sections), a, b)[zone.terminals], return_index=True, return_inverse=True
    )
    meters = tuple(int(zone.meters[k]) for k in sorted(chosen) if k < count)
    return Verdict(tuple(zone.breakers[flipped].tolist()), meters, cost, first[node].tobytes())
