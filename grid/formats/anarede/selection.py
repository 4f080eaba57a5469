"""ANAREDE's language for choosing buses, as DCAR uses it."""

from __future__ import annotations

from ..builder import Fields
from .deck import Card

_PROPERTIES = {"BARR": "id", "AREA": "area", "TENS": "base_kv"}


def selected(card: Card, buses: dict[str, Fields]) -> set[str]:
    """Two clauses, joined by E (union), X (difference) or S (intersection)."""
    first = _clause(card, buses, 1)
    if not card.has("kind3"):
        return first
    second = _clause(card, buses, 3)
    return {"E": first | second, "X": first - second, "S": first & second}[card.choice("join", "EXS", "E")]


def _clause(card: Card, buses: dict[str, Fields], k: int) -> set[str]:
    """One element, or two that A makes a range and E a union."""

    def between(kind: str, low: float, high: float) -> set[str]:
        if (key := _PROPERTIES.get(card.text(kind).upper())) is None:
            raise card.error(f"buses can be chosen by BARR, AREA or TENS, not by {card.text(kind)!r}")
        if key == "id" and low == high:
            return {f"{low:g}"} & buses.keys()
        return {bus for bus, record in buses.items() if low <= float(record.get(key, "nan")) <= high}

    first = card.number(f"id{k}")
    if not card.has(f"id{k + 1}"):
        return between(f"kind{k}", first, first)
    second = card.number(f"id{k + 1}")
    if card.choice(f"join{k}", "AE", "E") == "A":
        return between(f"kind{k}", min(first, second), max(first, second))
    return between(f"kind{k}", first, first) | between(f"kind{k + 1}", second, second)
