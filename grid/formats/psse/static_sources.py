"""VSC DC lines and FACTS devices, as the injections that they make in the steady state."""

from __future__ import annotations

import math

from ..builder import Fields, limit_or_none, positive_or_none
from .case import FACTS_TERMINAL, NO_LIMIT, VSC_TERMINAL, RawCase, mvar_at
from .deck import RawRecord
from .records import Row

# The DC control of a VSC converter, TYPE.
_OUT_OF_SERVICE, _DC_VOLTAGE_CONTROL, _POWER_CONTROL = range(3)
# The value of a VSC converter's MODE with which it holds an AC voltage, and not a power factor.
_AC_VOLTAGE_CONTROL = 1
# The modes of a FACTS device, after 0 for out of service. The last two are the ends of an interline controller.
_FLOW_CONTROL = 1
_SERIES_BYPASSED = 2
_CONSTANT_IMPEDANCE = 3
_IPFC_MASTER = 5
_IPFC_SLAVE = 6

_MAX_ITERATIONS = 200
_CURRENT_TOLERANCE_KA = 1e-12
_DIVERGED_CURRENT_KA = 1e6


def add_vsc_line(case: RawCase, entry: RawRecord) -> None:
    head = entry.head
    rows = entry.parts["converter"]
    dc_controls = [row.integer("TYPE", among=range(3)) for row in rows]
    buses = [case.bus(row, "IBUS") for row in rows]
    in_service = head.integer("MDC", 1) > 0 and case.buses_in_service(*buses)
    if not in_service and case.skip_if_placeholder(head, rows, "MODE", "ACSET"):
        return
    if not in_service or _OUT_OF_SERVICE in dc_controls:
        injected_mw = [0.0, 0.0]
    elif dc_controls == [_POWER_CONTROL, _DC_VOLTAGE_CONTROL]:
        injected_mw = _vsc_injections_mw(head, power_end=rows[0], voltage_end=rows[1])
    elif dc_controls == [_DC_VOLTAGE_CONTROL, _POWER_CONTROL]:
        injected_mw = _vsc_injections_mw(head, power_end=rows[1], voltage_end=rows[0])[::-1]
    else:
        raise head.error("one converter should hold the DC voltage (TYPE 1), and the other the power (TYPE 2)")
    ends = []
    for row, bus, dc_control, p_mw in zip(rows, buses, dc_controls, injected_mw, strict=True):
        ac_control = _vsc_ac_control(case, row, bus, p_mw)
        end = case.add_equipment(
            "injections",
            row,
            f"{head.name_as_id()}.{bus}",
            bus=bus,
            terminal=(VSC_TERMINAL, head.identifier("NAME")),
            in_service=in_service and dc_control != _OUT_OF_SERVICE,
            p_mw=p_mw,
            **ac_control,
        )
        case.note_regulated_node(end, row, "VSREG")
        ends.append(end)
    _link_ends(*ends)
    case.remark("approximated", "VSC links are two steady-state injections, with their losses", head.line)


def _vsc_ac_control(case: RawCase, row: Row, bus: str, p_mw: float) -> Fields:
    """Return the keys by which a converter holds a power factor, or a voltage within the Q that its rating leaves."""
    smax_mva = positive_or_none(row.limit("SMAX", 0))
    imax_a = positive_or_none(row.limit("IMAX", 0)) or 0
    imax_mva = math.sqrt(3) * case.buses[bus].get("base_kv", 0) * imax_a / 1e3
    rating_mva = min(smax_mva or math.inf, imax_mva or math.inf)
    if abs(p_mw) > rating_mva:
        case.remark("suspect", "VSC converters that are ordered past their SMAX or IMAX; the order is kept", row.line)
    headroom_mvar = math.sqrt(max(rating_mva**2 - p_mw**2, 0))
    limits_mvar = sorted((row.limit("MINQ", -NO_LIMIT), row.limit("MAXQ", NO_LIMIT)))
    q_min_mvar, q_max_mvar = (min(max(limit, -headroom_mvar), headroom_mvar) for limit in limits_mvar)
    if row.integer("MODE", _AC_VOLTAGE_CONTROL, among=range(1, 3)) == _AC_VOLTAGE_CONTROL:
        return _voltage_control(
            case, row, set_point_field="ACSET", bus_field="VSREG", q_min_mvar=q_min_mvar, q_max_mvar=q_max_mvar
        )
    power_factor = row.number("ACSET", 1) or 1.0
    return {"q_mvar": mvar_at(power_factor, p_mw)}


def _link_ends(first: Fields, second: Fields) -> None:
    first["other_end"] = second["id"]
    second["other_end"] = first["id"]


def _vsc_injections_mw(head: Row, *, power_end: Row, voltage_end: Row) -> list[float]:
    """Return the MW fed into the AC grid by the end that holds the power, and by the one that holds the DC voltage."""
    order_mw = power_end.number("DCSET")
    dc_kv = voltage_end.above_zero("DCSET")
    r_ohm = head.number("RDC")
    current_ka = 0.0
    for _ in range(_MAX_ITERATIONS):
        power_end_kv = dc_kv - r_ohm * current_ka
        if power_end_kv < dc_kv / 2:  # past the most power that the line can carry
            break
        previous_ka = current_ka
        current_ka = (order_mw + _converter_loss_mw(power_end, previous_ka)) / power_end_kv
        if abs(current_ka - previous_ka) < _CURRENT_TOLERANCE_KA:
            return [order_mw, -dc_kv * current_ka - _converter_loss_mw(voltage_end, current_ka)]
        if abs(current_ka) > _DIVERGED_CURRENT_KA:
            break
    raise head.error(f"the line cannot carry {order_mw:g} MW at {dc_kv:g} kV")


def _converter_loss_mw(row: Row, current_ka: float) -> float:
    """Return a converter's loss, which in kW is ALOSS + BLOSS * Idc, and at least MINLOSS."""
    loss_kw = row.number("ALOSS", 0) + row.number("BLOSS", 0) * abs(current_ka) * 1e3
    return max(loss_kw, row.number("MINLOSS", 0)) / 1e3


def _voltage_control(
    case: RawCase, row: Row, *, set_point_field: str, bus_field: str, q_min_mvar: float, q_max_mvar: float
) -> Fields:
    """Return the keys of an injection that holds a voltage."""
    return {
        "vm_pu": row.above_zero(set_point_field, 1),
        "regulated_bus": case.controlled_bus(row, bus_field),
        "q_share": positive_or_none(row.number("RMPCT", 100)),
        "q_min_mvar": limit_or_none(q_min_mvar),
        "q_max_mvar": limit_or_none(q_max_mvar),
    }


def add_facts_device(case: RawCase, row: Row) -> None:
    """Add a FACTS device.

    Its shunt element holds a voltage within a current limit. Its series element holds a flow, or is an impedance.
    """
    sending_bus = case.bus(row, "I")
    mode = row.integer("MODE", _FLOW_CONTROL, among=range(9))
    terminal_bus = case.bus(row, "J") if row.integer("J", 0) else None
    psse_name = row.identifier("NAME")
    name = f"facts.{row.name_as_id()}"
    in_service = mode != _OUT_OF_SERVICE and case.buses_in_service(sending_bus, terminal_bus or sending_bus)
    shunt_mva = abs(row.limit("SHMX", NO_LIMIT))
    if shunt_mva:
        if not in_service and case.skip_if_placeholder(row, [row], "VSET"):
            return
        control = _voltage_control(
            case, row, set_point_field="VSET", bus_field="FCREG", q_min_mvar=-shunt_mva, q_max_mvar=shunt_mva
        )
        shunt = case.add_equipment(
            "injections",
            row,
            name,
            bus=sending_bus,
            terminal=(FACTS_TERMINAL, psse_name),
            in_service=in_service,
            q_limited_as="current",
            **control,
        )
        case.note_regulated_node(shunt, row, "FCREG")
    case.remark("approximated", "FACTS devices are steady-state injections", row.line)
    if terminal_bus is None:
        return
    if mode in (_OUT_OF_SERVICE, _FLOW_CONTROL, _IPFC_MASTER, _IPFC_SLAVE):
        flow_mva = complex(row.number("PDES", 0), row.number("QDES", 0))
        ends = []
        for bus, end, injected_mva in ((sending_bus, "sending", -flow_mva), (terminal_bus, "terminal", flow_mva)):
            # At the sending bus, a shunt element already has the terminal that goes by the device's name.
            terminal_id = psse_name if bus == terminal_bus or not shunt_mva else f"{psse_name}.series"
            record = case.add_equipment(
                "injections",
                row,
                f"{name}.{end}",
                bus=bus,
                terminal=(FACTS_TERMINAL, terminal_id),
                in_service=in_service,
                p_mw=injected_mva.real,
                q_mvar=injected_mva.imag,
            )
            ends.append(record)
        _link_ends(*ends)
        case.remark("ignored", "the limits of series FACTS devices, and the Mvar of their series voltage", row.line)
        return
    if mode == _SERIES_BYPASSED:
        z_pu = 0j
    elif mode == _CONSTANT_IMPEDANCE:
        z_pu = complex(row.number("SET1", 0), row.number("SET2", 0))
    else:
        case.remark("ignored", "the inserted voltage of series FACTS devices, which are left as LINX", row.line)
        z_pu = 1j * row.number("LINX", 0.05)
    case.add_branch(
        "lines", row.line, from_bus=sending_bus, to_bus=terminal_bus, circuit=name, z_pu=z_pu, in_service=in_service
    )
