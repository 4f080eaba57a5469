"""`gridloop run`, `drill`, `plant` and `ems`: the loop under a terminal, until its end or Ctrl-C."""

from __future__ import annotations

import asyncio
import contextlib
import gc
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..emulator.realtime.pacer import tune_for_latency
from ..grid.errors import GridloopError, RigError
from ..scenarios import Options, Rig, Scenario, Summary
from ..scenarios.expectations.junit import Suite, junit
from .introduction import introduction
from .output import announce_if_compiling, print_json, print_messages, save_text, stdout_to_stderr
from .screen import Screen
from .signals import on_signals
from .summary import print_summary

if TYPE_CHECKING:
    from ..console import Console

REFRESH_S = 0.25


class DisplayOptions(NamedTuple):
    """How a run is shown. With `wait`, it starts when Begin is pressed and stays for the debrief."""

    headless: bool
    console_port: int | None
    drill: bool
    wait: bool


def run_live(
    scenario: Scenario, options: Options, display: DisplayOptions, junit_file: Path | None, as_json: bool
) -> bool:
    """Run the loop and print its summary. Return whether every expectation that was reached has held."""
    # Windows's default event loop cannot watch the sockets of the MQTT client.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        try:
            with stdout_to_stderr():
                summary = runner.run(_run(scenario, options, display))
        except GridloopError as error:
            if junit_file:
                save_text(junit_file, junit([Suite(scenario.plan.name, (), error=str(error))]))
            raise
        except KeyboardInterrupt:
            runner.get_loop().set_exception_handler(lambda *_: None)
            raise RigError("the loop did not answer, and was stopped by force; does a controller not return?") from None
        except asyncio.CancelledError:
            print_messages("Stopped before the plant had started.")
            return True
    if junit_file:
        save_text(junit_file, junit([Suite(summary.scenario, summary.verdicts, summary.timing.wall_s)]))
    if as_json:
        print_json(summary.to_json())
    else:
        print_summary(summary)
    return summary.passed


def _new_console(rig: Rig, display: DisplayOptions) -> Console | None:
    """Return the run's web console, if it has one. Nobody could follow a lockstep run, so there it is on request."""
    is_unwanted = rig.options.lockstep and display.console_port is None and not display.drill
    if display.headless or is_unwanted or rig.options.part == "plant":
        return None
    from ..console import Console

    return Console(rig, display.console_port, drill=display.drill, wait=display.wait)


def _announce_drill_end(summary: Summary) -> None:
    score = "" if summary.score_pct is None else f" with a score of {summary.score_pct:g} %"
    print_messages(f"The drill has ended{score}. Its debrief is at both links; Ctrl-C stops the console.")


async def _run(scenario: Scenario, options: Options, display: DisplayOptions) -> Summary:
    screen = Screen(display.headless)
    rig = Rig(scenario, options, screen.log)
    task = asyncio.current_task()
    console = _new_console(rig, display)
    assert task is not None
    parts = {"plant": ["emulator"], "ems": ["estimator"]}.get(options.part, ["emulator", "estimator"])
    announce_if_compiling(*parts, grid=scenario.grid)
    # A signal cancels the start-up, and later stops the run in good order.
    interrupt: Callable[[], object] = task.cancel
    with on_signals(lambda: interrupt()):
        tune_for_latency()
        async with console or contextlib.nullcontext(), rig:
            interrupt = rig.stop
            gc.freeze()  # the compiled code has been loaded since
            with screen.showing(introduction(rig, console.links if console else {}, display.drill, display.wait)):
                running = asyncio.create_task(console.run(_announce_drill_end) if console else rig.run())
                while True:
                    await asyncio.wait([running], timeout=REFRESH_S)
                    if running.done():
                        return running.result()
                    screen.refresh(rig)
