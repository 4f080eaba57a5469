"""The control centre under the wall clock: it takes scans as they come, and drops those that it has no time for."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from ..grid.telemetry.scans import Scan
from ..monitor.live.assessor import AssessmentReport
from .centre import ControlCentre
from .models.interface import AnyEstimate
from .monitor_process import MonitorProcess
from .mqtt_results import MqttResults
from .time_budget import TimeBudget

MAX_WAITING_SCANS = 8

# Takes a scan's estimate, and the assessments that have reported since the scan before.
OnEstimate = Callable[[AnyEstimate, Sequence[AssessmentReport]], None]


class EstimatorThread:
    """Runs the estimator in a thread and the monitor in a process, so that neither holds up the event loop.

    Scans wait in a queue of `MAX_WAITING_SCANS`, from which the oldest is dropped. `period_s` gives the present time
    between scans. The thread calls `initializer` when it starts.
    """

    def __init__(
        self,
        centre: ControlCentre,
        results: MqttResults,
        period_s: Callable[[], float],
        initializer: Callable[[], object] | None = None,
    ) -> None:
        self._centre = centre
        self._results = results
        self._period_s = period_s
        self._monitor = MonitorProcess(centre.estimator.grid, centre.scheduler.checks)
        self._scans: deque[tuple[int, Scan, OnEstimate]] = deque(maxlen=MAX_WAITING_SCANS)
        self._scan_waiting = asyncio.Event()
        self._is_estimating = False
        self._thread = ThreadPoolExecutor(1, "estimator", initializer)
        self._budget = TimeBudget(lambda: len(self._scans))

    @property
    def is_idle(self) -> bool:
        return not (self._scans or self._is_estimating)

    def add(self, seq: int, scan: Scan, on_estimate: OnEstimate) -> None:
        """Queue a scan. Unless it is dropped, `on_estimate` is called in the event loop with its estimate."""
        self._scans.append((seq, scan, on_estimate))
        self._scan_waiting.set()

    async def serve(self) -> None:
        """Estimate the queued scans until cancelled, and start the assessments that are due on each."""
        while await self._scan_waiting.wait():
            self._scan_waiting.clear()
            while self._scans:
                seq, scan, on_estimate = self._scans.popleft()
                self._is_estimating = True
                estimate = await asyncio.wrap_future(self._thread.submit(self._estimate, seq, scan))
                self._is_estimating = False
                on_estimate(estimate, self._centre.scheduler.drop_obsolete(self._monitor.take_reports()))
                self._monitor.submit(self._centre.due_assessments(scan, estimate))

    def close(self) -> None:
        self._thread.shutdown(wait=False)
        self._monitor.close()

    def _estimate(self, seq: int, scan: Scan) -> AnyEstimate:
        estimate = self._centre.estimate(scan, self._budget.begin(self._period_s()))
        self._budget.end(estimate.cut_short)
        self._results.encode_estimate(seq, estimate)
        return estimate
