"""A feeder's schematic, and its map where only some buses have positions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridloop.console.layout.geography import place_buses
from gridloop.console.layout.tree import schematic, spanning_tree

parents = st.lists(st.integers(-1, 30), max_size=60).map(
    lambda backs: [-1, *(max(k - back, 0) if back >= 0 else -1 for k, back in enumerate(backs))]
)


def tree_of(parent):
    pairs = np.array([(near, far) for far, near in enumerate(parent) if near >= 0], int).reshape(-1, 2)
    count = len(parent)
    return spanning_tree(count, pairs, np.zeros(len(pairs), bool), np.zeros(1, int), np.full(count, 3))


@given(parents)
def test_no_branch_of_a_schematic_touches_another_or_passes_a_bus(parent):
    tree = tree_of(parent)
    bus, tap = schematic(tree)
    owner = {}
    for k, near in enumerate(tree.parent):
        ways = [(k, bus[k], bus[k])]
        if near >= 0:
            ways += [(near, bus[near], tap[k]), (k, tap[k] + (bus[k] - tap[k]) / abs(bus[k] - tap[k]) / 2, bus[k])]
        for whose, start, end in ways:
            assert start.real == end.real or start.imag == end.imag
            for spot in np.round(2 * np.linspace(start, end, round(2 * abs(end - start)) + 1)):
                assert owner.setdefault(spot, whose) == whose


@given(parents, st.lists(st.sampled_from([np.nan, np.nan, 0, 1e6, 3e5j, 2 + 1j]), min_size=61, max_size=61))
def test_any_mix_of_positions_gives_every_bus_a_place(parent, positions):
    places, _ = place_buses(tree_of(parent), np.array(positions[: len(parent)], complex))
    assert np.isfinite(places).all()


def test_buses_without_positions_are_fitted_between_and_beside_the_others():
    (bus, _), is_map = place_buses(
        tree_of([-1, 0, 1, 2, 1, 3]), np.array([0, np.nan, np.nan, 300, np.nan, 300], complex)
    )
    assert is_map
    assert bus[:4] == pytest.approx([0, 1, 2, 3])
    assert bus[4].real == pytest.approx(1)
    assert abs(bus[4].imag) > 0.5
    assert abs(bus[5] - bus[3]) > 0.5


def test_the_tree_takes_an_open_switch_only_where_nothing_else_reaches():
    pairs, is_open = np.array([(0, 1), (1, 2), (0, 2), (2, 3)]), np.array([False, False, True, True])
    assert spanning_tree(4, pairs, is_open, np.zeros(1, int), np.full(4, 3)).parent == [-1, 0, 1, 2]
