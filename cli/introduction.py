"""What a run says when it starts: what it is, and how to connect to it."""

from __future__ import annotations

import shlex
from collections.abc import Iterator

from ..grid import Kind
from ..protocols.mqtt.broker.address import PASSWORD_VARIABLE, BrokerAddress
from ..protocols.mqtt.messages import Topics
from ..protocols.point_list import point_rows
from ..protocols.transport.listeners import endpoint
from ..scenarios import Options, Rig, Scenario


def introduction(rig: Rig, links: dict[str, str], is_drill: bool, waits: bool) -> Iterator[str]:
    scenario, options = rig.scenario, rig.options
    grid, points, plan = scenario.grid, scenario.points, scenario.plan
    yield f"{plan.name}: {plan.description or grid.network.description}".removesuffix(": ")
    pace = "in real time" if options.speed == 1 else f"at {options.speed:g} times real time"
    part = {"whole": "", "plant": " the plant alone", "ems": " the control centre alone"}[options.part]
    length = f"for {rig.duration_s:g} s" if rig.duration_s else "until stopped"
    size = f"{len(grid.buses)} buses, {len(points.rtus)} RTUs, {len(points)} points"
    yield f"{size}. Running{part} {'in lockstep' if options.lockstep else pace} {length}; Ctrl-C stops it."
    yield from rig.notes
    if options.join:
        first, last = len(options.devices) + 1, options.turn_takers
        who = f"device {first}" if first == last else f"devices {first} to {last}"
        yield f"Waiting up to {options.device_timeout_s:g} s for {who} to join."
    yield from how_to_connect(scenario, options, rig.modbus_ports, rig.broker)
    names = {"trainee": "Trainee" if is_drill else "Console", "instructor": "Instructor"}
    yield from (f"{names[role] + ':':<12}{link}" for role, link in links.items())
    if links:
        yield "The drill starts when Begin is pressed on either page.\n" if is_drill and waits else ""


def how_to_connect(scenario: Scenario, options: Options, ports: range, broker: BrokerAddress) -> Iterator[str]:
    wanted = Kind.V if len(scenario.points.of(Kind.V)) else Kind.V_SET
    volts = next(row for row in point_rows(scenario.points, Topics(options.topic_prefix)) if row["kind"] == wanted)
    subscribe = f"    mosquitto_sub -h {shlex.quote(broker.host)} -p {broker.port}"
    subscribe += f' -u {shlex.quote(broker.username or "")} -P "${PASSWORD_VARIABLE}"' * bool(broker.password)
    subscribe += f" --cafile {shlex.quote(str(options.broker_ca))}" * bool(options.broker_ca)
    yield ""
    if not ports:
        yield f"The estimate and the alarms go to MQTT at {broker}:"
        yield f"{subscribe} -t {shlex.quote(options.topic_prefix + '/estimate')}\n"
        return
    host, more = options.access.nearby, f" (and up to port {ports[-1]})" * (len(ports) > 1)
    modbus = f"  Modbus TCP at {endpoint(options.access.host, ports[0])}{more}"
    yield "Connect your own client; `gridloop points` lists every address and topic."
    if scenario.map:
        yield f"{modbus}, with the {len(scenario.map.entries)} entries of your map."
    else:
        yield f"{modbus}. This reads {volts['point']} in {volts['unit']}:"
        place = f"-a {volts['modbus_unit']} -r {volts['modbus_address']}"
        yield f"    mbpoll -1 -0 -B -t 3:float {place} -p {ports[0]} {host}"
    yield f"  MQTT at {broker}. This follows {'one' if scenario.map else 'the same'} RTU:"
    yield f"{subscribe} -t {shlex.quote(str(volts['mqtt_topic']))}\n"
