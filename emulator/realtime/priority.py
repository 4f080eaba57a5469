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

_TURN_NS = 200_000
LOOK_EVERY_S, MOST_BUSY, MOST_BUSY_ALONE = 0.25, 0.9, 0.6


def may_be_real_time() -> bool:
    """On Linux."""
    if os.sched_getscheduler(0) != os.SCHED_OTHER:
        return True  # the user has chosen
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        return True
    return False


class Priority:
    """For every thread of this process, since a step waits for whichever holds the GIL.

    Where it is allowed, they get the lowest real-time priority, but only while the process is busy for less than
    `MOST_BUSY` of the time, or `MOST_BUSY_ALONE` on a single core: a plant that cannot keep up must not starve the
    rest. Otherwise they ask for short turns, which needs no privilege, and from Linux 6.12 lets them in before a thread
    that has been running. A process that the user has given another priority keeps it.
    """

    def __init__(self) -> None:
        self._is_ours = sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_OTHER
        self._most_busy = MOST_BUSY if self._is_ours and len(os.sched_getaffinity(0)) > 1 else MOST_BUSY_ALONE
        self._looked_at, self._spent_s, self._has_room = time.monotonic(), time.process_time(), True
        self._ask()

    def look(self) -> None:
        """Call it at each step."""
        if (passed_s := time.monotonic() - self._looked_at) >= LOOK_EVERY_S:
            had_room, spent_s = self._has_room, time.process_time()
            self._has_room = spent_s - self._spent_s < self._most_busy * passed_s
            self._looked_at, self._spent_s = self._looked_at + passed_s, spent_s
            if self._has_room != had_room:
                self._ask()

    def _ask(self) -> None:
        call = {"x86_64": 314, "aarch64": 274}.get(platform.machine())  # sched_setattr
        for thread in (each.native_id or 0 for each in threading.enumerate() if self._is_ours):
            if self._has_room and os.nice(0) == 0:
                with contextlib.suppress(OSError):
                    os.sched_setscheduler(thread, os.SCHED_RR, os.sched_param(1))
                    continue
            with contextlib.suppress(OSError):
                os.sched_setscheduler(thread, os.SCHED_OTHER, os.sched_param(0))
            if call:
                attributes = struct.pack("IIQiIQQQ", 48, os.SCHED_OTHER, 0, os.nice(0), 0, _TURN_NS, 0, 0)
                ctypes.CDLL(None).syscall(call, thread, attributes, 0)
