"""The control centre in Modbus: its links to the RTUs, the poller that suits their map, and commands."""

from __future__ import annotations

from functools import partial

from ....grid.errors import InputError, RigError
from ...interfaces import Master, MasterContext
from ...outstation.commands import CONTROL_CENTRE_SOURCE, Client, ControlRequest
from ...transport.listeners import HOST, endpoint
from .. import USUAL_PORT
from ..maps.builtin import RegisterMap
from ..maps.custom import UserMap
from ..outstation.outstation import ModbusOutstation
from ..serial_framing import SerialSettings
from ..tables import UnitAddress
from .builtin_poller import BuiltinPoller
from .commands import send_command
from .links import Link, MemoryLink, TcpLink
from .mapped_poller import MappedPoller
from .serial_link import SerialLink

STANDARD_PORT = 502
REMOTE_TIMEOUT_S = 2.0
MOST_ADDRESSES_SHOWN = 4


class ModbusMaster(Master):
    """Polls by the built-in map, which numbers its scans, or by the user's map, which need not.

    It has a link for each port of the map. A control centre that runs alone and reads no RTU by Modbus has none.
    """

    def __init__(self, context: MasterContext) -> None:
        self._context = context
        self._options = context.wire.options
        self._local = context.outstation if isinstance(context.outstation, ModbusOutstation) else None
        user_map = context.wire.register_map
        self._layout = self._local.layout if self._local else user_map or RegisterMap(context.wire.points)
        self._links: list[Link] = []
        self._remote_addresses: list[str] = []
        self._builtin_poller: BuiltinPoller | None = None
        self._mapped_poller: MappedPoller | None = None
        self._last_source = (
            CONTROL_CENTRE_SOURCE  # a Modbus request cannot carry a name, so our own outstation asks for it here
        )
        self.has_numbered_scans = user_map is None
        if user_map:
            mapped_rtus = {rtu for unit in user_map.units_by_address.values() for rtu in unit.rtus}
            self.unaddressed_rtus = set(context.rtus) - mapped_rtus
        if self._options.serial and context.rtus and not self._local and (not user_map or user_map.ports > 1):
            raise InputError("a serial line is polled by a `--map`, all of whose units are on that one line")

    async def start(self) -> None:
        context = self._context
        if self._local:
            self._link_to_local(self._local)
        elif context.rtus:
            self._link_to_remote()
        if not context.rtus:
            return
        if isinstance(self._layout, UserMap):
            self._mapped_poller = MappedPoller(
                self._layout, self._links, context.table, period_s=context.period_s(), log=context.wire.log
            )
        else:
            self._builtin_poller = BuiltinPoller(self._layout, self._links, context.rtus)

    async def poll(self) -> None:
        if self._builtin_poller:
            self._context.assembler.receive_poll(await self._builtin_poller.poll())
        elif self._mapped_poller:
            await self._mapped_poller.poll()

    def watch(self, patience_ticks: int) -> None:
        if self._builtin_poller:
            self._builtin_poller.watch(patience_ticks, self._context.assembler.receive_poll)

    async def send(self, request: ControlRequest, source: str) -> None:
        if not self._links:
            raise RigError("the control centre has no Modbus link")
        self._last_source = source
        await send_command(self._layout, self._links, request)

    def can_send(self, request: ControlRequest) -> bool:
        return bool(self._links) and self._layout.encode_control(request) is not None

    async def close(self) -> None:
        if self._mapped_poller:
            self._mapped_poller.close()
        for link in self._links:
            link.close()

    @property
    def notes(self) -> list[str]:
        if self._local and isinstance(self._layout, UserMap):
            return ["Modbus follows your map; the control centre reads the RTUs over MQTT."]
        if not self._remote_addresses:
            return []
        shown = ", ".join(self._remote_addresses[:MOST_ADDRESSES_SHOWN])
        if len(self._remote_addresses) > MOST_ADDRESSES_SHOWN:
            shown += " and more"
        return [f"Polling the RTUs at {shown}."]

    def _link_to_local(self, outstation: ModbusOutstation) -> None:
        if self._options.in_memory:
            offsets = range(self._layout.ports)
            self._links += [MemoryLink(partial(self._answer_in_memory, outstation, offset)) for offset in offsets]
            return
        tcp_links = [TcpLink(self._options.access.local_client_host, port) for port in outstation.ports]
        self._links += tcp_links

        def source_of(peer: tuple[str, int]) -> str | None:
            return self._last_source if any(peer == link.local_address for link in tcp_links) else None

        outstation.server.name_own_client = source_of

    def _answer_in_memory(self, outstation: ModbusOutstation, port_offset: int, unit: int, pdu: bytes) -> bytes:
        client = Client("Modbus", self._last_source)
        reply, _ = outstation.responder.answer(UnitAddress(port_offset, unit), pdu, client)
        return reply

    def _link_to_remote(self) -> None:
        if self._options.serial:
            settings = SerialSettings.parse(self._options.serial)
            self._links.append(SerialLink(settings))
            self._remote_addresses.append(str(settings))
            return
        for port_offset in range(self._layout.ports):
            host, port = self._remote_address(port_offset)
            self._links.append(TcpLink(host, port, REMOTE_TIMEOUT_S))
            self._remote_addresses.append(endpoint(host, port))

    def _remote_address(self, port_offset: int) -> tuple[str, int]:
        """Return the host and port that the user's map gives, unless the options point at a stand-in."""
        options = self._options
        if isinstance(self._layout, UserMap) and not (options.rtu_host or options.modbus_port):
            host, port = self._layout.hosts[port_offset]
            if host or port:
                return host or HOST, port or STANDARD_PORT
        return options.rtu_host or HOST, (options.modbus_port or USUAL_PORT) + port_offset
