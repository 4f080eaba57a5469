"""All that has an admittance, in one set of arrays: lines, switches, transformers, capacitors and sources."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints, floats, ints, runs
from ..errors import FieldPath, Origin, unknown
from ..names import Names
from .primitives import (
    Primitive,
    capacitor_primitive,
    code_matrices,
    pi_sections,
    series_admittance,
    source_admittance,
    transformer_primitive,
)
from .records import EARTH, FeederNetwork, Line, Switch, Transformer

# A node's key is its bus's position times this, plus its number.
KEY = 10_000
TABLES = ("lines", "switches", "transformers", "capacitors", "sources")


class _Batch(NamedTuple):
    """Elements that differ only in their place and in the values of `y`. Rows of `keys` are their terminals' nodes."""

    members: Ints
    keys: Ints
    y: Complexes
    shape: Primitive


class Elements:
    """They are in the order of `TABLES`, and the first three are the branches. An end is one terminal of one.

    `of_end` has the element of every end, and `of_branch_end` stops after the branches.

    The ends of element k start at `first_end[k]`, and its matrix lies by rows in `y` from `first_entry[k]`. The
    `varying` entries follow `polynomial` in the setting of their element. `links` are pairs of ends that carry voltage
    to each other. `coil_*` list the series currents, as `Primitive.coils` does.
    """

    def __init__(self, network: FeederNetwork, buses: Names, regulated: dict[str, int], origin: Origin) -> None:
        self._network, self._buses, self._origin = network, buses, origin
        self._base_kv = floats(bus.base_kv for bus in network.buses)
        bounds = np.cumsum([0, *(len(getattr(network, table)) for table in TABLES)]).tolist()
        self.lines, self.switches, self.transformers, self.capacitors, self.sources = map(range, bounds, bounds[1:])
        batches = [*self._conductors(), *self._transformers(regulated), *self._shunts()]
        size = np.zeros(bounds[-1], np.int64)
        for batch in batches:
            size[batch.members] = batch.keys.shape[1]
        self.first_end: Ints = np.r_[0, np.cumsum(size)]
        self.first_entry: Ints = np.r_[0, np.cumsum(size**2)]
        self.of_end: Ints = np.repeat(np.arange(len(size)), size)
        self.of_branch_end: Ints = self.of_end[: self.first_end[self.transformers.stop]]
        self.end_key = np.zeros(self.first_end[-1], np.int64)
        self.y: Complexes = np.zeros(self.first_entry[-1], np.complex128)
        varying, polynomials, links = [np.zeros(0, np.int64)], [np.zeros((3, 0), complex)], [np.zeros((0, 2), np.int64)]
        coils, count = [(varying[0], varying[0], np.zeros((2, 0)))], 0
        for members, keys, y, shape in batches:
            ends = self.first_end[members, None] + np.arange(keys.shape[1])
            entries = self.first_entry[members, None] + np.arange(keys.shape[1] ** 2)
            self.end_key[ends], self.y[entries] = keys, y.reshape(len(y), -1)
            if shape.y[1:].any():
                varying.append(entries.ravel())
                polynomials.append(np.tile(shape.y.reshape(3, -1), len(members)))
            links += [ends[:, [leg[0], other]] for leg in shape.legs for other in leg[1:]]
            row, column = np.nonzero(shape.coils.any(0))
            rows = count + np.arange(len(members))[:, None] * shape.coils.shape[1] + row
            coils.append((rows.ravel(), ends[:, column].ravel(), np.tile(shape.coils[:, row, column], len(members))))
            count += len(members) * shape.coils.shape[1]
        self.varying: Ints = np.concatenate(varying)
        self.polynomial: Complexes = np.concatenate(polynomials, 1)
        self.links: Ints = np.concatenate(links)
        self.coil: Ints = np.concatenate([part[0] for part in coils])
        self.coil_end: Ints = np.concatenate([part[1] for part in coils])
        self.coil_turns: Floats = np.concatenate([part[2] for part in coils], 1)

    def __len__(self) -> int:
        return len(self.first_end) - 1

    def ends(self, k: int) -> range:
        return range(self.first_end[k], self.first_end[k + 1])

    def entries(self, ends: Ints) -> tuple[Ints, Ints, Ints]:
        """The terms of these ends' currents: the place in `ends`, the entry, and the end whose voltage it takes."""
        element = self.of_end[ends]
        first = self.first_end[element]
        size = self.first_end[element + 1] - first
        which, other = runs(first, size)
        return which, (self.first_entry[element] + (ends - first) * size - first)[which] + other, other

    def path(self, k: int) -> FieldPath:
        return next((table, k - own.start) for table in TABLES if k in (own := getattr(self, table)))

    def _conductors(self) -> list[_Batch]:
        network, origin = self._network, self._origin
        records: Sequence[Line | Switch] = (*network.lines, *network.switches)
        codes = Names.of("line code", (code.id for code in network.line_codes), origin, lambda k: ("line_codes", k))
        code, near, far = (
            np.concatenate([names.resolve(getattr(network, table), table, key, origin) for table in TABLES[:2]])
            for names, key in ((codes, "code"), (self._buses, "from_bus"), (self._buses, "to_bus"))
        )
        for k in np.flatnonzero(np.abs(self._base_kv[near] / self._base_kv[far] - 1) > 0.25).tolist():
            raise origin.error(self.path(k), "it joins buses of different base_kv, which takes a transformer")
        matrices = [code_matrices(each, network.frequency_hz) for each in network.line_codes]
        length, groups = floats(each.length_km for each in records), dict[tuple[int, ...], list[int]]()
        for k, each in enumerate(records):
            groups.setdefault(each.phases + (each.to_phases or each.phases), []).append(k)
        batches = []
        for nodes, listed in groups.items():
            members, size = ints(listed), len(nodes) // 2
            used, index = np.unique(code[members], return_inverse=True)
            for c in used[used >= 0].tolist():
                if len(matrices[c][0]) != size:
                    cause = f"line code {codes[c]} has {len(matrices[c][0])} conductors, and `phases` has {size}"
                    raise origin.error(self.path(int(members[code[members] == c][0])), cause)
            table = np.array([matrices[c] if c >= 0 else np.zeros((2, size, size), complex) for c in used.tolist()])
            z, shunt = (table[index] * length[members, None, None, None]).swapaxes(0, 1)
            bus = np.repeat(np.c_[near[members], far[members]], size, 1)
            kv, square = self._base_kv[bus] / self._base_kv[bus[:, :1]], self._base_kv[bus[:, :1], None] ** 2 / 3
            with np.errstate(all="ignore"):
                for k in members[(np.linalg.cond(z) > 1e12) & (np.abs(z / square).max((1, 2)) > 1e-6)].tolist():
                    raise origin.error(self.path(k), "its impedance matrix has no inverse")
            y = pi_sections(series_admittance(z / square), shunt * square) * kv[:, :, None] * kv[:, None, :]
            kept = np.flatnonzero(nodes)
            coils = np.array([np.c_[np.eye(size), -np.eye(size)][:, kept], np.zeros((size, len(kept)))])
            shape = Primitive([], np.zeros((3, 0, 0), complex), coils, [np.flatnonzero(c).tolist() for c in coils[0]])
            keys = bus * KEY + ints(nodes)
            for k in members[(keys[:, :size] == keys[:, size:]).any(1) | (not len(kept))].tolist():
                raise origin.error(self.path(k), "a conductor has both its ends at one node")
            batches.append(_Batch(members, keys[:, kept], y[:, kept[:, None], kept], shape))
        return batches

    def _transformers(self, regulated: dict[str, int]) -> list[_Batch]:
        groups: dict[object, list[tuple[int, list[int]]]] = {}
        for k, each in enumerate(self._network.transformers):
            at = [self._buses.position.get(winding.bus, -1) for winding in each.windings]
            if -1 in at:
                cause = unknown("bus", each.windings[at.index(-1)].bus, self._buses)
                raise self._origin.error(("transformers", k, "windings", at.index(-1), "bus"), cause)
            groups.setdefault((_design(each), *self._base_kv[at].tolist(), regulated.get(each.id)), []).append((k, at))
        batches = []
        for group in groups.values():
            (k, at), members = group[0], ints(self.transformers[k] for k, _ in group)
            each = self._network.transformers[k]
            try:
                shape = transformer_primitive(each, self._base_kv[at].tolist(), regulated.get(each.id))
            except np.linalg.LinAlgError:
                raise self._origin.error(("transformers", k), "its impedance matrix has no inverse") from None
            windings, nodes = np.array(shape.terminals).T
            batches.append(
                _Batch(members, np.array([at for _, at in group])[:, windings] * KEY + nodes, shape.y[:1], shape)
            )
        return batches

    def _shunts(self) -> list[_Batch]:
        network, batches = self._network, []
        for k, bus in enumerate(self._buses.resolve(network.capacitors, "capacitors", "bus", self._origin).tolist()):
            shape = capacitor_primitive(network.capacitors[k], self._base_kv[bus])
            keys = ints(bus * KEY + node for _, node in shape.terminals)
            batches.append(_Batch(ints([self.capacitors[k]]), keys[None], shape.y[:1], shape))
        for k, bus in enumerate(self._buses.resolve(network.sources, "sources", "bus", self._origin).tolist()):
            source = network.sources[k]
            if EARTH in source.phases or len(set(source.phases)) < len(source.phases):
                raise self._origin.error(("sources", k, "phases"), "a source's phases are different nodes, and not 0")
            y = source_admittance(source, self._base_kv[bus])[None]
            shape = Primitive([], y, np.array([np.eye(len(source.phases)), 0 * np.eye(len(source.phases))]), [])
            batches.append(_Batch(ints([self.sources[k]]), bus * KEY + np.array([source.phases]), y, shape))
        return batches


def _design(transformer: Transformer) -> tuple[object, ...]:
    """All but its name and its buses. Service transformers come by the thousand, in a few designs."""
    windings = (value for winding in transformer.windings for key, value in vars(winding).items() if key != "bus")
    return (*windings, *(value for key, value in vars(transformer).items() if key not in ("id", "windings")))
