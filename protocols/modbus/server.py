"""The sockets in front of the RTUs."""

from __future__ import annotations

import asyncio
import socket
from functools import partial
from typing import cast

from ..ports import listen
from .framing import FramingError, take_frame
from .responder import Responder

USUAL_PORT = 5020
MAX_CONNECTIONS = 256


class ModbusServer:
    """Past `MAX_CONNECTIONS` on one port, new ones are closed. A client that does not read is not read from."""

    def __init__(self, responder: Responder) -> None:
        self._responder = responder
        self._servers: list[asyncio.Server] = []
        self._clients: list[set[asyncio.Transport]] = []
        self.port = 0

    async def open(self, port: int | None) -> None:
        sockets = listen("Modbus", port, USUAL_PORT, self._responder.layout.ports)
        self.port = sockets[0].getsockname()[1]
        for offset, listener in enumerate(sockets):
            self._clients.append(set())
            connection = partial(_Connection, self._responder, offset, self._clients[offset])
            self._servers.append(await asyncio.get_running_loop().create_server(connection, sock=listener))

    def close(self) -> None:
        for server, clients in zip(self._servers, self._clients, strict=False):
            server.close()
            for transport in list(clients):
                transport.abort()


class _Connection(asyncio.Protocol):
    def __init__(self, responder: Responder, port_offset: int, clients: set[asyncio.Transport]) -> None:
        self._responder, self._port_offset, self._clients = responder, port_offset, clients
        self._buffer = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.add(self._transport)
        if len(self._clients) > MAX_CONNECTIONS:
            self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._clients.discard(self._transport)

    def pause_writing(self) -> None:
        self._transport.pause_reading()

    def resume_writing(self) -> None:
        self._transport.resume_reading()

    def data_received(self, data: bytes) -> None:
        """Requests that arrive together are answered together, and so from one scan."""
        self._buffer += data
        replies = []
        try:
            while frame := take_frame(self._buffer):
                replies.append(
                    frame._replace(pdu=self._responder.answer(self._port_offset, frame.unit, frame.pdu)).encode()
                )
            self._transport.write(b"".join(replies))
        except FramingError:
            self._transport.write(b"".join(replies))
            self._transport.close()
