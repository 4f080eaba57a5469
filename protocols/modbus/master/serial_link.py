"""The master's end of a serial line. pyserial blocks, so the link has a thread."""

from __future__ import annotations

import asyncio
import contextlib
import queue
import threading
import time
from collections.abc import Callable, Sequence

from ....grid.errors import RigError
from ..serial_framing import MAX_FRAME_BYTES, SerialSettings, is_valid_frame, pdu_of, serial_frame
from ..serial_port import open_port
from ..tables import EXCEPTION_BIT, FUNCTION_MASK, Table
from .links import NO_RESPONSE, OnResponses

RESPONSE_TIMEOUT_S = 1.0
# An exception response is this long, and the response to a read is longer by its data.
_SHORTEST_RESPONSE_BYTES = 5
_WRITE_RESPONSE_BYTES = 8


class SerialLink:
    """A link that sends one request at a time over a serial line. A request that gets no response is not repeated."""

    def __init__(self, settings: SerialSettings) -> None:
        self._settings = settings
        self._port = open_port(settings)
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()  # None ends the thread
        threading.Thread(target=self._run_jobs, daemon=True).start()

    def send(self, requests: Sequence[tuple[int, bytes]], on_responses: OnResponses) -> None:
        def job() -> None:
            batch = [(position, self._transact(unit, pdu)) for position, (unit, pdu) in enumerate(requests)]
            self._loop.call_soon_threadsafe(on_responses, batch)

        self._jobs.put(job)

    def close(self) -> None:
        self._jobs.put(None)

    def _run_jobs(self) -> None:
        with contextlib.suppress(RuntimeError):  # the event loop has closed
            while job := self._jobs.get():
                job()
        self._port.close()

    def _transact(self, unit: int, pdu: bytes) -> bytes:
        """Send one request, and return the PDU of its response, or `NO_RESPONSE`."""
        try:
            if not self._port.is_open:
                self._port = open_port(self._settings)
            time.sleep(self._settings.frame_gap_s)
            self._port.read(self._port.in_waiting)  # what is left of a response that came too late
            self._port.write(serial_frame(unit, pdu))
            frame = self._read_frame()
        except (OSError, RigError):
            self._port.close()
            return NO_RESPONSE
        if is_valid_frame(frame) and frame[0] == unit and frame[1] & FUNCTION_MASK == pdu[0]:
            return pdu_of(frame)
        return NO_RESPONSE

    def _read_frame(self) -> bytes:
        """Return the frame of a response, or as much of it as has come in time."""
        deadline = time.monotonic() + RESPONSE_TIMEOUT_S + 2 * MAX_FRAME_BYTES * self._settings.character_s
        frame = b""
        while time.monotonic() < deadline and len(frame) < _response_bytes(frame):
            frame += self._port.read(_response_bytes(frame) - len(frame))
        return frame


def _response_bytes(start: bytes) -> int:
    """Return the length of the response's frame that starts with these bytes, or the least that it can be."""
    if len(start) < 3 or start[1] & EXCEPTION_BIT:
        return _SHORTEST_RESPONSE_BYTES
    function, byte_count = start[1:3]
    if function <= Table.INPUT:
        return _SHORTEST_RESPONSE_BYTES + byte_count
    return _WRITE_RESPONSE_BYTES
