"""The DC blocks of a PWF deck. Taps are free, and each converter holds its angle."""

from __future__ import annotations

import math

from ..builder import MIN_DC_RESISTANCE_OHM, Fields, NetworkBuilder, positive_or_none
from ..commutation import add_commutation_capacitors
from .card import Card
from .deck import PwfDeck

_DEFAULT_MARGIN_PCT = 10
_DEFAULT_FREQUENCY_HZ = 60
# The polarity of a neutral bus, and the type of a bus whose voltage is specified.
_NEUTRAL = "0"
_REFERENCE_TYPE = "1"


def add_dc_links(builder: NetworkBuilder, deck: PwfDeck, bus_is_on: dict[str, bool]) -> None:
    """Add the DC buses, lines and converters. `bus_is_on` has the state of every AC bus."""
    cards = _DcCards(deck)
    for node, card in cards.dc_buses.items():
        builder.add("dc_nodes", card.line, id=node, base_kv=cards.link_of(card).above_zero("kV"))
        if card.choice("polarity", "+-0", default="+") == _NEUTRAL:
            builder.add("electrodes", card.line, node=node, r_ohm=card.number("electrode", 0))
    for card in deck.cards("DCLI"):
        builder.add(
            "dc_lines",
            card.line,
            from_node=cards.dc_bus(card, "from").id("node"),
            to_node=cards.dc_bus(card, "to").id("node"),
            r_ohm=max(card.number("R"), MIN_DC_RESISTANCE_OHM),
            l_h=positive_or_none(card.number("L", 0) / 1e3),
            circuit=card.id("circuit"),
        )
    for card in deck.cards("DCNV"):
        _add_converter(builder, cards, card, bus_is_on)
    _set_current_margins(cards, deck.cards("DCNV"), builder.tables["converters"])


class _DcCards:
    """Looks up the links of DELO, the DC buses of DCBA and the converter controls of DCCV by their numbers."""

    def __init__(self, deck: PwfDeck) -> None:
        self._links = {card.id("link"): card for card in deck.cards("DELO")}
        self.dc_buses = {card.id("node"): card for card in deck.cards("DCBA")}
        self._controls = {card.id("converter"): card for card in deck.cards("DCCV")}

    def dc_bus(self, card: Card, field: str) -> Card:
        number = card.id(field)
        if number not in self.dc_buses:
            raise card.error(f"DC bus {number} is not in DCBA")
        return self.dc_buses[number]

    def link_of(self, dc_bus: Card) -> Card:
        number = dc_bus.id("link", 1)
        if number not in self._links:
            raise dc_bus.error(f"link {number} is not in DELO")
        return self._links[number]

    def control_of(self, converter: Card) -> Card:
        number = converter.id("converter")
        if number not in self._controls:
            raise converter.error(f"converter {number} is not in DCCV")
        return self._controls[number]


def _is_slack(control: Card) -> bool:
    """Return whether a converter is F (folga, slack), and so takes the balance of its link."""
    return control.choice("slack", "FN", default="N") == "F"


def _add_converter(builder: NetworkBuilder, cards: _DcCards, card: Card, bus_is_on: dict[str, bool]) -> None:
    control = cards.control_of(card)
    bus = card.id("bus")
    if bus not in bus_is_on:
        raise card.error(f"bus {bus} is not in DBAR")
    pole = cards.dc_bus(card, "node")
    neutral = cards.dc_bus(card, "neutral")
    link = cards.link_of(pole)
    link_kv = link.number("kV")
    in_service = link.is_on() and bus_is_on[bus]
    record = _add_bridges(builder, card, control=control, pole=pole, neutral=neutral, in_service=in_service)
    if "p_mw" in record:
        record["current_order_below_kv"] = positive_or_none(control.number("Vmin", 0) * link_kv)
    if capacitance_uf := positive_or_none(card.number("capacitance", 0)):
        has_power_order = control.text("control").upper() == "P"
        current_ka = abs(control.number("set_point", 0)) / (link_kv if has_power_order else 1e3)
        reactance_ohm = 1e6 / (2 * math.pi * card.above_zero("Hz", _DEFAULT_FREQUENCY_HZ) * capacitance_uf)
        add_commutation_capacitors(builder, card.line, record, reactance_ohm, current_ka)


def _add_bridges(
    builder: NetworkBuilder, card: Card, *, control: Card, pole: Card, neutral: Card, in_service: bool
) -> Fields:
    """Add a converter's record. Xc is in per cent on one bridge's rating, and R and L are the smoothing reactor's."""
    bridges = card.integer("bridges")
    secondary_kv = card.above_zero("kV")
    set_point = abs(control.number("set_point", 0))
    xc_ohm = card.number("Xc") / 100 * secondary_kv**2 / card.above_zero("MVA")
    reactor_h = card.number("L", 0) / 1e3
    angle_min_deg = max(control.number("angle_min", 0), 0)
    angle_deg = control.number("angle", 0)
    if angle_deg < angle_min_deg:
        text = "converters whose angle is below their least one, which is used instead"
        builder.remark("suspect", text, control.line)
        angle_deg = angle_min_deg
    vd_kv = None
    if pole.choice("type", "01", default="0") == _REFERENCE_TYPE:
        pole_kv = pole.number("kV")
        neutral_kv = neutral.number("kV", 0)
        vd_kv = abs(pole_kv) if neutral.text("polarity") == _NEUTRAL else abs(pole_kv - neutral_kv)
    is_slack = _is_slack(control)
    has_power_order = control.choice("control", "CP", default="P" if is_slack else "") == "P"
    order_key = "p_mw" if has_power_order else "current_a"
    order = {} if is_slack else {order_key: set_point}
    mode = "rectifier" if card.choice("mode", "RI") == "R" else "inverter"
    r_ohm = card.number("R", 0) / (2 * max(bridges, 1))
    l_h = None
    if reactor_h > 0:
        l_h = reactor_h + bridges * xc_ohm / (math.pi * card.above_zero("Hz", _DEFAULT_FREQUENCY_HZ))
    return builder.add(
        "converters",
        card.line,
        id=card.id("converter"),
        bus=card.id("bus"),
        mode=mode,
        polarity="negative" if pole.text("polarity") == "-" else "positive",
        pole_node=pole.id("node"),
        neutral_node=neutral.id("node"),
        bridges=bridges,
        secondary_kv=secondary_kv,
        xc_ohm=xc_ohm,
        r_ohm=r_ohm,
        l_h=l_h,
        rated_a=positive_or_none(card.number("current", 0)),
        vd_kv=vd_kv,
        angle_deg=angle_deg,
        angle_min_deg=angle_min_deg,
        tap_free=True,
        tap_min_pu=positive_or_none(control.number("tap_min", 0)),
        tap_max_pu=positive_or_none(control.number("tap_max", 0)),
        in_service=in_service and (set_point > 0 or is_slack),
        **order,
    )


def _set_current_margins(cards: _DcCards, converters: list[Card], records: list[Fields]) -> None:
    """Give each converter the current margin of its link, which the deck states at the slack inverter."""
    links = [cards.dc_bus(converter, "node").id("link", 1) for converter in converters]
    margins_pct = {}
    for link, converter in zip(links, converters, strict=True):
        control = cards.control_of(converter)
        if _is_slack(control):
            margins_pct[link] = control.number("margin", _DEFAULT_MARGIN_PCT)
    for link, record in zip(links, records, strict=True):
        margin_pct = margins_pct.get(link, _DEFAULT_MARGIN_PCT)
        record["margin_pct"] = margin_pct if 0 <= margin_pct < 100 else _DEFAULT_MARGIN_PCT
