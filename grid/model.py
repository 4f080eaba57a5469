"""A case checked and compiled into arrays: what every solver starts from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from .arrays import Bools, Complexes, Floats, Ints, bools, components, floats
from .dc import DcGrid
from .errors import FieldPath, InMemory, InputError, Origin, unknown
from .names import Names, circuits, ids_by_bus
from .records.network import Attached, Network
from .sparse.pattern import elimination_rank
from .switchyard import Switchyards, Terminal


class Equipment:
    """The generators, injections, loads, shunts or converters of a grid, with their places among its terminals."""

    def __init__(self, what: str, records: Sequence[Attached], buses: Names, first: int, origin: Origin) -> None:
        table = what + "s"
        self.bus = buses.resolve(records, table, "bus", origin)
        self.names = Names.of(what, ids_by_bus((r.id, r.bus) for r in records), origin, lambda k: (table, k))
        self.terminals = slice(first, first + len(records))
        self.described = [
            Terminal(f"{what}:{name}", bus, record.section, record.in_service, (table, k, "section"))
            for k, (name, bus, record) in enumerate(zip(self.names, self.bus.tolist(), records, strict=True))
        ]


class Grid:
    """A network, ready to solve. AC values are per unit on `base_mva`.

    Branches are the lines and then the transformers. Terminals are the from ends of all branches, their to ends, and
    then generators, injections, loads, shunts and converters. Switches are the breakers, then one for each
    converter, which is closed while it is deblocked, and then the DC lines. Settings are the tap of each branch, the
    shift of each branch in degrees, and the Mvar of each shunt.
    """

    def __init__(self, network: Network, origin: Origin | None = None) -> None:
        self.network, self.base_mva = network, network.base_mva
        self.origin = origin = origin or InMemory()
        self.buses = Names.of("bus", (b.id for b in network.buses), origin, lambda k: ("buses", k))
        self.base_kv = floats(b.base_kv for b in network.buses)
        self.nominal_hz = floats((b.frequency_hz for b in network.buses), network.frequency_hz)
        self.slack = bools(b.slack for b in network.buses)
        self.internal = bools(b.internal for b in network.buses)
        self.stored_va: Floats = np.radians(floats(b.va_deg for b in network.buses))

        terminals = self._compile_branches()
        groups: list[Equipment] = []
        for what in ("generator", "injection", "load", "shunt", "converter"):
            groups.append(Equipment(what, getattr(network, what + "s"), self.buses, len(terminals), origin))
            terminals += groups[-1].described
        self.generators, self.injections, self.loads, self.shunts, self.converters = groups
        self.terminal_bus: Ints = np.concatenate([self.end_bus, *(group.bus for group in groups)])
        self.injectors = slice(self.generators.terminals.start, self.loads.terminals.stop)
        parts = [
            (x.p_mw, x.q_mvar, x.p_current_mw, x.q_current_mvar, x.p_impedance_mw, x.q_impedance_mvar)
            for x in network.loads
        ]
        # Row n is the part of each load that is in proportion to V^n.
        self.load_parts: Complexes = _complexes(parts).reshape(-1, 3).T / self.base_mva
        self.load_power: Complexes = self.load_parts.sum(0)
        self.shunt_conductance = floats(x.p_mw for x in network.shunts) / self.base_mva
        self.settings: Floats = np.r_[self.settings, floats(x.q_mvar for x in network.shunts)]
        self.regulated_bus: Ints = np.concatenate(
            [self.buses.resolve(getattr(network, t), t, "regulated_bus", origin) for t in ("generators", "injections")]
        )
        self.other_end = self._pair_injections()

        self.dc = DcGrid(network, origin)
        self.yards = Switchyards(network, self.buses, terminals, origin)
        self.regulated_section: Ints = np.concatenate([self._held_sections(t) for t in ("generators", "injections")])
        dc, breakers = self.dc, len(self.yards.breakers)
        names = [*self.yards.breakers, *(f"deblock:{c}" for c in dc.converters), *(f"dc_line:{x}" for x in dc.lines)]
        self.switches = Names.of("switch", names, origin, lambda k: ("breakers", names.index(names[k])))
        self.deblocks = slice(breakers, breakers + len(dc.converters))
        self.dc_switches = slice(self.deblocks.stop, len(names))
        self.closed: Bools = np.r_[
            self.yards.closed, dc.running(bools(c.in_service for c in network.converters)), dc.closed
        ]
        of_breakers = self.yards.section_bus[self.yards.from_section]
        self.switch_bus: Ints = np.r_[of_breakers, self.converters.bus, np.full(len(dc.lines), -1)]
        self._check()

    @cached_property
    def section_rank(self) -> Ints:
        """An elimination order that suits every position of the breakers, so that switching never has to redo it."""
        yards = self.yards
        site = components(len(self.buses), yards.section_bus[yards.from_section], yards.section_bus[yards.to_section])
        return elimination_rank(int(site.max()) + 1, site[self.from_bus], site[self.to_bus])[site[yards.section_bus]]

    @property
    def voltage_names(self) -> tuple[str, ...]:
        """What arrays of voltages are in the order of."""
        return self.buses

    def find_branch(self, name: str) -> int:
        return self.find_end(name) % len(self.branches)

    def find_end(self, name: str) -> int:
        """The end at `near` of the branch called `near-far:circuit`. A lone circuit need not be named."""
        if name in self.ends.position:
            return self.ends.position[name]
        matches = [k for k, end in enumerate(self.ends) if end.startswith(name + ":")]
        if len(matches) > 1:
            raise InputError(f"{name!r} has several circuits: name one of " + ", ".join(self.ends[k] for k in matches))
        if not matches:
            at_bus = [end for end in self.ends if end.startswith(name.partition("-")[0] + "-")]
            raise InputError(unknown("branch", name, at_bus or self.ends))
        return matches[0]

    def setting_name(self, k: int) -> str:
        """That of the point which reports setting k."""
        kind, branch = divmod(k, max(len(self.branches), 1))
        if k >= len(self.ends):
            return f"shunt:{self.shunts.names[k - len(self.ends)]}"
        return f"{'shift' if kind else 'tap'}:{self.ends[branch]}"

    def bus_table(self, vm_pu: Floats, va_deg: Floats) -> list[dict[str, str | float | None]]:
        """Bus voltages as every JSON output gives them, with nulls where there is no value."""
        rows = zip(self.buses, np.round(vm_pu, 10).tolist(), np.round(va_deg, 8).tolist(), strict=True)
        return [
            {"bus": bus, "vm_pu": None if math.isnan(vm) else vm, "va_deg": None if math.isnan(vm) else va}
            for bus, vm, va in compress(rows, ~self.internal)
        ]

    def _branch_path(self, k: int) -> FieldPath:
        k, lines = k % len(self.branches), len(self.network.lines)
        return ("lines", k) if k < lines else ("transformers", k - lines)

    def _compile_branches(self) -> list[Terminal]:
        lines, transformers = self.network.lines, self.network.transformers
        self.branches = branches = (*lines, *transformers)
        self.from_bus, self.to_bus = (
            np.concatenate([self.buses.resolve(getattr(self.network, t), t, end, self.origin) for t in _BRANCH_TABLES])
            for end in ("from_bus", "to_bus")
        )
        self.end_bus: Ints = np.r_[self.from_bus, self.to_bus]
        self.far_bus: Ints = np.r_[self.to_bus, self.from_bus]
        self.impedance = _complexes([(b.r_pu, b.x_pu) for b in branches])
        for k in np.flatnonzero(self.from_bus == self.to_bus):
            raise self.origin.error(self._branch_path(int(k)), "both ends are at the same bus")
        for k in np.flatnonzero(np.abs(self.impedance) < 1e-12):
            raise self.origin.error(
                self._branch_path(int(k)), "the impedance is zero; use a breaker or a small reactance"
            )
        self.charging = floats(b.b_pu for b in branches)
        at_ends = _complexes([(b.g_from_pu, b.b_from_pu, b.g_to_pu, b.b_to_pu) for b in branches])
        self.end_admittance: Complexes = at_ends.reshape(-1, 2).T.ravel()
        self.corrected = [
            (k, t) for k, t in enumerate(transformers, len(lines)) if t.correction_by_tap or t.correction_by_shift
        ]
        taps, shifts = floats(t.tap_pu for t in transformers), floats(t.shift_deg for t in transformers)
        self.settings = np.r_[np.ones(len(lines)), taps, np.zeros(len(lines)), shifts]
        self.circuit = circuits((b.from_bus, b.to_bus, b.circuit) for b in branches)
        places = zip(self.end_bus.tolist(), self.far_bus.tolist(), self.circuit * 2, strict=True)
        names = (f"{self.buses[near]}-{self.buses[far]}:{circuit}" for near, far, circuit in places)
        self.ends = Names.of("branch", names, self.origin, self._branch_path)
        sections = [*(b.from_section for b in branches), *(b.to_section for b in branches)]
        connected = [b.in_service and b.open_end != end for end in ("from", "to") for b in branches]
        paths = [*(("lines", k) for k in range(len(lines))), *(("transformers", k) for k in range(len(transformers)))]
        return list(map(Terminal, self.ends, self.end_bus.tolist(), sections, connected, paths * 2))

    def _pair_injections(self) -> Ints:
        """The other end of each injection. One that has none is its own."""
        names = self.injections.names
        named, own = (
            names.resolve(self.network.injections, "injections", "other_end", self.origin),
            np.arange(len(names)),
        )
        for k in np.flatnonzero((named >= 0) & ((named == own) | (named[named] != own))).tolist():
            cause = (
                f"the two ends of a link name each other as other_end, which {names[k]} and {names[named[k]]} do not"
            )
            raise self.origin.error(("injections", k, "other_end"), cause)
        return np.where(named < 0, own, named)

    def _held_sections(self, table: str) -> Ints:
        records, yards = getattr(self.network, table), self.yards
        sections = yards.stated_sections.resolve(records, table, "regulated_section", self.origin)
        for k in np.flatnonzero(sections >= 0).tolist():
            if (bus := records[k].regulated_bus or records[k].bus) != self.buses[yards.section_bus[sections[k]]]:
                cause = f"section {records[k].regulated_section} is not part of the regulated bus, {bus}"
                raise self.origin.error((table, k, "regulated_section"), cause)
        return sections

    def _check(self) -> None:
        network, error = self.network, self.origin.error
        for k in np.flatnonzero(self.nominal_hz[self.from_bus] != self.nominal_hz[self.to_bus]):
            raise error(self._branch_path(int(k)), "joins buses of different nominal frequency")
        hz = self.nominal_hz[self.yards.section_bus]
        for k in np.flatnonzero(hz[self.yards.from_section] != hz[self.yards.to_section]):
            raise error(("breakers", int(k)), "joins buses of different nominal frequency")
        if network.areas:
            areas = Names.of("area", (a.id for a in network.areas), self.origin, lambda k: ("areas", k))
            areas.resolve(network.buses, "buses", "area", self.origin)
        self._check_controls()
        for table, low, high in _RANGES:
            for i, record in enumerate(getattr(network, table)):
                least, most = getattr(record, low), getattr(record, high)
                if least is not None and most is not None and least > most:
                    raise error((table, i, low), f"{low} ({least:g}) is above {high} ({most:g})")

    def _check_controls(self) -> None:
        error = self.origin.error
        for table in ("transformers", "shunts"):
            for k, record in enumerate(getattr(self.network, table)):
                if record.control is None:
                    continue
                path, bus, what = (table, k, "control"), record.control.bus, record.control.band[0]
                if bus is not None and bus not in self.buses.position:
                    raise error((*path, "bus"), unknown("bus", bus, self.buses))
                if table == "shunts" and not (what == "v" and record.banks):
                    raise error(path, "a shunt's control needs `banks`, and keeps a voltage")
                if what == "p" and None in (record.shift_min_deg, record.shift_max_deg):
                    raise error(path, "a control of active power needs shift_min_deg and shift_max_deg")
        for k, transformer in self.corrected:
            for key in ("correction_by_tap", "correction_by_shift"):
                points = getattr(transformer, key)
                if any(a.at >= b.at for a, b in pairwise(points)) or any(point.factor <= 0 for point in points):
                    cause = "an impedance correction needs rising positions, and factors above zero"
                    raise error((*self._branch_path(k), key), cause)


_BRANCH_TABLES = ("lines", "transformers")
_RANGES = (
    ("buses", "v_min_pu", "v_max_pu"),
    ("generators", "q_min_mvar", "q_max_mvar"),
    ("injections", "q_min_mvar", "q_max_mvar"),
    ("transformers", "shift_min_deg", "shift_max_deg"),
    ("transformers", "tap_min_pu", "tap_max_pu"),
    ("converters", "tap_min_pu", "tap_max_pu"),
)


def _complexes(pairs: Sequence[tuple[float, ...]]) -> Complexes:
    return np.array(pairs, np.float64).reshape(-1, 2).view(np.complex128).ravel()
