"""A register map of the user's own: any point at any address, in any type. There is no I/O here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pymodbus.constants import ExcCodes

from ....grid.arrays import Floats, Ints, floats, ints
from ....grid.telemetry.kinds import is_on
from ....grid.telemetry.points import Points
from ...outstation.commands import ControlRequest
from ...outstation.process_image import ProcessImage
from ..data_types import CLOSED, NUMBERS, OPEN, from_bytes, limits_of, registers_of, to_bytes
from ..tables import IsSelected, RefusedError, Table, UnitAddress, write_request


class Role(StrEnum):
    """What an entry holds. The first three are of a point."""

    VALUE = "value"
    QUALITY = "quality"
    SELECT = "select"
    SCAN_COUNTER = "scan_counter"
    TIME_MS = "time_ms"
    HEARTBEAT = "heartbeat"
    SPARE = "spare"


COUNTERS = (Role.SCAN_COUNTER, Role.TIME_MS, Role.HEARTBEAT)


class Entry(NamedTuple):
    """The value in wire units is the raw number times `scale`, plus `offset`. `bit` places a state in a register."""

    place: UnitAddress
    table: Table
    address: int
    role: Role = Role.VALUE
    row: int = 0
    type: str = "float32"
    order: str = "ABCD"
    scale: float = 1.0
    offset: float = 0.0
    bit: int | None = None
    writable: bool = False

    @property
    def width(self) -> int:
        """In addresses."""
        return registers_of(self.type) if self.table.item_bytes == 2 else 1 + (self.type == "double_bit")

    @property
    def levels(self) -> int:
        """How many values a counter has before it starts again."""
        return {"bit": 2, "float32": 2**24}.get(self.type) or int(limits_of(self.type)[1]) + 1

    def data(self, value: float) -> bytes:
        """What a client writes to ask for this value."""
        raw = (value - self.offset) / self.scale
        if self.type in NUMBERS:
            return to_bytes(np.array([raw]), self.type, self.order).tobytes()
        code = round(raw) if self.type == "bit" else CLOSED if round(raw) else OPEN
        if self.table.item_bytes == 1:
            return bytes([code & 1, code >> 1][: self.width])
        return to_bytes(np.array([code], float), "uint16", self.order).tobytes()


class _Group:
    """The entries of a block that are converted alike."""

    def __init__(self, entries: Sequence[Entry], first: int) -> None:
        self.kind = kind = entries[0]
        self.rows = ints(entry.row for entry in entries)
        self.scale, self.offset = floats(e.scale for e in entries), floats(e.offset for e in entries)
        self._shift = ints(entry.bit or 0 for entry in entries)
        size = kind.table.item_bytes
        self.bytes: Ints = size * ints(e.address - first for e in entries)[:, None] + np.arange(size * kind.width)

    def put(self, data: np.typing.NDArray[np.uint8], values: Floats, known: np.typing.NDArray[np.bool_]) -> None:
        kind, raw = self.kind, (values - self.offset) / self.scale
        if kind.type in NUMBERS:
            data[self.bytes] = to_bytes(raw, kind.type, kind.order)
            return
        codes = is_on(raw).astype(np.int64) if kind.type == "bit" else known * np.where(is_on(raw), CLOSED, OPEN)
        if kind.table.item_bytes == 1:
            data[self.bytes] = codes[:, None] >> np.arange(kind.width) & 1
        else:
            np.bitwise_or.at(data, self.bytes, to_bytes((codes << self._shift).astype(float), "uint16", kind.order))

    def get(self, data: np.typing.NDArray[np.uint8]) -> Floats:
        """NaN for a double bit that says neither, and for a value at the end of its type, which has overflowed."""
        kind, held = self.kind, data[self.bytes]
        if kind.type in NUMBERS:
            raw, (low, high) = from_bytes(held, kind.type, kind.order), limits_of(kind.type)
            if kind.role is Role.VALUE:
                raw[(raw >= high) | (raw <= (low or -1))] = np.nan
        else:
            codes = (
                held @ (1 << np.arange(kind.width))
                if kind.table.item_bytes == 1
                else from_bytes(held, "uint16", kind.order).astype(np.int64) >> self._shift
            )
            raw = (codes & 1).astype(float) if kind.type == "bit" else np.array([np.nan, 0, 1, np.nan])[codes & 3]
        return raw * self.scale + self.offset


class Block:
    """One table of one unit, from its lowest address to its highest. The gaps between entries read as zero."""

    def __init__(self, entries: Sequence[Entry], points: Points) -> None:
        self.entries, self._points, self.table = sorted(entries, key=lambda e: e.address), points, entries[0].table
        self.first, self.end = self.entries[0].address, max(entry.address + entry.width for entry in entries)
        alike = defaultdict(list)
        for entry in self.entries:
            alike[entry.role, entry.type, entry.order].append(entry)
        self.groups = [_Group(members, self.first) for key, members in alike.items() if key[0] is not Role.SPARE]
        self._selects = any(entry.role is Role.SELECT for entry in entries)
        self._written = {e.address + k: e for e in entries if e.writable for k in range(e.width)}

    def read(self, image: ProcessImage, address: int, count: int, is_selected: IsSelected) -> bytes:
        if address < self.first or address + count > self.end:
            raise RefusedError
        size = self.table.item_bytes
        if self._selects or self not in image.encoded:
            data = np.zeros(size * (self.end - self.first), np.uint8)
            for group in self.groups:
                group.put(data, self._values(group, image, is_selected), image.quality[group.rows] == 0)
            image.encoded[self] = data.tobytes()
        start = size * (address - self.first)
        return image.encoded[self][start : start + size * count]

    def orders(self, address: int, data: bytes) -> list[ControlRequest]:
        """Every address must belong to a writable entry. Only a pair of coils may be written by halves."""
        size, found = self.table.item_bytes, []
        addresses = range(address, address + len(data) // size)
        for entry in dict.fromkeys(self._written.get(each) for each in addresses):
            if entry is None:
                raise RefusedError
            own = range(entry.address, entry.address + entry.width)
            if size == 2 and (own[0] not in addresses or own[-1] not in addresses):
                raise RefusedError
            held = b"".join(data[size * (a - address) :][:size] if a in addresses else b"\0" for a in own)
            if entry.role is not Role.SPARE and (value := _asked(entry, held)) is not None:
                step = "operate" if entry.role is Role.VALUE else "select" if value else "cancel"
                found.append(ControlRequest(self._points[entry.row], value if entry.role is Role.VALUE else None, step))
        return found

    def _values(self, group: _Group, image: ProcessImage, is_selected: IsSelected) -> Floats:
        kind = group.kind
        if kind.role is Role.VALUE:
            return image.wire[group.rows]
        if kind.role is Role.QUALITY:
            return image.quality[group.rows].astype(float)
        if kind.role is Role.SELECT:
            return floats(is_selected(self._points[row]) for row in group.rows.tolist())
        count = (image.seq, image.time_ms, image.heartbeat)[COUNTERS.index(kind.role)]
        return np.full(len(group.rows), float(count % kind.levels))


def _asked(entry: Entry, data: bytes) -> float | None:
    """None for a double command that is let go, as a pulse is at its end."""
    if entry.table.item_bytes == 1:
        raw = float(data[0] + 2 * sum(data[1:]))
    else:
        type_ = entry.type if entry.type in NUMBERS else "uint16"
        raw = float(from_bytes(np.frombuffer(data, np.uint8)[None], type_, entry.order)[0])
    if entry.type == "double_bit":
        if raw not in (0, OPEN, CLOSED):
            raise RefusedError(ExcCodes.ILLEGAL_VALUE)
        return (raw == CLOSED) * entry.scale + entry.offset if raw else None
    return raw * entry.scale + entry.offset


class MappedUnit:
    def __init__(self, entries: Sequence[Entry], points: Points) -> None:
        tables = sorted({entry.table for entry in entries})
        self.blocks = {table: Block([e for e in entries if e.table is table], points) for table in tables}
        values = sorted((e for e in entries if e.role is Role.VALUE), key=lambda e: e.table is Table.DISCRETE)
        self.rtus = tuple(sorted({points[entry.row].rtu for entry in values}))
        self.logged = {e.row: e.address if e.bit is None else (16 * e.address + e.bit) % 2**16 for e in values}

    def holds(self, table: Table, address: int) -> bool:
        return table in self.blocks and self.blocks[table].first <= address < self.blocks[table].end

    def read(self, image: ProcessImage, table: Table, address: int, count: int, is_selected: IsSelected) -> bytes:
        return self._block(table).read(image, address, count, is_selected)

    def orders(self, table: Table, address: int, data: bytes) -> list[ControlRequest]:
        return self._block(table).orders(address, data)

    def _block(self, table: Table) -> Block:
        if table not in self.blocks:
            raise RefusedError
        return self.blocks[table]


class UserMap:
    """`hosts` has, for each port offset, where the real device is, as far as the list says.

    `notes` tell what of the list was left out.
    """

    def __init__(
        self,
        points: Points,
        entries: Sequence[Entry],
        hosts: Sequence[tuple[str | None, int | None]] = (),
        notes: Sequence[str] = (),
    ) -> None:
        self.points, self.entries, self.notes = points, tuple(entries), tuple(notes)
        self.ports = 1 + max(entry.place.port_offset for entry in entries)
        self.hosts = list(hosts) or [(None, None)] * self.ports
        self.guarded = frozenset(points[entry.row].name for entry in entries if entry.role is Role.SELECT)

    @cached_property
    def served(self) -> dict[UnitAddress, MappedUnit]:
        members = defaultdict(list)
        for entry in self.entries:
            members[entry.place].append(entry)
        return {place: MappedUnit(entries, self.points) for place, entries in members.items()}

    def request(self, order: ControlRequest) -> tuple[UnitAddress, bytes] | None:
        role, row = Role.VALUE if order.step == "operate" else Role.SELECT, self.points.position[order.point.name]
        value = float(order.step == "select") if order.value is None or role is Role.SELECT else order.value
        for entry in self.entries:
            if entry.writable and entry.row == row and entry.role is role:
                low, high = limits_of(entry.type) if entry.type in NUMBERS else (0, 1)
                if low - 0.5 <= (value - entry.offset) / entry.scale <= high + 0.5:
                    return entry.place, write_request(entry.table, entry.address, entry.data(value))
        return None
