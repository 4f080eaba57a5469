"""Node-breaker data: nodes become sections, switching devices become breakers, and equipment goes to its node."""

from __future__ import annotations

from collections import Counter

from ..builder import parse_number
from .case import BRANCH_TERMINAL, THREE_WINDING_TERMINAL, RawCase
from .deck import RawRecord
from .records import Row

# A node with so many switching devices is taken for a busbar, and gets a voltmeter.
MIN_DEVICES_OF_A_BUSBAR = 3
# How many other buses a terminal record lists between its type and its id.
_OTHER_BUS_COUNTS = {BRANCH_TERMINAL: 1, THREE_WINDING_TERMINAL: 2}


def add_substations(case: RawCase) -> None:
    """Add the substations, once all the equipment is in the case, and tie each regulator to its node."""
    sections: dict[tuple[str, int], str] = {}
    for entry in case.deck.sections["substation"]:
        substation = _Substation(case, entry)
        for node, row in substation.nodes.items():
            sections[case.bus(row, "I"), node] = substation.section_ids[node]
    for regulator, line, bus, node in case.regulated_nodes:
        if (bus, node) in sections:
            regulator["regulated_section"] = sections[bus, node]
        else:
            case.remark("ignored", "regulated nodes that the substation data do not give to the regulated bus", line)


class _Substation:
    """Adds one substation to a case. `nodes` and `section_ids` are keyed by node number."""

    def __init__(self, case: RawCase, entry: RawRecord) -> None:
        self._case = case
        self._id = f"S{entry.head.integer('IS')}"
        case.add_with_id("substations", entry.head.line, self._id, name=entry.head.text("NAME"))
        self.nodes = {row.integer("NI"): row for row in entry.parts["node"]}
        self.section_ids: dict[int, str] = {}
        self._add_sections(entry.parts["switching device"])
        for row in entry.parts["switching device"]:
            self._add_breaker(row)
        for row in entry.parts["terminal"]:
            self._connect_terminal(row)

    def _add_sections(self, devices: list[Row]) -> None:
        """Give each node a section. A bus's main section is its node in service with the most switching devices."""
        case = self._case
        device_counts = Counter(self._node(row, end) for row in devices for end in ("NI", "NJ"))
        buses_with_main_section: set[str] = set()
        for node in sorted(self.nodes, key=lambda node: (not self._in_service(node), -device_counts[node])):
            row = self.nodes[node]
            bus = case.bus(row, "I")
            case.buses[bus]["substation"] = self._id
            if bus in buses_with_main_section:
                self.section_ids[node] = f"{bus}:node{node}"
                is_busbar = device_counts[node] >= MIN_DEVICES_OF_A_BUSBAR
                case.add(
                    "sections", row.line, id=self.section_ids[node], name=row.text("NAME"), bus=bus, busbar=is_busbar
                )
            else:
                self.section_ids[node] = bus
                buses_with_main_section.add(bus)

    def _add_breaker(self, row: Row) -> None:
        case = self._case
        from_node = self._node(row, "NI")
        to_node = self._node(row, "NJ")
        ends_in_service = all(
            self._in_service(node) and case.buses_in_service(case.bus(self.nodes[node], "I"))
            for node in (from_node, to_node)
        )
        case.add_with_id(
            "breakers",
            row.line,
            f"{self._id}:{from_node}-{to_node}:{row.identifier('CKT')}",
            name=row.text("NAME"),
            from_section=self.section_ids[from_node],
            to_section=self.section_ids[to_node],
            closed=row.integer("STATUS", 1) > 0 and ends_in_service,
        )

    def _node(self, row: Row, field: str) -> int:
        node = row.integer(field)
        if node not in self.nodes:
            raise row.error(f"{field} names node {node}, which this substation does not have")
        return node

    def _in_service(self, node: int) -> bool:
        return self.nodes[node].integer("STATUS", 1) > 0

    def _connect_terminal(self, row: Row) -> None:
        """Move a terminal of some equipment to its node's section."""
        case = self._case
        node = self._node(row, "NI")
        bus = case.bus(row, "I")
        # Type 2 is a two-winding transformer, which is listed among the branches here.
        terminal_type = row.text("TYPE").upper().replace("2", BRANCH_TERMINAL)
        after_type = row.values[3:]
        bus_count = _OTHER_BUS_COUNTS.get(terminal_type, 0)
        other_buses = sorted(f"{abs(parse_number(value)):.0f}" for value in after_type[:bus_count])
        psse_id = after_type[bus_count].upper() if len(after_type) > bus_count else ""
        terminal = case.terminals.get((bus, terminal_type, *other_buses, psse_id or "1"))
        if terminal is None:
            case.remark("ignored", "substation terminals of equipment that is not in the file", row.line)
            return
        if case.bus(self.nodes[node], "I") != bus:
            raise row.error(f"node {node} does not belong to bus {bus}")
        record, section_key = terminal
        record[section_key] = self.section_ids[node]
        if not self._in_service(node):
            record["closed" if "closed" in record else "in_service"] = False
