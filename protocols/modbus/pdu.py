"""Requests taken apart, and held to the Modbus Application Protocol 1.1b3, section 6.

pymodbus's decoder lets several malformed ones through, and loses the function code of others.
"""

from __future__ import annotations

import struct
from importlib.metadata import version
from typing import NamedTuple

from pymodbus.constants import ExcCodes

from .tables import WRITE_COIL, WRITE_COILS, WRITE_REGISTER, WRITE_REGISTERS, RefusedError, Table, unpack_bits

REPORT_ID, READ_WRITE, IDENTIFY, DEVICE_IDENTIFICATION = 17, 23, 43, 14
MOST_READ = {Table.COIL: 2000, Table.DISCRETE: 2000, Table.HOLDING: 125, Table.INPUT: 125}
_MOST_WRITTEN = {WRITE_COILS: 1968, WRITE_REGISTERS: 123, READ_WRITE: 121}
_TABLES, _SPAN = {table.value: table for table in Table}, struct.Struct(">HH")
_REVISION = version("gridloop").encode()
_REGULAR_AND_INDIVIDUAL, _LONGEST_NAME = 0x82, 160


class Request(NamedTuple):
    """`read` is an address and a count, and `written` an address and its data."""

    table: Table
    read: tuple[int, int] | None = None
    written: tuple[int, bytes] | None = None


def parse(pdu: bytes) -> Request:
    function = pdu[0]
    if (table := _TABLES.get(function)) is not None:
        _well_formed(len(pdu) == 5)
        return Request(table, _read(table, pdu))
    table = Table.COIL if function in (WRITE_COIL, WRITE_COILS) else Table.HOLDING
    if function in (WRITE_COIL, WRITE_REGISTER):
        _well_formed(len(pdu) == 5 and (function == WRITE_REGISTER or pdu[3:] in (b"\0\0", b"\xff\0")))
        return Request(table, None, (int.from_bytes(pdu[1:3]), bytes([pdu[3] > 0]) if table is Table.COIL else pdu[3:]))
    if function not in _MOST_WRITTEN:
        raise RefusedError(ExcCodes.ILLEGAL_FUNCTION)
    body = pdu[5:] if function == READ_WRITE else pdu[1:]
    _well_formed(len(body) > 5)
    address, count = _SPAN.unpack_from(body)
    size = (count + 7) // 8 if table is Table.COIL else 2 * count
    _well_formed(1 <= count <= _MOST_WRITTEN[function] and body[4] == size == len(body) - 5)
    data = unpack_bits(body[5:], count) if table is Table.COIL else body[5:]
    return Request(table, _read(table, pdu) if function == READ_WRITE else None, (address, data))


def identity(pdu: bytes, name: str) -> bytes:
    """The reply to function 17 or 43."""
    own = name.encode()[:_LONGEST_NAME].decode(errors="ignore").encode()
    if pdu[0] == REPORT_ID:
        _well_formed(len(pdu) == 1)
        return bytes([REPORT_ID, len(own) + 11, 1, 0xFF]) + b"gridloop " + own
    if pdu[1:2] != bytes([DEVICE_IDENTIFICATION]):
        raise RefusedError(ExcCodes.ILLEGAL_FUNCTION)
    _well_formed(len(pdu) == 4 and 1 <= pdu[2] <= 4)
    objects, (level, first) = {0: b"gridloop", 1: b"RTU", 2: _REVISION, 4: b"gridloop RTU", 6: own}, pdu[2:]
    if level == 4 and first not in objects:
        raise RefusedError
    known = [first] if level == 4 else [k for k in objects if level > 1 or k <= 2]
    chosen = known[known.index(first) :] if first in known else known
    listed = b"".join(bytes([k, len(objects[k])]) + objects[k] for k in chosen)
    return pdu[:3] + bytes([_REGULAR_AND_INDIVIDUAL, 0, 0, len(chosen)]) + listed


def _read(table: Table, pdu: bytes) -> tuple[int, int]:
    address, count = _SPAN.unpack_from(pdu, 1)
    _well_formed(1 <= count <= MOST_READ[table])
    return address, count


def _well_formed(condition: bool) -> None:
    if not condition:
        raise RefusedError(ExcCodes.ILLEGAL_VALUE)
