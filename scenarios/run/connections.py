"""Opening the broker, the ports and the links between the parts of a run."""

from __future__ import annotations

from contextlib import AsyncExitStack
from functools import partial

from ...protocols.master.front_end import FrontEnd
from ...protocols.modbus.master.links import MemoryLink, TcpLink
from ...protocols.modbus.outstation.tcp_server import USUAL_PORT
from ...protocols.modbus.serial_framing import SerialSettings
from ...protocols.modbus.tables import UnitAddress
from ...protocols.mqtt.broker.address import PASSWORD_VARIABLE, USER_VARIABLE, BrokerAddress, login
from ...protocols.mqtt.broker.embedded import answers, broker_access, embedded_broker
from ...protocols.mqtt.broker.on_demand import BrokerOnDemand
from ...protocols.outstation.commands import Client
from ...protocols.outstation.rtus import Rtus
from ...protocols.transport.listeners import free_port
from ..definition.options import Options
from .control_side import ControlSide


class Connections:
    """What can be wrong in the options is found when it is made, before anything slow starts."""

    def __init__(self, options: Options, field: Rtus | None, control: ControlSide | None) -> None:
        self._options, self._field, self._control = options, field, control
        self.ends: list[Rtus | FrontEnd] = [
            *([field] if field else []),
            *([control.acquisition] if control else []),
        ]
        self._serial = SerialSettings.parse(options.serial) if options.serial else None
        self._outside = (
            BrokerAddress.parse(options.broker, options.broker_ca, options.broker_certificate)
            if options.broker
            else None
        )
        self._in_memory = options.lockstep and not (options.sockets or self._outside)
        if field:
            free_port("Modbus", options.modbus_port or 0, USUAL_PORT, field.layout.ports, options.access.host)

    @property
    def notes(self) -> list[str]:
        access, said = self._options.access, []
        if not access.is_loopback and not self._outside and broker_access(access).is_loopback:
            said.append(f"The embedded broker stays on the loopback address: on another it needs {PASSWORD_VARIABLE}.")
        if self._field and access.writers:
            said.append(f"Modbus writes are taken only from {', '.join(map(str, access.writers))}.")
        elif self._field and not access.is_loopback:
            said.append("Modbus is read-only on this address, unless --allow-write names who may write.")
        return said + [f"Modbus RTU on {self._serial}."] * bool(self._field and self._serial)

    @property
    def login(self) -> dict[str, str]:
        """As variables, for a device."""
        given = {USER_VARIABLE: self.broker.username, PASSWORD_VARIABLE: self.broker.password}
        return {name: value for name, value in given.items() if value}

    async def open_mqtt(self, stack: AsyncExitStack) -> None:
        options, field, control = self._options, self._field, self._control
        if self._in_memory and field:
            relay = BrokerOnDemand(options.mqtt_port, options.access, self._connect)
            stack.push_async_callback(relay.close)
            await relay.open()
            self.broker, field.publisher.is_heard = relay.address, lambda: relay.listeners > 0
            if control:
                control.acquisition.use_memory(field.publisher)
                control.desk.is_heard = field.publisher.is_heard
        elif self._outside:
            self.broker = self._outside
        elif not field and options.mqtt_port and await answers(self._plant_host, options.mqtt_port):
            self.broker = BrokerAddress(self._plant_host, options.mqtt_port, *login())
        else:
            self.broker = await stack.enter_async_context(embedded_broker(options.mqtt_port, options.access))
        for end in self.ends:
            stack.push_async_callback(end.close)
        if not self._in_memory:
            await self._connect(self.broker)

    async def open_modbus(self) -> None:
        field, control = self._field, self._control
        if field is None:
            return
        if self._serial:
            field.open_serial(self._serial)
        await field.modbus.open(self._options.modbus_port)
        if control is None:
            return
        offsets, centre = range(field.layout.ports), control.acquisition
        if self._in_memory:
            return centre.use_modbus(field.layout, [MemoryLink(partial(_answer, field, centre, k)) for k in offsets])
        links = [TcpLink(self._options.access.nearby, field.modbus.port + k) for k in offsets]
        field.modbus.insider = lambda peer: centre.sender if any(peer == link.own_address for link in links) else None
        centre.use_modbus(field.layout, links)

    @property
    def _plant_host(self) -> str:
        return self._options.rtu_host or self._options.access.nearby

    async def _connect(self, broker: BrokerAddress) -> None:
        for end in self.ends:
            await end.mqtt.open(broker)


def _answer(field: Rtus, centre: FrontEnd, port_offset: int, unit: int, pdu: bytes) -> bytes:
    return field.responder.answer(UnitAddress(port_offset, unit), pdu, Client("Modbus", centre.sender))[0]
