"""The Modbus TCP server in front of the RTUs."""

from __future__ import annotations

import asyncio
import socket
import time
from collections.abc import Callable
from functools import partial
from typing import cast

from ...outstation.commands import Client
from ...transport.access import Access
from ...transport.listeners import BACKLOG, listen
from .. import USUAL_PORT
from ..tables import UnitAddress
from ..tcp_framing import FramingError, pop_frame, tcp_frame
from .responder import Responder

MAX_CONNECTIONS = 256
MAX_DELAYED_RESPONSES = 10_000
# So much of one client's requests is answered at a time, and then the others have their turn.
READ_BYTES = 16_384


class ModbusServer:
    """Listens on the ports of the register map, and passes each request to the responder.

    Past `MAX_CONNECTIONS` on one port, the connection that has been idle longest is closed. A client that does not read
    its responses is not read from. `name_own_client` takes a peer's host and port, and returns the name in which it
    sends commands if it is the run's own master.
    """

    def __init__(self, responder: Responder, access: Access, speed: float) -> None:
        self.responder = responder
        self.access = access
        self.speed = speed
        self._servers: list[asyncio.Server] = []
        self.connections: list[set[_Connection]] = []  # by port offset
        self.name_own_client: Callable[[tuple[str, int]], str | None] = lambda peer: None
        self.read_buffer = memoryview(bytearray(READ_BYTES))
        self.port = 0

    async def open(self, port: int | None) -> None:
        sockets = listen("Modbus", port, USUAL_PORT, count=self.responder.layout.ports, host=self.access.host)
        self.port = sockets[0].getsockname()[1]
        loop = asyncio.get_running_loop()
        for port_offset, listener in enumerate(sockets):
            self.connections.append(set())
            new_connection = partial(_Connection, self, port_offset)
            self._servers.append(await loop.create_server(new_connection, sock=listener, backlog=BACKLOG))

    def close(self) -> None:
        for server, connections in zip(self._servers, self.connections, strict=False):
            server.close()
            for connection in list(connections):
                connection.transport.abort()


class _Connection(asyncio.BufferedProtocol):
    """One client's TCP connection."""

    def __init__(self, server: ModbusServer, port_offset: int) -> None:
        self._server = server
        self._port_offset = port_offset
        self._port_connections = server.connections[port_offset]
        self._received = bytearray()
        self._delayed_responses = 0
        self._client: Client | None = None
        self._last_active_at = time.monotonic()
        self._has_sent_data = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if len(self._port_connections) >= MAX_CONNECTIONS:
            # One that has sent nothing goes first, so that a flood of connections cannot push a working client out.
            idlest = min(self._port_connections, key=lambda other: (other._has_sent_data, other._last_active_at))
            self._port_connections.remove(idlest)
            idlest.transport.abort()
        self._port_connections.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._port_connections.discard(self)

    def pause_writing(self) -> None:
        self.transport.pause_reading()

    def resume_writing(self) -> None:
        self.transport.resume_reading()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._server.read_buffer

    def buffer_updated(self, nbytes: int) -> None:
        """Answer the requests that are now complete. Those that arrive together are answered from one scan."""
        self._received += self._server.read_buffer[:nbytes]
        self._last_active_at = time.monotonic()
        self._has_sent_data = True
        client = self._client or self._identify_client()
        answer = self._server.responder.answer
        responses = []
        try:
            while request := pop_frame(self._received):
                transaction, unit, pdu = request
                response, outcome = answer(UnitAddress(self._port_offset, unit), pdu, client)
                frames = tcp_frame(transaction, unit, response) * outcome.copies
                if not outcome.delay_s:
                    responses.append(frames)
                elif self._delayed_responses < MAX_DELAYED_RESPONSES:
                    self._delayed_responses += 1
                    wait_s = outcome.delay_s / self._server.speed
                    asyncio.get_running_loop().call_later(wait_s, self._write_delayed, frames)
            self.transport.write(b"".join(responses))
        except FramingError:
            self.transport.write(b"".join(responses))
            self.transport.close()

    def _identify_client(self) -> Client:
        """Return who is sending. The run's own master is not remembered, since its name changes with each command."""
        peer = (self.transport.get_extra_info("peername") or ("0.0.0.0", 0))[:2]
        if name := self._server.name_own_client(peer):
            return Client("Modbus", name)
        host = peer[0]
        self._client = Client("Modbus", host, may_write=self._server.access.may_write(host))
        return self._client

    def _write_delayed(self, frames: bytes) -> None:
        self._delayed_responses -= 1
        if not self.transport.is_closing():
            self.transport.write(frames)
