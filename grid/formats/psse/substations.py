"""Node-breaker data: nodes become sections, switching devices become breakers, and equipment goes to its node."""

from __future__ import annotations

from collections import Counter

from ..builder import to_number
from .case import Case
from .deck import Entry
from .records import Row

# A node with so many switching devices is taken for a busbar, and gets a voltmeter.
DEVICES_OF_A_BUSBAR = 3


def add_substations(case: Case) -> None:
    sections: dict[tuple[str, int], str] = {}
    for entry in case.deck.sections["substation"]:
        substation = _Substation(case, entry)
        sections |= {(case.bus(row, "I"), node): substation.section[node] for node, row in substation.nodes.items()}
    for source, line, bus, node in case.held_nodes:
        if (bus, node) in sections:
            source["regulated_section"] = sections[bus, node]
        else:
            case.say("ignored", "regulated nodes that the substation data do not give to the regulated bus", line)


class _Substation:
    def __init__(self, case: Case, entry: Entry) -> None:
        self.case, name = case, f"S{entry.head.whole('IS')}"
        case.attach("substations", entry.head.line, name, name=entry.head.text("NAME"))
        self.nodes = {row.whole("NI"): row for row in entry.parts["node"]}
        devices = entry.parts["switching device"]
        degree = Counter(self._node(row, end) for row in devices for end in ("NI", "NJ"))
        self.section: dict[int, str] = {}
        # The main bar of each bus is its node in service with the most switching devices.
        mains: set[str] = set()
        for number in sorted(self.nodes, key=lambda n: (not self._in_service(n), -degree[n])):
            row = self.nodes[number]
            bus = case.bus(row, "I")
            case.buses[bus]["substation"] = name
            self.section[number] = f"{bus}:node{number}" if bus in mains else bus
            if bus in mains:
                busbar = degree[number] >= DEVICES_OF_A_BUSBAR
                case.add("sections", row.line, id=self.section[number], name=row.text("NAME"), bus=bus, busbar=busbar)
            mains.add(bus)
        for row in devices:
            a, b = self._node(row, "NI"), self._node(row, "NJ")
            live = all(self._in_service(n) and case.energisable(case.bus(self.nodes[n], "I")) for n in (a, b))
            case.attach(
                "breakers",
                row.line,
                f"{name}:{a}-{b}:{row.label('CKT')}",
                name=row.text("NAME"),
                from_section=self.section[a],
                to_section=self.section[b],
                closed=row.whole("STATUS", 1) > 0 and live,
            )
        for row in entry.parts["terminal"]:
            self._place(row)

    def _node(self, row: Row, name: str) -> int:
        if (number := row.whole(name)) not in self.nodes:
            raise row.error(f"{name} names node {number}, which this substation does not have")
        return number

    def _in_service(self, number: int) -> bool:
        return self.nodes[number].whole("STATUS", 1) > 0

    def _place(self, row: Row) -> None:
        """After its type, a terminal gives its id; a branch gives its other buses first."""
        case, number, kind = self.case, self._node(row, "NI"), row.text("TYPE").upper().replace("2", "B")
        bus, others = case.bus(row, "I"), {"B": 1, "3": 2}.get(kind, 0)
        far = sorted(f"{abs(to_number(value)):.0f}" for value in row.values[3 : 3 + others])
        label = "".join(row.values[3 + others : 4 + others]).upper() or "1"
        if (found := case.terminals.get((bus, kind, *far, label))) is None:
            case.say("ignored", "substation terminals of equipment that is not in the file", row.line)
            return
        if case.bus(self.nodes[number], "I") != bus:
            raise row.error(f"node {number} does not belong to bus {bus}")
        record, key = found
        record[key] = self.section[number]
        if not self._in_service(number):
            record["closed" if "closed" in record else "in_service"] = False
