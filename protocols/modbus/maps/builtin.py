"""Where each point sits in its RTU's tables, unless the user gives a map.

The input registers come in blocks that one request can read. Each block starts with the scan's number and its time in
milliseconds (two unsigned 32-bit values), so that a reading of several blocks shows whether it is of one scan. The
blocks hold a float32 for each analog point, and then a flag byte for every point: the quality, plus 128 if it is a
closed switch. Statuses are also discrete inputs, with a coil at the same address. Set-points are holding registers.
From `SELECT_COIL` there is a coil for each status and then for each set-point, which selects it.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....grid.arrays import Bools, Ints
from ....grid.telemetry.kinds import BINARY, is_on
from ....grid.telemetry.points import Points
from ....grid.telemetry.scans import Quality
from ...master.scan_assembler import RtuReport
from ...outstation.commands import ControlRequest
from ...outstation.process_image import ProcessImage
from ..tables import IsSelected, RefusedError, Table, UnitAddress, read_request, write_request

UNITS_PER_PORT = 247
BLOCK = 124
HEADER = 4
CLOSED_FLAG = 0x80
SELECT_COIL = 0x8000
_MISSING = np.uint8(Quality.MISSING)


def _address(position: Ints) -> Ints:
    """The address of a register, from its position among those that are not headers."""
    return position + HEADER * (position // (BLOCK - HEADER) + 1)


@dataclass(frozen=True)
class UnitMap:
    """`points`, `statuses` and `settable` are rows of the whole list of points; `analog` is a mask over `points`."""

    layout: RegisterMap = field(repr=False)
    rtu: str
    port_offset: int
    unit: int
    points: Ints
    analog: Bools
    statuses: Ints
    settable: Ints
    value_address: Ints
    flag_byte: Ints
    registers: int
    first_byte: int

    @cached_property
    def blocks(self) -> list[tuple[int, int]]:
        return [(start, min(BLOCK, self.registers - start)) for start in range(0, self.registers, BLOCK)]

    @cached_property
    def rtus(self) -> tuple[str]:
        return (self.rtu,)

    @cached_property
    def logged(self) -> dict[int, int]:
        return {row: k for k, row in enumerate(self.statuses.tolist())}

    @cached_property
    def selectable(self) -> list[int]:
        return [*self.statuses.tolist(), *self.settable.tolist()]

    def holds(self, table: Table, address: int) -> bool:
        return address < {Table.INPUT: self.registers, Table.HOLDING: 2 * len(self.settable)}.get(table, 0)

    def read(self, image: ProcessImage, table: Table, address: int, count: int, is_selected: IsSelected) -> bytes:
        if table is Table.INPUT:
            _check_range(address + count, self.registers)
            first = self.first_byte + 2 * address
            return self.layout.encode(image)[first : first + 2 * count]
        if table is Table.HOLDING:
            _check_range(address + count, 2 * len(self.settable))
            return image.wire[self.settable].astype(">f4").tobytes()[2 * address :][: 2 * count]
        if table is Table.COIL and address >= SELECT_COIL:
            return bytes(is_selected(self.layout.points[row]) for row in self._selecting(address, count))
        _check_range(address + count, len(self.statuses))
        return is_on(image.wire[self.statuses[address : address + count]]).tobytes()

    def orders(self, table: Table, address: int, data: bytes) -> list[ControlRequest]:
        points, count = self.layout.points, len(data) // table.item_bytes
        if table is Table.COIL and address >= SELECT_COIL:
            rows = self._selecting(address, count)
            return [
                ControlRequest(points[row], None, "select" if on else "cancel")
                for row, on in zip(rows, data, strict=True)
            ]
        if table is Table.COIL:
            _check_range(address + count, len(self.statuses))
            return [ControlRequest(points[row], on) for row, on in zip(self.statuses[address:], data, strict=False)]
        _check_range(address + count, 2 * len(self.settable))
        if address % 2 or count % 2:
            raise RefusedError  # half of a float
        values = struct.unpack(f">{count // 2}f", data)
        return [
            ControlRequest(points[row], value)
            for row, value in zip(self.settable[address // 2 :], values, strict=False)
        ]

    def _selecting(self, address: int, count: int) -> list[int]:
        _check_range(address - SELECT_COIL + count, len(self.selectable))
        return self.selectable[address - SELECT_COIL :][:count]


class RegisterMap:
    """RTUs are units 1, 2, ... in the order of the points; after 247 they go on at the next port."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self._is_status = points.mask(*BINARY)
        settable = np.array([point.accepts is not None for point in points]) & ~self._is_status
        self.units: dict[str, UnitMap] = {}
        self._size = 0
        self._value_word, self._flag_byte = np.zeros((2, len(points)), np.int64)
        headers: list[int] = []
        for k, (rtu, own) in enumerate(points.rtus.items()):
            analog = ~self._is_status[own]
            value_address = _address(2 * np.arange(analog.sum()))
            flag = np.arange(len(own))
            flag_byte = 2 * _address(2 * len(value_address) + flag // 2) + flag % 2
            port_offset, unit = divmod(k, UNITS_PER_PORT)
            registers = int(flag_byte[-1]) // 2 + 1
            rows = own, analog, own[~analog], own[settable[own]]
            self.units[rtu] = UnitMap(
                self, rtu, port_offset, unit + 1, *rows, value_address, flag_byte, registers, self._size
            )
            self._value_word[own[analog]] = (self._size + 2 * value_address) // 4
            self._flag_byte[own] = self._size + flag_byte
            headers += range(self._size // 4, (self._size + 2 * registers) // 4, BLOCK // 2)
            self._size += 4 * ((registers + 1) // 2)
        self._header_word = np.array(headers)
        self.ports = port_offset + 1
        self.served = {UnitAddress(unit.port_offset, unit.unit): unit for unit in self.units.values()}

    @cached_property
    def polls(self) -> dict[tuple[UnitAddress, bytes], tuple[str, bytes, int, int]]:
        """For each read of a whole block, which is most reads: its RTU, its reply's head, and its part of `encode`."""
        return {
            (place, read_request(Table.INPUT, start, count)): (
                unit.rtu,
                bytes([Table.INPUT, 2 * count]),
                unit.first_byte + 2 * start,
                unit.first_byte + 2 * (start + count),
            )
            for place, unit in self.served.items()
            for start, count in unit.blocks
        }

    def encode(self, image: ProcessImage) -> bytes:
        """The input registers of all RTUs, one after the other."""
        if (made := image.encoded.get(self)) is None:
            data = np.zeros(self._size, np.uint8)
            data.view(">f4")[self._value_word[~self._is_status]] = image.wire[~self._is_status]
            data.view(">u4")[self._header_word] = image.seq % 2**32
            data.view(">u4")[self._header_word + 1] = image.time_ms
            data[self._flag_byte] = image.quality + CLOSED_FLAG * (self._is_status & is_on(image.wire))
            made = image.encoded[self] = data.tobytes()
        return made

    def request(self, order: ControlRequest) -> tuple[UnitAddress, bytes]:
        unit = self.units[order.point.rtu]
        k = unit.selectable.index(self.points.position[order.point.name])
        if order.step != "operate":
            pdu = write_request(Table.COIL, SELECT_COIL + k, bytes([order.step == "select"]))
        elif k < len(unit.statuses):
            pdu = write_request(Table.COIL, k, bytes([bool(order.value)]))
        else:
            pdu = write_request(Table.HOLDING, 2 * (k - len(unit.statuses)), struct.pack(">f", order.value))
        return UnitAddress(unit.port_offset, unit.unit), pdu


class Decoder:
    """Reports from the input registers of some units. It converts all at once, which costs about as much as one."""

    def __init__(self, units: Sequence[UnitMap]) -> None:
        first_bytes = np.cumsum([0, *(4 * ((unit.registers + 1) // 2) for unit in units)]).tolist()
        first_points = np.cumsum([0, *(len(unit.points) for unit in units)]).tolist()
        self._places = {u.rtu: (first_bytes[k], slice(*first_points[k : k + 2])) for k, u in enumerate(units)}
        self._flag_byte = np.concatenate([u.flag_byte + first_bytes[k] for k, u in enumerate(units)])
        self._word = np.concatenate([(2 * u.value_address + first_bytes[k]) // 4 for k, u in enumerate(units)])
        self._analog = np.flatnonzero(np.concatenate([unit.analog for unit in units]))
        self._data = bytearray(first_bytes[-1])

    def reports(self, read: Iterable[tuple[UnitMap, list[bytes]]]) -> dict[str, RtuReport | None]:
        """From each unit's blocks. None if one is lacking, or if a new scan came between them."""
        reports: dict[str, RtuReport | None] = {}
        heads = {}
        for unit, blocks in read:
            data, reports[unit.rtu] = b"".join(blocks), None
            if len(data) == 2 * unit.registers and all(block[:4] == data[:4] for block in blocks[1:]):
                first, heads[unit.rtu] = self._places[unit.rtu][0], struct.unpack_from(">II", data)
                self._data[first : first + len(data)] = data
        if heads:
            flags = np.frombuffer(self._data, np.uint8)[self._flag_byte]
            values, quality = (flags >= CLOSED_FLAG).astype(np.float64), np.minimum(flags % CLOSED_FLAG, _MISSING)
            with np.errstate(invalid="ignore"):
                values[self._analog] = np.frombuffer(self._data, ">f4")[self._word]
            for rtu, (seq, time_ms) in heads.items():
                own = self._places[rtu][1]
                reports[rtu] = RtuReport(rtu, seq, time_ms / 1e3, values[own], quality[own])
        return reports


def _check_range(end: int, size: int) -> None:
    if end > size:
        raise RefusedError
