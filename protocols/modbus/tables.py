"""The four Modbus tables, and what a register map must say about them.

Data are bytes throughout: two for each register, and one for each bit.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Collection, Mapping
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np
from pymodbus.constants import ExcCodes

from ...grid.telemetry.points import Point, Points
from ..outstation.commands import ControlRequest
from ..outstation.process_image import ProcessImage

# Function codes. Those that read a table are the values of `Table`.
WRITE_COIL = 5
WRITE_REGISTER = 6
WRITE_COILS = 15
WRITE_REGISTERS = 16
REPORT_SERVER_ID = 17
READ_WRITE_REGISTERS = 23
ENCAPSULATED_INTERFACE = 43
# An exception response has the request's function code with this bit set.
EXCEPTION_BIT = 0x80
FUNCTION_MASK = 0x7F
ADDRESS_COUNT = 2**16
_COIL_ON = 0xFF00

IsSelected = Callable[[Point], bool]


class Table(IntEnum):
    """The tables of the Modbus data model. The value of each is the code of the function that reads it."""

    COIL = 1
    DISCRETE = 2
    HOLDING = 3
    INPUT = 4

    @property
    def has_bits(self) -> bool:
        """Whether its addresses hold single bits, and not 16-bit registers."""
        return self <= 2

    @property
    def item_bytes(self) -> int:
        """The bytes of unpacked data for each address."""
        return 1 if self <= 2 else 2


class UnitAddress(NamedTuple):
    """Where a unit answers: its TCP port, counted from the first, and its unit identifier."""

    port_offset: int
    unit: int


class ModbusError(Exception):
    """The request is to be answered with an exception response that has this code."""

    def __init__(self, code: int = ExcCodes.ILLEGAL_ADDRESS) -> None:
        self.code = code


class Unit(Protocol):
    """The tables of one unit of a register map. A request for an address that it lacks raises ModbusError."""

    @property
    def rtus(self) -> Collection[str]:
        """The RTUs whose points it serves."""

    @property
    def soe_addresses(self) -> Mapping[int, int]:
        """The address by which the sequence of events names each two-state point, by its row in the point list."""

    def has_address(self, table: Table, address: int) -> bool: ...

    def read(self, image: ProcessImage, table: Table, address: int, count: int, is_selected: IsSelected) -> bytes: ...

    def decode_write(self, table: Table, address: int, data: bytes) -> list[ControlRequest]:
        """Return the control requests that a write of these data stands for."""


class Layout(Protocol):
    """A register map, either the built-in one or the user's."""

    @property
    def points(self) -> Points: ...

    @property
    def ports(self) -> int:
        """The number of consecutive TCP ports that its units need."""

    @property
    def units_by_address(self) -> Mapping[UnitAddress, Unit]: ...

    def encode_control(self, request: ControlRequest) -> tuple[UnitAddress, bytes] | None:
        """Return the unit and the PDU that make this request, or None if the map has no address for it."""


def read_request(table: Table, address: int, count: int) -> bytes:
    """Return the PDU that reads `count` addresses."""
    return struct.pack(">BHH", table, address, count)


def write_request(table: Table, address: int, data: bytes) -> bytes:
    """Return the PDU that writes the data, by the function for a single address where that will do."""
    count = len(data) // table.item_bytes
    if table is Table.COIL:
        if count == 1:
            return struct.pack(">BHH", WRITE_COIL, address, _COIL_ON if data[0] else 0)
        packed = pack_bits(data)
        return struct.pack(">BHHB", WRITE_COILS, address, count, len(packed)) + packed
    if count == 1:
        return struct.pack(">BH", WRITE_REGISTER, address) + data
    return struct.pack(">BHHB", WRITE_REGISTERS, address, count, len(data)) + data


def exception_response(function: int, code: int) -> bytes:
    return bytes([function | EXCEPTION_BIT, code])


def packed_size(table: Table, count: int) -> int:
    """Return the bytes that the data of `count` addresses take in a PDU."""
    return (count + 7) // 8 if table.has_bits else 2 * count


def pack_bits(bits: bytes) -> bytes:
    """Return the bits eight to a byte, as a PDU has them, with the first in the lowest place."""
    return np.packbits(np.frombuffer(bits, np.uint8), bitorder="little").tobytes()


def unpack_bits(packed: bytes, count: int) -> bytes:
    """Return the first `count` bits of a PDU's data, one to a byte."""
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count, bitorder="little").tobytes()
