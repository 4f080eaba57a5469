"""Modbus RTU served on a serial port. pyserial blocks, so the server has a thread."""

from __future__ import annotations

import asyncio
import contextlib
import threading

from pymodbus.constants import ExcCodes

from ....grid.errors import RigError
from ...outstation.commands import Client
from ..serial_framing import MAX_FRAME_BYTES, SerialSettings, pop_request, serial_frame
from ..serial_port import open_port
from ..tables import UnitAddress, exception_response
from .responder import Responder

REOPEN_AFTER_S = 1.0
_BROADCAST_UNIT = 0


class SerialServer:
    """Serves the units of the map's first port on a serial line, one request at a time.

    As on a real line, a unit that is silent or absent says nothing. Broadcasts are ignored. A serial port that is lost
    is opened again.
    """

    def __init__(self, responder: Responder, settings: SerialSettings, speed: float) -> None:
        self._responder = responder
        self._settings = settings
        self.speed = speed
        self._client = Client("Modbus RTU", settings.device)
        self._closed = threading.Event()
        self._port = open_port(settings)
        self._loop = asyncio.get_running_loop()
        self._thread = threading.Thread(target=self._serve_until_closed, daemon=True)
        self._thread.start()

    async def close(self) -> None:
        self._closed.set()
        await asyncio.to_thread(self._thread.join)

    def _serve_until_closed(self) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(OSError, RigError):
                if not self._port.is_open:
                    self._port = open_port(self._settings)
                with self._port:
                    self._serve_open_port()
            self._closed.wait(REOPEN_AFTER_S)
        self._port.close()

    def _serve_open_port(self) -> None:
        buffer = bytearray()
        while not self._closed.is_set():
            data = self._port.read(min(self._port.in_waiting, MAX_FRAME_BYTES) or 1)
            buffer += data
            while request := pop_request(buffer, paused=not data):
                frames, delay_s = asyncio.run_coroutine_threadsafe(self._answer(*request), self._loop).result()
                if frames and not self._closed.wait(max(delay_s, self._settings.frame_gap_s)):
                    self._port.write(frames)

    async def _answer(self, unit: int, pdu: bytes) -> tuple[bytes, float]:
        """Return the bytes to send, and the wall-clock seconds to wait first. It runs in the event loop."""
        if unit == _BROADCAST_UNIT:
            return b"", 0.0
        response, outcome = self._responder.answer(UnitAddress(0, unit), pdu, self._client)
        is_absent = response == exception_response(pdu[0], ExcCodes.GATEWAY_NO_RESPONSE) and not outcome.exception
        if is_absent:
            return b"", 0.0
        return serial_frame(unit, response) * outcome.copies, outcome.delay_s / self.speed
