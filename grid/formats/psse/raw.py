"""RAW files: the order in which their sections are read, and those with one line for each piece of equipment."""

from __future__ import annotations

from pathlib import Path

from ...records.network import Network
from ..builder import MAX_MEGABYTES, Fields, RowOrigin, limiting, positive
from ..text import read_text
from .case import GENERATOR_BUS, LOAD_BUS, SWING_BUS, Case, mvar_at, own_id
from .deck import Deck
from .dyr import add_dynamics
from .lcc import add_multi_terminal, add_two_terminal
from .motors import add_induction_machine
from .records import Row
from .static_sources import add_facts, add_vsc
from .substations import add_substations
from .transformers import add_transformers

NO_LIMIT = 9999.0
_NOT_ELECTRICAL = ("multi-section line", "zone", "inter-area transfer", "owner")


def read_raw(path: Path, dyr: Path | None = None) -> tuple[Network, RowOrigin]:
    deck = Deck(read_text(path, MAX_MEGABYTES), str(path))
    case = Case(deck)
    for section, add in (
        ("load", _load),
        ("fixed shunt", _fixed_shunt),
        ("generator", _generator),
        ("branch", _branch),
        ("switched shunt", _switched_shunt),
        ("induction machine", add_induction_machine),
    ):
        for row in deck.rows(section):
            add(case, row)
    add_transformers(case)
    for row in deck.rows("system switching device"):
        _switching_device(case, row)
    for section, add_link in (
        ("two-terminal DC", add_two_terminal),
        ("multi-terminal DC", add_multi_terminal),
        ("VSC", add_vsc),
    ):
        for entry in deck.sections[section]:
            add_link(case, entry)
    for row in deck.rows("FACTS"):
        add_facts(case, row)
    _areas(case)
    add_substations(case)
    for row in deck.rows("GNE"):
        case.say("ignored", "GNE devices, whose models are not in the file", row.line)
    if unused := [section for section in _NOT_ELECTRICAL if deck.sections[section]]:
        case.say("unused", ", ".join(unused) + " data")
    if deck.cut_short:
        case.say("ignored", f"whatever should follow, as the file ends without Q before its {deck.cut_short} data")
    if dyr is not None:
        add_dynamics(case, dyr)
    description = "; ".join((f"PSS/E RAW version {deck.version}", *deck.titles))
    return case.build(name=path.stem, description=description, base_mva=deck.base_mva, frequency_hz=deck.frequency_hz)


def _single(case: Case, table: str, kind: str, row: Row, status: str, /, **fields: object) -> Fields:
    bus, label = case.bus(row, "I"), row.label("ID")
    return case.equipment(table, row, bus, kind, label, own_id(bus, label), row.whole(status, 1) > 0, **fields)


def _load(case: Case, row: Row) -> None:
    """YQ is negative for an inductive load, unlike QL and IQ."""
    generating = row.whole("DGENF", 0) > 0
    local = complex(row.number("DGENP", 0), row.number("DGENQ", 0)) * generating
    if local:
        case.say("approximated", "distributed generation is taken off its load", row.line)
    _single(
        case,
        "loads",
        "L",
        row,
        "STATUS",
        p_mw=row.number("PL", 0) - local.real,
        q_mvar=row.number("QL", 0) - local.imag,
        p_current_mw=row.number("IP", 0) or None,
        q_current_mvar=row.number("IQ", 0) or None,
        p_impedance_mw=row.number("YP", 0) or None,
        q_impedance_mvar=-row.number("YQ", 0) or None,
    )


def _fixed_shunt(case: Case, row: Row) -> None:
    _single(case, "shunts", "F", row, "STATUS", p_mw=row.number("GL", 0), q_mvar=row.number("BL", 0))


def _generator(case: Case, row: Row) -> None:
    bus, p_mw, q_mvar = case.bus(row, "I"), row.number("PG", 0), row.number("QG", 0)
    low, high = row.limit("QB", -NO_LIMIT), row.limit("QT", NO_LIMIT)
    holds = case.bus_type[bus] in (GENERATOR_BUS, SWING_BUS)
    if (wind := row.whole("WMOD", 0)) in (2, 3) and (factor := row.number("WPF", 1)):
        by_factor = mvar_at(factor, p_mw)
        low, high = (-abs(by_factor), abs(by_factor)) if wind == 2 else (by_factor, by_factor)
    if wind in (3, 4):
        holds, q_mvar = False, high if wind == 3 else q_mvar
    if low > high:
        case.say("approximated", "machines whose QB is above their QT have the two swapped", row.line)
        low, high = high, low
    regulated = case.controlled_bus(row, "IREG")
    record = _single(
        case,
        "generators",
        "M",
        row,
        "STAT",
        p_mw=p_mw,
        q_mvar=q_mvar,
        vm_pu=row.above_zero("VS", 1) if holds and row.number("VS", 1) else None,
        regulated_bus=regulated if regulated != bus else None,
        q_share=positive(row.number("RMPCT", 100)),
        q_min_mvar=limiting(low),
        q_max_mvar=limiting(high),
        p_min_mw=limiting(least) if (least := row.limit("PB", -NO_LIMIT)) > -NO_LIMIT else None,
        p_max_mw=limiting(most) if (most := row.limit("PT", NO_LIMIT)) < NO_LIMIT or most > 1.1 * NO_LIMIT else None,
        rating_mva=positive(row.number("MBASE", case.base_mva)),
    )
    case.hold_node(record, row, "IREG")
    if not record["in_service"]:
        return
    if case.bus_type[bus] == LOAD_BUS:
        case.say("approximated", "machines in service at a bus of type 1 give their stored P and Q", row.line)
    if wind:
        case.say("approximated", "in the plant, wind and solar machines are synchronous ones", row.line)
    if row.number("RT", 0) or row.number("XT", 0):
        case.say("ignored", "step-up transformers inside machine records, which count only in dynamics", row.line)


def _branch(case: Case, row: Row) -> None:
    a, b, circuit = case.bus(row, "I"), case.bus(row, "J"), row.label("CKT")
    record = case.branch(
        "lines",
        row.line,
        a,
        b,
        circuit,
        complex(row.number("R", 0), row.number("X")),
        name=row.text("NAME"),
        b_pu=row.number("B", 0),
        g_from_pu=row.number("GI", 0),
        b_from_pu=row.number("BI", 0),
        g_to_pu=row.number("GJ", 0),
        b_to_pu=row.number("BJ", 0),
        rating_mva=positive(row.limit("RATE1", 0)),
        in_service=row.whole("ST", 1) > 0 and case.energisable(a, b),
    )
    case.terminals[a, "B", b, circuit], case.terminals[b, "B", a, circuit] = (
        (record, "from_section"),
        (record, "to_section"),
    )


def _switching_device(case: Case, row: Row) -> None:
    """The breakers of a branch are named in the same way, so a branch with the same circuit id keeps it."""
    a, b, circuit = case.bus(row, "I"), case.bus(row, "J"), row.label("CKT")
    closed = row.whole("STAT", 1) > 0 and case.energisable(a, b)
    if abs(row.number("X", 0)) > 1.01e-4:
        case.say("ignored", "the reactance of switching devices", row.line)
    name = f"{a}-{b}:{case.circuit(row.line, a, b, circuit)}"
    record = case.add("breakers", row.line, id=name, name=row.text("NAME"), from_section=a, to_section=b, closed=closed)
    case.terminals.setdefault((a, "B", b, circuit), (record, "from_section"))
    case.terminals.setdefault((b, "B", a, circuit), (record, "to_section"))


def _switched_shunt(case: Case, row: Row) -> None:
    bus, label, mode = case.bus(row, "I"), row.label("ID"), row.whole("MODSW", 1, range(7))
    banks = []
    for k in range(1, 9):
        units, q_mvar = row.whole(f"N{k}", 0), row.number(f"B{k}", 0)
        if not units or not q_mvar:
            break
        if row.whole(f"S{k}", 1):
            banks.append({"units": units, "q_mvar": q_mvar})
    control = None
    if mode in (1, 2) and banks:
        low, high = sorted((row.limit("VSWLO", 1), row.limit("VSWHI", 1)))
        control = {"bus": case.controlled_bus(row, "SWREG"), "v_min_pu": max(low, 1e-3), "v_max_pu": max(high, 1e-3)}
        case.pass_over_node(row, "NREG")
    if mode > 2:
        case.say("approximated", "switched shunts that control another device's output stay as stored", row.line)
    if control and row.whole("ADJM", 0) and len(banks) > 1:
        case.say("approximated", "switched shunts take their blocks in order, not in any combination", row.line)
    case.equipment(
        "shunts",
        row,
        bus,
        "S",
        label,
        own_id(f"{bus}.switched", label),
        row.whole("STAT", 1) > 0,
        q_mvar=row.number("BINIT", 0),
        banks=banks,
        continuous=mode == 2,
        control=control,
    )


def _areas(case: Case) -> None:
    """Interchange is not enforced, as in PSS/E unless it is asked to."""
    stated = {str(row.whole("I")): row for row in case.deck.rows("area")}
    for area in dict.fromkeys([*stated, *(bus["area"] for bus in case.buses.values())]):
        if row := stated.get(area):
            case.add("areas", row.line, id=area, name=row.text("ARNAME"), export_mw=row.number("PDES", 0) or None)
        else:
            case.add("areas", 0, id=area)
