"""Where the assessments run: at once for a lockstep run, and in a process of their own for a paced one."""

from __future__ import annotations

import contextlib
import pickle
import queue
import threading
from collections.abc import Sequence
from functools import cached_property

from ..grid.cases import Model, balanced
from ..grid.errors import RigError
from ..grid.runtime.child_process import ChildProcess, write_pickle
from ..monitor.live.assessor import AssessmentReport, Assessor
from ..monitor.live.scheduler import AssessmentRequest

RESTART_AFTER_S = 5.0


class InlineMonitor:
    def __init__(self, grid: Model, checks: Sequence[str]) -> None:
        self._grid, self._checks = grid, checks

    @cached_property
    def _assessor(self) -> Assessor:
        return Assessor(balanced(self._grid, "an assessment"), self._checks)

    def run(self, requests: Sequence[AssessmentRequest]) -> list[AssessmentReport]:
        return [self._assessor.run(*request) for request in requests]


class MonitorProcess:
    """It starts with the first request. If it dies, what it was doing is reported as failed, and it starts again.

    The board has at most one request of each name out, which bounds every queue here.
    """

    def __init__(self, grid: Model, checks: Sequence[str]) -> None:
        self._setup = grid, tuple(checks)
        self._outbox: queue.SimpleQueue[AssessmentRequest | None] = queue.SimpleQueue()
        self._reports: queue.SimpleQueue[AssessmentReport] = queue.SimpleQueue()
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._out: dict[str, float] = {}
        self._child: ChildProcess | None = None
        self._sender: threading.Thread | None = None

    def submit(self, requests: Sequence[AssessmentRequest]) -> None:
        for request in requests:
            self._outbox.put(request)
        if requests and self._sender is None:
            self._sender = threading.Thread(target=self._send, daemon=True)
            self._sender.start()

    def take_reports(self) -> list[AssessmentReport]:
        return [self._reports.get() for _ in range(self._reports.qsize())]

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            child = self._child
        self._outbox.put(None)
        if child:
            child.end()

    def _send(self) -> None:
        while (request := self._outbox.get()) is not None:
            with self._lock:
                if self._closed.is_set():
                    return
                self._out[request.name], fresh = request.snapshot.t, self._child is None
                try:
                    child = self._child = self._child or ChildProcess(
                        "-c", "from gridloop.monitor.live.worker import serve; serve()"
                    )
                except RigError:
                    self._give_up()
                    continue
            if fresh:
                threading.Thread(target=self._receive, args=(child,), daemon=True).start()
            with contextlib.suppress(OSError, ValueError):
                for message in (self._setup, request) if fresh else (request,):
                    write_pickle(child.input, message)

    def _receive(self, child: ChildProcess) -> None:
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while True:
                report = pickle.load(child.output)
                with self._lock:
                    self._out.pop(report.name, None)
                self._reports.put(report)
        if not self._closed.wait(RESTART_AFTER_S):
            child.end()
            with self._lock:
                self._child = None
                self._give_up()

    def _give_up(self) -> None:
        while self._out:
            name, t = self._out.popitem()
            self._reports.put(
                AssessmentReport(name, t, None, "", "the monitor's process has died, and starts again", 0.0)
            )
