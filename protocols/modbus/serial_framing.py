"""Modbus RTU frames, and the settings of a serial line. There is no I/O here.

USB adapters and operating systems cannot keep the standard's gap of 3.5 characters, so a frame is found by its length
and its CRC. A pause ends only those whose length cannot be known.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from pymodbus.framer import FramerRTU

from ...grid.errors import InputError
from .pdu import IDENTIFY, READ_WRITE, REPORT_ID
from .tables import WRITE_COILS, WRITE_REGISTERS

MAX_FRAME = 256
SHORTEST_PAUSE_S = 0.05
_FIXED = dict.fromkeys(range(1, 7), 8) | {REPORT_ID: 4, IDENTIFY: 7}
_COUNT_AT = {WRITE_COILS: 6, WRITE_REGISTERS: 6, READ_WRITE: 10}


@dataclass(frozen=True)
class SerialSettings:
    device: str
    baud: int = 19_200
    parity: str = "E"
    stop_bits: int = 1

    @classmethod
    def parse(cls, text: str) -> SerialSettings:
        found = re.fullmatch(r"([^,\0]+)(?:,\s*([1-9]\d{1,6}))?(?:,\s*8([NEO])([12]))?", text.strip(), re.IGNORECASE)
        if not found:
            raise InputError(f"a serial port is given as DEVICE or DEVICE,19200,8E1; not {text[:80]!r}")
        return cls(found[1], int(found[2] or cls.baud), (found[3] or cls.parity).upper(), int(found[4] or 1))

    @property
    def character_s(self) -> float:
        return 11 / self.baud

    @property
    def pause_s(self) -> float:
        return max(SHORTEST_PAUSE_S, 3.5 * self.character_s)

    def __str__(self) -> str:
        return f"{self.device}, {self.baud} baud, 8{self.parity}{self.stop_bits}"


def serial_frame(unit: int, pdu: bytes) -> bytes:
    body = bytes([unit]) + pdu
    return body + FramerRTU.compute_CRC(body).to_bytes(2)


def is_whole(data: bytes) -> bool:
    return len(data) >= 4 and serial_frame(data[0], data[1:-2]) == data


def take_request(buffer: bytearray, paused: bool) -> tuple[int, bytes] | None:
    """Remove the first request and return its unit and PDU. Noise and other units' replies before it are dropped."""
    for start in range(len(buffer) - 3):
        function = buffer[start + 1]
        at = start + _COUNT_AT.get(function, 0)
        size = at - start + 3 + buffer[at] if start < at < len(buffer) else _FIXED.get(function, 0)
        if size and start + size <= len(buffer) and is_whole(data := bytes(buffer[start : start + size])):
            del buffer[: start + size]
            return data[0], data[1:-2]
    data = bytes(buffer) if paused else b""
    del buffer[: None if paused else -MAX_FRAME]
    return (data[0], data[1:-2]) if is_whole(data) and data[1] < 0x80 else None
