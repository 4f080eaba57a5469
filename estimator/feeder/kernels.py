"""One Gauss-Newton step of the constrained least squares.

    minimise  e' S^-1 e + (p - p0)' W (p - p0) + sum (h(v, p) - z)^2 / sigma^2   subject to   c(v, e, p) = 0

c is the balance of currents at every node. A leg draws its prior mean, plus multiples of the parameters p, plus its
own error e. Eliminating e leaves its variance S on the diagonal of the multipliers, so a node without load is an exact
constraint, and no weight is ever added to another. A reading has the multiplier (h - z) / sigma^2.
"""

from __future__ import annotations

from typing import NamedTuple

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.feeder.kernels import inverse, size
from ...grid.feeder.legs import Shapes, factor, piece_of
from ...grid.runtime.compiled import equation, kernel
from ...grid.sparse.pattern import Pattern
from . import tableau
from .tableau import add, add_admittances, add_pair, add_square

MAGNITUDE, ACTIVE, REACTIVE = range(3)
# A reading that is left out keeps its row, with this variance, so that its estimate has a deviation too.
LEFT_OUT_VARIANCE = 1e3
# This share of the variance of a leg between phases may stray to earth. Rounding does as much, but with either sign,
# and in a system with next to no earth that would throw the voltages to earth about.
STRAY = 1e-13
# What a change of a leg's power or of a parameter counts as, beside one of a voltage; and one sigma of a row.
OTHER_STEPS, RESIDUAL_STEPS = 0.02, 1e-5


class Structure(NamedTuple):
    """All that one topology and one list of points fix. Nodes are given by their blocks, and earth by -1.

    `varying` has (entry's place among the varying, row node, column node, setting). `drives` has (node, parameter) for
    a source's current times one plus that parameter. `hooks` has each leg's three parameters, or -1. A reading is the
    magnitude of a sum of `terms`, or the power of that current at its node: `rows` has (variable, kind, node), and a
    term has (node, entry or -1, place among the varying or -1, setting). `couplings` is for `add_admittances`.
    """

    pattern: Pattern
    is_node: Bools
    unused: Ints
    first_end: Ints
    first_entry: Ints
    end_node: Ints
    couplings: Ints
    leak: Floats
    varying: Ints
    drives: Ints
    drive: Complexes
    leg_node: Ints
    hooks: Ints
    rows: Ints
    first_term: Ints
    terms: Ints
    term_factor: Complexes


class Weights(NamedTuple):
    """What the factors hold besides the state. `spread` is each leg's (PP, PQ, QQ), and W is given by its entries.

    `free` has each setting's variable, or -1 if it is fixed.
    """

    spread: Floats
    prior_at: Ints
    prior: Floats
    variance: Floats
    free: Ints


class Given(NamedTuple):
    """What may change from one step to the next. `lean` goes with `hooks`, and `fixed` is as in `Draw`."""

    y: Complexes
    slopes: Complexes
    mean: Complexes
    lean: Complexes
    fixed: Bools
    centre: Floats
    z: Floats


class Iterate(NamedTuple):
    """`pairs` is `x` as (voltage, multiplier), with a last row for earth. `pull` is a row's last multiplier, or zero.

    The others after `error` are results.
    """

    x: Floats
    pairs: Complexes
    error: Complexes
    piece: Ints
    drawn: Complexes
    moved: Complexes
    h: Floats
    pull: Floats


class Factors(NamedTuple):
    """`columns` has the derivatives of each leg's current by its P and its Q, as the factors have them."""

    values: Floats
    columns: Complexes


@equation
def _along(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@equation
def soft(length: float, knee: float) -> float:
    """A magnitude, rounded off where it is lost in the noise and has no direction to speak of."""
    return length if length >= knee else (length * length + knee * knee) / (2 * knee)


@equation
def _spread_times(spread: Floats, leg: int, g: complex) -> complex:
    return complex(spread[leg, 0] * g.real + spread[leg, 1] * g.imag, spread[leg, 1] * g.real + spread[leg, 2] * g.imag)


@equation
def _network(s: Structure, w: Weights, given: Given, at: Iterate, f: Floats, fc: Complexes, k: Floats) -> None:
    v, pattern = at.pairs, s.pattern
    for element in range(len(s.first_end) - 1):
        entry, first, last = s.first_entry[element], s.first_end[element], s.first_end[element + 1]
        for end in range(first, last):
            node, current, pull = s.end_node[end], 0j, 0j
            for other in range(first, last):
                y, far = given.y[entry], s.end_node[other]
                current += y * v[far, 0]
                if not len(k):
                    pull += y.conjugate() * v[far, 1]  # every element's matrix is symmetric
                entry += 1
            fc[node, 1] += current
            fc[node, 0] += pull
    if len(k):
        add_admittances(pattern, k, s.couplings, given.y)
    for node in range(len(s.leak)):
        leak = s.leak[node]
        if leak:
            fc[node, 1] += leak * v[node, 0]
            fc[node, 0] += leak * v[node, 1]
            if len(k):
                add_square(pattern, k, 4 * node + 2, 4 * node, (leak, 0.0, 0.0, leak))
    for j in range(len(s.varying)):
        p = w.free[s.varying[j, 3]]
        if p >= 0:
            node, slope = s.varying[j, 1], given.slopes[s.varying[j, 0]] * v[s.varying[j, 2], 0]
            f[p] += _along(v[node, 1], slope)
            if len(k):
                add_pair(pattern, k, 4 * node + 2, p, slope)
    for j in range(len(s.drives)):
        node, p = s.drives[j, 0], s.drives[j, 1]
        fc[node, 1] += s.drive[j] * (1 + at.x[p])
        f[p] += _along(v[node, 1], s.drive[j])
        if len(k):
            add_pair(pattern, k, 4 * node + 2, p, s.drive[j])
    for j in range(len(w.prior)):
        i, p = w.prior_at[j, 0], w.prior_at[j, 1]
        f[i] += w.prior[j] * (at.x[p] - given.centre[p])
        if len(k):
            add(pattern, k, i, p, w.prior[j] / 2)


@equation
def _legs(
    s: Structure,
    shapes: Shapes,
    w: Weights,
    given: Given,
    at: Iterate,
    columns: Complexes,
    f: Floats,
    fc: Complexes,
    k: Floats,
    settled: bool,
) -> None:
    """Each error moves to where the present multipliers put it, and its current is taken as the factors have it."""
    v, pattern = at.pairs, s.pattern
    for leg in range(len(given.mean)):
        a, b = s.leg_node[leg, 0], s.leg_node[leg, 1]
        if a == b:
            continue
        u, multiplier, power = v[a, 0] - v[b, 0], v[a, 1] - v[b, 1], given.mean[leg] + at.error[leg]
        for j in range(3):
            if s.hooks[leg, j] >= 0:
                power += given.lean[leg, j] * at.x[s.hooks[leg, j]]
        over_u, fp, fq, alpha = inverse(u).conjugate(), 1.0, 1.0, 0j
        if not (given.fixed[leg, 0] and given.fixed[leg, 1]):
            m = max(size(u) / shapes.rated[leg], 1e-9)
            if not settled:
                at.piece[leg] = piece_of(shapes, leg, m)
            fp, dp = (1.0, 0.0) if given.fixed[leg, 0] else factor(shapes, leg, 0, m, at.piece[leg])
            fq, dq = (1.0, 0.0) if given.fixed[leg, 1] else factor(shapes, leg, 1, m, at.piece[leg])
            alpha = complex(dp * power.real, -dq * power.imag) * (0.5 / (m * shapes.rated[leg] ** 2))
        at.drawn[leg] = complex(fp * power.real, fq * power.imag)
        current, by_p, by_q = at.drawn[leg].conjugate() * over_u, fp * over_u, -1j * fq * over_u
        beta = (alpha * u - current) * over_u  # d current = alpha du + beta conj(du)
        if len(k):
            columns[leg, 0], columns[leg, 1] = by_p, by_q
            d = alpha.real + beta.real, beta.imag - alpha.imag, alpha.imag + beta.imag, alpha.real - beta.real
            first = _spread_times(w.spread, leg, complex(by_p.real, by_q.real))
            second = _spread_times(w.spread, leg, complex(by_p.imag, by_q.imag))
            r, t = by_p * first.real + by_q * first.imag, by_p * second.real + by_q * second.imag
            for i, j, sign in ((a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)):
                if i < 0 or j < 0:
                    continue
                add_square(pattern, k, 4 * i + 2, 4 * j, (sign * d[0], sign * d[1], sign * d[2], sign * d[3]))
                half = -sign / 2
                add_square(
                    pattern, k, 4 * i + 2, 4 * j + 2, (half * r.real, half * t.real, half * r.imag, half * t.imag)
                )
        if a >= 0 and b >= 0:
            stray = STRAY * (w.spread[leg, 0] + w.spread[leg, 2])
            for i in (a, b):
                fc[i, 1] -= stray * v[i, 1]
                if len(k):
                    add_square(pattern, k, 4 * i + 2, 4 * i + 2, (-stray / 2, 0.0, 0.0, -stray / 2))
        g = complex(_along(multiplier, by_p), _along(multiplier, by_q))
        for j in range(3):
            p = s.hooks[leg, j]
            if p >= 0:
                f[p] += _along(g, given.lean[leg, j])
                if len(k):
                    slope = by_p * given.lean[leg, j].real + by_q * given.lean[leg, j].imag
                    add_pair(pattern, k, 4 * a + 2, p, slope)
                    add_pair(pattern, k, 4 * b + 2, p, -slope)
        move = -_spread_times(w.spread, leg, g) - at.error[leg]
        current += columns[leg, 0] * move.real + columns[leg, 1] * move.imag
        at.moved[leg] = move
        pull = alpha.conjugate() * multiplier + beta * multiplier.conjugate()
        fc[a, 0] += pull
        fc[b, 0] -= pull
        fc[a, 1] += current
        fc[b, 1] -= current


@equation
def _readings(s: Structure, w: Weights, given: Given, at: Iterate, f: Floats, fc: Complexes, k: Floats) -> None:
    """The two slots after a row's own add the curvature of a magnitude, times its `pull`, to the gain.

    Without that, the steps swing about when an ammeter reads less than the current can be.
    """
    v, pattern = at.pairs, s.pattern
    for row in range(len(s.rows)):
        own, kind, node, total = s.rows[row, 0], s.rows[row, 1], s.rows[row, 2], 0j
        for t in range(s.first_term[row], s.first_term[row + 1]):
            total += s.term_factor[t] * (given.y[s.terms[t, 1]] if s.terms[t, 1] >= 0 else 1.0) * v[s.terms[t, 0], 0]
        is_used, multiplier = w.variance[row] < LEFT_OUT_VARIANCE, at.x[own]
        along = across = 0j
        if kind == MAGNITUDE:
            knee, length = w.variance[row] ** 0.5 if is_used else 1e-9, size(total)
            at.h[row], way = soft(length, knee), total / max(length, knee)
            bend = (max(at.pull[row], 0.0) / max(length, knee)) ** 0.5 * (total / length if length else 1.0)
            along, across = bend * (length < knee), 1j * bend
        else:
            way, by_voltage = (v[node, 0], total) if kind == ACTIVE else (-1j * v[node, 0], 1j * total)
            at.h[row] = _along(way, total)
            fc[node, 0] += by_voltage * multiplier
            if len(k):
                add_pair(pattern, k, 4 * node, own, by_voltage)
        f[own] = (at.h[row] - given.z[row] if is_used else 0.0) - w.variance[row] * multiplier
        if len(k):
            add(pattern, k, own, own, -w.variance[row] / 2)
            add(pattern, k, own + 1, own + 1, -1.0)
            add(pattern, k, own + 2, own + 2, -1.0)
        for t in range(s.first_term[row], s.first_term[row + 1]):
            far, toward = s.terms[t, 0], way * s.term_factor[t].conjugate()
            term = (s.term_factor[t] * (given.y[s.terms[t, 1]] if s.terms[t, 1] >= 0 else 1.0)).conjugate()
            fc[far, 0] += way * term * multiplier
            if len(k):
                add_pair(pattern, k, 4 * far, own, way * term)
                add_pair(pattern, k, 4 * far, own + 1, across * term)
                add_pair(pattern, k, 4 * far, own + 2, along * term)
            p = w.free[s.terms[t, 3]] if s.terms[t, 2] >= 0 else -1
            if p >= 0:
                by_setting = _along(toward, given.slopes[s.terms[t, 2]] * v[far, 0])
                f[p] += by_setting * multiplier
                if len(k):
                    add(pattern, k, p, own, by_setting)
                    change = s.term_factor[t] * given.slopes[s.terms[t, 2]] * v[far, 0]
                    add(pattern, k, p, own + 1, _along(across, change))
                    add(pattern, k, p, own + 2, _along(along, change))


@kernel
def step(
    s: Structure,
    shapes: Shapes,
    w: Weights,
    given: Given,
    at: Iterate,
    factors: Factors,
    f: Floats,
    fc: Complexes,
    refactor: bool,
    settled: bool,
) -> float:
    """Returns the step's size. `fc` is the work array `f` in pairs. Once `settled`, loads keep their side of a band.

    To `refactor`, the multipliers of the nodes must be zero.
    """
    k = factors.values[: len(factors.values) * refactor]
    for i in range(len(f)):
        f[i] = 0.0
    for i in range(len(k)):
        k[i] = 0.0
    _network(s, w, given, at, f, fc, k)
    _legs(s, shapes, w, given, at, factors.columns, f, fc, k, settled)
    _readings(s, w, given, at, f, fc, k)
    if refactor:
        for i in s.unused:
            add(s.pattern, k, i, i, 0.5)
        tableau.factorise(s.pattern, k, s.is_node)
    tableau.solve(s.pattern, factors.values, f)
    fc[-1, 0] = fc[-1, 1] = 0
    most = total = 0.0
    for node in range(len(s.is_node)):
        at.pairs[node, 0] -= fc[node, 0]
        at.pairs[node, 1] -= fc[node, 1]
        total += fc[node, 0].real
        if s.is_node[node]:
            most = max(most, _along(fc[node, 0], fc[node, 0]))
    for j in range(len(w.prior)):
        most = max(most, (OTHER_STEPS * f[w.prior_at[j, 0]]) ** 2)
    for row in range(len(s.rows)):
        if w.variance[row] < LEFT_OUT_VARIANCE:
            moved = given.z[row] + w.variance[row] * at.x[s.rows[row, 0]] - at.h[row]
            most = max(most, (RESIDUAL_STEPS * moved) ** 2 / w.variance[row])
    for leg in range(len(given.mean)):
        change = fc[s.leg_node[leg, 0], 1] - fc[s.leg_node[leg, 1], 1]
        move = _spread_times(
            w.spread, leg, complex(_along(change, factors.columns[leg, 0]), _along(change, factors.columns[leg, 1]))
        )
        move += at.moved[leg]
        at.error[leg] += move
        at.drawn[leg] += move
        most = max(most, OTHER_STEPS**2 * _along(move, move))
    return float(most**0.5 + 0 * total)  # so that a NaN comes through
