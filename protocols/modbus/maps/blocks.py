"""One table of one unit of a user's register map, as bytes that are read and written. There is no I/O here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ....grid.arrays import Bools, Floats, Ints, floats, ints
from ....grid.telemetry.kinds import is_on
from ....grid.telemetry.points import Points
from ....grid.telemetry.scans import Quality
from ...outstation.commands import ControlRequest
from ...outstation.process_image import ProcessImage
from ..data_types import CLOSED, NUMERIC_TYPES, OPEN, from_bytes, limits_of, to_bytes
from ..tables import IsSelected, ModbusError
from .entry import MapEntry, Role

# The status that each code of a double bit stands for.
_DOUBLE_BIT_STATUS = np.array([np.nan, 0, 1, np.nan])


class EntryGroup:
    """The entries of a block that have the role, type and byte order of `prototype`, and so are converted together."""

    def __init__(self, entries: Sequence[MapEntry], first_address: int) -> None:
        self.prototype = entries[0]
        self.rows = ints(entry.row for entry in entries)
        self.scale = floats(entry.scale for entry in entries)
        self.offset = floats(entry.offset for entry in entries)
        self._bit_shift = ints(entry.bit or 0 for entry in entries)
        item_bytes = self.prototype.table.item_bytes
        first_bytes = item_bytes * ints(entry.address - first_address for entry in entries)
        # A row for each entry, with the positions of its bytes in the block.
        self._byte_index: Ints = first_bytes[:, None] + np.arange(item_bytes * self.prototype.width)

    def encode(self, data: NDArray[np.uint8], values: Floats, is_good: Bools) -> None:
        """Write the values into the block's data. A double bit whose quality is not good shows neither position."""
        prototype = self.prototype
        raw = (values - self.offset) / self.scale
        if prototype.type in NUMERIC_TYPES:
            data[self._byte_index] = to_bytes(raw, prototype.type, prototype.order)
            return
        codes = is_on(raw).astype(np.int64) if prototype.type == "bit" else is_good * np.where(is_on(raw), CLOSED, OPEN)
        if prototype.table.has_bits:
            data[self._byte_index] = codes[:, None] >> np.arange(prototype.width) & 1
        else:  # several entries may share a register
            registers = to_bytes((codes << self._bit_shift).astype(float), "uint16", prototype.order)
            np.bitwise_or.at(data, self._byte_index, registers)

    def decode(self, data: NDArray[np.uint8]) -> Floats:
        """Return the values in the block's data.

        NaN stands for a double bit that shows neither position, and for a value at the limit of its type, which has
        overflowed. The zero of an unsigned type is not such a limit.
        """
        prototype = self.prototype
        entry_bytes = data[self._byte_index]
        if prototype.type in NUMERIC_TYPES:
            raw = from_bytes(entry_bytes, prototype.type, prototype.order)
            if prototype.role is Role.VALUE:
                low, high = limits_of(prototype.type)
                raw[(raw >= high) | (raw <= min(low, -1))] = np.nan
        else:
            if prototype.table.has_bits:
                codes = entry_bytes @ (1 << np.arange(prototype.width))
            else:
                codes = from_bytes(entry_bytes, "uint16", prototype.order).astype(np.int64) >> self._bit_shift
            raw = (codes & 1).astype(float) if prototype.type == "bit" else _DOUBLE_BIT_STATUS[codes & 3]
        return raw * self.scale + self.offset


class TableBlock:
    """One table of one unit, from the address `first` to before `end`. The gaps between entries read as zero."""

    def __init__(self, entries: Sequence[MapEntry], points: Points) -> None:
        self.entries = sorted(entries, key=lambda entry: entry.address)
        self.table = entries[0].table
        self.first = self.entries[0].address
        self.end = max(entry.address + entry.width for entry in entries)
        self._points = points
        alike = defaultdict(list)
        for entry in self.entries:
            if entry.role is not Role.SPARE:
                alike[entry.role, entry.type, entry.order].append(entry)
        self.groups = [EntryGroup(members, self.first) for members in alike.values()]
        self._has_select_entries = any(entry.role is Role.SELECT for entry in entries)
        self._writable_at = {
            entry.address + k: entry for entry in entries if entry.writable for k in range(entry.width)
        }

    def zeros(self) -> NDArray[np.uint8]:
        """Return empty data of the block's size."""
        return np.zeros(self.table.item_bytes * (self.end - self.first), np.uint8)

    def read(self, image: ProcessImage, address: int, count: int, is_selected: IsSelected) -> bytes:
        if address < self.first or address + count > self.end:
            raise ModbusError
        if self._has_select_entries or self not in image.encoded:  # selections change between scans
            data = self.zeros()
            for group in self.groups:
                is_good = image.quality[group.rows] == Quality.GOOD.value
                group.encode(data, self._values_of(group, image, is_selected), is_good)
            image.encoded[self] = data.tobytes()
        item_bytes = self.table.item_bytes
        start = item_bytes * (address - self.first)
        return image.encoded[self][start : start + item_bytes * count]

    def decode_write(self, address: int, data: bytes) -> list[ControlRequest]:
        """Return the control requests that a write stands for. Every address must belong to a writable entry."""
        written = range(address, address + len(data) // self.table.item_bytes)
        requests = []
        for entry in dict.fromkeys(map(self._writable_at.get, written)):
            if entry is None:
                raise ModbusError
            entry_data = self._data_for(entry, written, data)
            value = None if entry.role is Role.SPARE else entry.decode_command(entry_data)
            if value is None:
                continue
            point = self._points[entry.row]
            if entry.role is Role.VALUE:
                requests.append(ControlRequest(point, value))
            else:
                requests.append(ControlRequest(point, None, "select" if value else "cancel"))
        return requests

    def _data_for(self, entry: MapEntry, written: range, data: bytes) -> bytes:
        """Return an entry's part of a write. Only a pair of coils may be written by halves; the other counts as 0."""
        addresses = range(entry.address, entry.address + entry.width)
        if self.table.has_bits:
            return bytes(data[address - written.start] if address in written else 0 for address in addresses)
        if addresses[0] not in written or addresses[-1] not in written:
            raise ModbusError
        start = 2 * (entry.address - written.start)
        return data[start : start + 2 * entry.width]

    def _values_of(self, group: EntryGroup, image: ProcessImage, is_selected: IsSelected) -> Floats:
        role = group.prototype.role
        if role is Role.VALUE:
            return image.wire[group.rows]
        if role is Role.QUALITY:
            return image.quality[group.rows].astype(float)
        if role is Role.SELECT:
            return floats(is_selected(self._points[row]) for row in group.rows.tolist())
        counts = {Role.SCAN_COUNTER: image.seq, Role.TIME_MS: image.time_ms, Role.HEARTBEAT: image.heartbeat}
        return np.full(len(group.rows), float(counts[role] % group.prototype.counter_modulus))
