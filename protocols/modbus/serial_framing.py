"""Modbus RTU frames, and the settings of a serial line. There is no I/O here.

USB adapters and operating systems cannot keep the standard's gap of 3.5 characters, so a frame is found by its length
and its CRC. A pause ends only those whose length cannot be known.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from pymodbus.framer import FramerRTU

from ...grid.errors import InputError
from .tables import (
    ENCAPSULATED_INTERFACE,
    EXCEPTION_BIT,
    READ_WRITE_REGISTERS,
    REPORT_SERVER_ID,
    WRITE_COILS,
    WRITE_REGISTERS,
)

MAX_FRAME_BYTES = 256
MIN_PAUSE_S = 0.05
# A frame has at least a unit, a function code and the CRC.
_MIN_FRAME_BYTES = 4
_CRC_BYTES = 2
_BITS_PER_CHARACTER = 11
_GAP_CHARACTERS = 3.5
# By function code: the length of a request's frame, or else the position of the byte count from which it follows.
_FIXED_FRAME_BYTES = dict.fromkeys(range(1, 7), 8) | {REPORT_SERVER_ID: 4, ENCAPSULATED_INTERFACE: 7}
_BYTE_COUNT_POSITION = {WRITE_COILS: 6, WRITE_REGISTERS: 6, READ_WRITE_REGISTERS: 10}


@dataclass(frozen=True)
class SerialSettings:
    """A serial port and its line settings. There are always eight data bits."""

    device: str
    baud: int = 19_200
    parity: str = "E"
    stop_bits: int = 1

    @classmethod
    def parse(cls, text: str) -> SerialSettings:
        """Return the settings in a text such as `/dev/ttyUSB0,19200,8E1`, of which only the device is needed."""
        match = re.fullmatch(r"([^,\0]+)(?:,\s*([1-9]\d{1,6}))?(?:,\s*8([NEO])([12]))?", text.strip(), re.IGNORECASE)
        if not match:
            raise InputError(f"a serial port is given as DEVICE or DEVICE,19200,8E1; not {text[:80]!r}")
        device, baud, parity, stop_bits = match.groups()
        return cls(device, int(baud or cls.baud), (parity or cls.parity).upper(), int(stop_bits or cls.stop_bits))

    @property
    def character_s(self) -> float:
        """The time that one character takes on the line."""
        return _BITS_PER_CHARACTER / self.baud

    @property
    def frame_gap_s(self) -> float:
        """The silence that the standard requires between frames."""
        return _GAP_CHARACTERS * self.character_s

    @property
    def pause_s(self) -> float:
        """The silence that we take for the end of a frame."""
        return max(MIN_PAUSE_S, self.frame_gap_s)

    def __str__(self) -> str:
        return f"{self.device}, {self.baud} baud, 8{self.parity}{self.stop_bits}"


def serial_frame(unit: int, pdu: bytes) -> bytes:
    """Return the PDU with the unit before it and the CRC after it."""
    body = bytes([unit]) + pdu
    return body + FramerRTU.compute_CRC(body).to_bytes(_CRC_BYTES)


def pdu_of(frame: bytes) -> bytes:
    return frame[1:-_CRC_BYTES]


def is_valid_frame(data: bytes) -> bool:
    """Return whether the data are exactly one frame, with the right CRC."""
    return len(data) >= _MIN_FRAME_BYTES and serial_frame(data[0], pdu_of(data)) == data


def pop_request(buffer: bytearray, paused: bool) -> tuple[int, bytes] | None:
    """Remove the first request from the buffer, and return its unit and PDU.

    Noise and other units' responses before it are dropped. If the line has `paused`, the buffer is emptied, and counts
    as a request if it is one valid frame.
    """
    for start in range(len(buffer) - _MIN_FRAME_BYTES + 1):
        size = _request_frame_bytes(buffer, start)
        if size and start + size <= len(buffer):
            frame = bytes(buffer[start : start + size])
            if is_valid_frame(frame):
                del buffer[: start + size]
                return frame[0], pdu_of(frame)
    if not paused:
        del buffer[:-MAX_FRAME_BYTES]
        return None
    frame = bytes(buffer)
    buffer.clear()
    if is_valid_frame(frame) and not frame[1] & EXCEPTION_BIT:
        return frame[0], pdu_of(frame)
    return None


def _request_frame_bytes(buffer: bytearray, start: int) -> int | None:
    """Return the length of a request's frame that begins at `start`, if its first bytes tell."""
    function = buffer[start + 1]
    position = _BYTE_COUNT_POSITION.get(function)
    if position is not None and start + position < len(buffer):
        return position + 1 + buffer[start + position] + _CRC_BYTES
    return _FIXED_FRAME_BYTES.get(function)
