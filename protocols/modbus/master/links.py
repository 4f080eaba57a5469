"""The master's way to the units of one port."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, cast

from ..tcp_framing import FramingError, frame, take_frame

TIMEOUT_S = 5.0
MAX_PENDING = 60_000

# Takes the replies that came together, each with the position of its request. An empty one stands for none.
OnReplies = Callable[[list[tuple[int, bytes]]], None]


class Link(Protocol):
    def send(self, requests: Sequence[tuple[int, bytes]], on_replies: OnReplies) -> None:
        """Each request is a unit and a PDU. It is sent once, and in the end has exactly one reply."""

    def close(self) -> None: ...


async def exchange(link: Link, requests: Sequence[tuple[int, bytes]]) -> list[bytes]:
    replies: dict[int, bytes] = {}
    whole = asyncio.Event()

    def take(batch: list[tuple[int, bytes]]) -> None:
        replies.update(batch)
        if len(replies) == len(requests):
            whole.set()

    link.send(requests, take)
    await whole.wait()
    return [replies[k] for k in range(len(requests))]


class MemoryLink:
    """To RTUs in this process."""

    def __init__(self, answer: Callable[[int, bytes], bytes]) -> None:
        self._answer = answer

    def send(self, requests: Sequence[tuple[int, bytes]], on_replies: OnReplies) -> None:
        on_replies([(k, self._answer(unit, pdu)) for k, (unit, pdu) in enumerate(requests)])

    def close(self) -> None:
        """There is nothing to close."""


class _Pending(NamedTuple):
    on_replies: OnReplies
    position: int
    unit: int
    function: int
    sent_at: float


class TcpLink(asyncio.Protocol):
    """One connection, made when needed. Transaction ids run on, so a late or doubled reply is never taken for another.

    If nothing at all has been heard for `timeout_s`, the connection is given up.
    """

    def __init__(self, host: str, port: int, timeout_s: float = TIMEOUT_S) -> None:
        self._address, self._timeout_s, self._loop = (host, port), timeout_s, asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._connecting: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._pending: dict[int, _Pending] = {}
        self._unsent: dict[int, bytes] = {}
        self._received, self._transaction, self._heard_at, self._closed = bytearray(), 0, 0.0, False

    @property
    def own_address(self) -> tuple[str, int] | None:
        return self._transport.get_extra_info("sockname")[:2] if self._transport else None

    def send(self, requests: Sequence[tuple[int, bytes]], on_replies: OnReplies) -> None:
        if self._closed or len(self._pending) + len(requests) > MAX_PENDING:
            return on_replies([(k, b"") for k in range(len(requests))])
        now = self._loop.time()
        for k, (unit, pdu) in enumerate(requests):
            self._transaction = (self._transaction + 1) % 2**16
            while self._transaction in self._pending:
                self._transaction = (self._transaction + 1) % 2**16
            self._pending[self._transaction] = _Pending(on_replies, k, unit, pdu[0], now)
            self._unsent[self._transaction] = frame(self._transaction, unit, pdu)
        self._timer = self._timer or self._loop.call_later(self._timeout_s, self._expire)
        if self._transport:
            self._flush()
        elif not self._connecting:
            self._connecting = asyncio.create_task(self._connect())

    def close(self) -> None:
        self._closed = True
        if self._timer:
            self._timer.cancel()
        if self._connecting:
            self._connecting.cancel()
        if self._transport:
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport, self._received = cast(asyncio.Transport, transport), bytearray()
        self._flush()

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._settle(dict.fromkeys(self._pending, b""))

    def data_received(self, data: bytes) -> None:
        self._received += data
        self._heard_at, replies = self._loop.time(), {}
        try:
            while reply := take_frame(self._received):
                transaction, unit, pdu = reply
                if (asked := self._pending.get(transaction)) and (asked.unit, asked.function) == (unit, pdu[0] & 0x7F):
                    replies[transaction] = pdu
        except FramingError:
            assert self._transport is not None
            self._transport.abort()
        self._settle(replies)

    async def _connect(self) -> None:
        try:
            async with asyncio.timeout(self._timeout_s):
                await self._loop.create_connection(lambda: self, *self._address)
        except (OSError, UnicodeError):
            pass
        self._connecting = None
        if not self._transport:
            self._settle(dict.fromkeys(self._pending, b""))

    def _flush(self) -> None:
        assert self._transport is not None
        self._transport.write(b"".join(self._unsent.values()))
        self._unsent.clear()

    def _expire(self) -> None:
        limit = self._loop.time() - self._timeout_s + 1e-3
        overdue = [transaction for transaction, asked in self._pending.items() if asked.sent_at <= limit]
        if overdue and self._transport and self._heard_at <= limit:
            self._transport.abort()
        else:
            self._settle(dict.fromkeys(overdue, b""))
        oldest = next((asked for asked in self._pending.values() if asked.sent_at > limit), None)
        self._timer = self._loop.call_at(oldest.sent_at + self._timeout_s, self._expire) if oldest else None

    def _settle(self, replies: dict[int, bytes]) -> None:
        batches = defaultdict(list)
        for transaction, pdu in replies.items():
            self._unsent.pop(transaction, None)  # a command that was given up must not go out later
            asked = self._pending.pop(transaction)
            batches[asked.on_replies].append((asked.position, pdu))
        for on_replies, batch in batches.items():
            on_replies(batch)
