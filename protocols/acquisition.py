"""The control centre's front end: scans in from the wire, commands out."""

from __future__ import annotations

import asyncio
import contextlib
import secrets
from collections.abc import Callable, Collection
from typing import Any, Literal

from ..grid.errors import InputError, RigError
from ..grid.points import Command, Points
from ..grid.scans import Scan
from .modbus.master import ModbusMaster
from .modbus.register_map import RegisterMap
from .mqtt.connection import Connection
from .mqtt.messages import ScanCodec, Topics, decode, encode
from .reports import Report, ScanAssembler

Protocol = Literal["modbus", "mqtt"]

REPLY_TIMEOUT_S = 2.0
# A scan is closed without its missing RTUs after this many ticks with no news. Ticks, unlike a deadline, do not
# run on while the event loop is held up.
PATIENCE_TICKS = 6
RTUS_PER_TICK = 100  # a larger burst has longer gaps in it
TICKS_PER_SCAN = 10
TICK_RANGE_S = (0.004, 0.05)


class Acquisition:
    """`protocols` says by which one each RTU is read."""

    def __init__(self, points: Points, topics: Topics, protocols: dict[str, Protocol]) -> None:
        self._topics, self._protocols = topics, protocols
        self._codec, self._assembler = ScanCodec(points, topics), ScanAssembler(points)
        self._polled = [rtu for rtu, protocol in protocols.items() if protocol == "modbus"]
        self._master: ModbusMaster | None = None
        self._on_scan: Callable[[int, Scan], None] | None = None
        self._news = asyncio.Event()
        self._replies: dict[str, asyncio.Future[dict[str, Any]]] = {}
        scans = [topics.of_all("scan")] if len(self._polled) < len(protocols) else []
        self._filters = [topics.of_all("reply"), *scans]
        self._listeners: dict[str, Callable[[bytes], None]] = {}
        self.mqtt = Connection(self._filters, self._on_message)
        self.rejected = 0

    def listen(self, topic: str, on_payload: Callable[[bytes], None]) -> None:
        """To a further topic. It takes effect when the connection opens."""
        self._filters.append(topic)
        self._listeners[topic] = on_payload

    def use_modbus(self, layout: RegisterMap, host: str, port: int) -> None:
        self._master = ModbusMaster(layout, host, port, self._polled)

    async def close(self) -> None:
        if self._master:
            self._master.close()
        await self.mqtt.close()

    async def fetch(self, seq: int, t: float, speaking: Collection[str], timeout_s: float) -> Scan | None:
        """For lockstep: one scan, once all these RTUs have been heard. None if they have not been in time."""
        await self._poll()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not self._assembler.has(seq, speaking):
                    self._news.clear()
                    await self._news.wait()
        return self._assembler.close(seq, t) if self._assembler.has(seq, speaking) else None

    async def follow(self, period_s: float, on_scan: Callable[[int, Scan], None]) -> None:
        """For paced runs: hand over scans as they come, for ever. Modbus is polled when a scan counter moves."""
        assert self._master is not None
        self._on_scan, tick = on_scan, min(max(period_s / TICKS_PER_SCAN, TICK_RANGE_S[0]), TICK_RANGE_S[1])
        patience = PATIENCE_TICKS + len(self._protocols) // RTUS_PER_TICK
        watched: Report | None = None
        while True:
            if self._polled and (watched is None or await self._master.scan_number(watched.rtu) != watched.seq):
                watched = await self._poll()
            if (seq := self._assembler.tick(patience)) is not None:
                on_scan(seq, self._assembler.close(seq))
            await asyncio.sleep(tick)

    async def command(self, command: Command, via: Protocol | None = None) -> None:
        """Send it once, and raise RigError unless the RTU accepts it."""
        point, value = command.point, command.value * command.point.wire_scale
        if (via or self._protocols[point.rtu]) == "modbus":
            assert self._master is not None
            return await self._master.command(point, value)
        name = secrets.token_hex(8)
        self._replies[name] = asyncio.get_running_loop().create_future()
        self.mqtt.publish(
            self._topics.of(point.rtu, "command"), encode({"id": name, "point": point.name, "value": value})
        )
        try:
            reply = await asyncio.wait_for(self._replies[name], REPLY_TIMEOUT_S)
        except TimeoutError:
            raise RigError(f"RTU {point.rtu} did not reply; the command is not sent again") from None
        finally:
            del self._replies[name]
        if not reply.get("ok"):
            raise RigError(f"RTU {point.rtu} refused: {reply.get('error')}")

    async def _poll(self) -> Report | None:
        """Returns one of the reports, if there was any."""
        assert self._master is not None
        reports = await self._master.poll()
        for rtu in (rtu for rtu, report in reports.items() if report is None):
            self._assembler.give_up_on(rtu)
        heard = [report for report in reports.values() if report]
        self._add(*heard)
        return min(heard, key=lambda report: report.seq, default=None)

    def _add(self, *reports: Report) -> None:
        complete = {report.seq: self._assembler.add(report) for report in reports}
        self._news.set()
        for seq in sorted(complete):
            if complete[seq] and self._on_scan:
                self._on_scan(seq, self._assembler.close(seq))

    def _on_message(self, topic: str, payload: bytes) -> None:
        if topic in self._listeners:
            return self._listeners[topic](payload)
        try:
            if (rtu := self._codec.rtu_of_topic.get(topic)) is None:
                reply = decode(payload)
                if (waiting := self._replies.get(str(reply.get("id")))) and not waiting.done():
                    waiting.set_result(reply)
            elif self._protocols[rtu] == "mqtt":
                self._add(self._codec.decode(rtu, payload))
        except InputError:
            self.rejected += 1
