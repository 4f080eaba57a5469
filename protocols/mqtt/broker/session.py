"""The MQTT broker of one run, and the connections of the run's own parts to it."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack

from ...options import WireOptions
from ..connection import Connection
from ..messages import Topics
from .address import PASSWORD_VARIABLE, USER_VARIABLE, BrokerAddress, login
from .embedded import broker_access, embedded_broker, is_port_open
from .on_demand import BrokerOnDemand


class BrokerSession:
    """Chooses the broker, starts it if it is the embedded one, and connects the RTUs and the control centre to it.

    The parts ask for their connections first, and `open` then opens them all. `address` is known from then on.
    """

    address: BrokerAddress

    def __init__(self, options: WireOptions, log: Callable[[str], None]) -> None:
        self._options = options
        self._log = log
        self._connections: list[Connection] = []
        self._on_demand: BrokerOnDemand | None = None
        self._outside: BrokerAddress | None = None
        if options.broker:
            self._outside = BrokerAddress.parse(options.broker, options.broker_ca, options.broker_certificate)
        self.topics = Topics(options.topic_prefix)

    def new_connection(self, filters: Sequence[str], on_message: Callable[[str, bytes], None]) -> Connection:
        """Return a connection that subscribes to `filters`. The first one logs when the broker goes and comes back."""
        on_change = None if self._connections else self._log_change
        self._connections.append(Connection(filters, on_message, on_change))
        return self._connections[-1]

    async def open(self, stack: AsyncExitStack, has_rtus: bool) -> None:
        """Start or find the broker, and connect to it. `stack` takes what ends both.

        A run in memory starts the broker only when an outside client comes. A control centre without RTUs of its own
        joins the broker of a plant at the given port, if there is one.
        """
        options = self._options
        plant_host = options.rtu_host or options.access.local_client_host
        if options.in_memory and has_rtus:
            self._on_demand = BrokerOnDemand(options.mqtt_port, options.access, self._connect_all)
            stack.push_async_callback(self._on_demand.close)
            await self._on_demand.open()
            self.address = self._on_demand.address
        elif self._outside:
            self.address = self._outside
        elif not has_rtus and options.mqtt_port and await is_port_open(plant_host, options.mqtt_port):
            self.address = BrokerAddress(plant_host, options.mqtt_port, *login())
        else:
            self.address = await stack.enter_async_context(embedded_broker(options.mqtt_port, options.access))
        for connection in self._connections:
            stack.push_async_callback(connection.close)
        if not self._on_demand:
            await self._connect_all(self.address)

    @property
    def has_listeners(self) -> bool:
        """Whether anyone may hear what is published. Only a broker on demand knows that nobody does."""
        return self._on_demand is None or self._on_demand.relayed_clients > 0

    @property
    def dropped_messages(self) -> int:
        return sum(connection.dropped for connection in self._connections)

    @property
    def notes(self) -> list[str]:
        access = self._options.access
        if not access.is_loopback and not self._outside and broker_access(access).is_loopback:
            return [f"The embedded broker stays on the loopback address: on another it needs {PASSWORD_VARIABLE}."]
        return []

    @property
    def login_variables(self) -> dict[str, str]:
        """The environment variables that give a program under test the broker's user and password."""
        variables = {USER_VARIABLE: self.address.username, PASSWORD_VARIABLE: self.address.password}
        return {name: value for name, value in variables.items() if value}

    def subscribe_command(self, topic: str) -> str:
        """Return a command line that follows a topic. It takes the password from the environment."""
        address = self.address
        command = f"mosquitto_sub -h {shlex.quote(address.host)} -p {address.port}"
        if address.password:
            command += f' -u {shlex.quote(address.username or "")} -P "${PASSWORD_VARIABLE}"'
        if self._options.broker_ca:
            command += f" --cafile {shlex.quote(str(self._options.broker_ca))}"
        return f"{command} -t {shlex.quote(topic)}"

    async def _connect_all(self, address: BrokerAddress) -> None:
        for connection in self._connections:
            await connection.open(address)

    def _log_change(self, is_connected: bool) -> None:
        self._log("the MQTT broker is back" if is_connected else "the MQTT broker is lost; trying again")
