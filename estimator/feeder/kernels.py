"""One Gauss-Newton step of the constrained least squares.

    minimise  e' S^-1 e + (p - p0)' W (p - p0) + sum (h(v, p) - z)^2 / sigma^2   subject to   c(v, e, p) = 0

c is the balance of currents at every node. A leg draws its prior mean, plus multiples of the parameters p, plus its
own error e. Eliminating e leaves its variance S on the diagonal of the multipliers, so a node without load is an exact
constraint, and no weight is ever added to another. A reading has the multiplier (h - z) / sigma^2.
"""

from __future__ import annotations

from typing import NamedTuple

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.feeder.kernels import fast_abs, inverse
from ...grid.feeder.legs import VoltageModelTable, voltage_dependence, voltage_region
from ...grid.runtime.compiled import equation, kernel
from ...grid.sparse.pattern import Pattern
from . import tableau
from .tableau import add, add_admittances, add_pair, add_square

MAGNITUDE, ACTIVE, REACTIVE = range(3)
# A reading that is left out keeps its row, with this variance, so that its estimate has a deviation too.
LEFT_OUT_VARIANCE = 1e3
# This share of the variance of a leg between phases may stray to earth. Rounding does as much, but with either sign,
# and in a system with next to no earth that would throw the voltages to earth about.
STRAY_SHARE = 1e-13
# In the size of a step, a change of voltage counts in full. These are the weights of a change of a leg's power or of a
# parameter, and of one sigma of a row.
POWER_STEP_WEIGHT = 0.02
RESIDUAL_STEP_WEIGHT = 1e-5


class Structure(NamedTuple):
    """The arrays that one topology and one list of points fix. Nodes are given by their blocks, and earth by -1.

    `varying` has (entry's place among the varying, row node, column node, setting) for each admittance that a setting
    changes. `source_terms` has (node, parameter) for each `source_current`, which is multiplied by one plus that
    parameter. `leg_parameters` has each leg's three parameters, or -1. `couplings` is for `add_admittances`.

    A reading is the magnitude of a sum of `terms`, or the power of that current at its node. `rows` has (variable,
    kind, node), and a term has (node, entry or -1, place among the varying or -1, setting).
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
    source_terms: Ints
    source_current: Complexes
    leg_node: Ints
    leg_parameters: Ints
    rows: Ints
    first_term: Ints
    terms: Ints
    term_factor: Complexes


class Weights(NamedTuple):
    """What the factors depend on besides the state.

    `covariance` is S, as each leg's (PP, PQ, QQ). W has the entries `prior` at the pairs of variables `prior_at`.
    `variance` is by row. `free` has each setting's variable, or -1 if it is fixed.
    """

    covariance: Floats
    prior_at: Ints
    prior: Floats
    variance: Floats
    free: Ints


class StepInputs(NamedTuple):
    """The inputs that may change from one step to the next.

    `y` has the elements' admittances, and `slopes` the derivatives of the varying ones by their settings. A leg draws
    its `mean`, plus its `participation` times each of its parameters. `fixed` is as in `Draw`. `prior_mean` is p0, and
    `z` has the rows' readings.
    """

    y: Complexes
    slopes: Complexes
    mean: Complexes
    participation: Complexes
    fixed: Bools
    prior_mean: Floats
    z: Floats


class Iterate(NamedTuple):
    """The unknowns of the iteration, and the results of its last step.

    `pairs` is a view of `x` as (voltage, multiplier), with a last row for earth. `error` is e. `curvature` is a row's
    last multiplier, or zero. The others are results: by leg, the `piece` of its load model, the power `drawn`, and how
    far its error has `moved`; and by row, the estimate `h`.
    """

    x: Floats
    pairs: Complexes
    error: Complexes
    piece: Ints
    drawn: Complexes
    moved: Complexes
    h: Floats
    curvature: Floats


class Factors(NamedTuple):
    """The factored tableau. `columns` has the derivatives of each leg's current by its P and its Q, as it has them."""

    values: Floats
    columns: Complexes


@equation
def _dot(a: complex, b: complex) -> float:
    """Return the dot product of two complex numbers taken as vectors."""
    return a.real * b.real + a.imag * b.imag


@equation
def smooth_magnitude(length: float, knee: float) -> float:
    """Return a magnitude, rounded off below `knee`, where it is lost in the noise and has no direction to speak of."""
    return length if length >= knee else (length * length + knee * knee) / (2 * knee)


@equation
def _covariance_times(covariance: Floats, leg: int, g: complex) -> complex:
    """Return S g for one leg, with (P, Q) pairs held as complex numbers."""
    return complex(
        covariance[leg, 0] * g.real + covariance[leg, 1] * g.imag,
        covariance[leg, 1] * g.real + covariance[leg, 2] * g.imag,
    )


@equation
def _add_network(
    structure: Structure,
    weights: Weights,
    inputs: StepInputs,
    iterate: Iterate,
    rhs: Floats,
    rhs_pairs: Complexes,
    matrix: Floats,
) -> None:
    """Add the terms of the network, the sources and the parameters' prior.

    The network adds Y v to c, and Y' times the multipliers to the gradient by v. The prior adds W (p - p0) to the
    gradient by p. Here and below, `matrix` is empty unless the tableau is being built.
    """
    v = iterate.pairs
    pattern = structure.pattern
    for element in range(len(structure.first_end) - 1):
        entry = structure.first_entry[element]
        first = structure.first_end[element]
        last = structure.first_end[element + 1]
        for end in range(first, last):
            node = structure.end_node[end]
            current = 0j
            gradient = 0j
            for other in range(first, last):
                y = inputs.y[entry]
                far = structure.end_node[other]
                current += y * v[far, 0]
                if not len(matrix):
                    gradient += y.conjugate() * v[far, 1]  # every element's matrix is symmetric
                entry += 1
            rhs_pairs[node, 1] += current
            rhs_pairs[node, 0] += gradient
    if len(matrix):
        add_admittances(pattern, matrix, structure.couplings, inputs.y)
    for node in range(len(structure.leak)):
        leak = structure.leak[node]
        if leak:
            rhs_pairs[node, 1] += leak * v[node, 0]
            rhs_pairs[node, 0] += leak * v[node, 1]
            if len(matrix):
                add_square(pattern, matrix, 4 * node + 2, 4 * node, (leak, 0.0, 0.0, leak))
    for j in range(len(structure.varying)):
        p = weights.free[structure.varying[j, 3]]
        if p >= 0:
            node = structure.varying[j, 1]
            slope = inputs.slopes[structure.varying[j, 0]] * v[structure.varying[j, 2], 0]
            rhs[p] += _dot(v[node, 1], slope)
            if len(matrix):
                add_pair(pattern, matrix, 4 * node + 2, p, slope)
    for j in range(len(structure.source_terms)):
        node = structure.source_terms[j, 0]
        p = structure.source_terms[j, 1]
        rhs_pairs[node, 1] += structure.source_current[j] * (1 + iterate.x[p])
        rhs[p] += _dot(v[node, 1], structure.source_current[j])
        if len(matrix):
            add_pair(pattern, matrix, 4 * node + 2, p, structure.source_current[j])
    for j in range(len(weights.prior)):
        i = weights.prior_at[j, 0]
        p = weights.prior_at[j, 1]
        rhs[i] += weights.prior[j] * (iterate.x[p] - inputs.prior_mean[p])
        if len(matrix):
            add(pattern, matrix, i, p, weights.prior[j] / 2)


@equation
def _add_legs(
    structure: Structure,
    shapes: VoltageModelTable,
    weights: Weights,
    inputs: StepInputs,
    iterate: Iterate,
    columns: Complexes,
    rhs: Floats,
    rhs_pairs: Complexes,
    matrix: Floats,
    freeze_pieces: bool,
) -> None:
    """Add the terms of the legs, each of which draws the current conj(power / u) at the voltage u across it.

    Each error moves to e = -S g, where the present multipliers put it, and its current is taken as the factors have it.
    """
    v = iterate.pairs
    pattern = structure.pattern
    for leg in range(len(inputs.mean)):
        a = structure.leg_node[leg, 0]
        b = structure.leg_node[leg, 1]
        if a == b:
            continue
        u = v[a, 0] - v[b, 0]
        multiplier = v[a, 1] - v[b, 1]
        power = inputs.mean[leg] + iterate.error[leg]
        for j in range(3):
            if structure.leg_parameters[leg, j] >= 0:
                power += inputs.participation[leg, j] * iterate.x[structure.leg_parameters[leg, j]]
        over_u = inverse(u).conjugate()
        fp = 1.0
        fq = 1.0
        alpha = 0j
        if not (inputs.fixed[leg, 0] and inputs.fixed[leg, 1]):
            m = max(fast_abs(u) / shapes.rated[leg], 1e-9)
            if not freeze_pieces:
                iterate.piece[leg] = voltage_region(shapes, leg, m)
            fp, dp = (1.0, 0.0) if inputs.fixed[leg, 0] else voltage_dependence(shapes, leg, 0, m, iterate.piece[leg])
            fq, dq = (1.0, 0.0) if inputs.fixed[leg, 1] else voltage_dependence(shapes, leg, 1, m, iterate.piece[leg])
            alpha = complex(dp * power.real, -dq * power.imag) * (0.5 / (m * shapes.rated[leg] ** 2))
        iterate.drawn[leg] = complex(fp * power.real, fq * power.imag)
        current = iterate.drawn[leg].conjugate() * over_u
        by_p = fp * over_u
        by_q = -1j * fq * over_u
        beta = (alpha * u - current) * over_u  # d current = alpha du + beta conj(du)
        if len(matrix):
            columns[leg, 0] = by_p
            columns[leg, 1] = by_q
            d = alpha.real + beta.real, beta.imag - alpha.imag, alpha.imag + beta.imag, alpha.real - beta.real
            first = _covariance_times(weights.covariance, leg, complex(by_p.real, by_q.real))
            second = _covariance_times(weights.covariance, leg, complex(by_p.imag, by_q.imag))
            r = by_p * first.real + by_q * first.imag
            t = by_p * second.real + by_q * second.imag
            for i, j, sign in ((a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)):
                if i < 0 or j < 0:
                    continue
                add_square(pattern, matrix, 4 * i + 2, 4 * j, (sign * d[0], sign * d[1], sign * d[2], sign * d[3]))
                half = -sign / 2
                add_square(
                    pattern, matrix, 4 * i + 2, 4 * j + 2, (half * r.real, half * t.real, half * r.imag, half * t.imag)
                )
        if a >= 0 and b >= 0:
            stray = STRAY_SHARE * (weights.covariance[leg, 0] + weights.covariance[leg, 2])
            for i in (a, b):
                rhs_pairs[i, 1] -= stray * v[i, 1]
                if len(matrix):
                    add_square(pattern, matrix, 4 * i + 2, 4 * i + 2, (-stray / 2, 0.0, 0.0, -stray / 2))
        g = complex(_dot(multiplier, by_p), _dot(multiplier, by_q))
        for j in range(3):
            p = structure.leg_parameters[leg, j]
            if p >= 0:
                rhs[p] += _dot(g, inputs.participation[leg, j])
                if len(matrix):
                    slope = by_p * inputs.participation[leg, j].real + by_q * inputs.participation[leg, j].imag
                    add_pair(pattern, matrix, 4 * a + 2, p, slope)
                    add_pair(pattern, matrix, 4 * b + 2, p, -slope)
        move = -_covariance_times(weights.covariance, leg, g) - iterate.error[leg]
        current += columns[leg, 0] * move.real + columns[leg, 1] * move.imag
        iterate.moved[leg] = move
        gradient = alpha.conjugate() * multiplier + beta * multiplier.conjugate()
        rhs_pairs[a, 0] += gradient
        rhs_pairs[b, 0] -= gradient
        rhs_pairs[a, 1] += current
        rhs_pairs[b, 1] -= current


@equation
def _add_readings(
    structure: Structure,
    weights: Weights,
    inputs: StepInputs,
    iterate: Iterate,
    rhs: Floats,
    rhs_pairs: Complexes,
    matrix: Floats,
) -> None:
    """Add the terms of the rows, whose equations are h - z - variance * multiplier = 0.

    The two slots after a row's own add the second derivative of a magnitude, times the row's `curvature`, to the gain.
    Without that, the steps oscillate when an ammeter reads less than the current can be.
    """
    v = iterate.pairs
    pattern = structure.pattern
    terms = structure.terms
    term_factor = structure.term_factor
    for row in range(len(structure.rows)):
        variable = structure.rows[row, 0]
        kind = structure.rows[row, 1]
        node = structure.rows[row, 2]
        total = 0j
        for t in range(structure.first_term[row], structure.first_term[row + 1]):
            admittance = inputs.y[terms[t, 1]] if terms[t, 1] >= 0 else 1.0
            total += term_factor[t] * admittance * v[terms[t, 0], 0]
        is_used = weights.variance[row] < LEFT_OUT_VARIANCE
        multiplier = iterate.x[variable]
        along = across = 0j
        if kind == MAGNITUDE:
            knee = weights.variance[row] ** 0.5 if is_used else 1e-9
            length = fast_abs(total)
            iterate.h[row] = smooth_magnitude(length, knee)
            direction = total / max(length, knee)
            bend = (max(iterate.curvature[row], 0.0) / max(length, knee)) ** 0.5 * (total / length if length else 1.0)
            along = bend * (length < knee)
            across = 1j * bend
        else:
            direction, by_voltage = (v[node, 0], total) if kind == ACTIVE else (-1j * v[node, 0], 1j * total)
            iterate.h[row] = _dot(direction, total)
            rhs_pairs[node, 0] += by_voltage * multiplier
            if len(matrix):
                add_pair(pattern, matrix, 4 * node, variable, by_voltage)
        rhs[variable] = (iterate.h[row] - inputs.z[row] if is_used else 0.0) - weights.variance[row] * multiplier
        if len(matrix):
            add(pattern, matrix, variable, variable, -weights.variance[row] / 2)
            add(pattern, matrix, variable + 1, variable + 1, -1.0)
            add(pattern, matrix, variable + 2, variable + 2, -1.0)
        for t in range(structure.first_term[row], structure.first_term[row + 1]):
            far = terms[t, 0]
            toward = direction * term_factor[t].conjugate()
            admittance = inputs.y[terms[t, 1]] if terms[t, 1] >= 0 else 1.0
            term = (term_factor[t] * admittance).conjugate()
            rhs_pairs[far, 0] += direction * term * multiplier
            if len(matrix):
                add_pair(pattern, matrix, 4 * far, variable, direction * term)
                add_pair(pattern, matrix, 4 * far, variable + 1, across * term)
                add_pair(pattern, matrix, 4 * far, variable + 2, along * term)
            p = weights.free[terms[t, 3]] if terms[t, 2] >= 0 else -1
            if p >= 0:
                by_setting = _dot(toward, inputs.slopes[terms[t, 2]] * v[far, 0])
                rhs[p] += by_setting * multiplier
                if len(matrix):
                    add(pattern, matrix, p, variable, by_setting)
                    change = term_factor[t] * inputs.slopes[terms[t, 2]] * v[far, 0]
                    add(pattern, matrix, p, variable + 1, _dot(across, change))
                    add(pattern, matrix, p, variable + 2, _dot(along, change))


@kernel
def step(
    structure: Structure,
    shapes: VoltageModelTable,
    weights: Weights,
    inputs: StepInputs,
    iterate: Iterate,
    factors: Factors,
    rhs: Floats,
    rhs_pairs: Complexes,
    refactor: bool,
    freeze_pieces: bool,
) -> float:
    """Take one Gauss-Newton step, and return its size.

    `rhs` is a work array, and `rhs_pairs` is a complex view of it. With `freeze_pieces`, each load keeps to the present
    piece of its voltage characteristic. To `refactor`, the multipliers of the nodes must be zero.
    """
    matrix = factors.values[:] if refactor else factors.values[:0]
    for i in range(len(rhs)):
        rhs[i] = 0.0
    for i in range(len(matrix)):
        matrix[i] = 0.0
    _add_network(structure, weights, inputs, iterate, rhs, rhs_pairs, matrix)
    _add_legs(structure, shapes, weights, inputs, iterate, factors.columns, rhs, rhs_pairs, matrix, freeze_pieces)
    _add_readings(structure, weights, inputs, iterate, rhs, rhs_pairs, matrix)
    if refactor:
        for i in structure.unused:
            add(structure.pattern, matrix, i, i, 0.5)
        tableau.factorise(structure.pattern, matrix, structure.is_node)
    tableau.solve(structure.pattern, factors.values, rhs)
    rhs_pairs[-1, 0] = rhs_pairs[-1, 1] = 0
    largest = total = 0.0
    for node in range(len(structure.is_node)):
        iterate.pairs[node, 0] -= rhs_pairs[node, 0]
        iterate.pairs[node, 1] -= rhs_pairs[node, 1]
        total += rhs_pairs[node, 0].real
        if structure.is_node[node]:
            largest = max(largest, _dot(rhs_pairs[node, 0], rhs_pairs[node, 0]))
    for j in range(len(weights.prior)):
        largest = max(largest, (POWER_STEP_WEIGHT * rhs[weights.prior_at[j, 0]]) ** 2)
    for row in range(len(structure.rows)):
        if weights.variance[row] < LEFT_OUT_VARIANCE:
            moved = inputs.z[row] + weights.variance[row] * iterate.x[structure.rows[row, 0]] - iterate.h[row]
            largest = max(largest, (RESIDUAL_STEP_WEIGHT * moved) ** 2 / weights.variance[row])
    for leg in range(len(inputs.mean)):
        change = rhs_pairs[structure.leg_node[leg, 0], 1] - rhs_pairs[structure.leg_node[leg, 1], 1]
        gradient = complex(_dot(change, factors.columns[leg, 0]), _dot(change, factors.columns[leg, 1]))
        move = _covariance_times(weights.covariance, leg, gradient)
        move += iterate.moved[leg]
        iterate.error[leg] += move
        iterate.drawn[leg] += move
        largest = max(largest, POWER_STEP_WEIGHT**2 * _dot(move, move))
    return float(largest**0.5 + 0 * total)  # so that a NaN comes through
