"""What a run says when it starts: what it is, and how to connect to it."""

from __future__ import annotations

from collections.abc import Iterator

from ..protocols.mqtt.broker.session import BrokerSession
from ..protocols.outstation.rtus import Rtus
from ..scenarios import Rig


def introduction(rig: Rig, links: dict[str, str], is_drill: bool, waits: bool) -> Iterator[str]:
    """Yield the lines that open a run. `links` has the console's address for each role."""
    options = rig.options
    grid = rig.scenario.grid
    points = rig.scenario.points
    plan = rig.scenario.plan
    yield f"{plan.name}: {plan.description or grid.network.description}".removesuffix(": ")
    pace = "in real time" if options.speed == 1 else f"at {options.speed:g} times real time"
    part = {"whole": "", "plant": " the plant alone", "ems": " the control centre alone"}[options.part]
    length = f"for {rig.duration_s:g} s" if rig.duration_s else "until stopped"
    size = f"{len(grid.buses)} buses, {len(points.rtus)} RTUs, {len(points)} points"
    yield f"{size}. Running{part} {'in lockstep' if options.lockstep else pace} {length}; Ctrl-C stops it."
    yield from rig.notes
    if options.join:
        first = len(options.devices) + 1
        last = options.turn_takers
        devices = f"device {first}" if first == last else f"devices {first} to {last}"
        yield f"Waiting up to {options.device_timeout_s:g} s for {devices} to join."
    if rig.parts.field_side:
        yield from how_to_connect(rig.parts.field_side.rtus)
    else:
        yield from _how_to_follow_results(rig.parts.wire.broker)
    names = {"trainee": "Trainee" if is_drill else "Console", "instructor": "Instructor"}
    yield from (f"{names[role] + ':':<12}{link}" for role, link in links.items())
    if links:
        yield "The drill starts when Begin is pressed on either page.\n" if is_drill and waits else ""


def how_to_connect(rtus: Rtus) -> list[str]:
    """Return the lines that tell a user how to reach the RTUs."""
    return [
        "",
        "Connect your own client; `gridloop points` lists every address and topic.",
        *rtus.connection_hints(),
        "",
    ]


def _how_to_follow_results(broker: BrokerSession) -> list[str]:
    subscribe = broker.subscribe_command(f"{broker.topics.prefix}/estimate")
    return ["", f"The estimate and the alarms go to MQTT at {broker.address}:", f"    {subscribe}", ""]
