"""The DC blocks of a PWF deck. Taps are free, and each converter holds its angle."""

from __future__ import annotations

import math

from ..builder import LEAST_DC_OHM, Builder, Fields, positive
from ..commutation import add_capacitors
from .deck import Card, Deck


def add_links(builder: Builder, deck: Deck, bus_is_on: dict[str, bool]) -> None:
    links, nodes, controls = (
        {card.id(key): card for card in deck.cards(block)}
        for block, key in (("DELO", "link"), ("DCBA", "node"), ("DCCV", "converter"))
    )

    def node(card: Card, name: str) -> Card:
        if (found := nodes.get(card.id(name))) is None:
            raise card.error(f"DC bus {card.id(name)} is not in DCBA")
        return found

    def link(card: Card) -> Card:
        if (found := links.get(card.id("link", 1))) is None:
            raise card.error(f"link {card.id('link', 1)} is not in DELO")
        return found

    for name, card in nodes.items():
        builder.add("dc_nodes", card.line, id=name, base_kv=link(card).above_zero("kV"))
        if card.choice("polarity", "+-0", "+") == "0":
            builder.add("electrodes", card.line, node=name, r_ohm=card.number("electrode", 0))
    for card in deck.cards("DCLI"):
        ends = {f"{end}_node": node(card, end).id("node") for end in ("from", "to")}
        ohm, henry = max(card.number("R"), LEAST_DC_OHM), positive(card.number("L", 0) / 1e3)
        builder.add("dc_lines", card.line, **ends, circuit=card.id("circuit"), r_ohm=ohm, l_h=henry)

    for card in deck.cards("DCNV"):
        if (control := controls.get(card.id("converter"))) is None:
            raise card.error(f"converter {card.id('converter')} is not in DCCV")
        if card.id("bus") not in bus_is_on:
            raise card.error(f"bus {card.id('bus')} is not in DBAR")
        pole, neutral = node(card, "node"), node(card, "neutral")
        base_kv, on = link(pole).number("kV"), link(pole).is_on() and bus_is_on[card.id("bus")]
        record = _converter(builder, card, control, pole, neutral, on)
        if "p_mw" in record:
            record["current_order_below_kv"] = positive(control.number("Vmin", 0) * base_kv)
        if microfarad := positive(card.number("capacitance", 0)):
            ka = abs(control.number("set_point", 0)) / (base_kv if control.text("control").upper() == "P" else 1e3)
            add_capacitors(builder, card.line, record, 1e6 / (2 * math.pi * card.above_zero("Hz", 60) * microfarad), ka)

    # The margin is stated at the inverter that takes the balance, and applies to the orders of its link.
    of_link = [node(card, "node").id("link", 1) for card in deck.cards("DCNV")]
    stated = (controls[card.id("converter")] for card in deck.cards("DCNV"))
    margins = {name: card.number("margin", 10) for name, card in zip(of_link, stated, strict=True) if _balances(card)}
    for name, record in zip(of_link, builder.tables["converters"], strict=True):
        record["margin_pct"] = margin if 0 <= (margin := margins.get(name, 10)) < 100 else 10


def _balances(control: Card) -> bool:
    return control.choice("slack", "FN", "N") == "F"


def _converter(builder: Builder, card: Card, control: Card, pole: Card, neutral: Card, on: bool) -> Fields:
    """Xc is in per cent on the rating of one bridge. R and L are those of the smoothing reactor."""
    bridges, kv, order = card.whole("bridges"), card.above_zero("kV"), abs(control.number("set_point", 0))
    xc_ohm = card.number("Xc") / 100 * kv**2 / card.above_zero("MVA")
    reactor_h, least = card.number("L", 0) / 1e3, max(control.number("angle_min", 0), 0)
    if control.number("angle", 0) < least:
        builder.say("suspect", "converters whose angle is below their least one, which is used instead", control.line)
    holds_kv = pole.choice("type", "01", "0") == "1"
    across = abs(pole.number("kV") - neutral.number("kV", 0) * (neutral.text("polarity") != "0")) if holds_kv else None
    by_power = control.choice("control", "CP", "P" if _balances(control) else "") == "P"
    return builder.add(
        "converters",
        card.line,
        id=card.id("converter"),
        bus=card.id("bus"),
        mode="rectifier" if card.choice("mode", "RI", "") == "R" else "inverter",
        polarity="negative" if pole.text("polarity") == "-" else "positive",
        pole_node=pole.id("node"),
        neutral_node=neutral.id("node"),
        bridges=bridges,
        secondary_kv=kv,
        xc_ohm=xc_ohm,
        r_ohm=card.number("R", 0) / (2 * max(bridges, 1)),
        l_h=reactor_h + bridges * xc_ohm / (math.pi * card.above_zero("Hz", 60)) if reactor_h > 0 else None,
        rated_a=positive(card.number("current", 0)),
        vd_kv=across,
        angle_deg=max(control.number("angle", 0), least),
        angle_min_deg=least,
        tap_free=True,
        tap_min_pu=positive(control.number("tap_min", 0)),
        tap_max_pu=positive(control.number("tap_max", 0)),
        in_service=on and (order > 0 or _balances(control)),
        **({} if _balances(control) else {"p_mw" if by_power else "current_a": order}),
    )
