"""One MQTT connection that keeps itself alive."""

from __future__ import annotations

import asyncio
import logging
import secrets
import socket
from collections.abc import Callable, Sequence

import aiomqtt

from ...grid.errors import RigError
from .broker.address import BrokerAddress
from .paho_fast_path import PahoFastPath

TIMEOUT_S = 3.0
KEEPALIVE_S = 10
BACK_OFF_S = (0.1, 2.0)

_QUIET = logging.getLogger("gridloop.mqtt")
_QUIET.addHandler(logging.NullHandler())


class Connection:
    """After a break it reconnects with back-off and subscribes again. Retained messages are never delivered.

    Publishing is at QoS 0 and never waits: a message is dropped and counted if the broker is away or far behind.
    """

    def __init__(
        self,
        filters: Sequence[str],
        on_message: Callable[[str, bytes], None],
        on_change: Callable[[bool], None] | None = None,
    ) -> None:
        self._filters, self._on_message, self._on_change = filters, on_message, on_change
        self._bypass: PahoFastPath | None = None
        self._task: asyncio.Task[None] | None = None
        self.dropped = 0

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
            if self._bypass:
                self._bypass.flush()
            # The library turns a cancellation into an MqttError if it strikes during a failing disconnect.
            while not self._task.done():
                self._task.cancel()
                await asyncio.wait([self._task], timeout=0.5)

    def publish(self, topic: str, payload: bytes) -> None:
        self.publish_all([(topic, payload)])

    def publish_all(self, messages: Sequence[tuple[str, bytes]]) -> None:
        self.dropped += len(messages) - (self._bypass.publish(messages) if self._bypass else 0)

    async def _keep(self, address: BrokerAddress, first: asyncio.Future[None]) -> None:
        pause = BACK_OFF_S[0]
        while True:
            client = _new_client(address)
            bypass, was_up = PahoFastPath(client, self._on_message), False
            try:
                async with client:
                    self._bypass = bypass  # a command may come with the subscription's reply, and needs its own
                    await client.subscribe([(topic, 0) for topic in self._filters])
                    pause, was_up = BACK_OFF_S[0], True
                    if not first.done():
                        first.set_result(None)
                    elif self._on_change:
                        self._on_change(True)
                    await anext(client.messages)  # nothing is queued there, so this only waits for a break
            except aiomqtt.MqttError as error:
                if not first.done():
                    first.set_exception(RigError(f"cannot use the MQTT broker at {address}: {error}"))
                    return
            finally:
                self._bypass = None
                bypass.close()
                if was_up and self._on_change:
                    self._on_change(False)
            await asyncio.sleep(pause)
            pause = min(2 * pause, BACK_OFF_S[1])


def _new_client(address: BrokerAddress) -> aiomqtt.Client:
    return aiomqtt.Client(
        address.host,
        address.port,
        username=address.username,
        password=address.password,
        identifier=f"gridloop-{secrets.token_hex(6)}",
        tls_context=address.tls,
        logger=_QUIET,
        timeout=TIMEOUT_S,
        keepalive=KEEPALIVE_S,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
