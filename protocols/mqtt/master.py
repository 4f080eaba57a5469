"""The control centre in MQTT: it subscribes to the RTUs' scans, and publishes commands."""

from __future__ import annotations

import asyncio
import contextlib
import secrets
from typing import Any

from ...grid.errors import InputError, RigError
from ..interfaces import Master, MasterContext
from ..outstation.commands import ControlRequest
from .messages import decode, encode
from .outstation import MqttOutstation
from .scan_codec import ScanCodec

REPLY_TIMEOUT_S = 2.0
# In lockstep, a scan that has not come through in this time is published again, up to so many times.
REPEAT_AFTER_S = 1.0
MOST_REPEATS = 15
LONGEST_POINT_NAME = 300
LONGEST_REASON = 500


class MqttMaster(Master):
    """Takes numbered scans, replies and refusals from the broker, or in memory from the RTUs of the same run."""

    has_numbered_scans = True

    def __init__(self, context: MasterContext) -> None:
        wire = context.wire
        self._context = context
        self._rtus = dict.fromkeys(context.rtus)
        self._topics = wire.broker.topics
        self._codec = ScanCodec(wire.points, self._topics)
        self._local = context.outstation if isinstance(context.outstation, MqttOutstation) else None
        self._is_lockstep = wire.options.lockstep
        self._in_memory = self._local is not None and wire.options.in_memory
        self._received: set[tuple[str, int | None]] = set()  # in lockstep: each report's RTU and number
        self._report_arrived = asyncio.Event()
        self._awaited_replies: dict[str, asyncio.Future[dict[str, Any]]] = {}
        if self._local and self._in_memory:
            self._local.local_subscriber = self._on_message
            self._local.local_rtus = self._rtus
            self._publish = self._local.receive
        else:
            leaves = ("reply", "refusal", "scan") if self._rtus else ("reply", "refusal")
            filters = [self._topics.all_rtus_filter(leaf) for leaf in leaves]
            self._publish = wire.broker.new_connection(filters, self._on_message).publish

    async def start(self) -> None:
        if self._rtus:
            await asyncio.to_thread(self._codec.prepare)

    async def poll(self) -> None:
        """Wait for every report that the RTUs have sent. Nothing may be lost by chance, so they repeat if need be."""
        assert self._local is not None
        sent = {(message.rtu, message.seq) for message in self._local.scans_sent if message.rtu in self._rtus}
        for _ in range(MOST_REPEATS):
            if sent <= self._received or await self._wait_for(sent):
                self._received.clear()
                return
            self._local.republish_scans()
        waited_s = MOST_REPEATS * REPEAT_AFTER_S
        raise RigError(
            f"the scan of {self._local.t:g} s did not come through in {waited_s:g} s; is the MQTT broker there?"
        )

    async def send(self, request: ControlRequest, source: str) -> None:
        command_id = secrets.token_hex(8)
        rtu = request.point.rtu
        command = {
            "id": command_id,
            "point": request.point.name,
            "value": request.value,
            "step": request.step,
            "source": source,
        }
        awaited = self._awaited_replies[command_id] = asyncio.get_running_loop().create_future()
        self._publish(self._topics.rtu_topic(rtu, "command"), encode(command))
        try:
            # In memory, the reply has come by now or never will.
            reply = await asyncio.wait_for(awaited, 0 if self._in_memory else REPLY_TIMEOUT_S)
        except TimeoutError:
            raise RigError(f"RTU {rtu} did not reply; the command is not sent again") from None
        finally:
            del self._awaited_replies[command_id]
        if not reply.get("ok"):
            raise RigError(f"RTU {rtu} refused: {reply.get('error')}")

    async def close(self) -> None:
        """Do nothing: the broker's session closes the connection."""

    @property
    def notes(self) -> list[str]:
        return ["Reading the RTUs over MQTT."] if self._rtus and not self._local else []

    async def _wait_for(self, reports: set[tuple[str, int | None]]) -> bool:
        """Return whether these reports have all come within `REPEAT_AFTER_S`."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(REPEAT_AFTER_S):
                while not reports <= self._received:
                    self._report_arrived.clear()
                    await self._report_arrived.wait()
        return reports <= self._received

    def _on_message(self, topic: str, payload: bytes) -> None:
        try:
            rtu = self._codec.rtu_of_topic.get(topic)
            if rtu is None:
                self._on_reply(topic, decode(payload))
            elif rtu in self._rtus:
                report = self._codec.decode(rtu, payload)
                self._context.assembler.receive(report)
                if self._is_lockstep:
                    self._received.add((rtu, report.seq))
                    self._report_arrived.set()
        except InputError:
            pass  # an RTU whose scans cannot be read counts as silent

    def _on_reply(self, topic: str, reply: dict[str, Any]) -> None:
        if topic.endswith("/refusal"):
            point = str(reply.get("point"))[:LONGEST_POINT_NAME]
            self._context.on_refusal(point, str(reply.get("error"))[:LONGEST_REASON])
            return
        awaited = self._awaited_replies.get(str(reply.get("id")))
        if awaited and not awaited.done():
            awaited.set_result(reply)
