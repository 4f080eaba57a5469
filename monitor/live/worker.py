"""The monitor's process, which runs at idle priority.

Each assessment has a thread, so that each goes at its own pace.
"""

from __future__ import annotations

import contextlib
import gc
import os
import pickle
import sys
import threading
import time
import traceback

from ...grid.runtime.child_process import claim_output, write_pickle
from ...grid.runtime.memory import release_large_blocks
from ..assessments.results import no_progress
from ..assessments.study import CHECKS
from .assessor import AssessmentReport, Assessor
from .scheduler import AssessmentRequest

# The redispatch and the transfer limit wait while a check is running. After `MAX_WAIT_S` they get a turn of `TURN_S` in
# any case.
MAX_WAIT_S = 8.0
TURN_S = 2.0


class _Worker:
    """Runs each request in a thread, and writes its report to the parent process."""

    def __init__(self) -> None:
        self._output = claim_output()
        self._changed = threading.Condition()
        self._running_checks = 0
        self._turn_ends = 0.0
        self._jobs_run_before: set[str] = set()

    def start(self, assessor: Assessor, request: AssessmentRequest) -> None:
        with self._changed:
            if request.name in CHECKS:
                self._running_checks += 1
        threading.Thread(target=self._run_request, args=(assessor, request), daemon=True).start()

    def _run_request(self, assessor: Assessor, request: AssessmentRequest) -> None:
        name = request.name
        try:
            report = assessor.run(*request, progress=no_progress if name in CHECKS else self._yield_to_checks)
        except Exception as error:
            traceback.print_exc()
            report = AssessmentReport(
                name=name,
                t=request.snapshot.t,
                margin=None,
                unit="",
                text=f"the assessment has failed: {error!r}",
                compute_s=0.0,
            )
        with self._changed, contextlib.suppress(OSError):
            if name in CHECKS:
                self._running_checks -= 1
            self._changed.notify_all()
            write_pickle(self._output, report)
        gc.collect()  # the copies of the plant are cycles, which would pile up for minutes
        if name not in self._jobs_run_before:
            self._jobs_run_before.add(name)
            gc.freeze()  # so that later collections pass over the compiler's objects
            release_large_blocks()

    def _yield_to_checks(self, what: str, done: int, total: int) -> None:
        """Pause the calling job while checks are running. This is the progress callback of the low-priority jobs."""
        with self._changed:
            if time.monotonic() > self._turn_ends:
                checks_ended = self._changed.wait_for(lambda: not self._running_checks, MAX_WAIT_S)
                if not checks_ended:
                    self._turn_ends = time.monotonic() + TURN_S


def serve() -> None:
    """Serve requests until standard input closes. It reads pickles: the grid and the checks, and then requests."""
    worker = _Worker()
    with contextlib.suppress(AttributeError, OSError):
        os.nice(19)
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        assessor = Assessor(*pickle.load(sys.stdin.buffer))
        while True:
            worker.start(assessor, pickle.load(sys.stdin.buffer))
    os._exit(0)
