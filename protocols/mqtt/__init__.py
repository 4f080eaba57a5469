"""JSON over MQTT, at both ends, and the embedded broker."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..entry import Addresses, ProtocolEntry

if TYPE_CHECKING:
    from ...grid.telemetry.points import Points
    from ..interfaces import Master, MasterContext, Outstation, OutstationContext

USUAL_PORT = 1883


def _addresses(points: Points, topic_prefix: str) -> Addresses:
    from .messages import point_addresses

    return point_addresses(points, topic_prefix)


def _outstation(context: OutstationContext) -> Outstation:
    from .outstation import MqttOutstation

    return MqttOutstation(context)


def _master(context: MasterContext) -> Master:
    from .master import MqttMaster

    return MqttMaster(context)


PROTOCOL = ProtocolEntry(
    name="mqtt",
    title="MQTT",
    usual_port=USUAL_PORT,
    addresses=_addresses,
    outstation=_outstation,
    master=_master,
    always_on=True,
)
