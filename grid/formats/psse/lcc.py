"""Two-terminal and multi-terminal links of line-commutated converters."""

from __future__ import annotations

from ..builder import LEAST_DC_OHM, Fields, positive
from ..commutation import add_capacitors
from .case import Case
from .deck import Entry
from .records import Row

BLOCKED, BY_POWER, BY_CURRENT = range(3)
_NEEDED = ("NB", "EBAS", "TR", "TAP")


def add_two_terminal(case: Case, entry: Entry) -> None:
    """A positive power order is that of the rectifier, and a negative one that of the inverter."""
    head, rows = entry.head, entry.parts["converter"]
    link, control = head.name(), head.whole("MDC", BLOCKED, range(3))
    order, kv, ohm = head.number("SETVL"), head.number("VSCHD"), head.number("RDC")
    on = control != BLOCKED and order != 0 and case.energisable(*(case.bus(row, "IP") for row in rows))
    if on:
        head.above_zero("VSCHD")
    elif case.is_placeholder(head, rows, *_NEEDED):
        return
    kv = positive(kv) or rows[1].above_zero("EBAS")
    current_ka = abs(order) / (1e3 if control == BY_CURRENT else kv)
    ends = []
    for row, mode in zip(rows, ("rectifier", "inverter"), strict=True):
        name = f"{link}.{mode}"
        for node in (name, f"{name}.neutral"):
            case.add("dc_nodes", head.line, id=node, base_kv=kv)
        case.add("electrodes", row.line, node=f"{name}.neutral")
        ends.append(_converter(case, row, ("D", head.label("NAME")), name, mode, on, name, f"{name}.neutral"))
        if row.whole("IF", 0):
            case.say("approximated", "converters whose angle an AC transformer controls keep their taps", row.line)
            ends[-1].pop("angle_max_deg", None)
        if row.whole("IC", 0) not in (0, row.whole("IP")):
            case.say("approximated", "converter angles are measured at the converter's own bus", row.line)
        if capacitor_ohm := row.number("XCAP", 0):
            add_capacitors(case, row.line, ends[-1], capacitor_ohm, current_ka)
    rectifier, inverter = ends
    case.add(
        "dc_lines",
        head.line,
        from_node=rectifier["pole_node"],
        to_node=inverter["pole_node"],
        r_ohm=max(ohm, LEAST_DC_OHM),
    )
    inverter.update(vd_kv=kv, compounding_ohm=head.number("RCOMP", 0))
    ordered = inverter if order < 0 and control != BY_CURRENT else rectifier
    ordered.update(
        {"current_a" if control == BY_CURRENT else "p_mw": abs(order)}, margin_pct=100 * head.number("DELTI", 0)
    )
    if control == BY_POWER and (switch_kv := positive(head.number("VCMOD", 0))):
        ordered["current_order_below_kv"] = switch_kv + (ohm * current_ka if ordered is rectifier else 0)


def add_multi_terminal(case: Case, entry: Entry) -> None:
    """One inverter of each pole holds the voltage. The others have orders: positive at rectifiers."""
    head, link = entry.head, entry.head.name()
    control, holders = head.whole("MDC", BLOCKED, range(3)), {head.whole("VCONV"), head.whole("VCONVN", 0)}
    converters = {case.bus(row, "IP"): row for row in entry.parts["converter"]}
    kv = max((abs(row.number("SETVL")) for bus, row in converters.items() if int(bus) in holders), default=0)
    if control == BLOCKED and (
        case.is_placeholder(head, [head], "NCONV", "VCONV")
        or case.is_placeholder(head, list(converters.values()), *_NEEDED)
        or case.is_placeholder(head, [row for bus, row in converters.items() if int(bus) in holders], "SETVL")
    ):
        return
    if not kv:
        raise head.error("VCONV should name the bus of the converter whose SETVL is the DC voltage")
    nodes = {row.whole("IDC"): row for row in entry.parts["bus"]}

    def node(row: Row, name: str) -> str:
        if (number := abs(row.whole(name))) not in nodes:
            raise row.error(f"{name} names DC bus {number}, which this line does not have")
        return f"{link}.{number}"

    for row in nodes.values():
        case.add("dc_nodes", row.line, id=node(row, "IDC"), base_kv=kv)
    for row in entry.parts["link"]:
        ends = {"from_node": node(row, "IDC"), "to_node": node(row, "JDC"), "circuit": row.label("DCCKT")}
        inductance = positive(row.number("LDC", 0) / 1e3)
        case.add("dc_lines", row.line, **ends, r_ohm=max(row.number("RDC"), LEAST_DC_OHM), l_h=inductance)
    for number in dict.fromkeys(row.whole("IDC2", 0) for row in nodes.values()):
        if (row := nodes.get(number, head)) is not head and not row.whole("IB", 0):
            case.add("electrodes", row.line, node=node(row, "IDC"), r_ohm=row.number("RGRND", 0))

    places = {case.bus(row, "IB"): row for row in nodes.values() if row.whole("IB", 0)}
    for bus, row in converters.items():
        if bus not in places:
            raise row.error(f"no DC bus has bus {bus} as its IB")
        value, holds, name = row.number("SETVL"), int(bus) in holders, f"{link}.at.{bus}"
        if places[bus].whole("IDC2", 0):
            neutral = node(places[bus], "IDC2")
        else:
            neutral = case.add("dc_nodes", row.line, id=f"{name}.neutral", base_kv=kv)["id"]
            case.add("electrodes", row.line, node=neutral)
        mode, on = "rectifier" if value > 0 and not holds else "inverter", control != BLOCKED and value != 0
        record = _converter(case, row, ("N", head.label("NAME")), name, mode, on, node(places[bus], "IDC"), neutral)
        record["polarity"] = "negative" if row.whole("CNVCOD", 1) < 0 else "positive"
        record["vd_kv" if holds else "current_a" if control == BY_CURRENT else "p_mw"] = abs(value)
        record["margin_pct"] = 100 * row.number("MARG", 0)
        if not holds and control == BY_POWER and (switch_kv := positive(head.number("VCMOD", 0))):
            record["current_order_below_kv"] = switch_kv
    if len(converters) > 2:
        case.say(
            "approximated", "if a converter's order is cut, the one that holds the voltage makes it up alone", head.line
        )


def _converter(
    case: Case, row: Row, key: tuple[str, str], name: str, mode: str, on: bool, pole: str, neutral: str
) -> Fields:
    """PSS/E feeds a bridge with EBAS TR / TAP at 1 pu, whatever the base of the bus."""
    least, most = sorted((row.number("TMN", 0.51), row.number("TMX", 1.5)))
    lowest, highest = row.number("ANMN"), row.number("ANMX")
    if highest < lowest:
        case.say(
            "suspect", "converters whose ANMX is below their ANMN; the taps stay while the angle is above", row.line
        )
        highest = 90
    return case.equipment(
        "converters",
        row,
        case.bus(row, "IP"),
        *key,
        name,
        on,
        mode=mode,
        pole_node=pole,
        neutral_node=neutral,
        bridges=row.whole("NB", among=range(1, 101)),
        secondary_kv=row.above_zero("EBAS") * row.above_zero("TR", 1),
        xc_ohm=row.number("XC"),
        r_ohm=row.number("RC", 0),
        tap_pu=row.above_zero("TAP", 1),
        tap_min_pu=positive(least),
        tap_max_pu=positive(most),
        tap_step_pu=positive(row.number("STP", 0.00625)),
        angle_min_deg=min(max(lowest, 0), 89),
        angle_max_deg=highest,
    )
