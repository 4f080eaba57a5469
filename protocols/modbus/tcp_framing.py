"""Modbus TCP frames. pymodbus's own framing answers only the first of several requests in one segment."""

from __future__ import annotations

import struct

# The transaction identifier, the protocol identifier (0), the length of the rest, and the unit identifier.
_MBAP_HEADER = struct.Struct(">HHHB")
MAX_PDU_BYTES = 253


class FramingError(Exception):
    """The bytes are not Modbus, and there is no way to find the next frame."""


def tcp_frame(transaction: int, unit: int, pdu: bytes) -> bytes:
    """Return the PDU with its MBAP header."""
    return _MBAP_HEADER.pack(transaction, 0, len(pdu) + 1, unit) + pdu


def pop_frame(buffer: bytearray) -> tuple[int, int, bytes] | None:
    """Remove the first frame from the buffer, if all of it is there, and return its transaction, unit and PDU."""
    if len(buffer) < _MBAP_HEADER.size:
        return None
    transaction, protocol, length, unit = _MBAP_HEADER.unpack_from(buffer)
    pdu_bytes = length - 1  # the length counts the unit identifier too
    if protocol or not 1 <= pdu_bytes <= MAX_PDU_BYTES:
        raise FramingError
    end = _MBAP_HEADER.size + pdu_bytes
    if len(buffer) < end:
        return None
    pdu = bytes(buffer[_MBAP_HEADER.size : end])
    del buffer[:end]
    return transaction, unit, pdu
