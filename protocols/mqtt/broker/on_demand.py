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


class BrokerOnDemand:
    """It holds the port, and relays each client to a broker on another. `on_start` runs before the first is let in."""

    def __init__(self, port: int | None, access: Access, on_start: Callable[[BrokerAddress], Awaitable[None]]) -> None:
        access, self._on_start = broker_access(access), on_start
        (self._listener,) = listen("MQTT", port, USUAL_PORT, host=access.host)
        self.address = BrokerAddress(access.nearby, self._listener.getsockname()[1], *login())
        self._stack = contextlib.AsyncExitStack()
        self._stack.callback(self._listener.close)
        self._inner: asyncio.Task[BrokerAddress] | None = None
        self._clients: set[asyncio.Task[None]] = set()
        self.listeners = 0

    async def open(self) -> None:
        self._stack.callback((await asyncio.start_server(self._accept, sock=self._listener)).close)

    async def close(self) -> None:
        tasks = [*self._clients, *filter(None, [self._inner])]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await self._stack.aclose()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MAX_CLIENTS:
            return writer.close()
        task = asyncio.create_task(self._relay(reader, writer))
        self._clients.add(task)
        task.add_done_callback(self._clients.discard)

    async def _start(self) -> BrokerAddress:
        inner = await self._stack.enter_async_context(embedded_broker(0))
        await self._on_start(inner)
        return inner

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, RigError), contextlib.closing(writer):
            if not (greeting := await reader.read(1)):
                return  # it only wanted to know whether the port is open
            self._inner = self._inner or asyncio.create_task(self._start())
            inner = await asyncio.shield(self._inner)
            inner_reader, inner_writer = await asyncio.open_connection(inner.host, inner.port)
            inner_writer.write(greeting)
            self.listeners += 1
            try:
                await asyncio.gather(_copy(reader, writer, inner_writer), _copy(inner_reader, inner_writer, writer))
            finally:
                self.listeners -= 1


async def _copy(reader: asyncio.StreamReader, source: asyncio.StreamWriter, target: asyncio.StreamWriter) -> None:
    with contextlib.suppress(OSError), contextlib.closing(target):
        target.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := await reader.read(1 << 20):
            target.write(data)
            if hasattr(socket, "TCP_QUICKACK"):  # or a sender without TCP_NODELAY waits 40 ms within each burst
                source.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            await target.drain()
