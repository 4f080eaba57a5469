"""Modbus RTU on a serial port, at either end. pyserial blocks, so each end has a thread."""

from __future__ import annotations

import asyncio
import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable, Sequence

import serial
from pymodbus.constants import ExcCodes

from ...grid.errors import RigError
from ..gate import Client
from .link import OnReplies
from .responder import Responder
from .serial_framing import MAX_FRAME, SerialSettings, is_whole, serial_frame, take_request
from .tables import Place

REOPEN_AFTER_S = 1.0
REPLY_TIMEOUT_S = 1.0


def _open(settings: SerialSettings) -> serial.Serial:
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


class SerialServer:
    """It serves the units of the first port, one request at a time. A port that is lost is opened again.

    As on a real line, a unit that is silent or absent says nothing. Broadcasts are ignored.
    """

    def __init__(self, responder: Responder, settings: SerialSettings, speed: float) -> None:
        self._responder, self._settings, self.speed = responder, settings, speed
        self._client, self._closed = Client("Modbus RTU", settings.device), threading.Event()
        self._port, self._loop = _open(settings), asyncio.get_running_loop()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    async def close(self) -> None:
        self._closed.set()
        await asyncio.to_thread(self._thread.join)

    def _serve(self) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(OSError, RigError):
                self._port = self._port if self._port.is_open else _open(self._settings)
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
        reply, fate = self._responder.answer(Place(0, unit), pdu, self._client)
        absent = reply == bytes([pdu[0] | 0x80, ExcCodes.GATEWAY_NO_RESPONSE]) and not fate.exception
        return b"" if absent else serial_frame(unit, reply) * fate.copies, fate.delay_s / self.speed


class SerialLink:
    """The master's end. A request that gets no reply is never repeated."""

    def __init__(self, settings: SerialSettings) -> None:
        self._settings, self._port, self._loop = settings, _open(settings), asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, daemon=True).start()

    def send(self, requests: Sequence[tuple[int, bytes]], on_replies: OnReplies) -> None:
        def job() -> None:
            replies = [(k, self._ask(*request)) for k, request in enumerate(requests)]
            self._loop.call_soon_threadsafe(on_replies, replies)

        self._jobs.put(job)

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            while job := self._jobs.get():
                job()
        self._port.close()

    def _ask(self, unit: int, pdu: bytes) -> bytes:
        try:
            self._port = port = self._port if self._port.is_open else _open(self._settings)
            time.sleep(3.5 * self._settings.character_s)
            port.read(port.in_waiting)  # what is left of a reply that came too late
            port.write(serial_frame(unit, pdu))
            data, deadline = b"", time.monotonic() + REPLY_TIMEOUT_S + 2 * MAX_FRAME * self._settings.character_s
            while time.monotonic() < deadline and len(data) < (size := _reply_size(data)):
                data += port.read(size - len(data))
        except (OSError, RigError):
            self._port.close()
            return b""
        return data[1:-2] if is_whole(data) and (data[0], data[1] & 0x7F) == (unit, pdu[0]) else b""


def _reply_size(head: bytes) -> int:
    return 5 if len(head) < 3 or head[1] & 0x80 else 5 + head[2] if head[1] <= 4 else 8
