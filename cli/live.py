"""`gridloop run`, `plant` and `ems`: the loop under a terminal, until its end or Ctrl-C."""

from __future__ import annotations

import asyncio
import gc
from collections.abc import Callable
from pathlib import Path

from ..emulator.pacer import keep_prompt
from ..grid.errors import GridloopError, RigError
from ..grid.memory import release_compiler
from ..scenarios import Options, Rig, Scenario, Summary
from ..scenarios.junit import Suite, junit
from .output import messages_only, print_json, save, say, say_if_compiling
from .screen import Screen, print_summary
from .signals import on_signals

REFRESH_S = 0.25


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
