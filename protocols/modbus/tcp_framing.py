"""Modbus TCP frames. pymodbus's own framing answers only the first of several requests in one segment."""

from __future__ import annotations

import struct

_HEADER = struct.Struct(">HHHB")
MAX_PDU = 253


class FramingError(Exception):
    """The bytes are not Modbus, and there is no way to find the next frame."""


def frame(transaction: int, unit: int, pdu: bytes) -> bytes:
    return _HEADER.pack(transaction, 0, len(pdu) + 1, unit) + pdu


def take_frame(buffer: bytearray) -> tuple[int, int, bytes] | None:
    """Remove the first frame from the buffer, if all of it is there, and return its transaction, unit and PDU."""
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
    return transaction, unit, pdu
