"""The clock of a control centre that runs alone, on RTUs that are somewhere else."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....emulator.realtime.pacer import Timing
from ....grid.errors import InputError, RigError
from ....grid.telemetry.scans import Scan
from ....protocols.modbus.maps.builtin import RegisterMap
from ....protocols.modbus.master.links import Link, TcpLink
from ....protocols.modbus.master.mapped_poller import MappedPoller
from ....protocols.modbus.master.serial_link import SerialLink
from ....protocols.modbus.outstation.tcp_server import USUAL_PORT
from ....protocols.modbus.serial_framing import SerialSettings
from ....protocols.transport.listeners import HOST, endpoint
from ...definition.options import Options
from ...definition.scenario import Scenario
from ...plants.truth import Truth
from ..control_side import ControlSide
from ..parts import RunParts
from .live_centre import LiveCentre
from .plant_setup import Batch, Tick
from .tasks import Tasks

STANDARD_PORT = 502
REPLY_TIMEOUT_S = 2.0
# When no scan has come for this many, and at least a second, the centre goes on with empty ones.
SILENT_AFTER_SCANS = 5


class CentreOnlyClock:
    """Its time is that since its own start. It waits for RTUs that are not there yet, and for those that restart."""

    def __init__(
        self, loop: RunParts, control: ControlSide, scenario: Scenario, options: Options, duration_s: float | None
    ) -> None:
        self._loop, self._control, self._scenario, self._options = loop, control, scenario, options
        self._tasks, self._end_s = Tasks(), duration_s or math.inf
        self._follower = LiveCentre(loop, control, self._tasks)
        self._period_s = 1 / (scenario.plan.scans_per_s * options.speed)
        control.acquisition.period_s = self._period_s
        self._master: MappedPoller | None = None
        self._started = self._heard_at = time.monotonic()
        self._scans, self._has_heard = 0, False
        self.check, self.stop = self._tasks.check, self._tasks.stop
        self.notes: tuple[str, ...] = ()
        self._move()

    async def prepare(self) -> None:
        if "modbus" not in self._loop.protocols.values():
            self.notes = ("Reading the RTUs over MQTT.",)
            return
        layout, options = self._scenario.map or RegisterMap(self._scenario.points), self._options
        links: list[Link]
        if options.serial:
            if layout.ports > 1 or not self._scenario.map:
                raise InputError("a serial line is polled by a `--map`, all of whose units are on that one line")
            links, where = [SerialLink(settings := SerialSettings.parse(options.serial))], [str(settings)]
        else:
            addresses = [self._address(k) for k in range(layout.ports)]
            links = [TcpLink(*address, REPLY_TIMEOUT_S) for address in addresses]
            where = [endpoint(*address) for address in addresses]
        self.notes = (f"Polling the RTUs at {', '.join(where[:4])}{' and more' * (len(where) > 4)}.",)
        self._control.acquisition.use_modbus(layout, links)
        if self._scenario.map:
            self._master = MappedPoller(self._scenario.map, links, self._period_s)
            mapped = {rtu for unit in self._scenario.map.served.values() for rtu in unit.rtus}
            self._control.centre.unwatched = self._scenario.points.rtus.keys() - mapped

    def release(self) -> None:
        self._started = self._heard_at = time.monotonic()
        self._tasks.spawn(self._follower.thread.serve())
        self._tasks.spawn(self._keep_time())
        if not self._master:
            self._tasks.spawn(self._control.acquisition.follow(self._period_s, self._on_scan))

    def schedule(self, batch: Batch) -> None:
        if batch:
            raise InputError("the control centre alone has no plant to act on")

    async def until(self, t: float, done: Callable[[], object]) -> None:
        while not (self._tasks.over or self.tick.is_last or self.tick.truth.t >= t or done()):
            await self._tasks.wait(1.0)
        self.check()
        if self.tick.is_last and not self._has_heard:
            raise RigError(f"no RTU was heard in {self._end_s:g} s. {self.notes[0]}")

    async def close(self) -> None:
        if self._master:
            self._master.close()
        self._follower.thread.close()
        await self._tasks.close()

    def _address(self, offset: int) -> tuple[str, int]:
        """The list's own, unless the options point at a stand-in."""
        options, user_map = self._options, self._scenario.map
        host, port = (
            user_map.hosts[offset] if user_map and not (options.rtu_host or options.modbus_port) else (None,) * 2
        )
        if host or port:
            return host or HOST, port or STANDARD_PORT
        return options.rtu_host or HOST, (options.modbus_port or USUAL_PORT) + offset

    @property
    def _now(self) -> float:
        return min(round((time.monotonic() - self._started) * self._options.speed, 3), self._end_s)

    def _move(self, t: float = 0.0) -> None:
        no_truth = Truth(self._scans, t, np.zeros(0), np.zeros(0, complex), stable=True)
        self.tick = Tick(no_truth, True, t >= self._end_s, Timing(wall_s=t / self._options.speed))
        self._tasks.progress.set()

    async def _keep_time(self) -> None:
        while not self.tick.is_last:
            await asyncio.sleep(self._period_s - (time.monotonic() - self._started) % self._period_s)
            if self._master:
                self._hand_over(self._scans + 1, await self._master.scan(self._scans + 1, self._now))
                while self._master.news:
                    self._loop.witness.journal.write(self._now, "wire", self._master.news.pop(0))
            elif time.monotonic() > self._heard_at + max(SILENT_AFTER_SCANS * self._period_s, 1.0):
                assembler = self._control.acquisition.assembler
                self._hand_over(max(assembler.closed, 0), assembler.silence(self._now))
            self._move(self._now)

    def _on_scan(self, seq: int, scan: Scan) -> None:
        self._heard_at = time.monotonic()
        self._hand_over(seq, scan)

    def _hand_over(self, seq: int, scan: Scan) -> None:
        if self._now < self._end_s:
            self._scans, self._has_heard = self._scans + 1, self._has_heard or bool(scan.usable.any())
            self._follower.add(seq, None, replace(scan, t=self._now))
