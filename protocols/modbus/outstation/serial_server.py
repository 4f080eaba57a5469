"""Modbus RTU served on a serial port. pyserial blocks, so the server has a thread."""

from __future__ import annotations

import asyncio
import contextlib
import threading

from pymodbus.constants import ExcCodes

from ....grid.errors import RigError
from ...outstation.commands import Client
from ..serial_framing import MAX_FRAME, SerialSettings, serial_frame, take_request
from ..serial_port import open_port
from ..tables import UnitAddress
from .responder import Responder

REOPEN_AFTER_S = 1.0


class SerialServer:
    """It serves the units of the first port, one request at a time. A port that is lost is opened again.

    As on a real line, a unit that is silent or absent says nothing. Broadcasts are ignored.
    """

    def __init__(self, responder: Responder, settings: SerialSettings, speed: float) -> None:
        self._responder, self._settings, self.speed = responder, settings, speed
        self._client, self._closed = Client("Modbus RTU", settings.device), threading.Event()
        self._port, self._loop = open_port(settings), asyncio.get_running_loop()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    async def close(self) -> None:
        self._closed.set()
        await asyncio.to_thread(self._thread.join)

    def _serve(self) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(OSError, RigError):
                self._port = self._port if self._port.is_open else open_port(self._settings)
                with self._port:
                    self._listen()
            self._closed.wait(REOPEN_AFTER_S)
        self._port.close()

    def _listen(self) -> None:
        buffer = bytearray()
        while not self._closed.is_set():
            buffer += (data := self._port.read(min(self._port.in_waiting, MAX_FRAME) or 1))
            while request := take_request(buffer, paused=not data):
                reply, delay_s = asyncio.run_coroutine_threadsafe(self._answer(*request), self._loop).result()
                if reply and not self._closed.wait(max(delay_s, 3.5 * self._settings.character_s)):
                    self._port.write(reply)

    async def _answer(self, unit: int, pdu: bytes) -> tuple[bytes, float]:
        if unit == 0:
            return b"", 0.0
        reply, fate = self._responder.answer(UnitAddress(0, unit), pdu, self._client)
        absent = reply == bytes([pdu[0] | 0x80, ExcCodes.GATEWAY_NO_RESPONSE]) and not fate.exception
        return b"" if absent else serial_frame(unit, reply) * fate.copies, fate.delay_s / self.speed
