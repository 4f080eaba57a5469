"""`gridloop campaign`: its progress and its table of rates."""

from __future__ import annotations

import logging
import signal
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from ..grid.errors import InputError
from ..scenarios.campaign.campaign import Campaign, Outcome
from ..scenarios.campaign.trial import Trial
from ..scenarios.definition.overrides import spell_changes
from ..scenarios.expectations.junit import Suite, junit
from .arguments.shared import split_commas
from .output import print_json, print_table, printable, save_text, say, say_if_compiling

LINE_EVERY_S, SHOWN_FAILURES = 5.0, 10


def parse_vary(stated: Iterable[str]) -> dict[str, list[str]]:
    vary = {}
    for text in stated:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not values or key in vary:
            raise InputError(f"--vary takes KEY=A,B,.. with each key once, not {text[:100]!r}")
        vary[key] = split_commas([values])
    return vary


def run_campaign(
    campaign: Campaign,
    workers: int | None,
    scheduler: str | None,
    results: Path | None,
    xml: Path | None,
    as_json: bool,
) -> bool:
    """Whether every run was made, and has passed."""
    console, next_line = Console(stderr=True), 0.0
    columns = BarColumn(), MofNCompleteColumn(), TextColumn("runs, {task.description}"), TimeRemainingColumn()
    progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = progress.add_task("", total=None)

    def show(done: int, failed: int, total: int) -> None:
        nonlocal next_line
        progress.update(task, completed=done, total=total, description=f"{failed} failed")
        if not console.is_terminal and (done == total or time.monotonic() > next_line):
            next_line = time.monotonic() + LINE_EVERY_S
            say(f"{done} of {total} runs, {failed} failed")

    if not scheduler:
        say_if_compiling("emulator", "estimator", grid=campaign.grid)
    logging.disable()  # or Dask tells of a lost scheduler with tracebacks of its own
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress:
            campaign.run(workers=workers, scheduler=scheduler, results=results, on_progress=show)
    except KeyboardInterrupt:
        say(
            "Stopped. " + ("The same command goes on from here." if results else "With --results, it could be resumed.")
        )
    outcome = campaign.outcome
    if xml:
        suites = (Suite(f"{outcome.scenario}, {_name(r)}", r.expectations, r.wall_s, r.error) for r in outcome.runs)
        save_text(xml, junit(suites))
    if as_json:
        print_json(outcome.to_json())
    elif outcome.runs:
        _print_rates(outcome)
    return outcome.passed


def _name(run: Trial) -> str:
    return ", ".join(filter(None, (f"seed {run.seed}", spell_changes(run.parameters))))


def _row(name: str, rate: dict[str, Any]) -> tuple[str, ...]:
    low, high = rate["interval"]
    return (
        name,
        f"{rate['passed']} of {rate['runs']}",
        f"{100 * rate['rate']:.1f}",
        f"{100 * low:.1f} to {100 * high:.1f}",
    )


def _print_rates(outcome: Outcome) -> None:
    rates, failed = outcome.rates(), [run for run in outcome.runs if not run.passed]
    rows = [_row(each["name"], each) for each in rates["expectations"]]
    rows += [_row(spell_changes(each["parameters"]), each) for each in rates["parameters"]]
    print_table(("", "passed", "%", "95 % interval"), [*rows, _row("all runs", rates)])
    if counts := rates["estimator"]:
        found = f"; {counts['detected']} of {counts['injected']} meter and status faults found" * bool(
            counts["injected"]
        )
        print(f"\nplant      stable in {rates['stable']} of {rates['runs'] - rates['errors']} runs")
        print(
            f"estimator  {counts['good']} of {counts['scans']} scans good{found}; {counts['false_alarms']} false alarms"
        )
    print()
    for name, count in rates["not_reached"].items():
        print(printable(f"not reached in {count} runs: {name}"))
    for run in failed[:SHOWN_FAILURES]:
        why = run.error or next(f"{each.name}: {each.detail}" for each in run.expectations if each.passed is False)
        print(printable(f"FAIL  {_name(run)}: {why}"))
    if len(failed) > SHOWN_FAILURES:
        print(f"and {len(failed) - SHOWN_FAILURES} more; --json lists all")
    notes = [f"{outcome.resumed} made earlier"] * bool(outcome.resumed)
    notes += [f"{outcome.planned - len(outcome.runs)} not made"] * (outcome.planned > len(outcome.runs))
    score = f"{rates['passed']} of {rates['runs']} runs passed" + f" ({', '.join(notes)})" * bool(notes)
    print(
        printable(f"{'FAILED' if failed else 'PASSED' if outcome.passed else 'STOPPED'}  {outcome.scenario}: {score}")
    )
