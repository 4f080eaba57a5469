"""An embedded broker that starts only when a client comes. Most lockstep runs have none, and so never pay for one."""

from __future__ import annotations

import asyncio
import contextlib
import socket
from collections.abc import Awaitable, Callable

from ....grid.errors import RigError
from ...transport.access import Access
from ...transport.listeners import listen
from .. import USUAL_PORT
from .address import BrokerAddress, login
from .embedded import broker_access, embedded_broker

MAX_CLIENTS = 256
_CHUNK_BYTES = 1 << 20


class BrokerOnDemand:
    """Holds the MQTT port, and relays each client to a broker on another port, which it starts for the first.

    `on_start` is called with that broker's address before the first client is let in.
    """

    def __init__(self, port: int | None, access: Access, on_start: Callable[[BrokerAddress], Awaitable[None]]) -> None:
        access = broker_access(access)
        self._on_start = on_start
        (self._listener,) = listen("MQTT", port, USUAL_PORT, host=access.host)
        self.address = BrokerAddress(access.local_client_host, self._listener.getsockname()[1], *login())
        self._stack = contextlib.AsyncExitStack()
        self._stack.callback(self._listener.close)
        self._broker_start: asyncio.Task[BrokerAddress] | None = None
        self._relay_tasks: set[asyncio.Task[None]] = set()
        self.relayed_clients = 0

    async def open(self) -> None:
        server = await asyncio.start_server(self._accept, sock=self._listener)
        self._stack.callback(server.close)

    async def close(self) -> None:
        tasks = [*self._relay_tasks, self._broker_start] if self._broker_start else [*self._relay_tasks]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await self._stack.aclose()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._relay_tasks) >= MAX_CLIENTS:
            writer.close()
            return
        task = asyncio.create_task(self._relay(reader, writer))
        self._relay_tasks.add(task)
        task.add_done_callback(self._relay_tasks.discard)

    async def _start_broker(self) -> BrokerAddress:
        broker = await self._stack.enter_async_context(embedded_broker(0))
        await self._on_start(broker)
        return broker

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, RigError), contextlib.closing(writer):
            first_byte = await reader.read(1)
            if not first_byte:
                return  # it only wanted to know whether the port is open
            if not self._broker_start:
                self._broker_start = asyncio.create_task(self._start_broker())
            broker = await asyncio.shield(self._broker_start)
            broker_reader, broker_writer = await asyncio.open_connection(broker.host, broker.port)
            broker_writer.write(first_byte)
            self.relayed_clients += 1
            try:
                await asyncio.gather(
                    _forward(reader, writer, broker_writer), _forward(broker_reader, broker_writer, writer)
                )
            finally:
                self.relayed_clients -= 1


async def _forward(reader: asyncio.StreamReader, source: asyncio.StreamWriter, target: asyncio.StreamWriter) -> None:
    """Copy from `reader` to `target` until either closes. `source` is the writer of the same socket as `reader`."""
    with contextlib.suppress(OSError), contextlib.closing(target):
        target.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := await reader.read(_CHUNK_BYTES):
            target.write(data)
            if hasattr(socket, "TCP_QUICKACK"):  # or a sender without TCP_NODELAY waits 40 ms within each burst
                source.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            await target.drain()
