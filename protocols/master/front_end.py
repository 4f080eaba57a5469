"""The control centre's front end: scans in from the wire, commands out."""

from __future__ import annotations

import asyncio
import contextlib
import secrets
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

from ...grid.errors import InputError, RigError
from ...grid.telemetry.points import Command, Points
from ...grid.telemetry.scans import Scan
from ..modbus.maps.builtin import RegisterMap
from ..modbus.master import builtin_poller
from ..modbus.master.links import Link
from ..modbus.tables import Layout
from ..mqtt.connection import Connection
from ..mqtt.messages import Topics, decode, encode
from ..mqtt.outstation import Message, MqttOutstation
from ..mqtt.scan_codec import ScanCodec
from ..outstation.commands import ControlRequest
from .scan_assembler import ScanAssembler

Protocol = Literal["modbus", "mqtt"]

CENTRE = "the control centre"
REPLY_TIMEOUT_S = 2.0
# A scan is closed without its missing RTUs after this many ticks with no news. Ticks, unlike a deadline, do not
# run on while the event loop is held up.
PATIENCE_TICKS = 6
RTUS_PER_TICK = 100  # a larger burst has longer gaps in it
TICKS_PER_SCAN = 10
TICK_RANGE_S = (0.004, 0.05)


class FrontEnd:
    """`protocols` says by which one each RTU is read."""

    def __init__(self, points: Points, topics: Topics, protocols: dict[str, Protocol]) -> None:
        self._topics, self._protocols = topics, protocols
        self._codec, self.assembler = ScanCodec(points, topics), ScanAssembler(points)
        self._polled = [rtu for rtu, protocol in protocols.items() if protocol == "modbus"]
        self._layout: Layout | None = None
        self._links: Sequence[Link] = ()
        self._master: builtin_poller.BuiltinPoller | None = None
        self._on_scan: Callable[[int, Scan], None] | None = None
        self._heard: set[tuple[str, int | None]] = set()
        self._news = asyncio.Event()
        self._replies: dict[str, asyncio.Future[dict[str, Any]]] = {}
        scans = [topics.of_all("scan")] if len(self._polled) < len(protocols) else []
        self._filters = [topics.of_all("reply"), topics.of_all("refusal"), *scans]
        self._listeners: dict[str, Callable[[bytes], None]] = {}
        self._beside: MqttOutstation | None = None
        self.on_broker: Callable[[bool], None] = lambda connected: None
        self.mqtt = Connection(self._filters, self._on_message, lambda connected: self.on_broker(connected))
        self.period_s = 0.1
        self.on_operate: Callable[[str, float], None] = lambda point, value: None
        self.on_refusal: Callable[[str, str], None] = lambda point, reason: None
        self.sender = CENTRE  # of the last Modbus command, which cannot carry a name

    def listen(self, topic: str, on_payload: Callable[[bytes], None]) -> None:
        """To a further topic. It takes effect when the connection opens."""
        self._filters.append(topic)
        self._listeners[topic] = on_payload

    def prepare(self) -> None:
        if len(self._polled) < len(self._protocols):
            self._codec.prepare()

    def use_modbus(self, layout: Layout, links: Sequence[Link]) -> None:
        """There is a link for each port. Only our own map is polled from here."""
        self._layout, self._links = layout, links
        if isinstance(layout, RegisterMap):
            self._master = builtin_poller.BuiltinPoller(layout, links, self._polled)

    def use_memory(self, publisher: MqttOutstation) -> None:
        """Exchange the MQTT messages of scans and commands with RTUs in this process, and not through the broker."""
        self._beside, publisher.tap = publisher, self._on_message
        publisher.tapped = dict.fromkeys(rtu for rtu, protocol in self._protocols.items() if protocol == "mqtt")
        self._filters[:] = self._listeners

    async def close(self) -> None:
        for link in self._links:
            link.close()
        await self.mqtt.close()

    async def fetch(self, seq: int, t: float, sent: Iterable[Message], timeout_s: float) -> Scan | None:
        """For lockstep: one scan, once all that was `sent` has been heard. None if it has not been in time."""
        if self._master and self._polled:
            self._take(await self._master.poll())
        awaited = {(message.rtu, message.seq) for message in sent if self._protocols[message.rtu] == "mqtt"}
        if not awaited <= self._heard:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    while not awaited <= self._heard:
                        self._news.clear()
                        await self._news.wait()
        if not awaited <= self._heard:
            return None
        self._heard.clear()
        return self.assembler.close(seq, t)

    async def follow(self, period_s: float, on_scan: Callable[[int, Scan], None]) -> None:
        """For paced runs: hand over scans as they come, for ever. Modbus is polled when a scan counter moves."""
        self._on_scan, self.period_s = on_scan, period_s
        patience = PATIENCE_TICKS + len(self._protocols) // RTUS_PER_TICK
        while True:
            if self._master:
                self._master.watch(patience, self._take)
            if (seq := self.assembler.tick(patience)) is not None:
                on_scan(seq, self.assembler.close(seq))
            await asyncio.sleep(min(max(self.period_s / TICKS_PER_SCAN, TICK_RANGE_S[0]), TICK_RANGE_S[1]))

    async def command(
        self, command: Command, via: Protocol | None = None, *, select: bool = False, source: str = CENTRE
    ) -> None:
        """Send it once, after a selection if asked to, and raise RigError unless the RTU accepts it."""
        point, value = command.point, command.value * command.point.wire_scale
        for step in ("select", "operate")[not select :]:
            await self.order(ControlRequest(point, value, step), via, source)

    async def order(self, order: ControlRequest, via: Protocol | None = None, source: str = CENTRE) -> None:
        """One step of a command."""
        if order.step == "operate" and order.value is not None:
            self.on_operate(order.point.name, order.value)
        if (via or self._protocols[order.point.rtu]) == "mqtt":
            await self._publish(order, source)
        elif self._layout:
            self.sender = source
            await builtin_poller.command(self._layout, self._links, order)
        else:
            raise RigError("the control centre has no Modbus link")

    def can_send(self, order: ControlRequest) -> bool:
        """A user's map need not have a place for each step."""
        return self._protocols[order.point.rtu] == "mqtt" or bool(self._layout and self._layout.request(order))

    async def _publish(self, order: ControlRequest, source: str) -> None:
        name, rtu = secrets.token_hex(8), order.point.rtu
        waiting = self._replies[name] = asyncio.get_running_loop().create_future()
        request = {"id": name, "point": order.point.name, "value": order.value, "step": order.step, "source": source}
        (self._beside.receive if self._beside else self.mqtt.publish)(self._topics.of(rtu, "command"), encode(request))
        try:
            reply = await asyncio.wait_for(waiting, 0 if self._beside else REPLY_TIMEOUT_S)
        except TimeoutError:
            raise RigError(f"RTU {rtu} did not reply; the command is not sent again") from None
        finally:
            del self._replies[name]
        if not reply.get("ok"):
            raise RigError(f"RTU {rtu} refused: {reply.get('error')}")

    def _take(self, reports: builtin_poller.Reports) -> None:
        for rtu in (rtu for rtu, report in reports.items() if report is None):
            self.assembler.give_up_on(rtu)
        complete = {report.seq: self.assembler.add(report) for report in reports.values() if report}
        for seq in sorted(complete):
            if complete[seq] and self._on_scan:
                self._on_scan(seq, self.assembler.close(seq))

    def _on_message(self, topic: str, payload: bytes) -> None:
        if topic in self._listeners:
            return self._listeners[topic](payload)
        try:
            if (rtu := self._codec.rtu_of_topic.get(topic)) is None:
                reply = decode(payload)
                if topic.endswith("/refusal"):
                    self.on_refusal(str(reply.get("point"))[:300], str(reply.get("error"))[:500])
                elif (waiting := self._replies.get(str(reply.get("id")))) and not waiting.done():
                    waiting.set_result(reply)
            elif self._protocols[rtu] == "mqtt":
                is_complete = self.assembler.add(report := self._codec.decode(rtu, payload))
                if self._on_scan and is_complete:
                    self._on_scan(report.seq, self.assembler.close(report.seq))
                elif not self._on_scan:
                    self._heard.add((rtu, report.seq))
                    self._news.set()
        except InputError:
            pass  # an RTU whose scans cannot be read counts as silent
