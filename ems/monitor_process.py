"""Where the assessments run: at once for a lockstep run, and in a process of their own for a paced one."""

from __future__ import annotations

import contextlib
import pickle
import queue
import threading
from collections.abc import Sequence
from functools import cached_property

from ..grid.cases import Model, require_balanced
from ..grid.errors import RigError
from ..grid.runtime.child_process import ChildProcess, write_pickle
from ..monitor.live.assessor import AssessmentReport, Assessor
from ..monitor.live.scheduler import AssessmentRequest

RESTART_AFTER_S = 5.0


class InlineMonitor:
    """Runs assessments in the caller's thread, so that a lockstep run has their reports at the same scan."""

    def __init__(self, grid: Model, checks: Sequence[str]) -> None:
        self._grid = grid
        self._checks = checks

    @cached_property
    def _assessor(self) -> Assessor:
        return Assessor(require_balanced(self._grid, "an assessment"), self._checks)

    def run(self, requests: Sequence[AssessmentRequest]) -> list[AssessmentReport]:
        return [self._assessor.run(*request) for request in requests]


class MonitorProcess:
    """Runs assessments in a child process, which starts with the first request.

    If the process dies, what it was doing is reported as failed, and it starts again. The scheduler has at most one
    request of each name outstanding, which bounds every queue here.
    """

    def __init__(self, grid: Model, checks: Sequence[str]) -> None:
        self._setup = grid, tuple(checks)
        self._outbox: queue.SimpleQueue[AssessmentRequest | None] = queue.SimpleQueue()
        self._reports: queue.SimpleQueue[AssessmentReport] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._unanswered: dict[str, float] = {}  # the time of the operating point, by the assessment's name
        self._child: ChildProcess | None = None
        self._sender: threading.Thread | None = None

    def submit(self, requests: Sequence[AssessmentRequest]) -> None:
        """Queue these requests, and return at once."""
        for request in requests:
            self._outbox.put(request)
        if requests and self._sender is None:
            self._sender = threading.Thread(target=self._send_requests, daemon=True)
            self._sender.start()

    def take_reports(self) -> list[AssessmentReport]:
        """Return the reports that have come in since the last call."""
        return [self._reports.get() for _ in range(self._reports.qsize())]

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            child = self._child
        self._outbox.put(None)
        if child:
            child.end()

    def _send_requests(self) -> None:
        """Pass each request to the process, and start the process if there is none. This runs in a thread."""
        while (request := self._outbox.get()) is not None:
            with self._lock:
                if self._closed.is_set():
                    return
                self._unanswered[request.name] = request.snapshot.t
                is_new = self._child is None
                if self._child is None:
                    try:
                        self._child = ChildProcess("-c", "from gridloop.monitor.live.worker import serve; serve()")
                    except RigError:
                        self._report_unanswered_as_failed()
                        continue
                child = self._child
            if is_new:
                threading.Thread(target=self._receive_reports, args=(child,), daemon=True).start()
            with contextlib.suppress(OSError, ValueError):
                if is_new:
                    write_pickle(child.input, self._setup)
                write_pickle(child.input, request)

    def _receive_reports(self, child: ChildProcess) -> None:
        """Collect reports until the process ends, then let a new one start. This runs in a thread."""
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while True:
                report = pickle.load(child.output)
                with self._lock:
                    self._unanswered.pop(report.name, None)
                self._reports.put(report)
        if not self._closed.wait(RESTART_AFTER_S):
            child.end()
            with self._lock:
                self._child = None
                self._report_unanswered_as_failed()

    def _report_unanswered_as_failed(self) -> None:
        while self._unanswered:
            name, t = self._unanswered.popitem()
            text = "the monitor's process has died, and starts again"
            self._reports.put(AssessmentReport(name, t, margin=None, unit="", text=text, compute_s=0.0))
