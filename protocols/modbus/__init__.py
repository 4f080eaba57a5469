"""Modbus TCP and RTU, at both ends."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..entry import Addresses, ProtocolEntry

if TYPE_CHECKING:
    from ...grid.telemetry.points import Points
    from ..interfaces import Master, MasterContext, Outstation, OutstationContext

USUAL_PORT = 5020


def _addresses(points: Points, topic_prefix: str) -> Addresses:
    from .maps.listing import point_addresses

    return point_addresses(points)


def _outstation(context: OutstationContext) -> Outstation:
    from .outstation.outstation import ModbusOutstation

    return ModbusOutstation(context)


def _master(context: MasterContext) -> Master:
    from .master.master import ModbusMaster

    return ModbusMaster(context)


PROTOCOL = ProtocolEntry(
    name="modbus",
    title="Modbus",
    usual_port=USUAL_PORT,
    addresses=_addresses,
    outstation=_outstation,
    master=_master,
    always_on=True,
)
