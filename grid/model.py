"""A balanced case, checked and compiled into arrays. Every solver starts from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from .arrays import Bools, Complexes, Floats, Ints, bools, components, first_true, floats
from .dc import DcGrid
from .errors import FieldPath, InMemory, InputError, Origin, unknown_name_message
from .names import Names, circuit_ids, ids_by_bus
from .records.network import Attached, Network
from .sparse.pattern import elimination_rank
from .switchyard import Switchyards, Terminal

ZERO_IMPEDANCE_PU = 1e-12
_BRANCH_TABLES = ("lines", "transformers")
_SOURCE_TABLES = ("generators", "injections")
# Each row is a table, and two of its fields of which the first may not be above the second.
_LIMIT_PAIRS = (
    ("buses", "v_min_pu", "v_max_pu"),
    ("generators", "q_min_mvar", "q_max_mvar"),
    ("injections", "q_min_mvar", "q_max_mvar"),
    ("transformers", "shift_min_deg", "shift_max_deg"),
    ("transformers", "tap_min_pu", "tap_max_pu"),
    ("converters", "tap_min_pu", "tap_max_pu"),
)


class Equipment:
    """The equipment of one kind that has a single AC terminal: generators, injections, loads, shunts or converters.

    Attributes:
        names: The name of each, in the order of the case.
        bus: The bus of each.
        terminals: Their slice of any array that is indexed by terminal.
        terminal_records: The terminal of each, for `Switchyards` to place.
    """

    def __init__(
        self, noun: str, records: Sequence[Attached], buses: Names, first_terminal: int, origin: Origin
    ) -> None:
        table = noun + "s"
        self.bus = buses.resolve(records, table, "bus", origin)
        ids = ids_by_bus((record.id, record.bus) for record in records)
        self.names = Names.of(noun, ids, origin, lambda k: (table, k))
        self.terminals = slice(first_terminal, first_terminal + len(records))
        self.terminal_records = [
            Terminal(f"{noun}:{name}", bus, record.section, record.in_service, (table, k, "section"))
            for k, (name, bus, record) in enumerate(zip(self.names, self.bus.tolist(), records, strict=True))
        ]


class Grid:
    """A balanced network, checked and ready to solve. AC values are per unit on `base_mva`.

    It holds what does not depend on the switch positions; `Topology` holds what does. `network` is the case as its
    file states it, and `origin` gives an error its place in that file. `dc` is the DC side, `yards` has the sections
    and breakers, and `generators`, `injections`, `loads`, `shunts` and `converters` are each an `Equipment`.

    By bus, in the order of the case:
        buses: The names.
        base_kv: The nominal voltage, or NaN if the case gives none.
        nominal_hz: The nominal frequency.
        slack: Whether it is a slack bus.
        internal: Whether it is a point inside equipment, such as the star of three windings.
        stored_va_rad: The angle that the case stores, in radians.

    By branch, which are the lines and then the transformers:
        branches, circuit: The records, and their circuit ids.
        from_bus, to_bus: The bus at each end.
        impedance, charging: The series impedance, and the whole charging susceptance.

    By branch end, which are the from ends of all branches and then their to ends:
        ends: The names, as `near-far:circuit`.
        end_bus, far_bus: The bus at this end, and the bus at the other.
        end_admittance: The shunt admittance that is switched with the branch, such as a line reactor.

    By terminal, which are the branch ends, and then the generators, injections, loads, shunts and converters:
        terminal_bus: The bus.
        injector_terminals: The slice that covers the generators, injections and loads.

    By switch, which are the breakers, then one for each converter, and then the DC lines:
        switches: The names.
        closed: The position that the case states. A converter's switch is closed while it is deblocked.
        switch_bus: The bus, or -1 for a DC line.
        deblock_switches, dc_switches: The slices that cover the converters and the DC lines.

    By generator and then injection:
        regulated_bus, regulated_section: Where it holds the voltage, or -1 if the case does not say.

    Others:
        settings: The tap of each branch, then the shift of each branch in degrees, then the Mvar of each shunt.
        load_parts: Row n is the part of each load that is in proportion to V^n, for n from 0 to 2.
        load_power: By load, its power at 1 pu.
        shunt_conductance: By shunt, its conductance.
        other_end: By injection, the injection at the other end of its link, or itself if it has none.
        corrected_transformers: The branch index and the record of each transformer with an impedance correction.
    """

    def __init__(self, network: Network, origin: Origin | None = None) -> None:
        self.network = network
        self.base_mva = network.base_mva
        self.origin: Origin = origin or InMemory()
        self._compile_buses()
        self._compile_branches()
        terminals = self._branch_terminals()
        self.generators = self._add_equipment("generator", network.generators, terminals)
        self.injections = self._add_equipment("injection", network.injections, terminals)
        self.loads = self._add_equipment("load", network.loads, terminals)
        self.shunts = self._add_equipment("shunt", network.shunts, terminals)
        self.converters = self._add_equipment("converter", network.converters, terminals)
        equipment = (self.generators, self.injections, self.loads, self.shunts, self.converters)
        self.terminal_bus: Ints = np.concatenate([self.end_bus, *(group.bus for group in equipment)])
        self.injector_terminals = slice(self.generators.terminals.start, self.loads.terminals.stop)
        self._compile_loads()
        self.shunt_conductance = floats(shunt.p_mw for shunt in network.shunts) / self.base_mva
        self.settings = self._stored_settings()
        self.regulated_bus = self._resolve_buses(_SOURCE_TABLES, "regulated_bus")
        self.other_end = self._pair_injections()
        self.dc = DcGrid(network, self.origin)
        self.yards = Switchyards(network, self.buses, terminals, self.origin)
        self.regulated_section: Ints = np.concatenate([self._regulated_sections(table) for table in _SOURCE_TABLES])
        self._compile_switches()
        self._check_frequencies()
        self._check_areas()
        self._check_controls()
        self._check_corrections()
        self._check_limit_pairs()

    @cached_property
    def section_rank(self) -> Ints:
        """The place of each section in an elimination order that suits every position of the breakers.

        Buses that breakers can join are ordered as one, so switching never has to redo the order.
        """
        section_bus = self.yards.section_bus
        site = components(len(self.buses), section_bus[self.yards.from_section], section_bus[self.yards.to_section])
        site_rank = elimination_rank(int(site.max()) + 1, site[self.from_bus], site[self.to_bus])
        return site_rank[site[section_bus]]

    @property
    def voltage_names(self) -> tuple[str, ...]:
        """The name of each entry of an array of voltages. In a balanced grid these are the buses."""
        return self.buses

    def find_branch(self, name: str) -> int:
        """Return the index of the branch called `a-b:circuit`, whichever of its ends is named first."""
        return self.find_end(name) % len(self.branches)

    def find_end(self, name: str) -> int:
        """Return the index of the end at `near` of the branch `near-far:circuit`. A lone circuit need not be named."""
        if name in self.ends.position:
            return self.ends.position[name]
        matches = [k for k, end in enumerate(self.ends) if end.startswith(name + ":")]
        if len(matches) > 1:
            raise InputError(f"{name!r} has several circuits: name one of " + ", ".join(self.ends[k] for k in matches))
        if not matches:
            near_bus = name.partition("-")[0]
            ends_at_bus = [end for end in self.ends if end.startswith(near_bus + "-")]
            raise InputError(unknown_name_message("branch", name, ends_at_bus or self.ends))
        return matches[0]

    def setting_name(self, k: int) -> str:
        """Return the name of the point that reports entry `k` of `settings`."""
        branch_count = len(self.branches)
        if k < branch_count:
            return f"tap:{self.ends[k]}"
        if k < 2 * branch_count:
            return f"shift:{self.ends[k - branch_count]}"
        return f"shunt:{self.shunts.names[k - 2 * branch_count]}"

    def bus_table(self, vm_pu: Floats, va_deg: Floats) -> list[dict[str, str | float | None]]:
        """Return the bus voltages as every JSON output gives them, with nulls where there is no value."""
        rows = zip(self.buses, np.round(vm_pu, 10).tolist(), np.round(va_deg, 8).tolist(), strict=True)
        return [
            {"bus": bus, "vm_pu": None if math.isnan(vm) else vm, "va_deg": None if math.isnan(vm) else va}
            for bus, vm, va in compress(rows, ~self.internal)
        ]

    def _branch_path(self, branch_or_end: int) -> FieldPath:
        """Return where a branch stands in the case file."""
        branch = branch_or_end % len(self.branches)
        line_count = len(self.network.lines)
        return ("lines", branch) if branch < line_count else ("transformers", branch - line_count)

    def _resolve_buses(self, tables: Sequence[str], field: str) -> Ints:
        """Return the bus that `field` names in each record of these tables, or -1 where it is empty."""
        return np.concatenate(
            [self.buses.resolve(getattr(self.network, table), table, field, self.origin) for table in tables]
        )

    def _compile_buses(self) -> None:
        buses = self.network.buses
        self.buses = Names.of("bus", (bus.id for bus in buses), self.origin, lambda k: ("buses", k))
        self.base_kv = floats(bus.base_kv for bus in buses)
        self.nominal_hz = floats((bus.frequency_hz for bus in buses), missing=self.network.frequency_hz)
        self.slack = bools(bus.slack for bus in buses)
        self.internal = bools(bus.internal for bus in buses)
        self.stored_va_rad: Floats = np.radians(floats(bus.va_deg for bus in buses))

    def _compile_branches(self) -> None:
        branches = (*self.network.lines, *self.network.transformers)
        self.branches = branches
        self.from_bus = self._resolve_buses(_BRANCH_TABLES, "from_bus")
        self.to_bus = self._resolve_buses(_BRANCH_TABLES, "to_bus")
        self.end_bus: Ints = np.r_[self.from_bus, self.to_bus]
        self.far_bus: Ints = np.r_[self.to_bus, self.from_bus]
        self.impedance = _complexes([(branch.r_pu, branch.x_pu) for branch in branches])
        self._refuse_branches(self.from_bus == self.to_bus, "both ends are at the same bus")
        self._refuse_branches(
            np.abs(self.impedance) < ZERO_IMPEDANCE_PU, "the impedance is zero; use a breaker or a small reactance"
        )
        self.charging = floats(branch.b_pu for branch in branches)
        at_ends = [(branch.g_from_pu, branch.b_from_pu, branch.g_to_pu, branch.b_to_pu) for branch in branches]
        self.end_admittance: Complexes = _complexes(at_ends).reshape(-1, 2).T.ravel()
        self.corrected_transformers = [
            (branch, transformer)
            for branch, transformer in enumerate(self.network.transformers, len(self.network.lines))
            if transformer.correction_by_tap or transformer.correction_by_shift
        ]
        self.circuit = circuit_ids((branch.from_bus, branch.to_bus, branch.circuit) for branch in branches)
        ends = zip(self.end_bus.tolist(), self.far_bus.tolist(), self.circuit * 2, strict=True)
        names = (f"{self.buses[near]}-{self.buses[far]}:{circuit}" for near, far, circuit in ends)
        self.ends = Names.of("branch", names, self.origin, self._branch_path)

    def _branch_terminals(self) -> list[Terminal]:
        """Return the terminal of each branch end."""
        branches = self.branches
        sections = [*(branch.from_section for branch in branches), *(branch.to_section for branch in branches)]
        in_service = [branch.in_service and branch.open_end != end for end in ("from", "to") for branch in branches]
        paths = [(table, k) for table in _BRANCH_TABLES for k in range(len(getattr(self.network, table)))]
        return list(map(Terminal, self.ends, self.end_bus.tolist(), sections, in_service, paths * 2))

    def _add_equipment(self, noun: str, records: Sequence[Attached], terminals: list[Terminal]) -> Equipment:
        """Compile one kind of equipment, and append its terminals to `terminals`."""
        equipment = Equipment(noun, records, self.buses, first_terminal=len(terminals), origin=self.origin)
        terminals.extend(equipment.terminal_records)
        return equipment

    def _compile_loads(self) -> None:
        parts = [
            (load.p_mw, load.q_mvar, load.p_current_mw, load.q_current_mvar, load.p_impedance_mw, load.q_impedance_mvar)
            for load in self.network.loads
        ]
        self.load_parts: Complexes = _complexes(parts).reshape(-1, 3).T / self.base_mva
        self.load_power: Complexes = self.load_parts.sum(0)

    def _stored_settings(self) -> Floats:
        network = self.network
        taps = np.r_[np.ones(len(network.lines)), floats(record.tap_pu for record in network.transformers)]
        shifts_deg = np.r_[np.zeros(len(network.lines)), floats(record.shift_deg for record in network.transformers)]
        return np.concatenate((taps, shifts_deg, floats(shunt.q_mvar for shunt in network.shunts)))

    def _compile_switches(self) -> None:
        dc = self.dc
        yards = self.yards
        names = [
            *yards.breakers,
            *(f"deblock:{converter}" for converter in dc.converters),
            *(f"dc_line:{line}" for line in dc.lines),
        ]
        self.switches = Names.of("switch", names, self.origin, lambda k: ("breakers", names.index(names[k])))
        self.deblock_switches = slice(len(yards.breakers), len(yards.breakers) + len(dc.converters))
        self.dc_switches = slice(self.deblock_switches.stop, len(names))
        deblocked = dc.able_to_run(bools(converter.in_service for converter in self.network.converters))
        self.closed: Bools = np.r_[yards.closed, deblocked, dc.closed]
        breaker_bus = yards.section_bus[yards.from_section]
        self.switch_bus: Ints = np.r_[breaker_bus, self.converters.bus, np.full(len(dc.lines), -1)]

    def _pair_injections(self) -> Ints:
        """Return the other end of each injection. One that names none is its own other end."""
        names = self.injections.names
        named = names.resolve(self.network.injections, "injections", "other_end", self.origin)
        itself = np.arange(len(names))
        unpaired = first_true((named >= 0) & ((named == itself) | (named[named] != itself)))
        if unpaired is not None:
            cause = (
                "the two ends of a link name each other as other_end, "
                f"which {names[unpaired]} and {names[named[unpaired]]} do not"
            )
            raise self.origin.error(("injections", unpaired, "other_end"), cause)
        return np.where(named < 0, itself, named)

    def _regulated_sections(self, table: str) -> Ints:
        """Return the section whose voltage each source of a table holds, or -1 where it names none."""
        records = getattr(self.network, table)
        sections = self.yards.stated_sections.resolve(records, table, "regulated_section", self.origin)
        for k in np.flatnonzero(sections >= 0).tolist():
            regulated_bus = records[k].regulated_bus or records[k].bus
            if regulated_bus != self.buses[self.yards.section_bus[sections[k]]]:
                cause = f"section {records[k].regulated_section} is not part of the regulated bus, {regulated_bus}"
                raise self.origin.error((table, k, "regulated_section"), cause)
        return sections

    def _refuse_branches(self, is_wrong: Bools, cause: str) -> None:
        """Raise `InputError` at the first branch that is wrong, if there is one."""
        branch = first_true(is_wrong)
        if branch is not None:
            raise self.origin.error(self._branch_path(branch), cause)

    def _check_frequencies(self) -> None:
        cause = "joins buses of different nominal frequency"
        self._refuse_branches(self.nominal_hz[self.from_bus] != self.nominal_hz[self.to_bus], cause)
        section_hz = self.nominal_hz[self.yards.section_bus]
        breaker = first_true(section_hz[self.yards.from_section] != section_hz[self.yards.to_section])
        if breaker is not None:
            raise self.origin.error(("breakers", breaker), cause)

    def _check_areas(self) -> None:
        """Check that, if the case lists its areas, each is listed once and no bus names another."""
        if self.network.areas:
            areas = Names.of("area", (area.id for area in self.network.areas), self.origin, lambda k: ("areas", k))
            areas.resolve(self.network.buses, "buses", "area", self.origin)

    def _check_controls(self) -> None:
        for table in ("transformers", "shunts"):
            for k, record in enumerate(getattr(self.network, table)):
                if record.control is None:
                    continue
                path = (table, k, "control")
                bus = record.control.bus
                quantity = record.control.band[0]
                if bus is not None and bus not in self.buses.position:
                    raise self.origin.error((*path, "bus"), unknown_name_message("bus", bus, self.buses))
                if table == "shunts" and not (quantity == "v" and record.banks):
                    raise self.origin.error(path, "a shunt's control needs `banks`, and keeps a voltage")
                if quantity == "p" and None in (record.shift_min_deg, record.shift_max_deg):
                    raise self.origin.error(path, "a control of active power needs shift_min_deg and shift_max_deg")

    def _check_corrections(self) -> None:
        for branch, transformer in self.corrected_transformers:
            for key in ("correction_by_tap", "correction_by_shift"):
                points = getattr(transformer, key)
                is_rising = all(earlier.at < later.at for earlier, later in pairwise(points))
                if not is_rising or any(point.factor <= 0 for point in points):
                    cause = "an impedance correction needs rising positions, and factors above zero"
                    raise self.origin.error((*self._branch_path(branch), key), cause)

    def _check_limit_pairs(self) -> None:
        for table, low_field, high_field in _LIMIT_PAIRS:
            for k, record in enumerate(getattr(self.network, table)):
                low = getattr(record, low_field)
                high = getattr(record, high_field)
                if low is not None and high is not None and low > high:
                    cause = f"{low_field} ({low:g}) is above {high_field} ({high:g})"
                    raise self.origin.error((table, k, low_field), cause)


def _complexes(rows: Sequence[tuple[float, ...]]) -> Complexes:
    """Return a flat array of complex numbers from rows in which real and imaginary parts alternate."""
    return np.array(rows, np.float64).reshape(-1, 2).view(np.complex128).ravel()
