"""Two-terminal and multi-terminal DC lines, which have line-commutated converters."""

from __future__ import annotations

from ..builder import MIN_DC_RESISTANCE_OHM, Fields, positive_or_none
from ..commutation import add_commutation_capacitors
from .case import MULTI_TERMINAL_DC_TERMINAL, TWO_TERMINAL_DC_TERMINAL, RawCase
from .deck import RawRecord
from .records import Row

# The control modes, MDC.
BLOCKED, POWER_CONTROL, CURRENT_CONTROL = range(3)
_NEEDED_BY_A_CONVERTER = ("NB", "EBAS", "TR", "TAP")
_MAX_BRIDGES = 100


def add_two_terminal_line(case: RawCase, entry: RawRecord) -> None:
    """Add a two-terminal DC line. A positive power order is the rectifier's, and a negative one the inverter's."""
    head = entry.head
    rows = entry.parts["converter"]
    control_mode = head.integer("MDC", BLOCKED, among=range(3))
    order = head.number("SETVL")
    scheduled_kv = head.number("VSCHD")
    r_ohm = head.number("RDC")
    in_service = (
        control_mode != BLOCKED and order != 0 and case.buses_in_service(*(case.bus(row, "IP") for row in rows))
    )
    if in_service:
        head.above_zero("VSCHD")
    elif case.skip_if_placeholder(head, rows, *_NEEDED_BY_A_CONVERTER):
        return
    dc_kv = positive_or_none(scheduled_kv) or rows[1].above_zero("EBAS")
    current_ka = abs(order) / (1e3 if control_mode == CURRENT_CONTROL else dc_kv)
    converters = []
    for row, mode in zip(rows, ("rectifier", "inverter"), strict=True):
        name = f"{head.name_as_id()}.{mode}"
        neutral_node = f"{name}.neutral"
        case.add("dc_nodes", head.line, id=name, base_kv=dc_kv)
        case.add("dc_nodes", head.line, id=neutral_node, base_kv=dc_kv)
        case.add("electrodes", row.line, node=neutral_node)
        converter = _add_converter(
            case,
            row,
            name,
            terminal=(TWO_TERMINAL_DC_TERMINAL, head.identifier("NAME")),
            mode=mode,
            in_service=in_service,
            pole_node=name,
            neutral_node=neutral_node,
        )
        if row.integer("IF", 0):
            case.remark("approximated", "converters whose angle an AC transformer controls keep their taps", row.line)
            converter.pop("angle_max_deg", None)
        if row.integer("IC", 0) not in (0, row.integer("IP")):
            case.remark("approximated", "converter angles are measured at the converter's own bus", row.line)
        if capacitor_ohm := row.number("XCAP", 0):
            add_commutation_capacitors(case, row.line, converter, capacitor_ohm, current_ka)
        converters.append(converter)
    rectifier, inverter = converters
    case.add(
        "dc_lines",
        head.line,
        from_node=rectifier["pole_node"],
        to_node=inverter["pole_node"],
        r_ohm=max(r_ohm, MIN_DC_RESISTANCE_OHM),
    )
    inverter.update(vd_kv=dc_kv, compounding_ohm=head.number("RCOMP", 0))
    with_order = inverter if order < 0 and control_mode != CURRENT_CONTROL else rectifier
    with_order[_order_key(control_mode)] = abs(order)
    with_order["margin_pct"] = 100 * head.number("DELTI", 0)
    if mode_switch_kv := _mode_switch_kv(head, control_mode):
        # VCMOD is the voltage at the inverter.
        line_drop_kv = r_ohm * current_ka if with_order is rectifier else 0
        with_order["current_order_below_kv"] = mode_switch_kv + line_drop_kv


def add_multi_terminal_line(case: RawCase, entry: RawRecord) -> None:
    """Add a multi-terminal DC line.

    One inverter of each pole holds the voltage. The other converters have orders, which are positive at rectifiers.
    """
    head = entry.head
    control_mode = head.integer("MDC", BLOCKED, among=range(3))
    voltage_buses = {head.integer("VCONV"), head.integer("VCONVN", 0)}
    converter_rows = {case.bus(row, "IP"): row for row in entry.parts["converter"]}
    voltage_rows = [row for bus, row in converter_rows.items() if int(bus) in voltage_buses]
    dc_kv = max((abs(row.number("SETVL")) for row in voltage_rows), default=0)
    if control_mode == BLOCKED and (
        case.skip_if_placeholder(head, [head], "NCONV", "VCONV")
        or case.skip_if_placeholder(head, list(converter_rows.values()), *_NEEDED_BY_A_CONVERTER)
        or case.skip_if_placeholder(head, voltage_rows, "SETVL")
    ):
        return
    if not dc_kv:
        raise head.error("VCONV should name the bus of the converter whose SETVL is the DC voltage")
    dc_buses = _DcBuses(entry)
    _add_dc_network(case, entry, dc_buses, dc_kv)

    dc_bus_by_ac_bus = {case.bus(row, "IB"): row for row in dc_buses.rows.values() if row.integer("IB", 0)}
    for bus, row in converter_rows.items():
        dc_bus = dc_bus_by_ac_bus.get(bus)
        if dc_bus is None:
            raise row.error(f"no DC bus has bus {bus} as its IB")
        set_point = row.number("SETVL")
        holds_voltage = int(bus) in voltage_buses
        name = f"{head.name_as_id()}.at.{bus}"
        if dc_bus.integer("IDC2", 0):
            neutral_node = dc_buses.node_id(dc_bus, "IDC2")
        else:
            neutral_node = f"{name}.neutral"
            case.add("dc_nodes", row.line, id=neutral_node, base_kv=dc_kv)
            case.add("electrodes", row.line, node=neutral_node)
        converter = _add_converter(
            case,
            row,
            name,
            terminal=(MULTI_TERMINAL_DC_TERMINAL, head.identifier("NAME")),
            mode="rectifier" if set_point > 0 and not holds_voltage else "inverter",
            in_service=control_mode != BLOCKED and set_point != 0,
            pole_node=dc_buses.node_id(dc_bus, "IDC"),
            neutral_node=neutral_node,
        )
        converter["polarity"] = "negative" if row.integer("CNVCOD", 1) < 0 else "positive"
        converter["margin_pct"] = 100 * row.number("MARG", 0)
        if holds_voltage:
            converter["vd_kv"] = abs(set_point)
        else:
            converter[_order_key(control_mode)] = abs(set_point)
            if mode_switch_kv := _mode_switch_kv(head, control_mode):
                converter["current_order_below_kv"] = mode_switch_kv
    if len(converter_rows) > 2:
        text = "if a converter's order is cut, the one that holds the voltage makes it up alone"
        case.remark("approximated", text, head.line)


class _DcBuses:
    """The DC buses of one multi-terminal line, by their numbers."""

    def __init__(self, entry: RawRecord) -> None:
        self.rows = {row.integer("IDC"): row for row in entry.parts["bus"]}
        self._line_id = entry.head.name_as_id()

    def node_id(self, row: Row, field: str) -> str:
        """Return our id of the DC bus that a field names."""
        number = abs(row.integer(field))
        if number not in self.rows:
            raise row.error(f"{field} names DC bus {number}, which this line does not have")
        return f"{self._line_id}.{number}"


def _add_dc_network(case: RawCase, entry: RawRecord, dc_buses: _DcBuses, dc_kv: float) -> None:
    """Add the DC buses and links of a multi-terminal line, and an electrode at each second bus with no converter."""
    for row in dc_buses.rows.values():
        case.add("dc_nodes", row.line, id=dc_buses.node_id(row, "IDC"), base_kv=dc_kv)
    for row in entry.parts["link"]:
        case.add(
            "dc_lines",
            row.line,
            from_node=dc_buses.node_id(row, "IDC"),
            to_node=dc_buses.node_id(row, "JDC"),
            circuit=row.identifier("DCCKT"),
            l_h=positive_or_none(row.number("LDC", 0) / 1e3),
            r_ohm=max(row.number("RDC"), MIN_DC_RESISTANCE_OHM),
        )
    for number in dict.fromkeys(row.integer("IDC2", 0) for row in dc_buses.rows.values()):
        second = dc_buses.rows.get(number)
        if second is not None and not second.integer("IB", 0):
            case.add("electrodes", second.line, node=dc_buses.node_id(second, "IDC"), r_ohm=second.number("RGRND", 0))


def _order_key(control_mode: int) -> str:
    return "current_a" if control_mode == CURRENT_CONTROL else "p_mw"


def _mode_switch_kv(head: Row, control_mode: int) -> float | None:
    """Return the DC voltage below which power control gives way to current control, if there is one."""
    return positive_or_none(head.number("VCMOD", 0)) if control_mode == POWER_CONTROL else None


def _add_converter(
    case: RawCase,
    row: Row,
    name: str,
    *,
    terminal: tuple[str, str],
    mode: str,
    in_service: bool,
    pole_node: str,
    neutral_node: str,
) -> Fields:
    """Add a converter. At 1 pu, PSS/E feeds a bridge with EBAS * TR / TAP, whatever the base of the bus."""
    tap_min_pu, tap_max_pu = sorted((row.number("TMN", 0.51), row.number("TMX", 1.5)))
    angle_min_deg = row.number("ANMN")
    angle_max_deg = row.number("ANMX")
    if angle_max_deg < angle_min_deg:
        text = "converters whose ANMX is below their ANMN; the taps stay while the angle is above"
        case.remark("suspect", text, row.line)
        angle_max_deg = 90
    return case.add_equipment(
        "converters",
        row,
        name,
        bus=case.bus(row, "IP"),
        terminal=terminal,
        in_service=in_service,
        mode=mode,
        pole_node=pole_node,
        neutral_node=neutral_node,
        bridges=row.integer("NB", among=range(1, _MAX_BRIDGES + 1)),
        secondary_kv=row.above_zero("EBAS") * row.above_zero("TR", 1),
        xc_ohm=row.number("XC"),
        r_ohm=row.number("RC", 0),
        tap_pu=row.above_zero("TAP", 1),
        tap_min_pu=positive_or_none(tap_min_pu),
        tap_max_pu=positive_or_none(tap_max_pu),
        tap_step_pu=positive_or_none(row.number("STP", 0.00625)),
        angle_min_deg=min(max(angle_min_deg, 0), 89),
        angle_max_deg=angle_max_deg,
    )
