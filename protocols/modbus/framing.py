"""Modbus TCP frames. pymodbus's own framing answers only the first of several requests in one segment."""

from __future__ import annotations

import struct
from typing import NamedTuple

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

_HEADER, _FRAMER = struct.Struct(">HHHB"), FramerSocket(DecodePDU(True))
MAX_PDU = 253


class FramingError(Exception):
    """The bytes are not Modbus, and there is no way to find the next frame."""


class Frame(NamedTuple):
    transaction: int
    unit: int
    pdu: bytes

    def encode(self) -> bytes:
        return _HEADER.pack(self.transaction, 0, len(self.pdu) + 1, self.unit) + self.pdu


def pdu_of(message: ModbusPDU) -> bytes:
    """Through the framer, because a PDU's own methods are internal, and change in patch releases."""
    return _FRAMER.buildFrame(message)[_HEADER.size :]


def take_frame(buffer: bytearray) -> Frame | None:
    """Remove the first frame from the buffer, if all of it is there."""
    if len(buffer) < _HEADER.size:
        return None
    transaction, protocol, length, unit = _HEADER.unpack_from(buffer)
    if protocol or not 2 <= length <= MAX_PDU + 1:
        raise FramingError
    end = _HEADER.size + length - 1
    if len(buffer) < end:
        return None
    pdu = bytes(buffer[_HEADER.size : end])
    del buffer[:end]
    return Frame(transaction, unit, pdu)
