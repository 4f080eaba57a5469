"""What both ends of every protocol share in one run."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

from ..grid.telemetry.points import Points
from .modbus.maps.custom import UserMap
from .mqtt.broker.session import BrokerSession
from .options import WireOptions
from .registry import PROTOCOLS


class Wire:
    """The point list, the options, the user's register map and the MQTT broker of a run.

    `log` writes a line to the run's log. `protocols` names those that are in use: the ones that are always on, the
    ones whose port is given, and the ones in `wanted`.
    """

    def __init__(
        self,
        points: Points,
        options: WireOptions,
        log: Callable[[str], None],
        register_map: UserMap | None = None,
        wanted: Collection[str] = (),
    ) -> None:
        self.points = points
        self.options = options
        self.log = log
        self.register_map = register_map
        self.broker = BrokerSession(options, log)
        self.protocols = [
            name for name, entry in PROTOCOLS.items() if entry.always_on or name in options.ports or name in wanted
        ]


def protocols_beside_plant(chosen: Mapping[str, str], has_map: bool) -> dict[str, str]:
    """Return the protocol by which a control centre reads each RTU of its own run, from the scenario's choice.

    The estimator needs whole scans, which a user's register map need not give. So with a map, MQTT replaces Modbus.
    """
    if has_map:
        return {rtu: "mqtt" if protocol == "modbus" else protocol for rtu, protocol in chosen.items()}
    return dict(chosen)


def protocols_without_plant(
    chosen: Mapping[str, str], is_explicit: bool, has_map: bool, options: WireOptions
) -> dict[str, str]:
    """Return the protocol by which a control centre that runs alone reads each RTU.

    Unless the scenario's choice `is_explicit`, it is the protocol for which the options give an address.
    """
    if has_map:
        return dict.fromkeys(chosen, "modbus")
    if is_explicit:
        return dict(chosen)
    for name in PROTOCOLS:
        if name in options.ports and PROTOCOLS[name].master:
            return dict.fromkeys(chosen, name)
    has_modbus_address = options.modbus_port or options.rtu_host or options.serial
    has_mqtt_address = options.broker or options.mqtt_port
    return dict.fromkeys(chosen, "mqtt" if has_mqtt_address and not has_modbus_address else "modbus")
