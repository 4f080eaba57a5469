"""The master's end of a serial line. pyserial blocks, so the link has a thread."""

from __future__ import annotations

import asyncio
import contextlib
import queue
import threading
import time
from collections.abc import Callable, Sequence

from ....grid.errors import RigError
from ..serial_framing import MAX_FRAME, SerialSettings, is_whole, serial_frame
from ..serial_port import open_port
from .links import OnReplies

REPLY_TIMEOUT_S = 1.0


class SerialLink:
    """The master's end. A request that gets no reply is never repeated."""

    def __init__(self, settings: SerialSettings) -> None:
        self._settings, self._port, self._loop = settings, open_port(settings), asyncio.get_running_loop()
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
            self._port = port = self._port if self._port.is_open else open_port(self._settings)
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
