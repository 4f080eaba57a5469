"""Parses request PDUs, and holds them to the Modbus Application Protocol 1.1b3, section 6.

pymodbus's decoder lets several malformed ones through, and loses the function code of others.
"""

from __future__ import annotations

import struct
from importlib.metadata import version
from typing import NamedTuple

from pymodbus.constants import ExcCodes

from .tables import (
    READ_WRITE_REGISTERS,
    REPORT_SERVER_ID,
    WRITE_COIL,
    WRITE_COILS,
    WRITE_REGISTER,
    WRITE_REGISTERS,
    ModbusError,
    Table,
    packed_size,
    unpack_bits,
)

MAX_READ_COUNT = {Table.COIL: 2000, Table.DISCRETE: 2000, Table.HOLDING: 125, Table.INPUT: 125}
_MAX_WRITE_COUNT = {WRITE_COILS: 1968, WRITE_REGISTERS: 123, READ_WRITE_REGISTERS: 121}
_TABLE_READ_BY = {table.value: table for table in Table}
_ADDRESS_AND_COUNT = struct.Struct(">HH")
# A function code, an address, and a count or a value.
SHORT_PDU_BYTES = 5
# The address, the count and the byte count that come before the data of a multiple write.
_WRITE_HEADER_BYTES = 5
_COIL_VALUES = (b"\0\0", b"\xff\0")

# Function 17, Report Server ID.
_SERVER_ID = 1
_RUN_INDICATOR_ON = 0xFF
# Function 43, Read Device Identification: its MEI type, its read codes, and our conformity level.
_MEI_DEVICE_IDENTIFICATION = 14
_BASIC_STREAM = 1
_INDIVIDUAL_ACCESS = 4
_REGULAR_AND_INDIVIDUAL = 0x82
# The basic objects are the vendor, the product code and the revision. Object 4 is the product's name.
_FIXED_OBJECTS = {0: b"gridloop", 1: b"RTU", 2: version("gridloop").encode(), 4: b"gridloop RTU"}
_LAST_BASIC_OBJECT = 2
_APPLICATION_NAME_OBJECT = 6
_MAX_NAME_BYTES = 160


class Request(NamedTuple):
    """A request to read or write one table. `read` is an address and a count, and `write` an address and its data."""

    table: Table
    read: tuple[int, int] | None = None
    write: tuple[int, bytes] | None = None


def parse_request(pdu: bytes) -> Request:
    """Return what a PDU reads and writes. Raise ModbusError if it is malformed, or its function is not supported."""
    function = pdu[0]
    table = _TABLE_READ_BY.get(function)
    if table is not None:
        _require_well_formed(len(pdu) == SHORT_PDU_BYTES)
        return Request(table, _parse_read(table, pdu))
    if function == WRITE_COIL:
        _require_well_formed(pdu[3:] in _COIL_VALUES)
        return Request(Table.COIL, write=(int.from_bytes(pdu[1:3]), bytes([pdu[3] > 0])))
    if function == WRITE_REGISTER:
        _require_well_formed(len(pdu) == SHORT_PDU_BYTES)
        return Request(Table.HOLDING, write=(int.from_bytes(pdu[1:3]), pdu[3:]))
    if function in (WRITE_COILS, WRITE_REGISTERS):
        table = Table.COIL if function == WRITE_COILS else Table.HOLDING
        return Request(table, write=_parse_multiple_write(function, table, pdu[1:]))
    if function == READ_WRITE_REGISTERS:
        write = _parse_multiple_write(function, Table.HOLDING, pdu[SHORT_PDU_BYTES:])
        return Request(Table.HOLDING, read=_parse_read(Table.HOLDING, pdu), write=write)
    raise ModbusError(ExcCodes.ILLEGAL_FUNCTION)


def identification_response(pdu: bytes, unit_name: str) -> bytes:
    """Return the response to Report Server ID (function 17) or Read Device Identification (function 43)."""
    # Decoding drops a character that the cut has split.
    name = unit_name.encode()[:_MAX_NAME_BYTES].decode(errors="ignore").encode()
    if pdu[0] == REPORT_SERVER_ID:
        _require_well_formed(len(pdu) == 1)
        data = bytes([_SERVER_ID, _RUN_INDICATOR_ON]) + b"gridloop " + name
        return bytes([REPORT_SERVER_ID, len(data)]) + data
    if pdu[1:2] != bytes([_MEI_DEVICE_IDENTIFICATION]):
        raise ModbusError(ExcCodes.ILLEGAL_FUNCTION)
    _require_well_formed(len(pdu) == 4 and _BASIC_STREAM <= pdu[2] <= _INDIVIDUAL_ACCESS)
    read_code, first_id = pdu[2:]
    objects = _FIXED_OBJECTS | {_APPLICATION_NAME_OBJECT: name}
    if read_code == _INDIVIDUAL_ACCESS:
        if first_id not in objects:
            raise ModbusError(ExcCodes.ILLEGAL_ADDRESS)
        object_ids = [first_id]
    else:
        object_ids = [key for key in objects if read_code != _BASIC_STREAM or key <= _LAST_BASIC_OBJECT]
        if first_id in object_ids:  # a stream that is asked for an unknown object starts from the beginning
            object_ids = object_ids[object_ids.index(first_id) :]
    object_list = b"".join(bytes([key, len(objects[key])]) + objects[key] for key in object_ids)
    # The two zeros say that no more follows.
    return pdu[:3] + bytes([_REGULAR_AND_INDIVIDUAL, 0, 0, len(object_ids)]) + object_list


def _parse_read(table: Table, pdu: bytes) -> tuple[int, int]:
    address, count = _ADDRESS_AND_COUNT.unpack_from(pdu, 1)
    _require_well_formed(1 <= count <= MAX_READ_COUNT[table])
    return address, count


def _parse_multiple_write(function: int, table: Table, body: bytes) -> tuple[int, bytes]:
    """Return the address and the unpacked data, from the part of a PDU that starts with the address to write."""
    _require_well_formed(len(body) > _WRITE_HEADER_BYTES)
    address, count = _ADDRESS_AND_COUNT.unpack_from(body)
    byte_count = body[_WRITE_HEADER_BYTES - 1]
    data = body[_WRITE_HEADER_BYTES:]
    _require_well_formed(1 <= count <= _MAX_WRITE_COUNT[function])
    _require_well_formed(byte_count == packed_size(table, count) == len(data))
    return address, unpack_bits(data, count) if table.has_bits else data


def _require_well_formed(condition: bool) -> None:
    if not condition:
        raise ModbusError(ExcCodes.ILLEGAL_VALUE)
