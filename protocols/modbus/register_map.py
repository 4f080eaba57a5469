"""Where each point sits in its RTU's tables.

The input registers come in blocks that one request can read. Each block starts with the scan's number and its time in
milliseconds (two unsigned 32-bit values), so that a reading of several blocks shows whether it is of one scan. The
blocks hold a float32 for each analog point, and then a flag byte for every point: the quality, plus 128 if it is a
closed switch. Statuses are also discrete inputs, with a coil at the same address. Set-points are holding registers.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid.arrays import Bools, Floats, Ints
from ...grid.points import BINARY, Points
from ...grid.scans import Qualities
from ..reports import Report

UNITS_PER_PORT = 247
BLOCK = 124
HEADER = 4
CLOSED_FLAG = 0x80


def _address(position: Ints) -> Ints:
    """The address of a register, from its position among those that are not headers."""
    return position + HEADER * (position // (BLOCK - HEADER) + 1)


@dataclass(frozen=True)
class UnitMap:
    """`points`, `statuses` and `settable` are rows of the whole list of points; `analog` is a mask over `points`."""

    rtu: str
    port_offset: int
    unit: int
    points: Ints
    analog: Bools
    statuses: Ints
    settable: Ints
    value_address: Ints
    flag_byte: Ints
    registers: int

    @property
    def blocks(self) -> list[tuple[int, int]]:
        return [(start, min(BLOCK, self.registers - start)) for start in range(0, self.registers, BLOCK)]

    def decode(self, blocks: list[bytes]) -> Report | None:
        """None if a new scan came between the blocks."""
        if any(block[: 2 * HEADER] != blocks[0][: 2 * HEADER] for block in blocks):
            return None
        data = b"".join(blocks)
        flags = np.frombuffer(data, np.uint8)[self.flag_byte]
        values = (flags >= CLOSED_FLAG).astype(np.float64)
        values[self.analog] = np.frombuffer(data, ">f4", len(data) // 4)[self.value_address // 2]
        return Report(self.rtu, int.from_bytes(data[:4]), int.from_bytes(data[4:8]) / 1e3, values, flags % CLOSED_FLAG)


class RegisterMap:
    """RTUs are units 1, 2, ... in the order of the points; after 247 they go on at the next port."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self._is_status = points.mask(*BINARY)
        settable = np.array([point.accepts is not None for point in points]) & ~self._is_status
        self.units: dict[str, UnitMap] = {}
        self.first_byte: dict[str, int] = {}
        self._size = 0
        self._value_word, self._flag_byte = np.zeros((2, len(points)), np.int64)
        headers: list[int] = []
        for k, (rtu, own) in enumerate(points.rtus.items()):
            analog = ~self._is_status[own]
            value_address = _address(2 * np.arange(analog.sum()))
            flag = np.arange(len(own))
            flag_byte = 2 * _address(2 * len(value_address) + flag // 2) + flag % 2
            port_offset, unit = divmod(k, UNITS_PER_PORT)
            registers = int(flag_byte[-1]) // 2 + 1
            self.units[rtu] = UnitMap(
                rtu,
                port_offset,
                unit + 1,
                own,
                analog,
                own[~analog],
                own[settable[own]],
                value_address,
                flag_byte,
                registers,
            )
            self.first_byte[rtu] = self._size
            self._value_word[own[analog]], self._flag_byte[own] = (
                (self._size + 2 * value_address) // 4,
                self._size + flag_byte,
            )
            headers += range(self._size // 4, (self._size + 2 * registers) // 4, BLOCK // 2)
            self._size += 4 * ((registers + 1) // 2)
        self._header_word = np.array(headers)
        self.ports = port_offset + 1

    def encode(self, seq: int, t: float, wire: Floats, quality: Qualities) -> bytes:
        """The input registers of all RTUs, one after the other."""
        image = np.zeros(self._size, np.uint8)
        image.view(">f4")[self._value_word[~self._is_status]] = wire[~self._is_status]
        image.view(">u4")[self._header_word] = seq % 2**32
        image.view(">u4")[self._header_word + 1] = round(t * 1e3) % 2**32
        image[self._flag_byte] = quality + CLOSED_FLAG * (self._is_status & (wire > 0.5))
        return image.tobytes()
