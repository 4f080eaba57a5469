"""The network that is being built from a RAW file: its buses, and the terminals that substation data can place."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..builder import Fields, NetworkBuilder, positive_or_none
from .deck import RawDeck
from .records import Row

# The bus type codes, IDE.
LOAD_BUS, GENERATOR_BUS, SWING_BUS, ISOLATED_BUS = range(1, 5)
# PSS/E's default for a limit on MW, Mvar or MVA.
NO_LIMIT = 9999.0

# The letters by which substation terminal data name the types of equipment.
LOAD_TERMINAL = "L"
FIXED_SHUNT_TERMINAL = "F"
SWITCHED_SHUNT_TERMINAL = "S"
MACHINE_TERMINAL = "M"
INDUCTION_MACHINE_TERMINAL = "I"
BRANCH_TERMINAL = "B"
THREE_WINDING_TERMINAL = "3"
TWO_TERMINAL_DC_TERMINAL = "D"
MULTI_TERMINAL_DC_TERMINAL = "N"
VSC_TERMINAL = "V"
FACTS_TERMINAL = "A"


class RegulatedNode(NamedTuple):
    """A substation node whose voltage a machine or a converter regulates, and the line that says so."""

    regulator: Fields
    line: int
    bus: str
    node: int


class RawCase(NetworkBuilder):
    """Collects the records of a RAW file, starting with its buses.

    `terminals` is keyed as substation data name a terminal: by bus, type letter, any other buses, and id. It gives
    the equipment's record, and the key in that record which names its bus section.
    """

    def __init__(self, deck: RawDeck) -> None:
        super().__init__(deck.file)
        self.deck = deck
        self.base_mva = deck.base_mva
        self.buses: dict[str, Fields] = {}
        self.bus_type: dict[str, int] = {}
        self.terminals: dict[tuple[str, ...], tuple[Fields, str]] = {}
        self.regulated_nodes: list[RegulatedNode] = []
        for row in deck.rows("bus"):
            self._add_bus(row)

    def bus(self, row: Row, field: str) -> str:
        """Return the id of the bus that a field names.

        A minus sign on a bus number marks a metered end or a controlled side, neither of which is needed.
        """
        bus = str(abs(row.integer(field)))
        if bus not in self.buses:
            raise row.error(f"{field} names bus {bus}, which is not in the bus data")
        return bus

    def controlled_bus(self, row: Row, field: str) -> str | None:
        """Return the id of the bus that a field names, or None if that is zero, unknown or isolated."""
        bus = str(abs(row.integer(field, 0)))
        if bus != "0" and bus not in self.buses:
            self.remark("ignored", "controlled buses that are not in the bus data", row.line)
        return bus if self.bus_type.get(bus, ISOLATED_BUS) != ISOLATED_BUS else None

    def note_regulated_node(self, regulator: Fields, row: Row, bus_field: str) -> None:
        """Note the node NREG, which is of the bus in `bus_field`, or of the regulator's own bus if that is zero."""
        bus = self.controlled_bus(row, bus_field) if row.integer(bus_field, 0) else regulator["bus"]
        if not bus or "vm_pu" not in regulator:
            return
        if node := row.integer("NREG", 0):
            self.regulated_nodes.append(RegulatedNode(regulator, row.line, bus, node))

    def remark_on_regulated_node(self, row: Row, node_field: str) -> None:
        """Tell the user if a tap changer or a switched shunt names a node, as these can regulate only a bus."""
        if row.integer(node_field, 0):
            text = "taps and switched shunts that regulate a node hold the main part of its bus, if that is split"
            self.remark("approximated", text, row.line)

    def skip_if_placeholder(self, head: Row, rows: list[Row], *needed_fields: str) -> bool:
        """Return whether equipment that is off has zeros where it needs values to run, and remark on it if so."""
        is_placeholder = any(row.number(field, 1) == 0 for row in rows for field in needed_fields)
        if is_placeholder:
            self.remark("ignored", "DC lines and FACTS devices that are off, and lack the data to run", head.line)
        return is_placeholder

    def buses_in_service(self, *buses: str) -> bool:
        return all(self.bus_type[bus] != ISOLATED_BUS for bus in buses)

    def add_equipment(
        self,
        table: str,
        row: Row,
        wanted_id: str,
        /,
        *,
        bus: str,
        terminal: tuple[str, str],
        in_service: bool,
        **fields: object,
    ) -> Fields:
        """Add equipment at one bus. `terminal` is the type letter and the id by which substation data name it."""
        in_service = in_service and self.buses_in_service(bus)
        record = self.add_with_id(table, row.line, wanted_id, bus=bus, in_service=in_service, **fields)
        self.terminals[bus, *terminal] = record, "section"
        return record

    def note_branch_terminals(self, record: Fields, from_bus: str, to_bus: str, circuit: str) -> None:
        self.terminals[from_bus, BRANCH_TERMINAL, to_bus, circuit] = record, "from_section"
        self.terminals[to_bus, BRANCH_TERMINAL, from_bus, circuit] = record, "to_section"

    def _add_bus(self, row: Row) -> None:
        bus = str(abs(row.integer("I")))
        # A minus sign marks a plant at its limit, and a boundary bus has 4 added to its type.
        bus_type = abs(row.integer("IDE", LOAD_BUS, among=range(-4, 8))) or LOAD_BUS
        if bus_type > ISOLATED_BUS:
            bus_type -= 4
        if bus in self.buses:
            raise row.error(f"there is already a bus {bus}")
        v_min_pu = row.limit("NVLO", 0.9)
        v_max_pu = row.limit("NVHI", 1.1)
        limits = {"v_min_pu": v_min_pu, "v_max_pu": v_max_pu} if 0 <= v_min_pu < v_max_pu else {}
        self.bus_type[bus] = bus_type
        self.buses[bus] = self.add(
            "buses",
            row.line,
            id=bus,
            name=row.text("NAME"),
            base_kv=positive_or_none(row.number("BASKV", 0)),
            area=str(row.integer("AREA", 1)),
            slack=bus_type == SWING_BUS,
            vm_pu=positive_or_none(row.number("VM", 1)),
            va_deg=row.number("VA", 0),
            **limits,
        )
        # Up to version 30, a fixed shunt is part of its bus's record.
        p_mw = row.number("GL", 0)
        q_mvar = row.number("BL", 0)
        if p_mw or q_mvar:
            terminal = FIXED_SHUNT_TERMINAL, "1"
            self.add_equipment(
                "shunts", row, bus, bus=bus, terminal=terminal, in_service=True, p_mw=p_mw, q_mvar=q_mvar
            )


def equipment_id(bus: str, psse_id: str) -> str:
    """Return our id of a machine, load or shunt: its bus, followed by PSS/E's id unless that is 1."""
    return bus if psse_id == "1" else f"{bus}.{psse_id}"


def mvar_at(power_factor: float, p_mw: float) -> float:
    """Return the Q that goes with this P. A negative power factor gives Q the opposite sign to P."""
    return p_mw * math.copysign(math.sqrt(max(1 / power_factor**2 - 1, 0)), power_factor)
