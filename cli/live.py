"""`gridloop run`, `plant` and `ems`: the loop under a terminal, until its end or Ctrl-C."""

from __future__ import annotations

import asyncio
import contextlib
import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ..emulator.pacer import keep_prompt
from ..grid.errors import GridloopError, RigError
from ..grid.memory import release_compiler
from ..scenarios import Options, Rig, Scenario, Summary
from ..scenarios.junit import Suite, junit
from .output import messages_only, print_json, save, say, say_if_compiling
from .screen import Screen, print_summary

REFRESH_S = 0.25
STUCK_S = 4.0


def run_live(scenario: Scenario, options: Options, headless: bool, xml: Path | None, as_json: bool) -> bool:
    """Whether every expectation that was reached has held."""
    # Windows's default event loop cannot watch the sockets of the MQTT client.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        try:
            with messages_only():
                summary = runner.run(_run(scenario, options, Screen(headless)))
        except GridloopError as error:
            if xml:
                _write_junit(xml, Suite(scenario.plan.name, (), error=str(error)))
            raise
        except KeyboardInterrupt:
            runner.get_loop().set_exception_handler(lambda *_: None)
            raise RigError("the loop did not answer, and was stopped by force; does a controller not return?") from None
        except asyncio.CancelledError:
            say("Stopped before the plant had started.")
            return True
    if xml:
        _write_junit(xml, Suite(summary.scenario, summary.verdicts, summary.timing.wall_s))
    if as_json:
        print_json(summary.to_json())
    else:
        print_summary(summary)
    return summary.passed


def _write_junit(target: Path, suite: Suite) -> None:
    save(target, lambda file: file.write(junit([suite])))


async def _run(scenario: Scenario, options: Options, screen: Screen) -> Summary:
    rig, task = Rig(scenario, options, screen.log), asyncio.current_task()
    assert task is not None
    say_if_compiling(*{"plant": ["emulator"], "ems": ["estimator"]}.get(options.part, ["emulator", "estimator"]))
    interrupt: Callable[[], object] = task.cancel
    with on_signals(lambda: interrupt()):
        keep_prompt()
        async with rig:
            interrupt = rig.stop
            gc.freeze()  # the compiled code has been loaded since
            release_compiler()
            with screen.showing(rig):
                running = asyncio.create_task(rig.run())
                while not (await asyncio.wait([running], timeout=REFRESH_S))[0]:
                    screen.refresh(rig)
                return running.result()


@contextlib.contextmanager
def on_signals(action: Callable[[], object]) -> Iterator[None]:
    """If the event loop does not come to it, as behind a controller that never returns, KeyboardInterrupt follows."""
    loop, force = asyncio.get_running_loop(), list[threading.Timer]()

    def act() -> None:
        while force:
            force.pop().cancel()
        action()

    def handle(*_: object) -> None:
        if force and time.monotonic() > due[0]:
            raise KeyboardInterrupt
        if not force:
            due[0] = time.monotonic() + STUCK_S / 2
            force.append(timer := threading.Timer(STUCK_S, os.kill, (os.getpid(), signal.SIGINT)))
            timer.daemon = True
            timer.start()
        loop.call_soon_threadsafe(act)

    due = [0.0]
    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for timer in force:
            timer.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)
