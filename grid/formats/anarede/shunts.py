"""The shunts of a PWF deck: those of buses and of lines, switched banks, and static var compensators."""

from __future__ import annotations

from ..builder import MIN_VOLTAGE_TARGET_PU
from .card import Card
from .case import DEFAULT_V_MAX_PU, DEFAULT_V_MIN_PU, PwfCase, units_in_operation


def add_bus_shunts(case: PwfCase) -> None:
    """Add the shunts of DBAR, except where a record of DBSH says S (sim, yes) to erasing its bus's."""
    banks = case.deck.cards("DBSH")
    erased_buses = {card.id("from") for card in banks if card.choice("erase", "SN", default="N") == "S"}
    for bus, card in case.bus_cards.items():
        if bus in erased_buses:
            continue
        if q_mvar := card.number("shunt", 0):
            case.add_with_id("shunts", card.line, bus, bus=bus, q_mvar=q_mvar, in_service=card.is_on())


def add_line_shunts(case: PwfCase, card: Card) -> None:
    """Add a record of DSHL to the two ends of its circuit."""
    for end in ("from", "to"):
        bus = card.id(end)
        q_mvar = card.number(f"{end}_shunt", 0)
        _add_to_circuit_end(case, card, bus, q_mvar if card.is_on(f"{end}_state") else 0.0)


def add_switched_bank(case: PwfCase, card: Card) -> None:
    """Add a record of DBSH, whose control is continuous (C), discrete (D) or fixed (F).

    A continuous bank stands at its stored Q, and not at whole units.
    """
    bus = case.bus(card, "from")
    mode = card.choice("mode", "CDF", default="C")
    groups = card.bank_groups.values()
    q_mvar = sum(units_in_operation(group) * group.number("Mvar", 0) for group in groups)
    if mode == "C" or not groups:
        q_mvar = card.number("Q", q_mvar)
    if card.integer("to", 0):
        _add_to_circuit_end(case, card, card.id("end", int(bus)), q_mvar)
        if mode != "F":
            text = "shunt banks on lines stay as stored, and are switched with the line"
            case.remark("approximated", text, card.line)
        return
    sizes = ((group.integer("units", 1), group.number("Mvar", 0)) for group in groups if group.is_on())
    banks = [{"units": units, "q_mvar": unit_mvar} for units, unit_mvar in sizes if units > 0 and unit_mvar]
    controlled = case.buses[case.controlled_bus(card, bus)]
    band_pu = (
        card.number("Vmin", controlled.get("v_min_pu", DEFAULT_V_MIN_PU)),
        card.number("Vmax", controlled.get("v_max_pu", DEFAULT_V_MAX_PU)),
    )
    v_min_pu, v_max_pu = sorted(band_pu)
    control = {"bus": controlled["id"], "v_min_pu": max(v_min_pu, MIN_VOLTAGE_TARGET_PU), "v_max_pu": v_max_pu}
    case.add_with_id(
        "shunts",
        card.line,
        f"{bus}.switched",
        bus=bus,
        q_mvar=q_mvar,
        banks=banks,
        continuous=mode == "C",
        control=control if banks and mode != "F" else None,
        in_service=case.buses_in_service(bus),
    )


def add_static_compensator(case: PwfCase, card: Card) -> None:
    """Add a record of DCER.

    The stored voltage of the controlled bus is its set-point at zero Q. The slope is on the system base.
    """
    bus = case.bus(card, "bus")
    units = card.integer("units", 1)
    controlled_bus = case.controlled_bus(card, bus)
    q_mvar = card.number("Qg", 0) * units
    slope_pu = card.number("slope", 0) / 100 / max(units, 1)
    q_min_mvar, q_max_mvar = sorted((card.number("Qmin", 0) * units, card.number("Qmax", 0) * units))
    case.add_with_id(
        "injections",
        card.line,
        f"{bus}.svc.{card.key_text('group')}",
        bus=bus,
        q_mvar=q_mvar,
        vm_pu=case.buses[controlled_bus]["vm_pu"],
        regulated_bus=controlled_bus if controlled_bus != bus else None,
        slope_pu=slope_pu,
        q_min_mvar=q_min_mvar,
        q_max_mvar=q_max_mvar,
        q_limited_as="admittance",
        in_service=card.is_on() and case.buses_in_service(bus),
    )
    text = "static compensators hold their voltage in the power flow, and in the plant their admittance"
    case.remark("approximated", text, card.line)


def _add_to_circuit_end(case: PwfCase, card: Card, bus: str, q_mvar: float) -> None:
    record = case.branch(card)
    if bus not in (record["from_bus"], record["to_bus"]):
        raise card.error(f"bus {bus} is not an end of this circuit")
    key = "b_from_pu" if bus == record["from_bus"] else "b_to_pu"
    record[key] = record.get(key, 0.0) + q_mvar / case.base_mva
