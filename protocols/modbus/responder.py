"""How the RTUs answer Modbus requests. There is no I/O here."""

from __future__ import annotations

import struct
from collections.abc import Collection, Sequence

import numpy as np
from pymodbus.constants import ExcCodes
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsResponse

from ...grid.arrays import Floats, Ints
from ...grid.errors import InputError, RigError
from ...grid.points import Command
from ...grid.scans import Qualities
from ..reports import Operate
from .framing import pdu_of
from .register_map import RegisterMap, UnitMap

READ_COILS, READ_DISCRETE, READ_HOLDING, READ_INPUT, WRITE_COIL, WRITE_REGISTER = range(1, 7)
WRITE_COILS, WRITE_REGISTERS = 15, 16
# The most items that one request of each function may name (Modbus Application Protocol 1.1b3, section 6).
_MOST = {
    READ_COILS: 2000,
    READ_DISCRETE: 2000,
    READ_HOLDING: 125,
    READ_INPUT: 125,
    WRITE_COIL: 1,
    WRITE_REGISTER: 1,
    WRITE_COILS: 1968,
    WRITE_REGISTERS: 123,
}


class _RefusedError(Exception):
    pass


class Responder:
    """Acts as a gateway: an RTU that is silent, like one that does not exist, gets exception 11."""

    def __init__(self, layout: RegisterMap, operate: Operate) -> None:
        self.layout, self._operate = layout, operate
        self._units = {(unit.port_offset, unit.unit): unit for unit in layout.units.values()}
        self._decoder = DecodePDU(True)
        self._image, self._wire = b"", np.zeros(0)
        self._silent: Collection[str] = layout.units

    def update(self, seq: int, t: float, wire: Floats, quality: Qualities, silent: Collection[str]) -> None:
        self._image, self._wire, self._silent = self.layout.encode(seq, t, wire, quality), wire, silent

    def answer(self, port_offset: int, unit_id: int, pdu: bytes) -> bytes:
        try:
            unit = self._units.get((port_offset, unit_id))
            if unit is None or unit.rtu in self._silent:
                raise _RefusedError(ExcCodes.GATEWAY_NO_RESPONSE)
            address, count = _span(pdu)
            if pdu[0] <= READ_INPUT:
                return pdu[:1] + self._read(unit, pdu[0], address, count)
            self._write(unit, self._decoder.decode(pdu), count)
            return pdu[:5]
        except _RefusedError as refusal:
            return bytes([pdu[0] | 0x80, refusal.args[0]])

    def _read(self, unit: UnitMap, function: int, address: int, count: int) -> bytes:
        if function == READ_INPUT:
            _check_range(address + count, unit.registers)
            first = self.layout.first_byte[unit.rtu] + 2 * address
            return bytes([2 * count]) + self._image[first : first + 2 * count]
        if function == READ_HOLDING:
            _check_range(address + count, 2 * len(unit.settable))
            return bytes([2 * count]) + self._wire[unit.settable].astype(">f4").tobytes()[2 * address :][: 2 * count]
        _check_range(address + count, len(unit.statuses))
        bits = self._wire[unit.statuses[address : address + count]] > 0.5
        return pdu_of(ReadCoilsResponse(bits=bits.tolist()))[1:]

    def _write(self, unit: UnitMap, request: ModbusPDU, count: int) -> None:
        address = request.address
        if request.function_code in (WRITE_COIL, WRITE_COILS):
            _check_range(address + count, len(unit.statuses))
            self._command(unit.statuses[address : address + count], request.bits[:count])
        else:
            _check_range(address + count, 2 * len(unit.settable))
            if address % 2 or count % 2:
                raise _RefusedError(ExcCodes.ILLEGAL_ADDRESS)  # half of a float
            values = struct.unpack(f">{count // 2}f", struct.pack(f">{count}H", *request.registers))
            self._command(unit.settable[address // 2 : (address + count) // 2], values)

    def _command(self, rows: Ints, values: Sequence[float]) -> None:
        """If one value of a request is refused, none is executed."""
        points = [self.layout.points[row] for row in rows]
        try:
            commands = [Command(p, p.accept(value, on_wire=True)) for p, value in zip(points, values, strict=True)]
            for command in commands:
                self._operate(command, "Modbus")
        except InputError:
            raise _RefusedError(ExcCodes.ILLEGAL_VALUE) from None
        except RigError:
            raise _RefusedError(ExcCodes.DEVICE_BUSY) from None


def _span(pdu: bytes) -> tuple[int, int]:
    """The address and count of a well-formed request. pymodbus's decoder lets several malformed ones through."""
    function = pdu[0]
    if function not in _MOST:
        raise _RefusedError(ExcCodes.ILLEGAL_FUNCTION)
    address, word = int.from_bytes(pdu[1:3]), int.from_bytes(pdu[3:5])
    count = 1 if function in (WRITE_COIL, WRITE_REGISTER) else word
    data = {WRITE_COILS: (count + 7) // 8, WRITE_REGISTERS: 2 * count}.get(function)
    whole = len(pdu) == 5 if data is None else len(pdu) == 6 + data and pdu[5] == data
    if not whole or not 1 <= count <= _MOST[function] or (function == WRITE_COIL and word not in (0, 0xFF00)):
        raise _RefusedError(ExcCodes.ILLEGAL_VALUE)
    return address, count


def _check_range(end: int, size: int) -> None:
    if end > size:
        raise _RefusedError(ExcCodes.ILLEGAL_ADDRESS)
