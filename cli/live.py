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
from .output import messages_only, print_json, save_text, say, say_if_compiling
from .screen import Screen, print_summary
from .signals import on_signals

if TYPE_CHECKING:
    from ..console import Console

REFRESH_S = 0.25


class Showing(NamedTuple):
    headless: bool
    console_port: int | None
    drill: bool
    wait: bool


def run_live(scenario: Scenario, options: Options, showing: Showing, xml: Path | None, as_json: bool) -> bool:
    """Whether every expectation that was reached has held."""
    # Windows's default event loop cannot watch the sockets of the MQTT client.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        try:
            with messages_only():
                summary = runner.run(_run(scenario, options, showing))
        except GridloopError as error:
            if xml:
                save_text(xml, junit([Suite(scenario.plan.name, (), error=str(error))]))
            raise
        except KeyboardInterrupt:
            runner.get_loop().set_exception_handler(lambda *_: None)
            raise RigError("the loop did not answer, and was stopped by force; does a controller not return?") from None
        except asyncio.CancelledError:
            say("Stopped before the plant had started.")
            return True
    if xml:
        save_text(xml, junit([Suite(summary.scenario, summary.verdicts, summary.timing.wall_s)]))
    if as_json:
        print_json(summary.to_json())
    else:
        print_summary(summary)
    return summary.passed


def _console(rig: Rig, showing: Showing) -> Console | None:
    """Nobody could follow a lockstep run, so it has one only if that is asked for."""
    unasked = rig.options.lockstep and showing.console_port is None and not showing.drill
    if showing.headless or unasked or rig.options.part == "plant":
        return None
    from ..console import Console

    return Console(rig, showing.console_port, drill=showing.drill, wait=showing.wait)


def _on_end(summary: Summary) -> None:
    score = "" if summary.score_pct is None else f" with a score of {summary.score_pct:g} %"
    say(f"The drill has ended{score}. Its debrief is at both links; Ctrl-C stops the console.")


async def _run(scenario: Scenario, options: Options, showing: Showing) -> Summary:
    screen = Screen(showing.headless)
    rig, task = Rig(scenario, options, screen.log), asyncio.current_task()
    console = _console(rig, showing)
    assert task is not None
    parts = {"plant": ["emulator"], "ems": ["estimator"]}.get(options.part, ["emulator", "estimator"])
    say_if_compiling(*parts, grid=scenario.grid)
    interrupt: Callable[[], object] = task.cancel
    with on_signals(lambda: interrupt()):
        tune_for_latency()
        async with console or contextlib.nullcontext(), rig:
            interrupt = rig.stop
            gc.freeze()  # the compiled code has been loaded since
            with screen.showing(introduction(rig, console.links if console else {}, showing.drill, showing.wait)):
                running = asyncio.create_task(console.run(_on_end) if console else rig.run())
                while not (await asyncio.wait([running], timeout=REFRESH_S))[0]:
                    screen.refresh(rig)
                return running.result()
