"""Setting up the wire of a run: which protocols it uses, and the order in which their ends open."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AsyncExitStack

from ...protocols.master.front_end import FrontEnd
from ...protocols.outstation.commands import CommandProcessor
from ...protocols.outstation.rtus import Rtus
from ...protocols.registry import MIXED
from ...protocols.transport.link_faults import LinkFaults
from ...protocols.wire import Wire, protocols_beside_plant, protocols_without_plant
from .. import events
from ..definition.options import Options
from ..definition.scenario import Scenario


def protocol_of_each_rtu(scenario: Scenario, options: Options) -> dict[str, str]:
    """Return the protocol by which the control centre reads each RTU."""
    has_map = scenario.map is not None
    if options.part != "ems":
        return protocols_beside_plant(scenario.protocols, has_map)
    is_explicit = scenario.plan.protocol != MIXED or bool(scenario.plan.rtus)
    return protocols_without_plant(scenario.protocols, is_explicit, has_map, options)


def new_wire(scenario: Scenario, options: Options, log: Callable[[str], None]) -> Wire:
    """Return the wire of a run, with each protocol by which the scenario reads an RTU or sends a command."""
    wanted = set(protocol_of_each_rtu(scenario, options).values())
    for event in scenario.plan.events_by_place.values():
        if isinstance(event, events.Send | events.Redispatch) and event.via:
            wanted.add(event.via)
    return Wire(scenario.points, options, log, scenario.map, wanted)


def new_rtus(scenario: Scenario, options: Options, wire: Wire, commands: CommandProcessor) -> Rtus:
    link_faults = LinkFaults(scenario.plan.seed, 1 / scenario.plan.scans_per_s)
    return Rtus(wire, commands, link_faults, options.turn_takers)


class Connections:
    """Opens the broker first, and the two ends of the protocols once the RTUs have a scan. Either end may be absent."""

    def __init__(self, wire: Wire, rtus: Rtus | None, front_end: FrontEnd | None) -> None:
        self._wire = wire
        self._rtus = rtus
        self._front_end = front_end

    @property
    def notes(self) -> list[str]:
        """What the options have led to."""
        notes = list(self._wire.broker.notes)
        for end in (self._rtus, self._front_end):
            if end:
                notes += end.notes
        return notes

    async def open_broker(self, stack: AsyncExitStack) -> None:
        """Open the MQTT broker and the connections to it. `stack` takes what closes them, and both ends."""
        await self._wire.broker.open(stack, has_rtus=self._rtus is not None)
        for end in (self._rtus, self._front_end):
            if end:
                stack.push_async_callback(end.close)

    async def open_ends(self) -> None:
        if self._rtus:
            await self._rtus.open()
        if self._front_end:
            await self._front_end.start()
