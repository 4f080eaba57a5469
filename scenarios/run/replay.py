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
from ..recording.reader import Recording
from ..recording.writer import found_in
from ..schedule.event_queue import describe
from ..scoring.run_log import Entry
from .connections import Connections, new_rtus, new_wire


class Replayed(NamedTuple):
    """`same` says whether it equals the recorded estimate to the bit; None if none was recorded."""

    estimate: AnyEstimate
    solve_s: float
    same: bool | None
    vm_difference_pu: float


def estimate_again(recording: Recording, **settings: Any) -> Iterator[Replayed]:
    """`settings` replace those of the recorded estimator."""
    scenario, count = recording.scenario, len(recording.buses)
    estimator = centre_model_of(scenario.centre_grid).new_estimator(**dict(scenario.plan.estimator) | settings)
    recorded = recording.rows("estimates", "scan, status, found, vm_pu, va_deg")
    old = next(recorded, None)
    for key, seq, scan in recording.scans():
        if seq is None:
            estimator.prepare(scan)
            continue
        started = time.perf_counter()
        new, solve_s = estimator.estimate(scan), time.perf_counter() - started
        if old is None or old[0] != key:
            yield Replayed(new, solve_s, None, 0.0)
            continue
        vm, va = (recording.array(blob, "<f8", count) for blob in old[3:])
        same = np.array_equal((vm, va), (new.vm_pu, new.va_deg), equal_nan=True)
        same &= old[1:3] == (new.status.value, found_in(new))
        yield Replayed(new, solve_s, same, float(np.fmax.reduce(np.abs(vm - new.vm_pu), initial=0.0)))
        old = next(recorded, None)


class WireReplay:
    """RTUs that serve the recorded scans at their pace. They take commands and log them, but nothing follows."""

    def __init__(self, recording: Recording, options: Options, on_entry: Callable[[Entry], None]) -> None:
        self.scenario, self.options, self._on_entry = recording.scenario, options, on_entry
        plan = self.scenario.plan
        gate = CommandProcessor(self._operate, None, self.scenario.guarded, plan.select_s)
        wire = new_wire(self.scenario, options, self._log)
        self.rtus = new_rtus(self.scenario, options, wire, gate)
        self.connections = Connections(wire, self.rtus, None)
        self._stack = AsyncExitStack()
        self._scans = ((seq, scan) for _, seq, scan in recording.scans() if seq is not None)
        events = recording.rows("events", "t, point, value")
        self._events = (PointChange(*event) for event in events)
        self._event, self.t, self.served = next(self._events, None), 0.0, 0
        if (first := next(self._scans, None)) is None:
            raise InputError("holds no scan", str(recording.path))
        self._first = first

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            await self.connections.open_broker(stack)
            self._publish(*self._first)
            await self.connections.open_ends()
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def run(self) -> None:
        speed = self.options.speed
        zero = time.monotonic() - self.t / speed
        for seq, scan in self._scans:
            await asyncio.sleep(max(zero + scan.t / speed - time.monotonic(), 0.001))
            self._publish(seq, scan)
        await asyncio.sleep(1 / (self.scenario.plan.scans_per_s * speed))

    def _publish(self, seq: int, scan: Scan) -> None:
        stamped = []
        while self._event and self._event.t <= scan.t + 1e-9:
            stamped.append(self._event)
            self._event = next(self._events, None)
        self.rtus.publish(seq, replace(scan, values=np.nan_to_num(scan.values)), scan.silent_rtus, stamped)
        self.t, self.served = scan.t, self.served + 1

    def _operate(self, command: Command, client: Client, delay_s: float) -> None:
        self._log(f"{describe(command)} over {client} changes nothing in a replay")

    def _log(self, text: str) -> None:
        self._on_entry(Entry(self.t, "wire", text))
