"""RAW files: the order in which their sections are read, and those with one line for each piece of equipment."""

from __future__ import annotations

from pathlib import Path

from ...records.network import Network
from ..builder import MAX_MEGABYTES, MIN_VOLTAGE_TARGET_PU, Fields, RowOrigin, limit_or_none, positive_or_none
from ..text import read_text
from .case import (
    BRANCH_TERMINAL,
    FIXED_SHUNT_TERMINAL,
    GENERATOR_BUS,
    LOAD_BUS,
    LOAD_TERMINAL,
    MACHINE_TERMINAL,
    NO_LIMIT,
    SWING_BUS,
    SWITCHED_SHUNT_TERMINAL,
    RawCase,
    equipment_id,
    mvar_at,
)
from .deck import RawDeck
from .dyr import add_dynamics
from .lcc import add_multi_terminal_line, add_two_terminal_line
from .motors import add_induction_machine
from .records import Row
from .static_sources import add_facts_device, add_vsc_line
from .substations import add_substations
from .transformers import add_transformers

_NON_ELECTRICAL_SECTIONS = ("multi-section line", "zone", "inter-area transfer", "owner")
# The control modes of a renewable machine, WMOD, that change its reactive limits or output.
_LIMITS_BY_POWER_FACTOR, _FIXED_POWER_FACTOR, _INFEED = range(2, 5)
# The control modes of a switched shunt, MODSW. Higher ones control another device's output.
_DISCRETE_VOLTAGE_CONTROL = 1
_CONTINUOUS_VOLTAGE_CONTROL = 2
_MAX_SHUNT_BLOCKS = 8
# This is just above 0.0001 pu, which files give to a switching device that has no reactance.
_NEGLIGIBLE_SWITCH_X_PU = 1.01e-4


def read_raw(path: Path, dyr: Path | None = None) -> tuple[Network, RowOrigin]:
    """Read a RAW file, with the dynamics of a DYR file if one is given."""
    deck = RawDeck(read_text(path, MAX_MEGABYTES), str(path))
    case = RawCase(deck)
    for section, add_row in (
        ("load", _add_load),
        ("fixed shunt", _add_fixed_shunt),
        ("generator", _add_generator),
        ("branch", _add_line),
        ("switched shunt", _add_switched_shunt),
        ("induction machine", add_induction_machine),
    ):
        for row in deck.rows(section):
            add_row(case, row)
    add_transformers(case)
    for row in deck.rows("system switching device"):
        _add_switching_device(case, row)
    for section, add_dc_line in (
        ("two-terminal DC", add_two_terminal_line),
        ("multi-terminal DC", add_multi_terminal_line),
        ("VSC", add_vsc_line),
    ):
        for entry in deck.sections[section]:
            add_dc_line(case, entry)
    for row in deck.rows("FACTS"):
        add_facts_device(case, row)
    _add_areas(case)
    add_substations(case)
    for row in deck.rows("GNE"):
        case.remark("ignored", "GNE devices, whose models are not in the file", row.line)
    if unused := [section for section in _NON_ELECTRICAL_SECTIONS if deck.sections[section]]:
        case.remark("unused", ", ".join(unused) + " data")
    if missing := deck.first_missing_section:
        case.remark("ignored", f"whatever should follow, as the file ends without Q before its {missing} data")
    if dyr is not None:
        add_dynamics(case, dyr)
    description = "; ".join((f"PSS/E RAW version {deck.version}", *deck.titles))
    return case.build(name=path.stem, description=description, base_mva=deck.base_mva, frequency_hz=deck.frequency_hz)


def _add_at_bus(
    case: RawCase, table: str, row: Row, /, *, terminal_type: str, status_field: str = "STATUS", **fields: object
) -> Fields:
    """Add a load, fixed shunt or machine, whose record has its bus in I and its id in ID."""
    bus = case.bus(row, "I")
    psse_id = row.identifier("ID")
    return case.add_equipment(
        table,
        row,
        equipment_id(bus, psse_id),
        bus=bus,
        terminal=(terminal_type, psse_id),
        in_service=row.integer(status_field, 1) > 0,
        **fields,
    )


def _add_load(case: RawCase, row: Row) -> None:
    is_generating = row.integer("DGENF", 0) > 0
    generation_mva = complex(row.number("DGENP", 0), row.number("DGENQ", 0))
    if not is_generating:
        generation_mva = 0j
    if generation_mva:
        case.remark("approximated", "distributed generation is taken off its load", row.line)
    _add_at_bus(
        case,
        "loads",
        row,
        terminal_type=LOAD_TERMINAL,
        p_mw=row.number("PL", 0) - generation_mva.real,
        q_mvar=row.number("QL", 0) - generation_mva.imag,
        p_current_mw=row.number("IP", 0) or None,
        q_current_mvar=row.number("IQ", 0) or None,
        p_impedance_mw=row.number("YP", 0) or None,
        # YQ is negative for an inductive load, unlike QL and IQ.
        q_impedance_mvar=-row.number("YQ", 0) or None,
    )


def _add_fixed_shunt(case: RawCase, row: Row) -> None:
    _add_at_bus(
        case, "shunts", row, terminal_type=FIXED_SHUNT_TERMINAL, p_mw=row.number("GL", 0), q_mvar=row.number("BL", 0)
    )


def _add_generator(case: RawCase, row: Row) -> None:
    bus = case.bus(row, "I")
    p_mw = row.number("PG", 0)
    q_mvar = row.number("QG", 0)
    q_min_mvar = row.limit("QB", -NO_LIMIT)
    q_max_mvar = row.limit("QT", NO_LIMIT)
    renewable_mode = row.integer("WMOD", 0)
    if renewable_mode in (_LIMITS_BY_POWER_FACTOR, _FIXED_POWER_FACTOR) and row.number("WPF", 1):
        q_at_power_factor = mvar_at(row.number("WPF", 1), p_mw)
        if renewable_mode == _LIMITS_BY_POWER_FACTOR:
            q_max_mvar = abs(q_at_power_factor)
            q_min_mvar = -q_max_mvar
        else:
            q_max_mvar = q_at_power_factor
            q_min_mvar = q_at_power_factor
    if renewable_mode == _FIXED_POWER_FACTOR:
        q_mvar = q_max_mvar
    has_fixed_q = renewable_mode in (_FIXED_POWER_FACTOR, _INFEED)
    holds_voltage = case.bus_type[bus] in (GENERATOR_BUS, SWING_BUS) and not has_fixed_q
    if q_min_mvar > q_max_mvar:
        case.remark("approximated", "machines whose QB is above their QT have the two swapped", row.line)
        q_min_mvar, q_max_mvar = q_max_mvar, q_min_mvar
    regulated_bus = case.controlled_bus(row, "IREG")
    record = _add_at_bus(
        case,
        "generators",
        row,
        terminal_type=MACHINE_TERMINAL,
        status_field="STAT",
        p_mw=p_mw,
        q_mvar=q_mvar,
        vm_pu=row.above_zero("VS", 1) if holds_voltage and row.number("VS", 1) else None,
        regulated_bus=regulated_bus if regulated_bus != bus else None,
        q_share=positive_or_none(row.number("RMPCT", 100)),
        q_min_mvar=limit_or_none(q_min_mvar),
        q_max_mvar=limit_or_none(q_max_mvar),
        **_active_power_limits(row),
        rating_mva=positive_or_none(row.number("MBASE", case.base_mva)),
    )
    case.note_regulated_node(record, row, "IREG")
    if not record["in_service"]:
        return
    if case.bus_type[bus] == LOAD_BUS:
        case.remark("approximated", "machines in service at a bus of type 1 give their stored P and Q", row.line)
    if renewable_mode:
        case.remark("approximated", "in the plant, wind and solar machines are synchronous ones", row.line)
    if row.number("RT", 0) or row.number("XT", 0):
        case.remark("ignored", "step-up transformers inside machine records, which count only in dynamics", row.line)


def _active_power_limits(row: Row) -> Fields:
    """Return a machine's limits on P. A PT near 9999 MW is the default, and one well above that is a real limit."""
    p_min_mw = row.limit("PB", -NO_LIMIT)
    p_max_mw = row.limit("PT", NO_LIMIT)
    return {
        "p_min_mw": limit_or_none(p_min_mw) if p_min_mw > -NO_LIMIT else None,
        "p_max_mw": None if NO_LIMIT <= p_max_mw <= 1.1 * NO_LIMIT else limit_or_none(p_max_mw),
    }


def _add_line(case: RawCase, row: Row) -> None:
    from_bus = case.bus(row, "I")
    to_bus = case.bus(row, "J")
    circuit = row.identifier("CKT")
    record = case.add_branch(
        "lines",
        row.line,
        from_bus=from_bus,
        to_bus=to_bus,
        circuit=circuit,
        z_pu=complex(row.number("R", 0), row.number("X")),
        name=row.text("NAME"),
        b_pu=row.number("B", 0),
        g_from_pu=row.number("GI", 0),
        b_from_pu=row.number("BI", 0),
        g_to_pu=row.number("GJ", 0),
        b_to_pu=row.number("BJ", 0),
        rating_mva=positive_or_none(row.limit("RATE1", 0)),
        in_service=row.integer("ST", 1) > 0 and case.buses_in_service(from_bus, to_bus),
    )
    case.note_branch_terminals(record, from_bus, to_bus, circuit)


def _add_switching_device(case: RawCase, row: Row) -> None:
    """Add a breaker between two buses.

    The breakers of a branch are named in the same way, so a branch with the same circuit id keeps that id.
    """
    from_bus = case.bus(row, "I")
    to_bus = case.bus(row, "J")
    circuit = row.identifier("CKT")
    closed = row.integer("STAT", 1) > 0 and case.buses_in_service(from_bus, to_bus)
    if abs(row.number("X", 0)) > _NEGLIGIBLE_SWITCH_X_PU:
        case.remark("ignored", "the reactance of switching devices", row.line)
    breaker_id = f"{from_bus}-{to_bus}:{case.unique_circuit(row.line, from_bus, to_bus, circuit)}"
    record = case.add(
        "breakers",
        row.line,
        id=breaker_id,
        name=row.text("NAME"),
        from_section=from_bus,
        to_section=to_bus,
        closed=closed,
    )
    case.terminals.setdefault((from_bus, BRANCH_TERMINAL, to_bus, circuit), (record, "from_section"))
    case.terminals.setdefault((to_bus, BRANCH_TERMINAL, from_bus, circuit), (record, "to_section"))


def _add_switched_shunt(case: RawCase, row: Row) -> None:
    bus = case.bus(row, "I")
    psse_id = row.identifier("ID")
    mode = row.integer("MODSW", _DISCRETE_VOLTAGE_CONTROL, among=range(7))
    banks = []
    for block in range(1, _MAX_SHUNT_BLOCKS + 1):
        units = row.integer(f"N{block}", 0)
        q_mvar = row.number(f"B{block}", 0)
        if not units or not q_mvar:
            break
        if row.integer(f"S{block}", 1):
            banks.append({"units": units, "q_mvar": q_mvar})
    control = None
    if mode in (_DISCRETE_VOLTAGE_CONTROL, _CONTINUOUS_VOLTAGE_CONTROL) and banks:
        v_min_pu, v_max_pu = sorted((row.limit("VSWLO", 1), row.limit("VSWHI", 1)))
        control = {
            "bus": case.controlled_bus(row, "SWREG"),
            "v_min_pu": max(v_min_pu, MIN_VOLTAGE_TARGET_PU),
            "v_max_pu": max(v_max_pu, MIN_VOLTAGE_TARGET_PU),
        }
        case.remark_on_regulated_node(row, "NREG")
    if mode > _CONTINUOUS_VOLTAGE_CONTROL:
        case.remark("approximated", "switched shunts that control another device's output stay as stored", row.line)
    if control and row.integer("ADJM", 0) and len(banks) > 1:
        case.remark("approximated", "switched shunts take their blocks in order, not in any combination", row.line)
    case.add_equipment(
        "shunts",
        row,
        equipment_id(f"{bus}.switched", psse_id),
        bus=bus,
        terminal=(SWITCHED_SHUNT_TERMINAL, psse_id),
        in_service=row.integer("STAT", 1) > 0,
        q_mvar=row.number("BINIT", 0),
        banks=banks,
        continuous=mode == _CONTINUOUS_VOLTAGE_CONTROL,
        control=control,
    )


def _add_areas(case: RawCase) -> None:
    """Add the areas of the area data and of the buses. Interchange is not enforced, which is also PSS/E's default."""
    area_rows = {str(row.integer("I")): row for row in case.deck.rows("area")}
    for area in dict.fromkeys([*area_rows, *(bus["area"] for bus in case.buses.values())]):
        if row := area_rows.get(area):
            case.add("areas", row.line, id=area, name=row.text("ARNAME"), export_mw=row.number("PDES", 0) or None)
        else:
            case.add("areas", 0, id=area)
