"""Ctrl-C and SIGTERM during a run."""

from __future__ import annotations

import asyncio
import contextlib
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator

# If the event loop has not acted on a signal after this long, it is interrupted by force.
STUCK_AFTER_S = 4.0


@contextlib.contextmanager
def on_signals(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` in the event loop when SIGINT or SIGTERM arrives.

    If the loop does not come to it, as behind a controller that never returns, KeyboardInterrupt follows. A watchdog
    thread learns of the signal too, since Python runs no handler for one that lands just before a long system call.
    """
    loop = asyncio.get_running_loop()
    handled = threading.Event()
    loop_is_stuck = threading.Event()
    wakeup_reader, wakeup_writer = socket.socketpair()
    wakeup_writer.setblocking(False)

    def run_action() -> None:
        handled.set()
        action()

    def on_signal(*_: object) -> None:
        if loop_is_stuck.is_set() and not handled.is_set():
            handled.set()
            raise KeyboardInterrupt
        loop.call_soon_threadsafe(run_action)

    def watchdog() -> None:
        with wakeup_reader:
            while wakeup_reader.recv(1):
                while not handled.wait(STUCK_AFTER_S):
                    loop_is_stuck.set()
                    os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=watchdog, daemon=True).start()
    previous_handlers = {number: signal.signal(number, on_signal) for number in (signal.SIGINT, signal.SIGTERM)}
    previous_wakeup_fd = signal.set_wakeup_fd(wakeup_writer.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        handled.set()
        signal.set_wakeup_fd(previous_wakeup_fd)
        wakeup_writer.close()
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
