"""The monitor's process: a thread for each assessment, so that each goes at its own pace, on time that nobody wants."""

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
from ..assessments.results import quiet
from ..assessments.study import CHECKS
from .assessor import AssessmentReport, Assessor
from .scheduler import AssessmentRequest

# Advice waits while a check is running. After waiting so long it has a turn in any case.
PATIENCE_S, TURN_S = 8.0, 2.0


class _Worker:
    def __init__(self) -> None:
        self._output = claim_output()
        self._changed, self._checking, self._turn_ends = threading.Condition(), 0, 0.0
        self._done: set[str] = set()

    def start(self, assessor: Assessor, request: AssessmentRequest) -> None:
        with self._changed:
            self._checking += request.name in CHECKS
        threading.Thread(target=self._work, args=(assessor, request), daemon=True).start()

    def _work(self, assessor: Assessor, request: AssessmentRequest) -> None:
        name = request.name
        try:
            report = assessor.run(*request, progress=quiet if name in CHECKS else self._give_way)
        except Exception as error:
            traceback.print_exc()
            report = AssessmentReport(name, request.snapshot.t, None, "", f"the assessment has failed: {error!r}", 0.0)
        with self._changed, contextlib.suppress(OSError):
            self._checking -= name in CHECKS
            self._changed.notify_all()
            write_pickle(self._output, report)
        gc.collect()  # the copies of the plant are cycles, which would pile up for minutes
        if name not in self._done:
            self._done.add(name)
            gc.freeze()  # so that later collections pass over the compiler's objects
            release_large_blocks()

    def _give_way(self, what: str, done: int, total: int) -> None:
        with self._changed:
            if time.monotonic() > self._turn_ends and not self._changed.wait_for(
                lambda: not self._checking, PATIENCE_S
            ):
                self._turn_ends = time.monotonic() + TURN_S


def serve() -> None:
    """It reads pickles from standard input: the grid and the checks, and then requests. It ends when that closes."""
    worker = _Worker()
    with contextlib.suppress(AttributeError, OSError):
        os.nice(19)
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        assessor = Assessor(*pickle.load(sys.stdin.buffer))
        while True:
            worker.start(assessor, pickle.load(sys.stdin.buffer))
    os._exit(0)
