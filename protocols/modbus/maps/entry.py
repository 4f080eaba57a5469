"""One entry of a user's register map: what is at an address, and in which data type."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from pymodbus.constants import ExcCodes

from ..data_types import CLOSED, NUMERIC_TYPES, OPEN, from_bytes, limits_of, register_count, to_bytes
from ..tables import ModbusError, Table, UnitAddress


class Role(StrEnum):
    """What an entry holds. The first three belong to a point."""

    VALUE = "value"
    QUALITY = "quality"
    SELECT = "select"
    SCAN_COUNTER = "scan_counter"
    TIME_MS = "time_ms"
    HEARTBEAT = "heartbeat"
    SPARE = "spare"


COUNTER_ROLES = (Role.SCAN_COUNTER, Role.TIME_MS, Role.HEARTBEAT)


class MapEntry(NamedTuple):
    """One item of a register map, in the unit at `place`, for the point in this `row` of the point list.

    The value in wire units is the raw number times `scale`, plus `offset`. `bit` places a status inside a register.
    """

    place: UnitAddress
    table: Table
    address: int
    role: Role = Role.VALUE
    row: int = 0
    type: str = "float32"
    order: str = "ABCD"
    scale: float = 1.0
    offset: float = 0.0
    bit: int | None = None
    writable: bool = False

    @property
    def width(self) -> int:
        """The number of addresses that it takes."""
        if self.table.has_bits:
            return 2 if self.type == "double_bit" else 1
        return register_count(self.type)

    @property
    def counter_modulus(self) -> int:
        """The count at which a counter of its type starts again from zero."""
        if self.type == "bit":
            return 2
        if self.type == "float32":
            return 2**24  # larger whole numbers are not all exact
        return int(limits_of(self.type)[1]) + 1

    def encode_command(self, value: float) -> bytes:
        """Return the data that a client writes to ask for this value."""
        raw = (value - self.offset) / self.scale
        if self.type in NUMERIC_TYPES:
            return to_bytes(np.array([raw]), self.type, self.order).tobytes()
        code = round(raw)
        if self.type == "double_bit":
            code = CLOSED if code else OPEN
        if self.table.has_bits:
            return bytes([code & 1, code >> 1][: self.width])
        return to_bytes(np.array([code], float), "uint16", self.order).tobytes()

    def decode_command(self, data: bytes) -> float | None:
        """Return the value that written data ask for, or None for a double command that is released after its pulse."""
        if self.table.has_bits:
            raw = float(data[0] + 2 * sum(data[1:]))
        else:
            data_type = self.type if self.type in NUMERIC_TYPES else "uint16"
            raw = float(from_bytes(np.frombuffer(data, np.uint8)[None], data_type, self.order)[0])
        if self.type == "double_bit":
            if raw == 0:
                return None
            if raw not in (OPEN, CLOSED):
                raise ModbusError(ExcCodes.ILLEGAL_VALUE)
            raw = 1.0 if raw == CLOSED else 0.0
        return raw * self.scale + self.offset
