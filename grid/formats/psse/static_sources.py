"""VSC links and FACTS devices, as the injections that they make in the steady state."""

from __future__ import annotations

import math

from ..builder import Fields, limiting, positive
from .case import Case, mvar_at
from .deck import Entry
from .records import Row

OFF, HOLDS_VOLTAGE, HOLDS_POWER = range(3)
BY_FLOW, BYPASSED, BY_IMPEDANCE, MASTER, SLAVE = 1, 2, 3, 5, 6


def add_vsc(case: Case, entry: Entry) -> None:
    head, rows = entry.head, entry.parts["converter"]
    types, buses = [row.whole("TYPE", among=range(3)) for row in rows], [case.bus(row, "IBUS") for row in rows]
    on = head.whole("MDC", 1) > 0 and case.energisable(*buses)
    if not on and case.is_placeholder(head, rows, "MODE", "ACSET"):
        return
    fed = [0.0, 0.0]
    if on and sorted(types) == [HOLDS_VOLTAGE, HOLDS_POWER]:
        fed = _vsc_powers(head, *rows) if types[0] == HOLDS_POWER else _vsc_powers(head, *rows[::-1])[::-1]
    elif on and OFF not in types:
        raise head.error("one converter should hold the DC voltage (TYPE 1), and the other the power (TYPE 2)")
    ends = []
    for row, bus, kind, p_mw in zip(rows, buses, types, fed, strict=True):
        limits = [
            positive(row.limit("SMAX", 0)),
            math.sqrt(3) * case.buses[bus].get("base_kv", 0) * (positive(row.limit("IMAX", 0)) or 0) / 1e3,
        ]
        mva = min((limit for limit in limits if limit), default=math.inf)
        if abs(p_mw) > mva:
            case.say("suspect", "VSC converters that are ordered past their SMAX or IMAX; the order is kept", row.line)
        room = math.sqrt(max(mva**2 - p_mw**2, 0))
        low, high = (min(max(q, -room), room) for q in sorted((row.limit("MINQ", -9999), row.limit("MAXQ", 9999))))
        if row.whole("MODE", 1, range(1, 3)) == 1:
            control = _holding(case, row, "ACSET", "VSREG", low, high)
        else:
            factor = row.number("ACSET", 1) or 1.0
            control = {"q_mvar": mvar_at(factor, p_mw)}
        name, running = f"{head.name()}.{bus}", on and kind != OFF
        ends.append(
            case.equipment("injections", row, bus, "V", head.label("NAME"), name, running, p_mw=p_mw, **control)
        )
        case.hold_node(ends[-1], row, "VSREG")
    _pair(*ends)
    case.say("approximated", "VSC links are two steady-state injections, with their losses", head.line)


def _pair(a: Fields, b: Fields) -> None:
    a["other_end"], b["other_end"] = b["id"], a["id"]


def _vsc_powers(head: Row, by_power: Row, by_voltage: Row) -> list[float]:
    """The MW that each end feeds into the AC grid. A converter loses ALOSS + BLOSS Idc kW, and at least MINLOSS."""

    def loss_mw(row: Row, ka: float) -> float:
        return max(row.number("ALOSS", 0) + row.number("BLOSS", 0) * abs(ka) * 1e3, row.number("MINLOSS", 0)) / 1e3

    order, kv, ohm = by_power.number("DCSET"), by_voltage.above_zero("DCSET"), head.number("RDC")
    ka = 0.0
    for _ in range(200):
        if kv - ohm * ka < kv / 2:
            break
        before, ka = ka, (order + loss_mw(by_power, ka)) / (kv - ohm * ka)
        if abs(ka - before) < 1e-12:
            return [order, -kv * ka - loss_mw(by_voltage, ka)]
        if abs(ka) > 1e6:
            break
    raise head.error(f"the line cannot carry {order:g} MW at {kv:g} kV")


def _holding(case: Case, row: Row, set_point: str, regulated: str, low: float, high: float) -> Fields:
    return {
        "vm_pu": row.above_zero(set_point, 1),
        "regulated_bus": case.controlled_bus(row, regulated),
        "q_share": positive(row.number("RMPCT", 100)),
        "q_min_mvar": limiting(low),
        "q_max_mvar": limiting(high),
    }


def add_facts(case: Case, row: Row) -> None:
    """The shunt part holds a voltage within its current. A series part holds a flow, or is an impedance."""
    near, mode, label = case.bus(row, "I"), row.whole("MODE", 1, range(9)), row.label("NAME")
    far = case.bus(row, "J") if row.whole("J", 0) else None
    name, on = f"facts.{row.name()}", mode > 0 and case.energisable(near, far or near)
    mva = abs(row.limit("SHMX", 9999))
    if mva and not on and case.is_placeholder(row, [row], "VSET"):
        return
    if mva:
        control = _holding(case, row, "VSET", "FCREG", -mva, mva)
        shunt = case.equipment("injections", row, near, "A", label, name, on, q_limited_as="current", **control)
        case.hold_node(shunt, row, "FCREG")
    case.say("approximated", "FACTS devices are steady-state injections", row.line)
    if far is None:
        return
    if mode in (0, BY_FLOW, MASTER, SLAVE):
        flow = complex(row.number("PDES", 0), row.number("QDES", 0))
        ends = []
        for bus, end, given in ((near, "sending", -flow), (far, "terminal", flow)):
            key = label if bus == far or not mva else f"{label}.series"
            power = {"p_mw": given.real, "q_mvar": given.imag}
            ends.append(case.equipment("injections", row, bus, "A", key, f"{name}.{end}", on, **power))
        _pair(*ends)
        case.say("ignored", "the limits of series FACTS devices, and the Mvar of their series voltage", row.line)
        return
    impedance = complex(row.number("SET1", 0), row.number("SET2", 0)) if mode == BY_IMPEDANCE else 0j
    if mode not in (BYPASSED, BY_IMPEDANCE):
        case.say("ignored", "the inserted voltage of series FACTS devices, which are left as LINX", row.line)
        impedance = 1j * row.number("LINX", 0.05)
    case.branch("lines", row.line, near, far, name, impedance, in_service=on)
