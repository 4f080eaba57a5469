"""The master's links, each of which carries requests to the units of one port."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, cast

from ..tables import FUNCTION_MASK
from ..tcp_framing import FramingError, pop_frame, tcp_frame

TIMEOUT_S = 5.0
# It is less than the number of transaction identifiers, so that one is always free.
MAX_PENDING = 60_000
NO_RESPONSE = b""
# A timer of the event loop may fire this much early.
_TIMER_TOLERANCE_S = 1e-3

# Responses that came together, each with the position of its request.
ResponseBatch = list[tuple[int, bytes]]
OnResponses = Callable[[ResponseBatch], None]


class Link(Protocol):
    """A channel to the units of one port, over TCP, over a serial line or in memory."""

    def send(self, requests: Sequence[tuple[int, bytes]], on_responses: OnResponses) -> None:
        """Send each request, a unit and a PDU, once. In the end each gets one response, which may be `NO_RESPONSE`."""

    def close(self) -> None: ...


async def exchange(link: Link, requests: Sequence[tuple[int, bytes]]) -> list[bytes]:
    """Send the requests, and return their responses in the same order."""
    responses: dict[int, bytes] = {}
    all_answered = asyncio.Event()

    def on_responses(batch: ResponseBatch) -> None:
        responses.update(batch)
        if len(responses) == len(requests):
            all_answered.set()

    link.send(requests, on_responses)
    await all_answered.wait()
    return [responses[position] for position in range(len(requests))]


class MemoryLink:
    """A link to RTUs in this process, which answer at once."""

    def __init__(self, answer: Callable[[int, bytes], bytes]) -> None:
        self._answer = answer

    def send(self, requests: Sequence[tuple[int, bytes]], on_responses: OnResponses) -> None:
        on_responses([(position, self._answer(unit, pdu)) for position, (unit, pdu) in enumerate(requests)])

    def close(self) -> None:
        """Do nothing: there is no connection."""


class _PendingRequest(NamedTuple):
    """A request that awaits its response, which must have the same unit and function."""

    on_responses: OnResponses
    position: int
    unit: int
    function: int
    sent_at: float


class TcpLink(asyncio.Protocol):
    """One TCP connection, which is made when it is needed.

    Transaction identifiers run on, so a late or duplicated response is never taken for that of another request. If a
    request is overdue and nothing at all has been received for `timeout_s`, the connection is given up.
    """

    def __init__(self, host: str, port: int, timeout_s: float = TIMEOUT_S) -> None:
        self._address = (host, port)
        self._timeout_s = timeout_s
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._connecting: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._pending: dict[int, _PendingRequest] = {}  # by transaction, the oldest first
        self._unsent_frames: dict[int, bytes] = {}
        self._received = bytearray()
        self._transaction = 0
        self._last_received_at = 0.0
        self._is_closed = False

    @property
    def local_address(self) -> tuple[str, int] | None:
        """The host and port of our end, while there is a connection."""
        return self._transport.get_extra_info("sockname")[:2] if self._transport else None

    def send(self, requests: Sequence[tuple[int, bytes]], on_responses: OnResponses) -> None:
        if self._is_closed or len(self._pending) + len(requests) > MAX_PENDING:
            on_responses([(position, NO_RESPONSE) for position in range(len(requests))])
            return
        now = self._loop.time()
        for position, (unit, pdu) in enumerate(requests):
            self._transaction = (self._transaction + 1) % 2**16
            while self._transaction in self._pending:
                self._transaction = (self._transaction + 1) % 2**16
            self._pending[self._transaction] = _PendingRequest(on_responses, position, unit, pdu[0], now)
            self._unsent_frames[self._transaction] = tcp_frame(self._transaction, unit, pdu)
        if not self._timer:
            self._timer = self._loop.call_later(self._timeout_s, self._expire_overdue)
        if self._transport:
            self._flush()
        elif not self._connecting:
            self._connecting = asyncio.create_task(self._connect())

    def close(self) -> None:
        self._is_closed = True
        if self._timer:
            self._timer.cancel()
        if self._connecting:
            self._connecting.cancel()
        if self._transport:
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._received = bytearray()
        self._flush()

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._complete(dict.fromkeys(self._pending, NO_RESPONSE))

    def data_received(self, data: bytes) -> None:
        self._received += data
        self._last_received_at = self._loop.time()
        responses = {}
        try:
            while frame := pop_frame(self._received):
                transaction, unit, pdu = frame
                request = self._pending.get(transaction)
                if request and request.unit == unit and request.function == pdu[0] & FUNCTION_MASK:
                    responses[transaction] = pdu
        except FramingError:
            assert self._transport is not None
            self._transport.abort()
        self._complete(responses)

    async def _connect(self) -> None:
        try:
            async with asyncio.timeout(self._timeout_s):
                await self._loop.create_connection(lambda: self, *self._address)
        except (OSError, UnicodeError):  # the second is raised for a malformed host name
            pass
        self._connecting = None
        if not self._transport:
            self._complete(dict.fromkeys(self._pending, NO_RESPONSE))

    def _flush(self) -> None:
        assert self._transport is not None
        self._transport.write(b"".join(self._unsent_frames.values()))
        self._unsent_frames.clear()

    def _expire_overdue(self) -> None:
        """Give up the requests that have timed out, and set the timer for the oldest of the rest."""
        cutoff = self._loop.time() - self._timeout_s + _TIMER_TOLERANCE_S
        overdue = [transaction for transaction, request in self._pending.items() if request.sent_at <= cutoff]
        if overdue and self._transport and self._last_received_at <= cutoff:
            self._transport.abort()
        else:
            self._complete(dict.fromkeys(overdue, NO_RESPONSE))
        oldest = next((request for request in self._pending.values() if request.sent_at > cutoff), None)
        self._timer = self._loop.call_at(oldest.sent_at + self._timeout_s, self._expire_overdue) if oldest else None

    def _complete(self, responses: dict[int, bytes]) -> None:
        """End these transactions, and give each sender its responses in one batch."""
        batches = defaultdict(list)
        for transaction, pdu in responses.items():
            self._unsent_frames.pop(transaction, None)  # a command that was given up must not go out later
            request = self._pending.pop(transaction)
            batches[request.on_responses].append((request.position, pdu))
        for on_responses, batch in batches.items():
            on_responses(batch)
