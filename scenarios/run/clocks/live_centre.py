"""The control centre of a run that follows the wall clock."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ....ems.estimator_thread import EstimatorThread
from ....ems.models.interface import AnyEstimate
from ....grid.telemetry.scans import Scan
from ....monitor.live.assessor import AssessmentReport
from ...plants.truth import Truth
from ..control_side import ControlSide
from ..parts import RunParts
from .tasks import Tasks


class LiveCentre:
    """Hands scans to the estimator's thread, and holds each one's truth back for the observer."""

    def __init__(
        self, parts: RunParts, control: ControlSide, tasks: Tasks, initializer: Callable[[], object] | None = None
    ) -> None:
        self._parts = parts
        self._control = control
        self._tasks = tasks
        self.thread = EstimatorThread(control.centre, control.results, lambda: control.front_end.period_s, initializer)

    def add(self, seq: int, truth: Truth | None, scan: Scan) -> None:
        def conclude(estimate: AnyEstimate, reports: Sequence[AssessmentReport]) -> None:
            self._control.conclude(seq, truth, scan, estimate, reports)
            if self._parts.event_queue.commands:
                self._tasks.spawn(self._parts.send_due(scan.t))
            self._tasks.progress.set()

        self.thread.add(seq, scan, conclude)
