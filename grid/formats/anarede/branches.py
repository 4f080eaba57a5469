"""The AC circuits of a PWF deck, and the controls of their transformers. Impedances are in per cent."""

from __future__ import annotations

from ..builder import MIN_VOLTAGE_TARGET_PU, Fields, positive_or_none
from .card import Card
from .case import PwfCase

_NO_RATING_MVA = 9999
_DEFAULT_TAP_POSITIONS = 33
# The default of TLVC, the tolerance of a controlled voltage.
_DEFAULT_VOLTAGE_TOLERANCE_PCT = 0.5


def add_circuit(case: PwfCase, card: Card) -> None:
    """Add a record of DLIN: a transformer if it has a tap, a tap range or a shift, and otherwise a line."""
    z_pct = complex(card.number("R", 0), card.number("X", 0))
    charging_pu = card.number("Mvar", 0) / case.base_mva
    tap_pu = card.number("tap", 0)
    lead_deg = card.number("shift", 0)
    tap_min_pu, tap_max_pu = sorted((card.number("tap_min", 0), card.number("tap_max", 0)))
    if not (tap_pu or lead_deg or tap_max_pu):
        _add_branch(case, "lines", card, z_pct, b_pu=charging_pu)
        return
    # ANAREDE's shift is the angle by which the to side leads. Adding zero avoids a negative zero.
    shift_deg = -lead_deg + 0.0
    record = _add_branch(case, "transformers", card, z_pct, b_pu=charging_pu, tap_pu=tap_pu or 1.0, shift_deg=shift_deg)
    if not 0 < tap_min_pu < tap_max_pu:
        return
    positions = card.integer("taps", _DEFAULT_TAP_POSITIONS)
    controlled_bus = case.controlled_bus(card, record["from_bus"])
    record |= {"tap_min_pu": tap_min_pu, "tap_max_pu": tap_max_pu}
    if case.deck.options.get("TAPD") and positions > 1:
        record["tap_step_pu"] = (tap_max_pu - tap_min_pu) / (positions - 1)
    if case.allows("CTAP"):
        target_pu = case.buses[controlled_bus]["vm_pu"]
        tolerance_pu = case.deck.constants.get("TLVC", _DEFAULT_VOLTAGE_TOLERANCE_PCT) / 100
        record["control"] = {
            "bus": controlled_bus,
            "v_min_pu": max(target_pu - tolerance_pu, MIN_VOLTAGE_TARGET_PU),
            "v_max_pu": target_pu + tolerance_pu,
        }


def add_series_capacitor(case: PwfCase, card: Card) -> None:
    """Add a record of DCSC, which holds a reactance (X), a power (P) or a current (I)."""
    x_pct = card.number("X", card.number("Xmax", 0))
    if card.choice("mode", "XPI", default="X") == "X":
        x_pct = card.number("set_point", x_pct)
    else:
        case.remark("approximated", "series capacitors that control a flow keep their stored reactance", card.line)
    is_bypassed = card.choice("bypass", "LD", default="D") == "L"
    _add_branch(case, "lines", card, 0j if is_bypassed else 1j * x_pct)


def add_transformer_control(case: PwfCase, card: Card) -> None:
    """Apply a record of DCTR: a voltage band, and a shift that is fixed (F) or holds a power (P) or a current (C)."""
    record = case.branch(card)
    mode = card.choice("mode", "FPC", default="F")
    if card.has("Vmin") and card.has("Vmax") and "control" in record:
        record["control"] |= {"v_min_pu": card.number("Vmin"), "v_max_pu": card.number("Vmax")}
    if mode == "F" or not (card.has("shift_min") and card.has("shift_max")):
        return
    if "tap_pu" not in record:
        raise card.error("this circuit has neither a tap nor a shift in DLIN")
    shift_min_deg, shift_max_deg = sorted((-card.number("shift_min"), -card.number("shift_max")))
    record |= {"shift_min_deg": shift_min_deg, "shift_max_deg": shift_max_deg}
    if mode == "C":
        case.remark("approximated", "phase shifters that control a current keep their stored angle", card.line)
    elif case.allows("CPHS"):
        if "control" in record:
            case.remark("approximated", "transformers that control both flow and voltage keep their tap", card.line)
        p_mw = card.number("set_point")
        metered_bus = card.id("end", card.integer("from"))
        if metered_bus != record["from_bus"]:
            p_mw = -p_mw
        record["control"] = {"p_min_mw": p_mw, "p_max_mw": p_mw}


def _add_branch(case: PwfCase, table: str, card: Card, z_pct: complex, /, **fields: object) -> Fields:
    from_bus = case.bus(card, "from")
    to_bus = case.bus(card, "to")
    rating_mva = card.number("rating", 0)
    from_is_closed = card.is_on("from_state")
    to_is_closed = card.is_on("to_state")
    open_end = None
    if from_is_closed != to_is_closed:
        open_end = "to" if from_is_closed else "from"
    record = case.add_branch(
        table,
        card.line,
        from_bus=from_bus,
        to_bus=to_bus,
        circuit=card.id("circuit"),
        z_pu=z_pct / 100,
        rating_mva=positive_or_none(rating_mva) if rating_mva != _NO_RATING_MVA else None,
        in_service=card.is_on() and case.buses_in_service(from_bus, to_bus) and (from_is_closed or to_is_closed),
        open_end=open_end,
        **fields,
    )
    case.branches.setdefault(case.deck.branch_key(card), record)
    return record
