"""The RTUs in MQTT: their scans, events and replies, each through its link's faults, and the lockstep handshake."""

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
_TIME_TOLERANCE_S = 1e-9


class Message(NamedTuple):
    """A message from an RTU. `seq` is the number of the scan that it carries, and None for any other message."""

    rtu: str
    seq: int | None
    topic: str
    payload: bytes


class MqttOutstation(Outstation):
    """Publishes each RTU's scans and events, and answers its commands.

    `speed` is None in lockstep. A delay then counts in whole scans, rounded down, replies come at once, and
    `scans_sent` has the scan messages that went out at the last scan.

    A control centre in the same process may set `local_subscriber`, which is then called with the topic and payload of
    every reply and refusal, and of the scans of `local_rtus`.
    """

    def __init__(self, context: OutstationContext) -> None:
        wire = context.wire
        points = wire.points
        topics = wire.broker.topics
        self._wire = wire
        self._points = points
        self._topics = topics
        self._link_faults = context.link_faults
        self._handshake = context.handshake
        self.speed = None if wire.options.lockstep else wire.options.speed
        self._codec = ScanCodec(points, topics)
        self._command_handler = CommandHandler(points, topics, context.commands)
        self._rtu_of_topic = {topics.rtu_topic(rtu, "command"): rtu for rtu in points.rtus}
        self._device_of_topic = {
            topics.done_topic(device): device for device in range(1, context.handshake.devices + 1)
        }
        self.connection = wire.broker.new_connection([topics.command_filter], self.receive)
        self.local_subscriber: Callable[[str, bytes], None] | None = None
        self.local_rtus: Collection[str] = ()
        self.scans_sent: list[Message] = []
        self.t = 0.0
        self._seq = 0
        self._silent_rtus: Collection[str] = points.rtus
        # Delayed messages wait in this heap in lockstep, by due time and then in order, and else on timers.
        self._delay_queue: list[tuple[float, int, Message]] = []
        self._queue_order = count()
        self._running_timers = 0
        self._event_counts = Counter[str]()
        self._commands_this_scan = Counter[str]()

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
            f"    {broker.subscribe_command(self._topics.rtu_topic(example.rtu, 'scan'))}",
        ]

    def device_settings(self) -> dict[str, object]:
        return {"mqtt_host": self._wire.broker.address.host, "topic_prefix": self._topics.prefix}

    def set_speed(self, speed: float) -> None:
        self.speed = speed

    def may_have_subscribers(self) -> bool:
        """Return whether a message that is published may reach anyone."""
        return self.connection.is_open and self._wire.broker.has_listeners

    def publish(self, image: ProcessImage, silent: Collection[str], events: Sequence[SoeRecord]) -> None:
        self._silent_rtus = silent
        self._seq = image.seq
        self.t = image.t
        self.scans_sent = []
        self._commands_this_scan.clear()
        self._publish_scans(image)
        for event in events:
            self._publish_event(event)
        next_scan_t = image.t + self._link_faults.period_s
        while self._delay_queue and self._delay_queue[0][0] < next_scan_t - _TIME_TOLERANCE_S:
            _, _, message = heapq.heappop(self._delay_queue)
            self._deliver(message)

    def report_refusal(self, t: float, point: Point, reason: str) -> None:
        """Publish that the plant has not carried out a command that was accepted, by whichever protocol."""
        if point.rtu not in self._silent_rtus:
            outcome = self._link_outcome(point.rtu, "refusal", point.name)
            refusal = {"t": round(t + outcome.skew_s, 3), "point": point.name, "error": reason}
            self._send(Message(point.rtu, None, self._topics.rtu_topic(point.rtu, "refusal"), encode(refusal)), outcome)

    def republish_scans(self) -> None:
        """Publish again the scans that went out last, for a broker that has lost them."""
        for message in self.scans_sent:
            self.connection.publish(message.topic, message.payload)

    def announce_turn(self) -> None:
        handshake = self._handshake
        if self.may_have_subscribers():
            tick = {"seq": handshake.seq, "t": round(handshake.t, 3), "ended": handshake.phase is Phase.ENDED}
            self.connection.publish(self._topics.tick_topic, encode(tick))

    def receive(self, topic: str, payload: bytes) -> None:
        """Act on a command to an RTU, or on a device's word that it has finished its turn."""
        if device := self._device_of_topic.get(topic):
            with contextlib.suppress(InputError):
                seq = decode(payload).get("done")
                if type(seq) is int:
                    self._handshake.mark_done(device, seq)
        elif payload and topic.startswith(f"{self._topics.prefix}/rtu/"):
            self._answer_command(topic, payload)

    def _publish_scans(self, image: ProcessImage) -> None:
        wanted_rtus = self._points.rtus if self.may_have_subscribers() else self.local_rtus
        rtus = [rtu for rtu in wanted_rtus if rtu not in self._silent_rtus]
        scans = self._codec.encode(image, rtus)
        if self.speed and not self._link_faults.active:
            self.connection.publish_all(scans)
            return
        for rtu, (topic, payload) in zip(rtus, scans, strict=True):
            outcome = self._link_outcome(rtu)
            if outcome.skew_s:
                ((_, payload),) = self._codec.encode(replace(image, t=image.t + outcome.skew_s), [rtu])
            self._send(Message(rtu, image.seq, topic, payload), outcome)

    def _publish_event(self, record: SoeRecord) -> None:
        """Publish an event. A silent RTU still counts it, so that subscribers can see the gap."""
        point = self._points[record.row]
        self._event_counts[point.rtu] += 1
        if point.rtu in self._silent_rtus:
            return
        number = self._event_counts[point.rtu]
        outcome = self._link_outcome(point.rtu, "event", number)
        event = {"n": number, "t": round(record.t + outcome.skew_s, 3), "point": point.name, "value": int(record.state)}
        self._send(Message(point.rtu, None, self._topics.rtu_topic(point.rtu, "event"), encode(event)), outcome)

    def _answer_command(self, topic: str, payload: bytes) -> None:
        rtu = self._rtu_of_topic.get(topic)
        outcome = NO_FAULT
        if rtu:
            self._commands_this_scan[rtu] += 1
            outcome = self._link_outcome(rtu, "command", self._commands_this_scan[rtu])
        if not outcome.reaches_rtu or rtu in self._silent_rtus:
            return
        reply = self._command_handler.answer(rtu, payload, outcome.delay_s)
        message = Message(rtu or "", None, topic.removesuffix("command") + "reply", reply)
        self._send(message, outcome if self.speed else outcome._replace(delay_s=0.0))

    def _link_outcome(self, rtu: str, *key: object) -> LinkOutcome:
        return self._link_faults.outcome((rtu,), "mqtt", self._seq, *key) if self._link_faults.active else NO_FAULT

    def _send(self, message: Message, outcome: LinkOutcome) -> None:
        """Deliver as many copies of a message as its link lets through, now or after the link's delay."""
        for _ in range(outcome.copies):
            if not outcome.delay_s:
                self._deliver(message)
            elif self._running_timers + len(self._delay_queue) >= MAX_DELAYED_MESSAGES:
                self.connection.dropped += 1
            elif self.speed:
                self._running_timers += 1
                asyncio.get_running_loop().call_later(outcome.delay_s / self.speed, self._deliver_delayed, message)
            else:
                heapq.heappush(self._delay_queue, (self.t + outcome.delay_s, next(self._queue_order), message))

    def _deliver_delayed(self, message: Message) -> None:
        self._running_timers -= 1
        self._deliver(message)

    def _deliver(self, message: Message) -> None:
        if message.seq is None:
            is_wanted_locally = message.topic.endswith(("/reply", "/refusal"))
        else:
            is_wanted_locally = message.rtu in self.local_rtus
            if not self.speed:
                self.scans_sent.append(message)
        if self.local_subscriber and is_wanted_locally:
            self.local_subscriber(message.topic, message.payload)
        if self.may_have_subscribers():
            self.connection.publish(message.topic, message.payload)
