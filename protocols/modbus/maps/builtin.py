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
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Bools, Ints
from ....grid.telemetry.kinds import BINARY, is_on
from ....grid.telemetry.points import Points
from ....grid.telemetry.scans import Quality
from ...master.scan_assembler import RtuReport
from ...outstation.commands import ControlRequest
from ...outstation.process_image import ProcessImage
from ..tables import IsSelected, ModbusError, Table, UnitAddress, read_request, write_request

UNITS_PER_PORT = 247
BLOCK_REGISTERS = 124
HEADER_REGISTERS = 4
CLOSED_FLAG = 0x80
SELECT_COIL = 0x8000
_MISSING = np.uint8(Quality.MISSING)
# A float32, or a field of a block's header. Here a word is 32 bits.
_WORD_BYTES = 4


def _address_past_headers(position: Ints) -> Ints:
    """Return the address of each register, from its position among those that are not headers."""
    return position + HEADER_REGISTERS * (position // (BLOCK_REGISTERS - HEADER_REGISTERS) + 1)


def _padded_bytes(registers: int) -> int:
    """Return the size of so many registers, rounded up to whole words so that the next unit's floats are aligned."""
    return _WORD_BYTES * ((registers + 1) // 2)


@dataclass(frozen=True, kw_only=True)
class UnitMap:
    """The tables of one RTU.

    `rows`, `status_rows` and `setpoint_rows` are rows of the whole point list. `is_analog` and `flag_byte` have an item
    for each of `rows`, and `value_address` has one for each analog point. The unit has so many input `registers`, which
    start at `first_byte` in what `RegisterMap.encode` returns.
    """

    layout: RegisterMap = field(repr=False)
    rtu: str
    port_offset: int
    unit: int
    rows: Ints
    is_analog: Bools
    status_rows: Ints
    setpoint_rows: Ints
    value_address: Ints
    flag_byte: Ints
    registers: int
    first_byte: int

    @cached_property
    def blocks(self) -> list[tuple[int, int]]:
        """The address and count of each block of input registers."""
        starts = range(0, self.registers, BLOCK_REGISTERS)
        return [(start, min(BLOCK_REGISTERS, self.registers - start)) for start in starts]

    @cached_property
    def rtus(self) -> tuple[str]:
        return (self.rtu,)

    @cached_property
    def soe_addresses(self) -> dict[int, int]:
        return {row: address for address, row in enumerate(self.status_rows.tolist())}

    @cached_property
    def selectable_rows(self) -> list[int]:
        """The point of each select coil."""
        return [*self.status_rows.tolist(), *self.setpoint_rows.tolist()]

    def has_address(self, table: Table, address: int) -> bool:
        """Return whether the unit has this register. Nothing asks about its bits."""
        if table is Table.INPUT:
            return address < self.registers
        return table is Table.HOLDING and address < 2 * len(self.setpoint_rows)

    def read(self, image: ProcessImage, table: Table, address: int, count: int, is_selected: IsSelected) -> bytes:
        end = address + count
        if table is Table.INPUT:
            _check_range(end, self.registers)
            return self.layout.encode(image)[self.first_byte + 2 * address : self.first_byte + 2 * end]
        if table is Table.HOLDING:
            _check_range(end, 2 * len(self.setpoint_rows))
            return image.wire[self.setpoint_rows].astype(">f4").tobytes()[2 * address : 2 * end]
        if table is Table.COIL and address >= SELECT_COIL:
            return bytes(is_selected(self.layout.points[row]) for row in self._rows_of_select_coils(address, count))
        _check_range(end, len(self.status_rows))
        return is_on(image.wire[self.status_rows[address:end]]).tobytes()

    def decode_write(self, table: Table, address: int, data: bytes) -> list[ControlRequest]:
        points = self.layout.points
        count = len(data) // table.item_bytes
        end = address + count
        if table is Table.COIL and address >= SELECT_COIL:
            coils = zip(self._rows_of_select_coils(address, count), data, strict=True)
            return [ControlRequest(points[row], None, "select" if state else "cancel") for row, state in coils]
        if table is Table.COIL:
            _check_range(end, len(self.status_rows))
            coils = zip(self.status_rows[address:end], data, strict=True)
            return [ControlRequest(points[row], state) for row, state in coils]
        _check_range(end, 2 * len(self.setpoint_rows))
        if address % 2 or count % 2:
            raise ModbusError  # half of a float
        values = struct.unpack(f">{count // 2}f", data)
        rows = self.setpoint_rows[address // 2 : end // 2]
        return [ControlRequest(points[row], value) for row, value in zip(rows, values, strict=True)]

    def _rows_of_select_coils(self, address: int, count: int) -> list[int]:
        start = address - SELECT_COIL
        _check_range(start + count, len(self.selectable_rows))
        return self.selectable_rows[start : start + count]


class BlockRead(NamedTuple):
    """The ready answer to the read of a whole block: a response's header, and a slice of `RegisterMap.encode`."""

    rtu: str
    response_header: bytes
    start_byte: int
    end_byte: int


class RegisterMap:
    """The built-in register map of all the RTUs.

    RTUs are units 1, 2, ... in the order of the points. After 247 they go on at the next port.
    """

    def __init__(self, points: Points) -> None:
        self.points = points
        self._is_status = points.mask(*BINARY)
        is_setpoint = np.array([point.accepts is not None for point in points]) & ~self._is_status
        self.units: dict[str, UnitMap] = {}
        # Positions in what `encode` returns: of each point's value and flags, and of each block's header.
        self._value_word = np.zeros(len(points), np.int64)
        self._flag_byte = np.zeros(len(points), np.int64)
        header_words: list[int] = []
        first_byte = 0
        for rtu_index, (rtu, rows) in enumerate(points.rtus.items()):
            is_analog = ~self._is_status[rows]
            value_address = _address_past_headers(2 * np.arange(is_analog.sum()))
            flag_index = np.arange(len(rows))
            flag_byte = 2 * _address_past_headers(2 * len(value_address) + flag_index // 2) + flag_index % 2
            port_offset, index_on_port = divmod(rtu_index, UNITS_PER_PORT)
            registers = int(flag_byte[-1]) // 2 + 1
            self.units[rtu] = UnitMap(
                layout=self,
                rtu=rtu,
                port_offset=port_offset,
                unit=index_on_port + 1,
                rows=rows,
                is_analog=is_analog,
                status_rows=rows[~is_analog],
                setpoint_rows=rows[is_setpoint[rows]],
                value_address=value_address,
                flag_byte=flag_byte,
                registers=registers,
                first_byte=first_byte,
            )
            self._value_word[rows[is_analog]] = (first_byte + 2 * value_address) // _WORD_BYTES
            self._flag_byte[rows] = first_byte + flag_byte
            end_byte = first_byte + 2 * registers
            header_words += range(first_byte // _WORD_BYTES, end_byte // _WORD_BYTES, BLOCK_REGISTERS // 2)
            first_byte += _padded_bytes(registers)
        self._total_bytes = first_byte
        self._header_word = np.array(header_words)
        self.ports = port_offset + 1
        self.units_by_address = {UnitAddress(unit.port_offset, unit.unit): unit for unit in self.units.values()}

    @cached_property
    def block_reads(self) -> dict[tuple[UnitAddress, bytes], BlockRead]:
        """The answer to each read of a whole block, which is most reads, by its unit and its PDU."""
        return {
            (unit_address, read_request(Table.INPUT, address, count)): BlockRead(
                rtu=unit.rtu,
                response_header=bytes([Table.INPUT, 2 * count]),
                start_byte=unit.first_byte + 2 * address,
                end_byte=unit.first_byte + 2 * (address + count),
            )
            for unit_address, unit in self.units_by_address.items()
            for address, count in unit.blocks
        }

    def encode(self, image: ProcessImage) -> bytes:
        """Return the input registers of all the RTUs, one RTU after the other."""
        if self not in image.encoded:
            data = np.zeros(self._total_bytes, np.uint8)
            data.view(">f4")[self._value_word[~self._is_status]] = image.wire[~self._is_status]
            data.view(">u4")[self._header_word] = image.seq % 2**32
            data.view(">u4")[self._header_word + 1] = image.time_ms
            data[self._flag_byte] = image.quality + CLOSED_FLAG * (self._is_status & is_on(image.wire))
            image.encoded[self] = data.tobytes()
        return image.encoded[self]

    def encode_control(self, request: ControlRequest) -> tuple[UnitAddress, bytes]:
        """Return the unit and the PDU that make this request."""
        unit = self.units[request.point.rtu]
        index = unit.selectable_rows.index(self.points.position[request.point.name])
        if request.step != "operate":
            pdu = write_request(Table.COIL, SELECT_COIL + index, bytes([request.step == "select"]))
        elif index < len(unit.status_rows):
            pdu = write_request(Table.COIL, index, bytes([bool(request.value)]))
        else:
            pdu = write_request(Table.HOLDING, 2 * (index - len(unit.status_rows)), struct.pack(">f", request.value))
        return UnitAddress(unit.port_offset, unit.unit), pdu


class Decoder:
    """Turns units' input registers into reports. It converts all the units at once, at about the cost of one."""

    def __init__(self, units: Sequence[UnitMap]) -> None:
        first_bytes = np.cumsum([0, *(_padded_bytes(unit.registers) for unit in units)]).tolist()
        first_points = np.cumsum([0, *(len(unit.rows) for unit in units)]).tolist()
        self._registers = bytearray(first_bytes[-1])
        self._first_byte = {unit.rtu: first_bytes[k] for k, unit in enumerate(units)}
        self._point_slice = {unit.rtu: slice(first_points[k], first_points[k + 1]) for k, unit in enumerate(units)}
        self._flag_byte = np.concatenate([unit.flag_byte + first_bytes[k] for k, unit in enumerate(units)])
        self._value_word = np.concatenate(
            [(2 * unit.value_address + first_bytes[k]) // _WORD_BYTES for k, unit in enumerate(units)]
        )
        self._analog_points = np.flatnonzero(np.concatenate([unit.is_analog for unit in units]))

    def reports(self, unit_blocks: Iterable[tuple[UnitMap, list[bytes]]]) -> dict[str, RtuReport | None]:
        """Return each unit's report from its blocks, or None if a block is lacking or a new scan came between them."""
        reports: dict[str, RtuReport | None] = {}
        headers = {}
        for unit, blocks in unit_blocks:
            reports[unit.rtu] = None
            data = b"".join(blocks)
            if len(data) == 2 * unit.registers and all(
                block[:_WORD_BYTES] == data[:_WORD_BYTES] for block in blocks[1:]
            ):
                headers[unit.rtu] = struct.unpack_from(">II", data)
                start = self._first_byte[unit.rtu]
                self._registers[start : start + len(data)] = data
        if headers:
            flags = np.frombuffer(self._registers, np.uint8)[self._flag_byte]
            values = (flags >= CLOSED_FLAG).astype(np.float64)
            quality = np.minimum(flags % CLOSED_FLAG, _MISSING)
            with np.errstate(invalid="ignore"):
                values[self._analog_points] = np.frombuffer(self._registers, ">f4")[self._value_word]
            for rtu, (seq, time_ms) in headers.items():
                points = self._point_slice[rtu]
                reports[rtu] = RtuReport(rtu, seq, time_ms / 1e3, values[points], quality[points])
        return reports


def _check_range(end: int, size: int) -> None:
    if end > size:
        raise ModbusError
