"""PWF decks: the order in which their blocks are read, and their areas, generators and loads.

A bus's stored voltage is the set-point of whatever controls it.
"""

from __future__ import annotations

from pathlib import Path

from ...records.network import Network
from ..builder import MAX_MEGABYTES, Fields, RowOrigin, positive_or_none
from ..text import read_text
from .branches import add_circuit, add_series_capacitor, add_transformer_control
from .card import Card
from .case import PV_BUS, SWING_BUS, PwfCase, units_in_operation
from .hvdc import add_dc_links
from .selection import selected_buses
from .shunts import add_bus_shunts, add_line_shunts, add_static_compensator, add_switched_bank

_NO_P_LIMIT_MW = 99999
# The fields of generation that DBAR and DGEI share, with their defaults in DGEI.
_GENERATION_DEFAULTS = {"Pg": 0, "Qg": 0, "Qmin": -9999, "Qmax": 9999}


def read_pwf(path: Path) -> tuple[Network, RowOrigin]:
    case = PwfCase(str(path), read_text(path, MAX_MEGABYTES))
    deck = case.deck
    _add_areas(case)
    _add_generators(case)
    _add_loads(case)
    for block, add_card in (
        ("DLIN", add_circuit),
        ("DCSC", add_series_capacitor),
        ("DSHL", add_line_shunts),
        ("DCTR", add_transformer_control),
        ("DBSH", add_switched_bank),
        ("DCER", add_static_compensator),
        ("DINJ", _add_equivalent_injection),
    ):
        for card in deck.cards(block):
            add_card(case, card)
    add_bus_shunts(case)
    add_dc_links(case, deck, bus_is_on={bus: card.is_on() for bus, card in case.bus_cards.items()})
    if not case.allows("QLIM"):
        case.remark("ignored", "that the deck turns reactive limits off, which here is --no-q-limits")
    if deck.options.get("VLIM") and any(card.text("type") == "3" for card in case.bus_cards.values()):
        case.remark("approximated", "buses of type 3 are plain load buses, whose voltage is not held within limits")
    description = f"ANAREDE PWF; {deck.title}" if deck.title else "ANAREDE PWF"
    return case.build(name=path.stem, description=description, base_mva=case.base_mva)


def _add_areas(case: PwfCase) -> None:
    area_cards = {card.id("area"): card for card in case.deck.cards("DARE")}
    for area in dict.fromkeys([*area_cards, *(bus["area"] for bus in case.buses.values())]):
        if card := area_cards.get(area):
            name = card.text("name").strip("* ")
            case.add("areas", card.line, id=area, name=name, export_mw=card.number("export", 0) or None)
        else:
            case.add("areas", 0, id=area)


def _add_generators(case: PwfCase) -> None:
    """Add one generator at each bus that generates or holds a voltage."""
    dger_cards = {card.id("bus"): card for card in case.deck.cards("DGER")}
    unit_totals = _sum_generating_units(case)
    for bus, card in case.bus_cards.items():
        holds_voltage = int(card.text("type", "0")) in (PV_BUS, SWING_BUS)
        generation = {field: card.number(field, 0) for field in _GENERATION_DEFAULTS}
        if bus in unit_totals and not card.has("Pg"):
            generation = unit_totals[bus]
        if not (holds_voltage or generation["Pg"] or generation["Qg"]):
            continue
        # Blank reactive limits are zero if the deck turns limits on. Otherwise they mean that there are none.
        has_limits = card.has("Qmin") or card.has("Qmax") or bus in unit_totals or case.deck.options.get("QLIM")
        limits = {}
        if holds_voltage and has_limits:
            q_min_mvar, q_max_mvar = sorted((generation["Qmin"], generation["Qmax"]))
            limits = {"q_min_mvar": q_min_mvar, "q_max_mvar": q_max_mvar}
        controlled_bus = bus
        if holds_voltage and case.allows("CREM") and not case.buses[bus]["slack"]:
            controlled_bus = case.controlled_bus(card, bus)
        record = case.add(
            "generators",
            card.line,
            bus=bus,
            p_mw=generation["Pg"],
            q_mvar=generation["Qg"],
            vm_pu=case.buses[controlled_bus]["vm_pu"] if holds_voltage else None,
            regulated_bus=controlled_bus if controlled_bus != bus else None,
            in_service=card.is_on(),
            **limits,
        )
        if bus in dger_cards:
            _apply_dger(record, dger_cards[bus])


def _apply_dger(generator: Fields, card: Card) -> None:
    """Give a generator the limits on P, the share of remote voltage control and the rating that DGER has for it."""
    generator["p_min_mw"] = card.number("Pmin", 0)
    generator["q_share"] = positive_or_none(card.number("share", 100)) or 100
    p_max_mw = card.number("Pmax", _NO_P_LIMIT_MW)
    if p_max_mw < _NO_P_LIMIT_MW:
        generator["p_max_mw"] = p_max_mw
    generator["rating_mva"] = positive_or_none(card.number("MVA", 0))


def _sum_generating_units(case: PwfCase) -> dict[str, dict[str, float]]:
    """Return for each bus the sums of Pg, Qg, Qmin and Qmax over its units of DGEI that are in operation."""
    totals: dict[str, dict[str, float]] = {}
    for card in case.deck.cards("DGEI"):
        total = totals.setdefault(case.bus(card, "bus"), {})
        units = units_in_operation(card)
        for field, default in _GENERATION_DEFAULTS.items():
            total[field] = total.get(field, 0) + units * card.number(field, default)
        case.remark("approximated", "the units of DGEI are one generator: that of DBAR, or else their sum", card.line)
    return totals


def _add_loads(case: PwfCase) -> None:
    """Add the loads of DBAR with the voltage dependence of DCAR, and the individual loads of DCAI."""
    dcar_cards: dict[str, Card] = {}
    for card in case.deck.cards("DCAR"):
        dcar_cards |= dict.fromkeys(selected_buses(card, case.buses), card)
    for bus, card in case.bus_cards.items():
        if card.number("Pl", 0) or card.number("Ql", 0):
            _add_load(case, card, bus, bus=bus, units=1, zip_card=dcar_cards.get(bus, card), in_service=card.is_on())
    for card in case.deck.cards("DCAI"):
        bus = case.bus(card, "bus")
        units = units_in_operation(card)
        _add_load(
            case,
            card,
            f"{bus}.{card.key_text('group')}",
            bus=bus,
            units=units or card.integer("units", 1),
            zip_card=card,
            in_service=units > 0 and case.buses_in_service(bus),
        )


def _add_load(
    case: PwfCase, card: Card, load_id: str, *, bus: str, units: int, zip_card: Card, in_service: bool
) -> None:
    """Add a load. On `zip_card`, A and B are the per cent of P that goes with V and V^2, and C and D those of Q."""
    p_mw = units * card.number("Pl", 0)
    q_mvar = units * card.number("Ql", 0)
    defined_at_pu = positive_or_none(card.number("load_voltage", 1)) or 1
    p_current, p_impedance, q_current, q_impedance = (zip_card.number(field, 0) / 100 for field in "ABCD")
    case.add_with_id(
        "loads",
        card.line,
        load_id,
        bus=bus,
        p_mw=p_mw * (1 - p_current - p_impedance),
        q_mvar=q_mvar * (1 - q_current - q_impedance),
        p_current_mw=p_mw * p_current / defined_at_pu or None,
        p_impedance_mw=p_mw * p_impedance / defined_at_pu**2 or None,
        q_current_mvar=q_mvar * q_current / defined_at_pu or None,
        q_impedance_mvar=q_mvar * q_impedance / defined_at_pu**2 or None,
        in_service=in_service,
    )


def _add_equivalent_injection(case: PwfCase, card: Card) -> None:
    """Add a record of DINJ: the injection and the shunt that stand for a part of the network that was reduced."""
    bus = case.bus(card, "bus")
    name = f"{bus}.equivalent"
    in_service = case.buses_in_service(bus)
    p_mw = card.number("P", 0)
    q_mvar = card.number("Q", 0)
    if p_mw or q_mvar:
        case.add_with_id("injections", card.line, name, bus=bus, p_mw=p_mw, q_mvar=q_mvar, in_service=in_service)
    if shunt_mvar := card.number("shunt", 0):
        case.add_with_id("shunts", card.line, name, bus=bus, q_mvar=shunt_mvar, in_service=in_service)
