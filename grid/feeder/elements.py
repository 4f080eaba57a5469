"""All that has an admittance, in one set of arrays: lines, switches, transformers, capacitors and sources."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints, expand_ranges, floats, ints
from ..errors import FieldPath, Origin, unknown_name_message
from ..names import Names
from .primitives import (
    Primitive,
    capacitor_primitive,
    code_matrices,
    conductor_primitive,
    pi_sections,
    series_admittance,
    source_primitive,
    transformer_primitive,
)
from .records import EARTH, FeederNetwork, Line, Switch, Transformer

# A node's key is its bus's position times this, plus its number at the bus.
KEYS_PER_BUS = 10_000
_TABLES = ("lines", "switches", "transformers", "capacitors", "sources")
# The base voltages at the two ends of a line or a switch may differ by this share.
_MAX_BASE_KV_MISMATCH = 0.25
# An impedance matrix with a larger condition number is refused as singular, unless all of it is negligible.
_MAX_CONDITION_NUMBER = 1e12
_NEGLIGIBLE_IMPEDANCE_PU = 1e-6


class _Batch(NamedTuple):
    """Elements that share one `primitive`, and differ only in where they are connected and in their matrices `y`.

    Each of the `members` has a row in `keys`, with the nodes of its terminals. A lone matrix in `y` serves them all.
    """

    members: Ints
    keys: Ints
    y: Complexes
    primitive: Primitive


class _Conductors(NamedTuple):
    """The data of all lines and switches, with buses and codes as positions. A switch without a code has code -1."""

    from_bus: Ints
    to_bus: Ints
    length_km: Floats
    code: Ints
    code_names: Names
    code_matrices: list[tuple[Complexes, Complexes]]


class Elements:
    """The admittance matrices of all elements, and how their ends are joined.

    The elements are numbered in the order `lines`, `switches`, `transformers`, `capacitors`, `sources`, and those
    attributes are their ranges. The first three are the branches. An end is one terminal of an element. `of_end` has
    the element of every end, and `of_branch_end` stops after the branches. `end_key` has the key of each end's node.

    The ends of element k start at `first_end[k]`, and its matrix lies by rows in `y` from `first_entry[k]`. The
    `varying` entries follow `polynomial` in the setting of their element. `links` are pairs of ends that carry voltage
    to each other. `coil`, `coil_end` and `coil_turns` are the rows, columns and values of `Primitive.coils`, for all
    elements together.
    """

    def __init__(self, network: FeederNetwork, buses: Names, regulated_winding: dict[str, int], origin: Origin) -> None:
        self._network = network
        self._buses = buses
        self._origin = origin
        self._base_kv = floats(bus.base_kv for bus in network.buses)
        bounds = np.cumsum([0, *(len(getattr(network, table)) for table in _TABLES)]).tolist()
        self.lines, self.switches, self.transformers, self.capacitors, self.sources = map(range, bounds, bounds[1:])
        batches = [
            *self._conductor_batches(),
            *self._transformer_batches(regulated_winding),
            *self._capacitor_batches(),
            *self._source_batches(),
        ]
        end_count = np.zeros(bounds[-1], np.int64)
        for batch in batches:
            end_count[batch.members] = batch.keys.shape[1]
        self.first_end: Ints = np.r_[0, np.cumsum(end_count)]
        self.first_entry: Ints = np.r_[0, np.cumsum(end_count**2)]
        self.of_end: Ints = np.repeat(np.arange(len(end_count)), end_count)
        self.of_branch_end: Ints = self.of_end[: self.first_end[self.transformers.stop]]

        self.end_key = np.zeros(self.first_end[-1], np.int64)
        self.y: Complexes = np.zeros(self.first_entry[-1], np.complex128)
        varying = [np.zeros(0, np.int64)]
        polynomials = [np.zeros((3, 0), complex)]
        links = [np.zeros((0, 2), np.int64)]
        for members, keys, y, primitive in batches:
            ends = self.first_end[members, None] + np.arange(keys.shape[1])
            entries = self.first_entry[members, None] + np.arange(keys.shape[1] ** 2)
            self.end_key[ends] = keys
            self.y[entries] = y.reshape(len(y), -1)
            if primitive.y[1:].any():
                varying.append(entries.ravel())
                polynomials.append(np.tile(primitive.y.reshape(3, -1), len(members)))
            links += [ends[:, [group[0], other]] for group in primitive.linked_terminals for other in group[1:]]
        self.varying: Ints = np.concatenate(varying)
        self.polynomial: Complexes = np.concatenate(polynomials, 1)
        self.links: Ints = np.concatenate(links)
        self.coil, self.coil_end, self.coil_turns = self._gather_coils(batches)

    def __len__(self) -> int:
        return len(self.first_end) - 1

    def ends(self, element: int) -> range:
        return range(self.first_end[element], self.first_end[element + 1])

    def entries(self, ends: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the terms of these ends' currents.

        Each term has its position in `ends`, its entry, and the end whose voltage it multiplies.
        """
        element = self.of_end[ends]
        first_end = self.first_end[element]
        end_count = self.first_end[element + 1] - first_end
        position, voltage_end = expand_ranges(first_end, end_count)
        row_start = self.first_entry[element] + (ends - first_end) * end_count
        return position, (row_start - first_end)[position] + voltage_end, voltage_end

    def path(self, element: int) -> FieldPath:
        """Return where an element stands in the case: its table, and its position in that."""
        table = next(table for table in _TABLES if element in getattr(self, table))
        return table, element - getattr(self, table).start

    def _gather_coils(self, batches: list[_Batch]) -> tuple[Ints, Ints, Floats]:
        """Return the non-zero values of every element's `Primitive.coils`, as their coil, their end and their turns."""
        coils = []
        ends = []
        turns = []
        first_coil = 0
        for members, _, _, primitive in batches:
            coils_of_member = primitive.coils.shape[1]
            row, terminal = np.nonzero(primitive.coils.any(0))
            coils.append((first_coil + np.arange(len(members))[:, None] * coils_of_member + row).ravel())
            ends.append((self.first_end[members, None] + terminal).ravel())
            turns.append(np.tile(primitive.coils[:, row, terminal], len(members)))
            first_coil += len(members) * coils_of_member
        return np.concatenate(coils), np.concatenate(ends), np.concatenate(turns, 1)

    def _refuse_any(self, elements: Ints, is_wrong: Bools, cause: str) -> None:
        """Raise an error at the first of these elements that is flagged, if any is."""
        if is_wrong.any():
            raise self._origin.error(self.path(int(elements[is_wrong][0])), cause)

    def _conductor_batches(self) -> list[_Batch]:
        """Return the lines and switches, with one batch for each way in which their phases are connected."""
        network = self._network
        origin = self._origin
        records: Sequence[Line | Switch] = (*network.lines, *network.switches)
        codes = Names.of("line code", (code.id for code in network.line_codes), origin, lambda k: ("line_codes", k))

        def resolve(names: Names, key: str) -> Ints:
            tables = ("lines", "switches")
            return np.concatenate([names.resolve(getattr(network, table), table, key, origin) for table in tables])

        conductors = _Conductors(
            code=resolve(codes, "code"),
            from_bus=resolve(self._buses, "from_bus"),
            to_bus=resolve(self._buses, "to_bus"),
            length_km=floats(record.length_km for record in records),
            code_names=codes,
            code_matrices=[code_matrices(code, network.frequency_hz) for code in network.line_codes],
        )
        kv_mismatch = np.abs(self._base_kv[conductors.from_bus] / self._base_kv[conductors.to_bus] - 1)
        self._refuse_any(
            np.arange(len(records)),
            kv_mismatch > _MAX_BASE_KV_MISMATCH,
            "it joins buses of different base_kv, which takes a transformer",
        )
        members_by_nodes: dict[tuple[int, ...], list[int]] = {}
        for element, record in enumerate(records):
            members_by_nodes.setdefault(record.phases + (record.to_phases or record.phases), []).append(element)
        return [self._conductor_batch(conductors, nodes, ints(members)) for nodes, members in members_by_nodes.items()]

    def _conductor_batch(self, conductors: _Conductors, nodes: tuple[int, ...], members: Ints) -> _Batch:
        """Return the lines and switches that join the first half of `nodes` at one bus to the second at the other."""
        size = len(nodes) // 2
        series_ohm, shunt_siemens = self._line_constants(conductors, members, size)
        bus = np.repeat(np.c_[conductors.from_bus[members], conductors.to_bus[members]], size, 1)
        kv_ratio = self._base_kv[bus] / self._base_kv[bus[:, :1]]
        base_ohm = self._base_kv[bus[:, :1], None] ** 2 / 3
        with np.errstate(all="ignore"):
            is_singular = np.linalg.cond(series_ohm) > _MAX_CONDITION_NUMBER
            has_impedance = np.abs(series_ohm / base_ohm).max((1, 2)) > _NEGLIGIBLE_IMPEDANCE_PU
        self._refuse_any(members, is_singular & has_impedance, "its impedance matrix has no inverse")
        y = pi_sections(series_admittance(series_ohm / base_ohm), shunt_siemens * base_ohm)
        y = y * kv_ratio[:, :, None] * kv_ratio[:, None, :]

        # A conductor's end at earth is no terminal.
        terminals = np.flatnonzero(nodes)
        keys = bus * KEYS_PER_BUS + ints(nodes)
        is_shorted = (keys[:, :size] == keys[:, size:]).any(1) | (len(terminals) == 0)
        self._refuse_any(members, is_shorted, "a conductor has both its ends at one node")
        primitive = conductor_primitive(size, terminals)
        return _Batch(members, keys[:, terminals], y[:, terminals[:, None], terminals], primitive)

    def _line_constants(self, conductors: _Conductors, members: Ints, size: int) -> tuple[Complexes, Complexes]:
        """Return the series impedance and shunt admittance matrices of these elements, which have `size` conductors."""
        member_code = conductors.code[members]
        used_codes, row_of_member = np.unique(member_code, return_inverse=True)
        per_km = np.zeros((len(used_codes), 2, size, size), complex)
        for row, code in enumerate(used_codes.tolist()):
            if code < 0:
                continue
            code_size = len(conductors.code_matrices[code][0])
            if code_size != size:
                cause = f"line code {conductors.code_names[code]} has {code_size} conductors, and `phases` has {size}"
                self._refuse_any(members, member_code == code, cause)
            per_km[row] = conductors.code_matrices[code]
        totals = per_km[row_of_member]
        totals *= conductors.length_km[members, None, None, None]
        return totals[:, 0], totals[:, 1]

    def _transformer_batches(self, regulated_winding: dict[str, int]) -> list[_Batch]:
        """Return the transformers, with one batch for each design at each set of base voltages."""
        transformers = self._network.transformers
        winding_buses = []
        members_by_design: dict[object, list[int]] = {}
        for k, transformer in enumerate(transformers):
            buses = [self._buses.position.get(winding.bus, -1) for winding in transformer.windings]
            if -1 in buses:
                winding = buses.index(-1)
                cause = unknown_name_message("bus", transformer.windings[winding].bus, self._buses)
                raise self._origin.error(("transformers", k, "windings", winding, "bus"), cause)
            winding_buses.append(buses)
            design = (_design(transformer), *self._base_kv[buses].tolist(), regulated_winding.get(transformer.id))
            members_by_design.setdefault(design, []).append(k)

        batches = []
        for members in members_by_design.values():
            transformer = transformers[members[0]]
            base_kv = self._base_kv[winding_buses[members[0]]].tolist()
            try:
                primitive = transformer_primitive(transformer, base_kv, regulated_winding.get(transformer.id))
            except np.linalg.LinAlgError:
                raise self._origin.error(("transformers", members[0]), "its impedance matrix has no inverse") from None
            terminal_winding, terminal_node = np.array(primitive.terminals).T
            keys = np.array([winding_buses[k] for k in members])[:, terminal_winding] * KEYS_PER_BUS + terminal_node
            batches.append(_Batch(ints(members) + self.transformers.start, keys, primitive.y[:1], primitive))
        return batches

    def _capacitor_batches(self) -> list[_Batch]:
        banks = self._network.capacitors
        batches = []
        for k, bus in enumerate(self._buses.resolve(banks, "capacitors", "bus", self._origin).tolist()):
            primitive = capacitor_primitive(banks[k], self._base_kv[bus])
            keys = ints(bus * KEYS_PER_BUS + node for _, node in primitive.terminals)
            batches.append(_Batch(ints([self.capacitors[k]]), keys[None], primitive.y[:1], primitive))
        return batches

    def _source_batches(self) -> list[_Batch]:
        sources = self._network.sources
        batches = []
        for k, bus in enumerate(self._buses.resolve(sources, "sources", "bus", self._origin).tolist()):
            phases = sources[k].phases
            if EARTH in phases or len(set(phases)) < len(phases):
                raise self._origin.error(("sources", k, "phases"), "a source's phases are different nodes, and not 0")
            primitive = source_primitive(sources[k], self._base_kv[bus])
            keys = bus * KEYS_PER_BUS + np.array([phases])
            batches.append(_Batch(ints([self.sources[k]]), keys, primitive.y, primitive))
        return batches


def _design(transformer: Transformer) -> tuple[object, ...]:
    """Return all of a transformer's data but its name and its buses.

    Service transformers come by the thousand in a few designs, and each design's matrix is computed only once.
    """
    windings = (value for winding in transformer.windings for key, value in vars(winding).items() if key != "bus")
    return (*windings, *(value for key, value in vars(transformer).items() if key not in ("id", "windings")))
