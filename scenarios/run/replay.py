"""A recording's scans, fed to the estimator again or put back on the wire."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from ...ems.models import centre_model_of
from ...ems.models.interface import AnyEstimate
from ...grid.errors import InputError
from ...grid.telemetry.points import Command, PointChange
from ...grid.telemetry.scans import Scan
from ...protocols.outstation.commands import Client, CommandProcessor
from ..definition.options import Options
from ..plants.time_tolerances import ROUNDING_S
from ..recording.reader import Recording
from ..recording.writer import findings_json
from ..schedule.event_queue import describe_command
from ..scoring.run_log import Entry
from .connections import Connections, new_rtus, new_wire

# Even a replay that is behind leaves the event loop to its clients for this long at each scan.
MIN_PAUSE_S = 0.001


class Replayed(NamedTuple):
    """A new estimate of a recorded scan.

    `same` says whether it equals the recorded estimate to the bit, and is None if none was recorded.
    """

    estimate: AnyEstimate
    solve_s: float
    same: bool | None
    vm_difference_pu: float


def estimate_again(recording: Recording, **settings: Any) -> Iterator[Replayed]:
    """Estimate each recorded scan again, and compare the two. `settings` replace those of the recorded estimator."""
    scenario = recording.scenario
    bus_count = len(recording.buses)
    estimator = centre_model_of(scenario.centre_grid).new_estimator(**dict(scenario.plan.estimator) | settings)
    recorded_rows = recording.rows("estimates", "scan, status, found, vm_pu, va_deg")
    recorded = next(recorded_rows, None)
    for scan_id, seq, scan in recording.scans():
        if seq is None:
            estimator.prepare(scan)
            continue
        started = time.perf_counter()
        estimate = estimator.estimate(scan)
        solve_s = time.perf_counter() - started
        if recorded is None or recorded[0] != scan_id:
            yield Replayed(estimate, solve_s, same=None, vm_difference_pu=0.0)
            continue
        _, status, findings, vm_blob, va_blob = recorded
        vm_pu = recording.array(vm_blob, "<f8", bus_count)
        va_deg = recording.array(va_blob, "<f8", bus_count)
        same_voltages = np.array_equal((vm_pu, va_deg), (estimate.vm_pu, estimate.va_deg), equal_nan=True)
        same_findings = status == estimate.status.value and findings == findings_json(estimate)
        difference_pu = float(np.fmax.reduce(np.abs(vm_pu - estimate.vm_pu), initial=0.0))
        yield Replayed(estimate, solve_s, same=same_voltages and same_findings, vm_difference_pu=difference_pu)
        recorded = next(recorded_rows, None)


class WireReplay:
    """RTUs that serve the recorded scans at their pace. They take commands and log them, but nothing follows."""

    def __init__(self, recording: Recording, options: Options, on_entry: Callable[[Entry], None]) -> None:
        self.scenario = recording.scenario
        self.options = options
        self._on_entry = on_entry
        plan = self.scenario.plan
        commands = CommandProcessor(self._operate, None, self.scenario.select_before_operate_points, plan.select_s)
        wire = new_wire(self.scenario, options, self._log)
        self.rtus = new_rtus(self.scenario, options, wire, commands)
        self.connections = Connections(wire, self.rtus, None)
        self._stack = AsyncExitStack()
        self._scans = ((seq, scan) for _, seq, scan in recording.scans() if seq is not None)
        events = recording.rows("events", "t, point, value")
        self._changes = (PointChange(*event) for event in events)
        self._next_change = next(self._changes, None)
        self.t = 0.0
        self.served = 0
        first = next(self._scans, None)
        if first is None:
            raise InputError("holds no scan", str(recording.path))
        self._first_scan = first

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            await self.connections.open_broker(stack)
            self._publish(*self._first_scan)
            await self.connections.open_ends()
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def run(self) -> None:
        """Serve the rest of the scans, and hold the last for one more period."""
        speed = self.options.speed
        started_at = time.monotonic() - self.t / speed
        for seq, scan in self._scans:
            await asyncio.sleep(max(started_at + scan.t / speed - time.monotonic(), MIN_PAUSE_S))
            self._publish(seq, scan)
        await asyncio.sleep(1 / (self.scenario.plan.scans_per_s * speed))

    def _publish(self, seq: int, scan: Scan) -> None:
        stamped = []
        while self._next_change and self._next_change.t <= scan.t + ROUNDING_S:
            stamped.append(self._next_change)
            self._next_change = next(self._changes, None)
        self.rtus.publish(seq, replace(scan, values=np.nan_to_num(scan.values)), scan.silent_rtus, stamped)
        self.t = scan.t
        self.served = self.served + 1

    def _operate(self, command: Command, client: Client, delay_s: float) -> None:
        self._log(f"{describe_command(command)} over {client} changes nothing in a replay")

    def _log(self, text: str) -> None:
        self._on_entry(Entry(self.t, "wire", text))
