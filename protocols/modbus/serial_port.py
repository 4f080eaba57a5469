"""Opens the serial port of either end of Modbus RTU."""

from __future__ import annotations

import os

import serial

from ...grid.errors import RigError
from .serial_framing import SerialSettings


def open_port(settings: SerialSettings) -> serial.Serial:
    """Return the open port, whose reads time out after a pause on the line. Raise RigError if it cannot be opened."""
    # A pseudo-terminal has no parity, and Linux refuses to set one that would change nothing else.
    parity = "N" if os.path.realpath(settings.device).startswith("/dev/pts/") else settings.parity
    try:
        return serial.Serial(
            settings.device,
            baudrate=settings.baud,
            bytesize=8,
            parity=parity,
            stopbits=settings.stop_bits,
            timeout=settings.pause_s,
            write_timeout=1,
        )
    except Exception as error:  # pyserial lets termios's own errors through
        error_number = getattr(error, "errno", None)
        reason = os.strerror(error_number) if error_number else str(error)
        raise RigError(f"cannot open the serial port {settings.device}: {reason}") from None
