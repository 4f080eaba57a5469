"""The sockets in front of the RTUs."""

from __future__ import annotations

import asyncio
import socket
import time
from collections.abc import Callable
from functools import partial
from typing import cast

from ...outstation.commands import Client
from ...transport.access import Access
from ...transport.link_faults import NO_FAULT
from ...transport.listeners import listen
from .. import USUAL_PORT
from ..tables import UnitAddress
from ..tcp_framing import FramingError, frame, take_frame
from .responder import Responder

MAX_CONNECTIONS = 256
MAX_DELAYED_REPLIES = 10_000
# So much of one client's requests is answered at a time, and then the others have their turn.
READ_BYTES = 16_384


class ModbusServer:
    """Past `MAX_CONNECTIONS` on one port, the one that has been quiet longest is closed.

    A client that does not read is not read from. `insider` names a client that is part of the rig, by its address.
    """

    def __init__(self, responder: Responder, access: Access, speed: float) -> None:
        self.responder, self.access, self.speed = responder, access, speed
        self._servers: list[asyncio.Server] = []
        self.connections: list[set[_Connection]] = []
        self.insider: Callable[[tuple[str, int]], str | None] = lambda _: None
        self.buffer = memoryview(bytearray(READ_BYTES))
        self.port = 0

    async def open(self, port: int | None) -> None:
        sockets = listen("Modbus", port, USUAL_PORT, self.responder.layout.ports, self.access.host)
        self.port = sockets[0].getsockname()[1]
        for offset, listener in enumerate(sockets):
            self.connections.append(set())
            connection = partial(_Connection, self, offset)
            self._servers.append(await asyncio.get_running_loop().create_server(connection, sock=listener, backlog=256))

    def close(self) -> None:
        for server, connections in zip(self._servers, self.connections, strict=False):
            server.close()
            for connection in list(connections):
                connection.transport.abort()


class _Connection(asyncio.BufferedProtocol):
    def __init__(self, server: ModbusServer, port_offset: int) -> None:
        self._server, self._port_offset, self._others = server, port_offset, server.connections[port_offset]
        self._received, self._delayed = bytearray(), 0
        self._client: Client | None = None
        self._heard_at, self._has_spoken = time.monotonic(), False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if len(self._others) >= MAX_CONNECTIONS:
            # One that has never spoken goes first, so that a flood of connections cannot push a working client out.
            quietest = min(self._others, key=lambda other: (other._has_spoken, other._heard_at))
            self._others.remove(quietest)
            quietest.transport.abort()
        self._others.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._others.discard(self)

    def pause_writing(self) -> None:
        self.transport.pause_reading()

    def resume_writing(self) -> None:
        self.transport.resume_reading()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._server.buffer

    def buffer_updated(self, nbytes: int) -> None:
        """Requests that arrive together are answered together, and so from one scan."""
        self._received += self._server.buffer[:nbytes]
        self._heard_at, replies, answer = time.monotonic(), [], self._server.responder.answer
        client, self._has_spoken = self._client or self._identify(), True
        try:
            while request := take_frame(self._received):
                transaction, unit, pdu = request
                reply, fate = answer(UnitAddress(self._port_offset, unit), pdu, client)
                if fate is NO_FAULT or not fate.delay_s:
                    replies.append(frame(transaction, unit, reply) * fate.copies)
                elif self._delayed < MAX_DELAYED_REPLIES:
                    self._delayed += 1
                    late = frame(transaction, unit, reply) * fate.copies
                    asyncio.get_running_loop().call_later(fate.delay_s / self._server.speed, self._write_late, late)
            self.transport.write(b"".join(replies))
        except FramingError:
            self.transport.write(b"".join(replies))
            self.transport.close()

    def _identify(self) -> Client:
        peer = (self.transport.get_extra_info("peername") or ("0.0.0.0", 0))[:2]
        if name := self._server.insider(peer):
            return Client("Modbus", name)
        self._client = Client("Modbus", peer[0], self._server.access.may_write(peer[0]))
        return self._client

    def _write_late(self, data: bytes) -> None:
        self._delayed -= 1
        if not self.transport.is_closing():
            self.transport.write(data)
