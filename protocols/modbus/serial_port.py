"""Modbus RTU on a serial port, at either end. pyserial blocks, so each end has a thread."""

from __future__ import annotations

import os

import serial

from ...grid.errors import RigError
from .serial_framing import SerialSettings


def open_port(settings: SerialSettings) -> serial.Serial:
    # A pseudo-terminal has no parity, and Linux refuses to set one that would change nothing else.
    parity = "N" if os.path.realpath(settings.device).startswith("/dev/pts/") else settings.parity
    try:
        return serial.Serial(
            settings.device, settings.baud, 8, parity, settings.stop_bits, settings.pause_s, write_timeout=1
        )
    except Exception as error:  # pyserial lets termios's own errors through
        number = getattr(error, "errno", None)
        reason = os.strerror(number) if number else str(error)
        raise RigError(f"cannot open the serial port {settings.device}: {reason}") from None
