"""ANAREDE's selection language for buses, as DCAR uses it."""

from __future__ import annotations

from ..builder import Fields
from .card import Card

_BUS_KEYS = {"BARR": "id", "AREA": "area", "TENS": "base_kv"}


def selected_buses(card: Card, buses: dict[str, Fields]) -> set[str]:
    """Return the buses of one clause, or of two that are joined by E (union), X (difference) or S (intersection)."""
    first = _clause(card, buses, element=1)
    if not card.has("kind3"):
        return first
    second = _clause(card, buses, element=3)
    operator = card.choice("join", "EXS", default="E")
    return {"E": first | second, "X": first - second, "S": first & second}[operator]


def _clause(card: Card, buses: dict[str, Fields], element: int) -> set[str]:
    """Return the buses of the clause that starts at this element. A joins the next one as a range, and E as a union."""

    def between(kind_field: str, low: float, high: float) -> set[str]:
        key = _BUS_KEYS.get(card.text(kind_field).upper())
        if key is None:
            raise card.error(f"buses can be chosen by BARR, AREA or TENS, not by {card.text(kind_field)!r}")
        if key == "id" and low == high:
            return {f"{low:g}"} & buses.keys()
        return {bus for bus, record in buses.items() if low <= float(record.get(key, "nan")) <= high}

    first = card.number(f"id{element}")
    if not card.has(f"id{element + 1}"):
        return between(f"kind{element}", first, first)
    second = card.number(f"id{element + 1}")
    if card.choice(f"join{element}", "AE", default="E") == "A":
        return between(f"kind{element}", min(first, second), max(first, second))
    return between(f"kind{element}", first, first) | between(f"kind{element + 1}", second, second)
