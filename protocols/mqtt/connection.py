"""One MQTT connection that keeps itself alive. All use of aiomqtt is in this file."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import secrets
import socket
from collections.abc import Callable, Sequence

import aiomqtt

from ...grid.errors import RigError
from .address import BrokerAddress

TIMEOUT_S = 3.0
KEEPALIVE_S = 10
BACK_OFF_S = (0.1, 2.0)
MAX_BACKLOG_BYTES = 32_000_000

_QUIET = logging.getLogger("gridloop.mqtt")
_QUIET.addHandler(logging.NullHandler())


class Connection:
    """After a break it reconnects with back-off and subscribes again. Retained messages are never delivered.

    Publishing is at QoS 0 and never waits: a message is dropped and counted if the broker is away, or if
    `MAX_BACKLOG_BYTES` have been queued since the socket last caught up.
    """

    def __init__(
        self,
        filters: Sequence[str],
        on_message: Callable[[str, bytes], None],
        on_change: Callable[[bool], None] | None = None,
    ) -> None:
        self._filters, self._on_message, self._on_change = filters, on_message, on_change
        self._client: aiomqtt.Client | None = None
        self._task: asyncio.Task[None] | None = None
        self._backlog = self.dropped = 0

    @property
    def is_open(self) -> bool:
        """Whether it has been opened, though the broker may be away just now."""
        return self._task is not None

    async def open(self, address: BrokerAddress) -> None:
        first: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._task = asyncio.create_task(self._keep(address, first))
        await first

    async def close(self) -> None:
        if self._task:
            self._on_change = None
            # The library turns a cancellation into an MqttError if it strikes during a failing disconnect.
            while not self._task.done():
                self._task.cancel()
                await asyncio.wait([self._task], timeout=0.5)

    def publish(self, topic: str, payload: bytes) -> None:
        # aiomqtt's own publish waits for each message to leave, which takes several turns of the event loop.
        paho = self._client._client if self._client else None
        if paho:
            self._backlog = len(payload) + (self._backlog if paho.want_write() else 0)
        if not paho or self._backlog > MAX_BACKLOG_BYTES or paho.publish(topic, payload).rc:
            self.dropped += 1

    async def _keep(self, address: BrokerAddress, first: asyncio.Future[None]) -> None:
        pause = BACK_OFF_S[0]
        while True:
            client = self._new_client(address)
            try:
                async with client:
                    await client.subscribe([(topic, 0) for topic in self._filters])
                    self._set(client, announce=first.done())
                    pause = BACK_OFF_S[0]
                    if not first.done():
                        first.set_result(None)
                    await anext(client.messages)  # nothing is queued there, so this only waits for a break
            except aiomqtt.MqttError as error:
                if not first.done():
                    first.set_exception(RigError(f"cannot use the MQTT broker at {address}: {error}"))
                    return
            finally:
                self._set(None, announce=self._client is not None)
                client._client._sock_close()  # aiomqtt leaves the socket open if the broker never answers
            await asyncio.sleep(pause)
            pause = min(2 * pause, BACK_OFF_S[1])

    def _set(self, client: aiomqtt.Client | None, announce: bool) -> None:
        self._client = client
        if announce and self._on_change:
            self._on_change(client is not None)

    def _new_client(self, address: BrokerAddress) -> aiomqtt.Client:
        deliver = self._deliver

        class Direct(asyncio.Queue[aiomqtt.Message]):
            def put_nowait(self, item: aiomqtt.Message) -> None:
                deliver(item)

        return aiomqtt.Client(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            identifier=f"gridloop-{secrets.token_hex(6)}",
            tls_context=address.tls,
            logger=_QUIET,
            queue_type=Direct,
            timeout=TIMEOUT_S,
            keepalive=KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    def _deliver(self, message: aiomqtt.Message) -> None:
        # A broker without TCP_NODELAY holds the rest of a burst until we acknowledge, which Linux puts off for 40 ms.
        if (
            self._client
            and hasattr(socket, "TCP_QUICKACK")
            and isinstance(sock := self._client._client.socket(), socket.socket)
        ):
            with contextlib.suppress(OSError):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        if not message.retain:
            self._on_message(message.topic.value, message.payload)
