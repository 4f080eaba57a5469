"""The RTUs on MQTT: their scans, events and replies, each through its link, and the lockstep handshake."""

from __future__ import annotations

import asyncio
import contextlib
import heapq
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ...grid.errors import InputError
from ...grid.telemetry.points import Point
from ..interfaces import Outstation, OutstationContext
from ..outstation.handshake import Phase
from ..outstation.process_image import ProcessImage
from ..outstation.sequence_of_events import SoeRecord
from ..transport.link_faults import NO_FAULT, LinkOutcome
from .commands import CommandHandler
from .messages import decode, encode
from .scan_codec import ScanCodec

MAX_DELAYED_MESSAGES = 100_000


class Message(NamedTuple):
    """`seq` is that of a scan, and None for any other."""

    rtu: str
    seq: int | None
    topic: str
    payload: bytes


class MqttOutstation(Outstation):
    """Publishes each RTU's scans and events, and answers its commands.

    `speed` is None in lockstep. A delay then counts in whole scans, rounded down, and replies come at once.
    A control centre in the same process may set `tap`, and is then handed replies, refusals and the `tapped` scans.
    """

    def __init__(self, context: OutstationContext) -> None:
        wire = context.wire
        self._wire = wire
        self._points = points = wire.points
        self._topics = topics = wire.broker.topics
        self._links = context.link_faults
        self._handshake = context.handshake
        self.speed = None if wire.options.lockstep else wire.options.speed
        self._codec = ScanCodec(points, topics)
        self._desk = CommandHandler(points, topics, context.commands)
        self._rtu_of_topic = {topics.of(rtu, "command"): rtu for rtu in points.rtus}
        self._device_of_topic = {topics.done(k): k for k in range(1, context.handshake.devices + 1)}
        self.connection = wire.broker.new_connection([topics.commands], self.receive)
        self.tap: Callable[[str, bytes], None] | None = None
        self.tapped: Collection[str] = ()
        self.sent: list[Message] = []
        self._silent: Collection[str] = points.rtus
        self._waiting: list[tuple[float, int, Message]] = []
        self._order, self._delayed, self._seq, self.t = count(), 0, 0, 0.0
        self._events, self._commands = Counter[str](), Counter[str]()

    async def open(self) -> None:
        """Do nothing: the broker's session opens the connection."""

    async def close(self) -> None:
        """Do nothing: the broker's session closes the connection."""

    @property
    def ports(self) -> range:
        port = self._wire.broker.address.port
        return range(port, port + 1)

    def connection_hint(self, example: Point) -> list[str]:
        broker = self._wire.broker
        which = "one" if self._wire.register_map else "the same"
        return [
            f"  MQTT at {broker.address}. This follows {which} RTU:",
            f"    {broker.subscribe_command(self._topics.of(example.rtu, 'scan'))}",
        ]

    def device_settings(self) -> dict[str, object]:
        return {"mqtt_host": self._wire.broker.address.host, "topic_prefix": self._topics.prefix}

    def set_speed(self, speed: float) -> None:
        self.speed = speed

    def is_heard(self) -> bool:
        """Whether a message that is published may reach anyone."""
        return self.connection.is_open and self._wire.broker.has_listeners

    def publish(self, image: ProcessImage, silent: Collection[str], events: Sequence[SoeRecord]) -> None:
        """In lockstep, `sent` afterwards has what went out at this scan."""
        self._silent, self._seq, self.t, self.sent = silent, image.seq, image.t, []
        self._commands.clear()
        speaking = [rtu for rtu in (self._points.rtus if self.is_heard() else self.tapped) if rtu not in silent]
        scans = self._codec.encode(image, speaking)
        if self.speed and not self._links.active:
            self.connection.publish_all(scans)
        else:
            for rtu, (topic, payload) in zip(speaking, scans, strict=True):
                if (fate := self._fate(rtu)).skew_s:
                    ((_, payload),) = self._codec.encode(replace(image, t=image.t + fate.skew_s), [rtu])
                self._send(Message(rtu, image.seq, topic, payload), fate)
        for t, row, state in events:
            point = self._points[row]
            self._events[point.rtu] += 1
            fate = self._fate(point.rtu, "event", number := self._events[point.rtu])
            event = {"n": number, "t": round(t + fate.skew_s, 3), "point": point.name, "value": int(state)}
            if point.rtu not in silent:
                self._send(Message(point.rtu, None, self._topics.of(point.rtu, "event"), encode(event)), fate)
        while self._waiting and self._waiting[0][0] < image.t + self._links.period_s - 1e-9:
            self._deliver(heapq.heappop(self._waiting)[2])

    def report_refusal(self, t: float, point: Point, reason: str) -> None:
        """Of a command that was taken, by either protocol, and that the plant has not carried out."""
        if point.rtu not in self._silent:
            fate = self._fate(point.rtu, "refusal", point.name)
            refusal = {"t": round(t + fate.skew_s, 3), "point": point.name, "error": reason}
            self._send(Message(point.rtu, None, self._topics.of(point.rtu, "refusal"), encode(refusal)), fate)

    def repeat(self) -> None:
        """The scans that went out last, for a broker that has lost them."""
        for message in self.sent:
            self.connection.publish(message.topic, message.payload)

    def announce_turn(self) -> None:
        shake = self._handshake
        if self.is_heard():
            tick = {"seq": shake.seq, "t": round(shake.t, 3), "ended": shake.phase is Phase.ENDED}
            self.connection.publish(self._topics.tick, encode(tick))

    def receive(self, topic: str, payload: bytes) -> None:
        if device := self._device_of_topic.get(topic):
            with contextlib.suppress(InputError):
                if type(seq := decode(payload).get("done")) is int:
                    self._handshake.finish(device, seq)
        elif payload and topic.startswith(f"{self._topics.prefix}/rtu/"):
            rtu = self._rtu_of_topic.get(topic)
            self._commands[rtu or ""] += 1
            fate = self._fate(rtu, "command", self._commands[rtu]) if rtu else NO_FAULT
            if fate.heard and rtu not in self._silent:
                reply = self._desk.answer(rtu, payload, fate.delay_s)
                message = Message(rtu or "", None, topic.removesuffix("command") + "reply", reply)
                for _ in range(0 if self.speed else fate.copies):
                    self._deliver(message)
                if self.speed:
                    self._send(message, fate)

    def _fate(self, rtu: str, *key: object) -> LinkOutcome:
        return self._links.fate((rtu,), "mqtt", self._seq, *key) if self._links.active else NO_FAULT

    def _send(self, message: Message, fate: LinkOutcome) -> None:
        for _ in range(fate.copies):
            if not fate.delay_s:
                self._deliver(message)
            elif self._delayed + len(self._waiting) >= MAX_DELAYED_MESSAGES:
                self.connection.dropped += 1
            elif self.speed:
                self._delayed += 1
                asyncio.get_running_loop().call_later(fate.delay_s / self.speed, self._deliver_late, message)
            else:
                heapq.heappush(self._waiting, (self.t + fate.delay_s, next(self._order), message))

    def _deliver_late(self, message: Message) -> None:
        self._delayed -= 1
        self._deliver(message)

    def _deliver(self, message: Message) -> None:
        if message.seq is not None and not self.speed:
            self.sent.append(message)
        is_answer = message.topic.endswith(("/reply", "/refusal"))
        if self.tap and (message.rtu in self.tapped if message.seq is not None else is_answer):
            self.tap(message.topic, message.payload)
        if self.is_heard():
            self.connection.publish(message.topic, message.payload)
