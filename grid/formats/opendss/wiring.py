"""OpenDSS joins any conductor to any node. These are the wyes and deltas that the legs then make."""

from __future__ import annotations

from collections.abc import Sequence

from ...feeder.records import EARTH, PHASES
from ..builder import Fields
from .case import tidy

ROOT_3 = 3**0.5
Leg = tuple[int, int]


def legs_of(nodes: Sequence[int], phases: int, delta: bool) -> list[Leg]:
    """A delta of one or two phases has one more conductor than phases, and is open."""
    return [(nodes[k], nodes[(k + 1) % len(nodes)] if delta else nodes[-1]) for k in range(phases)]


def leg_kv(kv: float, phases: int, delta: bool) -> float:
    return kv if delta or phases not in (2, 3) else kv / ROOT_3


def is_backwards(leg: Leg) -> bool:
    """Whether it starts at earth or at a neutral."""
    return leg[0] == EARTH or (leg[0] not in PHASES and leg[1] in PHASES)


def connection(legs: Sequence[Leg], kv: float) -> Fields | None:
    """The keys of one record with these legs, each rated `kv`; or None if they make neither a wye nor a delta."""
    starts, ends = (list(side) for side in zip(*legs, strict=True))
    if len(legs) == 1 and is_backwards(legs[0]):
        starts, ends = ends, starts
    if len(legs) > 3 or len(set(starts)) < len(starts):
        return None
    if len(legs) == 1 and starts != ends and ends[0] in PHASES:
        return {"phases": starts + ends, "connection": "delta", "kv": tidy(kv)}
    if len(set(ends)) == 1 and ends[0] not in starts:
        return {"phases": starts, "neutral": ends[0], "kv": tidy(kv * ROOT_3 if len(legs) > 1 else kv)}
    if len(legs) == 3 and ends == starts[1:] + starts[:1]:
        return {"phases": starts, "connection": "delta", "kv": tidy(kv)}
    return None


def parts(name: str, legs: Sequence[Leg], kv: float) -> list[tuple[str, float, Fields]]:
    """The id, share of the power and connection of one record, or else of one for each leg that has a voltage."""
    if whole := connection(legs, kv):
        return [(name, 1.0, whole)]
    return [(f"{name}.{k}", 1 / len(legs), own) for k, leg in enumerate(legs, 1) if (own := connection([leg], kv))]
