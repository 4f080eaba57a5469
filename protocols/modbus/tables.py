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

WRITE_COIL, WRITE_REGISTER, WRITE_COILS, WRITE_REGISTERS = 5, 6, 15, 16
IsSelected = Callable[[Point], bool]


class Table(IntEnum):
    """Each has the number of the function that reads it."""

    COIL = 1
    DISCRETE = 2
    HOLDING = 3
    INPUT = 4

    @property
    def item_bytes(self) -> int:
        return 1 if self <= 2 else 2


class UnitAddress(NamedTuple):
    """Where a unit answers."""

    port_offset: int
    unit: int


class RefusedError(Exception):
    def __init__(self, code: int = ExcCodes.ILLEGAL_ADDRESS) -> None:
        self.code = code


class Unit(Protocol):
    """`logged` gives each two-state point the address by which the sequence of events names it."""

    @property
    def rtus(self) -> Collection[str]: ...

    @property
    def logged(self) -> Mapping[int, int]: ...

    def holds(self, table: Table, address: int) -> bool: ...

    def read(self, image: ProcessImage, table: Table, address: int, count: int, is_selected: IsSelected) -> bytes: ...

    def orders(self, table: Table, address: int, data: bytes) -> list[ControlRequest]: ...


class Layout(Protocol):
    @property
    def points(self) -> Points: ...

    @property
    def ports(self) -> int: ...

    @property
    def served(self) -> Mapping[UnitAddress, Unit]: ...

    def request(self, order: ControlRequest) -> tuple[UnitAddress, bytes] | None:
        """The PDU that gives this order, if the map has a place for it."""


def read_request(table: Table, address: int, count: int) -> bytes:
    return struct.pack(">BHH", table, address, count)


def write_request(table: Table, address: int, data: bytes) -> bytes:
    count = len(data) // table.item_bytes
    if table is Table.COIL and count == 1:
        return struct.pack(">BHH", WRITE_COIL, address, 0xFF00 * data[0])
    if count == 1:
        return struct.pack(">BH", WRITE_REGISTER, address) + data
    function, packed = (WRITE_COILS, pack_bits(data)) if table is Table.COIL else (WRITE_REGISTERS, data)
    return struct.pack(">BHHB", function, address, count, len(packed)) + packed


def pack_bits(bits: bytes) -> bytes:
    return np.packbits(np.frombuffer(bits, np.uint8), bitorder="little").tobytes()


def unpack_bits(packed: bytes, count: int) -> bytes:
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count, bitorder="little").tobytes()
