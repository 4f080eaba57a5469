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
MIN_BACK_OFF_S = 0.1
MAX_BACK_OFF_S = 2.0

_QUIET_LOGGER = logging.getLogger("gridloop.mqtt")
_QUIET_LOGGER.addHandler(logging.NullHandler())


class Connection:
    """A client of the broker, which passes the messages that match its topic `filters` to `on_message`.

    After a break it reconnects with back-off and subscribes again, and `on_change` is told whether it is connected.
    Retained messages are never delivered.

    Publishing is at QoS 0 and never waits: a message is dropped and counted if the broker is away or far behind.
    """

    def __init__(
        self,
        filters: Sequence[str],
        on_message: Callable[[str, bytes], None],
        on_change: Callable[[bool], None] | None = None,
    ) -> None:
        self._filters = filters
        self._on_message = on_message
        self._on_change = on_change
        self._fast_path: PahoFastPath | None = None
        self._task: asyncio.Task[None] | None = None
        self.dropped = 0

    @property
    def is_open(self) -> bool:
        """Whether it has been opened, though the broker may be away just now."""
        return self._task is not None

    async def open(self, address: BrokerAddress) -> None:
        """Connect and subscribe. Raise RigError if this first attempt fails."""
        first_attempt: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._task = asyncio.create_task(self._stay_connected(address, first_attempt))
        await first_attempt

    async def close(self) -> None:
        if self._task:
            self._on_change = None
            if self._fast_path:
                self._fast_path.flush()
            # The library turns a cancellation into an MqttError if it strikes during a failing disconnect.
            while not self._task.done():
                self._task.cancel()
                await asyncio.wait([self._task], timeout=0.5)

    def publish(self, topic: str, payload: bytes) -> None:
        self.publish_all([(topic, payload)])

    def publish_all(self, messages: Sequence[tuple[str, bytes]]) -> None:
        accepted = self._fast_path.publish(messages) if self._fast_path else 0
        self.dropped += len(messages) - accepted

    async def _stay_connected(self, address: BrokerAddress, first_attempt: asyncio.Future[None]) -> None:
        back_off_s = MIN_BACK_OFF_S
        while True:
            client = _new_client(address)
            fast_path = PahoFastPath(client, self._on_message)
            was_connected = False
            try:
                async with client:
                    self._fast_path = fast_path  # a command may come with the SUBACK, and needs its reply
                    await client.subscribe([(topic, 0) for topic in self._filters])
                    back_off_s = MIN_BACK_OFF_S
                    was_connected = True
                    if not first_attempt.done():
                        first_attempt.set_result(None)
                    elif self._on_change:
                        self._on_change(True)
                    await anext(client.messages)  # nothing is queued there, so this only waits for a break
            except aiomqtt.MqttError as error:
                if not first_attempt.done():
                    first_attempt.set_exception(RigError(f"cannot use the MQTT broker at {address}: {error}"))
                    return
            finally:
                self._fast_path = None
                fast_path.close()
                if was_connected and self._on_change:
                    self._on_change(False)
            await asyncio.sleep(back_off_s)
            back_off_s = min(2 * back_off_s, MAX_BACK_OFF_S)


def _new_client(address: BrokerAddress) -> aiomqtt.Client:
    return aiomqtt.Client(
        address.host,
        address.port,
        username=address.username,
        password=address.password,
        identifier=f"gridloop-{secrets.token_hex(6)}",
        tls_context=address.tls,
        logger=_QUIET_LOGGER,
        timeout=TIMEOUT_S,
        keepalive=KEEPALIVE_S,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
