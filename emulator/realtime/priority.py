"""Asking Linux to run a paced process promptly. Elsewhere, this does nothing."""

from __future__ import annotations

import contextlib
import ctypes
import os
import platform
import struct
import sys
import threading
import time

CHECK_EVERY_S = 0.25
# The share of the time for which a process may be busy and keep its real-time priority.
MAX_LOAD = 0.9
MAX_LOAD_ON_ONE_CORE = 0.6

_TIME_SLICE_NS = 200_000
# Python has no sched_setattr, so it is called by its number, with a `struct sched_attr`.
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_SCHED_ATTR = struct.Struct("IIQiIQQQ")


def may_be_real_time() -> bool:
    """Return whether this thread has a real-time priority or could get one. Call it only on Linux."""
    if os.sched_getscheduler(0) != os.SCHED_OTHER:
        return True  # the user has chosen
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        return True
    return False


class Priority:
    """Raises the priority of every thread of this process, since a step waits for whichever holds the GIL.

    Where it is allowed, they get the lowest real-time priority, but only while the process is busy for less than
    `MAX_LOAD` of the time, or `MAX_LOAD_ON_ONE_CORE`: a plant that cannot keep up must not starve the rest. Otherwise
    they ask for short time slices, which needs no privilege, and from Linux 6.12 lets them in before a thread that has
    been running. A process that the user has given another priority keeps it.
    """

    def __init__(self) -> None:
        self._may_change = sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_OTHER
        self._max_load = MAX_LOAD if self._may_change and len(os.sched_getaffinity(0)) > 1 else MAX_LOAD_ON_ONE_CORE
        self._checked_at_s = time.monotonic()
        self._processor_s = time.process_time()
        self._keeps_up = True
        self._apply()

    def adjust_to_load(self) -> None:
        """Give up the real-time priority if the process is too busy, or take it back. Call this at each step."""
        elapsed_s = time.monotonic() - self._checked_at_s
        if elapsed_s < CHECK_EVERY_S:
            return
        processor_s = time.process_time()
        keeps_up = processor_s - self._processor_s < self._max_load * elapsed_s
        self._checked_at_s += elapsed_s
        self._processor_s = processor_s
        if keeps_up != self._keeps_up:
            self._keeps_up = keeps_up
            self._apply()

    def _apply(self) -> None:
        if not self._may_change:
            return
        for thread in threading.enumerate():
            thread_id = thread.native_id or 0
            if self._keeps_up and os.nice(0) == 0:
                with contextlib.suppress(OSError):
                    os.sched_setscheduler(thread_id, os.SCHED_RR, os.sched_param(1))
                    continue
            with contextlib.suppress(OSError):
                os.sched_setscheduler(thread_id, os.SCHED_OTHER, os.sched_param(0))
            _ask_for_short_slices(thread_id)


def _ask_for_short_slices(thread_id: int) -> None:
    system_call = _SCHED_SETATTR.get(platform.machine())
    if system_call is None:
        return
    fields = {
        "size": _SCHED_ATTR.size,
        "policy": os.SCHED_OTHER,
        "flags": 0,
        "nice": os.nice(0),
        "priority": 0,
        "runtime": _TIME_SLICE_NS,
        "deadline": 0,
        "period": 0,
    }
    ctypes.CDLL(None).syscall(system_call, thread_id, _SCHED_ATTR.pack(*fields.values()), 0)
