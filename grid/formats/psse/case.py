"""A RAW file on its way to a network: its buses, and the terminals that substation data can place."""

from __future__ import annotations

import math

from ..builder import Builder, Fields, positive
from .deck import Deck
from .records import Row

LOAD_BUS, GENERATOR_BUS, SWING_BUS, ISOLATED = 1, 2, 3, 4


class Case(Builder):
    """`terminals` maps a terminal, as substation data name it, to its record and the key of its section there.

    `held_nodes` has each source that regulates a node, with its line, the bus and the node's number.
    """

    def __init__(self, deck: Deck) -> None:
        super().__init__(deck.file)
        self.deck, self.base_mva = deck, deck.base_mva
        self.buses: dict[str, Fields] = {}
        self.bus_type: dict[str, int] = {}
        self.terminals: dict[tuple[str, ...], tuple[Fields, str]] = {}
        self.held_nodes: list[tuple[Fields, int, str, int]] = []
        for row in deck.rows("bus"):
            self._add_bus(row)

    def bus(self, row: Row, name: str) -> str:
        """A minus sign on a bus number marks a metered end or a controlled side, neither of which is needed."""
        bus = str(abs(row.whole(name)))
        if bus not in self.buses:
            raise row.error(f"{name} names bus {bus}, which is not in the bus data")
        return bus

    def controlled_bus(self, row: Row, name: str) -> str | None:
        bus = str(abs(row.whole(name, 0)))
        if bus != "0" and bus not in self.buses:
            self.say("ignored", "controlled buses that are not in the bus data", row.line)
        return bus if self.bus_type.get(bus, ISOLATED) != ISOLATED else None

    def hold_node(self, source: Fields, row: Row, name: str) -> None:
        """NREG is a node of the bus in the field `name`, or without one of the source's own."""
        bus = self.controlled_bus(row, name) if row.whole(name, 0) else source["bus"]
        if bus and "vm_pu" in source and (node := row.whole("NREG", 0)):
            self.held_nodes.append((source, row.line, bus, node))

    def pass_over_node(self, row: Row, name: str) -> None:
        if row.whole(name, 0):
            text = "taps and switched shunts that regulate a node hold the main part of its bus, if that is split"
            self.say("approximated", text, row.line)

    def is_placeholder(self, head: Row, rows: list[Row], *needed: str) -> bool:
        """Whether equipment that is off has zeros where it needs values to run. It is then left out."""
        if blank := any(row.number(name, 1) == 0 for row in rows for name in needed):
            self.say("ignored", "DC lines and FACTS devices that are off, and lack the data to run", head.line)
        return blank

    def energisable(self, *buses: str) -> bool:
        return all(self.bus_type[bus] != ISOLATED for bus in buses)

    def equipment(
        self, table: str, row: Row, bus: str, kind: str, label: str, name: str, on: bool, /, **fields: object
    ) -> Fields:
        """`kind` is the letter by which substation data call it."""
        record = self.attach(table, row.line, name, bus=bus, in_service=on and self.energisable(bus), **fields)
        self.terminals[bus, kind, label] = record, "section"
        return record

    def _add_bus(self, row: Row) -> None:
        bus, kind = str(abs(row.whole("I"))), row.whole("IDE", LOAD_BUS, range(-4, 8))
        # Types over 4 mark boundary buses, and a minus sign a plant at its limit.
        kind = abs(kind) - 4 * (kind > 4) or LOAD_BUS
        if bus in self.buses:
            raise row.error(f"there is already a bus {bus}")
        low, high = row.limit("NVLO", 0.9), row.limit("NVHI", 1.1)
        self.bus_type[bus] = kind
        self.buses[bus] = self.add(
            "buses",
            row.line,
            id=bus,
            name=row.text("NAME"),
            base_kv=positive(row.number("BASKV", 0)),
            area=str(row.whole("AREA", 1)),
            slack=kind == SWING_BUS,
            vm_pu=positive(row.number("VM", 1)),
            va_deg=row.number("VA", 0),
            **({"v_min_pu": low, "v_max_pu": high} if 0 <= low < high else {}),
        )
        if any(shunt := (row.number("GL", 0), row.number("BL", 0))):
            self.equipment("shunts", row, bus, "F", "1", bus, True, p_mw=shunt[0], q_mvar=shunt[1])


def own_id(bus: str, label: str) -> str:
    """The id of a machine, load or shunt: its bus, followed by PSS/E's id unless that is 1."""
    return bus if label == "1" else f"{bus}.{label}"


def mvar_at(power_factor: float, p_mw: float) -> float:
    """A negative power factor gives Q against P."""
    return p_mw * math.copysign(math.sqrt(max(1 / power_factor**2 - 1, 0)), power_factor)
