"""Ctrl-C and SIGTERM during a run."""

from __future__ import annotations

import asyncio
import contextlib
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator

STUCK_S = 4.0


@contextlib.contextmanager
def on_signals(action: Callable[[], object]) -> Iterator[None]:
    """If the event loop does not come to it, as behind a controller that never returns, KeyboardInterrupt follows.

    A thread hears of the signal too, since Python runs no handler for one that lands just before a long system call.
    """
    loop, acted, stuck = asyncio.get_running_loop(), threading.Event(), threading.Event()
    heard, bell = socket.socketpair()
    bell.setblocking(False)

    def act() -> None:
        acted.set()
        action()

    def handle(*_: object) -> None:
        if stuck.is_set() and not acted.is_set():
            acted.set()
            raise KeyboardInterrupt
        loop.call_soon_threadsafe(act)

    def watch() -> None:
        with heard:
            while heard.recv(1):
                while not acted.wait(STUCK_S):
                    stuck.set()
                    os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=watch, daemon=True).start()
    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    other_bell = signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        acted.set()
        signal.set_wakeup_fd(other_bell)
        bell.close()
        for number, handler in before.items():
            signal.signal(number, handler)
