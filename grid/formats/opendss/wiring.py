"""OpenDSS joins any conductor to any node. These are the wyes and deltas that the legs then make."""

from __future__ import annotations

from collections.abc import Sequence

from ...feeder.records import EARTH, PHASES
from ..builder import Fields
from .case import round_significant

ROOT_3 = 3**0.5
# The nodes at which one phase of a winding, load or bank starts and ends.
Leg = tuple[int, int]


def legs_of(nodes: Sequence[int], phases: int, is_delta: bool) -> list[Leg]:
    """Return the legs of a wye or a delta. A delta of one or two phases has one conductor more, and is open."""
    if is_delta:
        return [(nodes[phase], nodes[(phase + 1) % len(nodes)]) for phase in range(phases)]
    return [(nodes[phase], nodes[-1]) for phase in range(phases)]


def leg_kv(kv: float, phases: int, is_delta: bool) -> float:
    """Return the rated voltage across one leg. For a wye of two or three phases, OpenDSS's `kv` is line to line."""
    return kv if is_delta or phases not in (2, 3) else kv / ROOT_3


def is_reversed(leg: Leg) -> bool:
    """Return whether a leg starts at earth, or runs from a neutral to a phase."""
    start, end = leg
    return start == EARTH or (start not in PHASES and end in PHASES)


def connection_keys(legs: Sequence[Leg], kv: float) -> Fields | None:
    """Return the keys of one record with these legs, each rated `kv`, or None if they make no wye or delta."""
    starts, ends = (list(side) for side in zip(*legs, strict=True))
    if len(legs) == 1 and is_reversed(legs[0]):
        starts, ends = ends, starts
    if len(legs) > 3 or len(set(starts)) < len(starts):
        return None
    if len(legs) == 1 and starts != ends and ends[0] in PHASES:
        return {"phases": starts + ends, "connection": "delta", "kv": round_significant(kv)}
    if len(set(ends)) == 1 and ends[0] not in starts:
        return {"phases": starts, "neutral": ends[0], "kv": round_significant(kv * ROOT_3 if len(legs) > 1 else kv)}
    if len(legs) == 3 and ends == starts[1:] + starts[:1]:
        return {"phases": starts, "connection": "delta", "kv": round_significant(kv)}
    return None


def split_into_records(name: str, legs: Sequence[Leg], kv: float) -> list[tuple[str, float, Fields]]:
    """Return the id, share of the power and connection keys of each record that these legs need.

    A wye or a delta needs one. Otherwise there is one for each leg that has a voltage across it.
    """
    if connection := connection_keys(legs, kv):
        return [(name, 1.0, connection)]
    records = []
    for number, leg in enumerate(legs, 1):
        if connection := connection_keys([leg], kv):
            records.append((f"{name}.{number}", 1 / len(legs), connection))
    return records
