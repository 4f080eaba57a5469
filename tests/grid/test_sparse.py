"""The kernels run here as plain Python, against dense algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.grid.arrays import components
from gridloop.grid.sparse import block_ldl, complex_lu
from gridloop.grid.sparse.graph import joined_parts
from gridloop.grid.sparse.pattern import analyse


def graph(seed):
    """Return a random generator, a number of vertices, and the two ends of twice as many random edges."""
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 14))
    return random, size, *random.integers(0, size, (2, 2 * size))


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_complex_lu_solves_an_unsymmetric_matrix(seed):
    random, size, a, b = graph(seed)
    values, right = random.normal(size=len(a)) + 1j * random.normal(size=len(a)), random.normal(size=size) + 0j
    dense = np.eye(size) * (9 + 4j)
    np.add.at(dense, (a, b), values)
    lu, x = complex_lu.assemble(analyse(size, a, b), np.full(size, 9 + 4j), a, b, values), right.copy()
    complex_lu.factorise(lu)
    complex_lu.solve(lu, x)
    assert dense @ x == pytest.approx(right)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_block_ldl_solves_and_inverts(seed):
    random, size, a, b = graph(seed)
    rows = np.zeros((len(a), size, 2))
    rows[np.arange(len(a)), a], rows[np.arange(len(a)), b] = random.normal(size=(2, len(a), 2))
    dense = rows.reshape(len(a), -1).T @ rows.reshape(len(a), -1) + np.eye(2 * size)
    pattern = analyse(size, a, b)
    i, j = np.r_[pattern.row, :size], np.r_[np.repeat(np.arange(size), np.diff(pattern.start)), :size]

    def blocks(matrix):
        return matrix.reshape(size, 2, size, 2)[i, :, j, :].reshape(-1, 4)

    values, x, inverse = blocks(dense), np.ones((size, 2)), np.empty((len(i), 4))
    block_ldl.factorise(pattern, values, np.zeros((size, 2)))
    block_ldl.solve(pattern, values, x)
    block_ldl.invert(pattern, values, inverse)
    assert dense @ x.ravel() == pytest.approx(1)
    assert inverse == pytest.approx(blocks(np.linalg.inv(dense)), abs=1e-10)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_the_compiled_parts_of_a_graph_are_those_of_scipy(seed):
    random, size, a, b = graph(seed)
    present = random.random(len(a)) < 0.3
    assert joined_parts(size, a, b, present).tolist() == components(size, a[present], b[present]).tolist()
