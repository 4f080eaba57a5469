"""Finds the breakers and meters of a zone that may be wrong: by the cosine test, and then by combinations."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ...grid.arrays import Bools, Floats, Ints, components
from ..errors.combinations import MAX_SET_SIZE, TIE_MARGIN, ErrorSet, cheapest_sets
from .tableau import ROWS_PER_CANDIDATE, Multipliers, multipliers, status_free_state
from .zone import Zone

# A normalised multiplier over the first of these is suspect. The others are tried until the suspects hold every error.
SUSPECT_THRESHOLDS = (3.0, 0.5, 0.02)
MAX_CANDIDATE_METERS = 80
# The chance that noise alone fails the chi-squared test of a zone.
FALSE_ALARM = 1e-5
# The linear model is only near the truth, so it is held to this share of the anomaly's J: the epsilon of Costa et al.
LINEARISATION_SHARE = 3e-3
# Whatever comes within that share and this margin of the best is kept, for the estimate of the whole grid to judge.
CANDIDATE_MARGIN = 2 * TIE_MARGIN


class ZoneHypothesis(NamedTuple):
    """One way to explain a zone: the `breakers` that are in the other position, and the rows of the bad `meters`.

    Hypotheses with the same `circuit` connect the equipment in the same way, so no reading can tell them apart.
    """

    breakers: tuple[int, ...] = ()
    meters: tuple[int, ...] = ()
    cost: float = 0.0
    circuit: bytes = b""

    @property
    def has_findings(self) -> bool:
        return bool(self.breakers or self.meters)


class CosineTest(NamedTuple):
    """The `suspects` of the first stage, and those that the second `kept`, by position among a zone's breakers."""

    suspects: Ints
    cosine: float
    kept: Ints


def zone_hypotheses(zone: Zone, penalty: float) -> list[ZoneHypothesis]:
    """Return the hypotheses that explain the zone, the cheapest first, or none if nothing in the zone does.

    A breaker and a meter each cost the `penalty`. If the best set blames meters and does not explain the zone, they may
    have spoilt the state at which it was linearised, so it is linearised once more without them.
    """
    meters = ~zone.absurd
    meter_count = len(meters)
    meters_for_state = meters
    for _ in range(2):
        lagrange = multipliers(zone, status_free_state(zone, meters_for_state), meters)
        if not np.isfinite(lagrange.objective):
            break
        sets = _cheapest_error_sets(lagrange, meter_count, penalty)
        best = sets[0]
        penalties = (penalty + LINEARISATION_SHARE * lagrange.objective) * len(best.members)
        if lagrange.objective + best.cost - penalties < _noise_limit(lagrange):
            return [_as_hypothesis(zone, error_set) for error_set in sets]
        blamed_meters = [member for member in best.members if member < meter_count]
        if not blamed_meters:
            break
        meters_for_state = meters & ~np.isin(np.arange(meter_count), blamed_meters)
    return []


def normalised_multipliers(lagrange: Multipliers) -> Floats:
    """Return the larger normalised Lagrange multiplier of each meter and breaker."""
    normalised = np.abs(lagrange.vector) / np.sqrt(np.abs(np.diag(lagrange.matrix)))
    return np.asarray(normalised.reshape(-1, ROWS_PER_CANDIDATE)[:, :2].max(1))


def cosine_test(lagrange: Multipliers, meter_count: int, penalty: float) -> CosineTest:
    """Return the breakers that the collinearity test suspects.

    cos^2 = lambda_S' V_SS^-1 lambda_S / J is near 1 if the set S holds every error, since only noise is then left of J.
    The second stage releases the suspects one by one, the least suspect first, unless that lowers the cosine.
    """
    normalised = normalised_multipliers(lagrange)[meter_count:]
    noise_limit = _noise_limit(lagrange)
    for threshold in SUSPECT_THRESHOLDS:
        suspects = np.flatnonzero(normalised >= threshold)
        rows = (ROWS_PER_CANDIDATE * (meter_count + suspects)[:, None] + np.arange(2)).ravel()
        inverse = np.linalg.inv(-lagrange.matrix[np.ix_(rows, rows)])
        vector = lagrange.vector[rows]
        explained = float(vector @ inverse @ vector)
        if lagrange.objective - explained < noise_limit:
            break
    cosine = math.sqrt(min(max(explained, 0) / max(lagrange.objective, 1e-9), 1))
    if lagrange.objective - explained >= noise_limit:
        return CosineTest(suspects, cosine, kept=suspects[:0])

    is_kept = np.ones(len(suspects), np.bool_)
    for suspect in np.argsort(normalised[suspects]).tolist():
        pair = slice(2 * suspect, 2 * suspect + 2)
        inverse_rows = inverse[pair]
        (a, b), (_, d) = inverse_rows[:, pair]
        block_inverse = np.array([[d, -b], [-b, a]]) / (a * d - b * b)
        error = inverse_rows @ vector
        if error @ block_inverse @ error < penalty:
            is_kept[suspect] = False
            inverse = inverse - inverse_rows.T @ block_inverse @ inverse_rows
    return CosineTest(suspects, cosine, kept=suspects[is_kept])


def _noise_limit(lagrange: Multipliers) -> float:
    """Return the most that may be left of J once every error is allowed for."""
    return float(chdtri(lagrange.degrees_of_freedom + 2, FALSE_ALARM)) + LINEARISATION_SHARE * lagrange.objective


def _cheapest_error_sets(lagrange: Multipliers, meter_count: int, penalty: float) -> list[ErrorSet]:
    """Return the cheapest sets of wrong meters and breakers, which are numbered in that order.

    The cosine test only seeds the search. To release a constraint is not yet to impose the other position, and any
    member of a critical set would do as well.
    """
    normalised = normalised_multipliers(lagrange)
    has_small_multipliers = normalised.max(initial=0) ** 2 < penalty - CANDIDATE_MARGIN / 2
    if has_small_multipliers and lagrange.objective < _noise_limit(lagrange):
        return [ErrorSet(0.0, frozenset())]
    penalty = penalty + LINEARISATION_SHARE * lagrange.objective
    margin = CANDIDATE_MARGIN + LINEARISATION_SHARE * lagrange.objective
    test = cosine_test(lagrange, meter_count, penalty)
    worst_meters = np.argsort(-normalised[:meter_count])[:MAX_CANDIDATE_METERS]
    candidates = np.r_[worst_meters, meter_count : len(normalised)]
    kept = frozenset((test.kept + len(worst_meters)).tolist())
    seeds = [kept - {breaker} for breaker in kept] if len(kept) <= MAX_SET_SIZE else []
    if len(kept) > 1:
        # Of two breakers in parallel that are falsely closed, opening one alone changes nothing.
        seeds += [frozenset([breaker]) for breaker in (test.suspects + len(worst_meters)).tolist()]
    rows = (ROWS_PER_CANDIDATE * candidates[:, None] + np.arange(ROWS_PER_CANDIDATE)).ravel()
    sets = cheapest_sets(
        lagrange.matrix[np.ix_(rows, rows)],
        lagrange.vector[rows],
        width=ROWS_PER_CANDIDATE,
        penalty=penalty,
        margin=margin,
        seeds=seeds,
    )
    return [ErrorSet(cost, frozenset(candidates[sorted(members)].tolist())) for cost, members in sets]


def _as_hypothesis(zone: Zone, error_set: ErrorSet) -> ZoneHypothesis:
    meter_count = len(zone.meters)
    is_reversed: Bools = np.isin(np.arange(len(zone.breakers)) + meter_count, list(error_set.members))
    is_closed = zone.closed != is_reversed
    node_of_section = components(len(zone.sections), zone.breaker_from[is_closed], zone.breaker_to[is_closed])
    # Each terminal is labelled with the first terminal on its node, so that equal circuits get equal bytes.
    _, first_on_node, node = np.unique(node_of_section[zone.terminals], return_index=True, return_inverse=True)
    return ZoneHypothesis(
        breakers=tuple(zone.breakers[is_reversed].tolist()),
        meters=tuple(int(zone.meters[member]) for member in sorted(error_set.members) if member < meter_count),
        cost=error_set.cost,
        circuit=first_on_node[node].tobytes(),
    )
