"""The map of a feeder: the buses lie at the positions that the case gives, and the others are fitted in."""

from __future__ import annotations

import cmath

import numpy as np
from scipy.spatial import KDTree

from ...grid.arrays import Complexes
from .tree import Places, Tree, schematic

# The branches of a lateral without positions are this share of a typical branch long.
LATERAL_SCALE = 0.6
# The directions in which such a lateral may leave, in the order of preference.
_HEADINGS = (1j, -1j, 1, -1, *(cmath.rect(1, cmath.pi / 4 * k) for k in (1, 3, 5, 7)))
_ZERO_LENGTH = 1e-12


def place_buses(tree: Tree, positions: Complexes) -> tuple[Places, bool]:
    """Return the places of the buses, with a typical branch 1 long, and whether they are a map or a schematic.

    `positions` is NaN where the case gives none. A bus at its parent's very position counts as having none, since the
    branch between them could not be seen.
    """
    parent = np.array(tree.parent)
    has_position = np.isfinite(positions)
    if len(np.unique(positions[has_position])) < 2:
        return schematic(tree), False
    positions = positions / np.abs(positions[has_position].view(np.float64)).max()
    has_position &= (parent < 0) | (positions != positions[parent])
    places = positions.tolist()
    is_placed = has_position.tolist()
    _interpolate(tree, places, is_placed)
    children = np.flatnonzero(np.array(is_placed) & (parent >= 0))
    lengths = np.abs(np.array(places)[children] - np.array(places)[parent[children]])
    lengths = lengths[lengths > _ZERO_LENGTH]
    typical_length = np.median(lengths) if len(lengths) else np.abs(np.diff(positions[has_position])).max()
    return _attach_laterals(tree, [place / typical_length for place in places], is_placed), True


def _interpolate(tree: Tree, places: list[complex], is_placed: list[bool]) -> None:
    """Spread the buses that lie on the way to a placed one evenly along it, and mark them as placed.

    A root without a position goes a little to the left of the nearest placed bus that it feeds.
    """
    # For each bus, the number of branches to the nearest placed bus that it feeds, and the place of that one.
    nearest = {bus: (0, places[bus]) for bus in tree.order if is_placed[bus]}
    for bus in reversed(tree.order):
        parent = tree.parent[bus]
        if bus in nearest and parent >= 0:
            steps, target = nearest[bus]
            if parent not in nearest or nearest[parent][0] > steps + 1:
                nearest[parent] = (steps + 1, target)
    leftmost = min((target for _, target in nearest.values()), key=lambda place: place.real)
    extent = max(abs(target - leftmost) for _, target in nearest.values())
    for bus in tree.order:
        if bus not in nearest or is_placed[bus]:
            continue
        steps, target = nearest[bus]
        parent = tree.parent[bus]
        start = places[parent] if parent >= 0 else target - (steps + 1) * extent / (3 + len(nearest) ** 0.5)
        places[bus] = start + (target - start) / (steps + 1)
        is_placed[bus] = True


def _attach_laterals(tree: Tree, places: list[complex], is_placed: list[bool]) -> Places:
    """Place the buses that are left, in the shape of their schematic.

    A lateral is turned to where its parent has most room. A part with no placed bus at all goes below everything else.
    """
    taps = [places[bus if parent < 0 else parent] for bus, parent in enumerate(tree.parent)]
    if all(is_placed):
        return Places(np.array(places), np.array(taps))
    used_headings = _used_headings(tree, places, is_placed)
    detached = tree._replace(parent=[-1 if parent < 0 or is_placed[parent] else parent for parent in tree.parent])
    schematic_places, schematic_taps = (array.tolist() for array in schematic(detached))
    below_all = complex(
        min(places[bus].real for bus in used_headings), max(places[bus].imag for bus in used_headings) + 2
    )
    clearances = _clearances(tree, places, is_placed, schematic_places)
    first_root_y: float | None = None
    # The factor that turns and scales the schematic of each bus's lateral.
    rotation = [complex(LATERAL_SCALE)] * len(places)
    for bus in tree.order:
        if is_placed[bus]:
            continue
        parent = tree.parent[bus]
        if parent < 0:
            if first_root_y is None:
                first_root_y = schematic_places[bus].imag
            places[bus] = below_all + LATERAL_SCALE * (schematic_places[bus] - 1j * first_root_y)
            taps[bus] = places[bus]
        elif is_placed[parent]:
            used = used_headings[parent]
            heading = _best_heading(used, clearances[bus])
            used.append(heading)
            rotation[bus] = LATERAL_SCALE * heading
            # Once every heading is in use, further laterals start farther out.
            places[bus] = places[parent] + rotation[bus] * (1 + (len(used) - 1) // len(_HEADINGS))
        else:
            rotation[bus] = rotation[parent]
            places[bus] = places[parent] + rotation[bus] * (schematic_places[bus] - schematic_places[parent])
            taps[bus] = places[parent] + rotation[bus] * (schematic_taps[bus] - schematic_places[parent])
    return Places(np.array(places), np.array(taps))


def _used_headings(tree: Tree, places: list[complex], is_placed: list[bool]) -> dict[int, list[complex]]:
    """Return, for each placed bus, the directions of its branches to other placed buses."""
    headings: dict[int, list[complex]] = {bus: [] for bus in tree.order if is_placed[bus]}
    for bus in headings:
        parent = tree.parent[bus]
        if parent >= 0 and places[bus] != places[parent]:
            branch = places[bus] - places[parent]
            heading = branch / abs(branch)
            headings[parent].append(heading)
            headings[bus].append(-heading)
    return headings


def _best_heading(used: list[complex], clearances: list[float]) -> complex:
    """Return the heading that is farthest from those last used, and of equals the one with most clearance."""
    recent = used[-len(_HEADINGS) :]
    separations = [round(min((abs(heading - other) for other in recent), default=0), 1) for heading in _HEADINGS]
    return _HEADINGS[max(range(len(_HEADINGS)), key=lambda k: (separations[k], clearances[k]))]


def _clearances(
    tree: Tree, places: list[complex], is_placed: list[bool], schematic_places: list[complex]
) -> dict[int, list[float]]:
    """Return, by the first bus of each lateral without positions, how near each heading brings it to a placed bus."""
    first_bus: dict[int, int] = {}
    lengths: dict[int, float] = {}
    for bus in tree.order:
        parent = tree.parent[bus]
        if is_placed[bus] or parent < 0:
            continue
        first = bus if is_placed[parent] else first_bus.get(parent, -1)
        first_bus[bus] = first
        if first >= 0:
            length = LATERAL_SCALE * (1 + schematic_places[bus].real - schematic_places[first].real)
            lengths[first] = max(lengths.get(first, 0.0), length)
    starts = np.array([places[tree.parent[first]] for first in lengths], complex)
    # The axes are the lateral, the heading, and four samples along the lateral.
    samples = starts[:, None, None] + np.outer([*lengths.values()], _HEADINGS)[..., None] * np.linspace(0.4, 1, 4)
    placed = np.array(places)[is_placed]
    distances, _ = KDTree(np.c_[placed.real, placed.imag]).query(np.stack([samples.real, samples.imag], -1))
    return dict(zip(lengths, np.asarray(distances).min(-1).clip(max=1).round(1).tolist(), strict=True))
