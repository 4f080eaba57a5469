"""The monitor's process: a thread for each assessment, so that each goes at its own pace, on time that nobody wants."""

from __future__ import annotations

import contextlib
import os
import pickle
import sys
import threading
import traceback

from .board import Request
from .live import Assessor, Report


def serve() -> None:
    """It reads pickles from standard input: the grid and the checks, and then requests. It ends when that closes."""
    output, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # a stray print must not land among the pickles
    _give_way()

    def work(assessor: Assessor, request: Request) -> None:
        try:
            report = assessor.run(*request)
        except Exception as error:
            traceback.print_exc()
            report = Report(request.name, request.snapshot.t, None, "", f"the assessment has failed: {error!r}", 0.0)
        with lock, contextlib.suppress(OSError):
            pickle.dump(report, output)
            output.flush()

    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        assessor = Assessor(*pickle.load(sys.stdin.buffer))
        while True:
            threading.Thread(target=work, args=(assessor, pickle.load(sys.stdin.buffer)), daemon=True).start()
    os._exit(0)


def _give_way() -> None:
    with contextlib.suppress(AttributeError, OSError):
        os.nice(19)
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
