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
from .output import announce_if_compiling, print_json, print_messages, print_table, printable, save_text

# Where there is no terminal, a line of progress is printed this often.
LINE_EVERY_S = 5.0
MAX_FAILURES_SHOWN = 10


def parse_vary(arguments: Iterable[str]) -> dict[str, list[str]]:
    """Return the values of each key, from the arguments of `--vary`."""
    vary = {}
    for text in arguments:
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
    junit_file: Path | None,
    as_json: bool,
) -> bool:
    """Run a campaign and print its outcome. Return whether every run was made and has passed."""
    console = Console(stderr=True)
    next_line_at = 0.0
    columns = BarColumn(), MofNCompleteColumn(), TextColumn("runs, {task.description}"), TimeRemainingColumn()
    progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = progress.add_task("", total=None)

    def show_progress(done: int, failed: int, total: int) -> None:
        nonlocal next_line_at
        progress.update(task, completed=done, total=total, description=f"{failed} failed")
        if not console.is_terminal and (done == total or time.monotonic() > next_line_at):
            next_line_at = time.monotonic() + LINE_EVERY_S
            print_messages(f"{done} of {total} runs, {failed} failed")

    if not scheduler:
        announce_if_compiling("emulator", "estimator", grid=campaign.grid)
    logging.disable()  # or Dask tells of a lost scheduler with tracebacks of its own
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress:
            campaign.run(workers=workers, scheduler=scheduler, results=results, on_progress=show_progress)
    except KeyboardInterrupt:
        print_messages(
            "Stopped. " + ("The same command goes on from here." if results else "With --results, it could be resumed.")
        )
    outcome = campaign.outcome
    if junit_file:
        suites = (
            Suite(f"{outcome.scenario}, {_run_name(run)}", run.expectations, run.wall_s, run.error)
            for run in outcome.runs
        )
        save_text(junit_file, junit(suites))
    if as_json:
        print_json(outcome.to_json())
    elif outcome.runs:
        _print_outcome(outcome)
    return outcome.passed


def _run_name(run: Trial) -> str:
    parameters = spell_changes(run.parameters)
    return f"seed {run.seed}, {parameters}" if parameters else f"seed {run.seed}"


def _rate_row(name: str, rate: dict[str, Any]) -> tuple[str, ...]:
    low, high = rate["interval"]
    return (
        name,
        f"{rate['passed']} of {rate['runs']}",
        f"{100 * rate['rate']:.1f}",
        f"{100 * low:.1f} to {100 * high:.1f}",
    )


def _print_outcome(outcome: Outcome) -> None:
    rates = outcome.rates()
    rows = [_rate_row(rate["name"], rate) for rate in rates["expectations"]]
    rows += [_rate_row(spell_changes(rate["parameters"]), rate) for rate in rates["parameters"]]
    print_table(("", "passed", "%", "95 % interval"), [*rows, _rate_row("all runs", rates)])
    if counts := rates["estimator"]:
        scans = f"{counts['good']} of {counts['scans']} scans good"
        if counts["injected"]:
            scans += f"; {counts['detected']} of {counts['injected']} meter and status faults found"
        print(f"\nplant      stable in {rates['stable']} of {rates['runs'] - rates['errors']} runs")
        print(f"estimator  {scans}; {counts['false_alarms']} false alarms")
    print()
    for name, count in rates["not_reached"].items():
        print(printable(f"not reached in {count} runs: {name}"))
    failed_runs = [run for run in outcome.runs if not run.passed]
    _print_failures(failed_runs)
    if failed_runs:
        result = "FAILED"
    elif outcome.passed:
        result = "PASSED"
    else:
        result = "STOPPED"
    print(printable(f"{result}  {outcome.scenario}: {_score(outcome, rates)}"))


def _print_failures(failed_runs: list[Trial]) -> None:
    for run in failed_runs[:MAX_FAILURES_SHOWN]:
        broken = (f"{verdict.name}: {verdict.detail}" for verdict in run.expectations if verdict.passed is False)
        print(printable(f"FAIL  {_run_name(run)}: {run.error or next(broken)}"))
    if len(failed_runs) > MAX_FAILURES_SHOWN:
        print(f"and {len(failed_runs) - MAX_FAILURES_SHOWN} more; --json lists all")


def _score(outcome: Outcome, rates: dict[str, Any]) -> str:
    notes = []
    if outcome.resumed:
        notes.append(f"{outcome.resumed} made earlier")
    if outcome.planned > len(outcome.runs):
        notes.append(f"{outcome.planned - len(outcome.runs)} not made")
    score = f"{rates['passed']} of {rates['runs']} runs passed"
    return f"{score} ({', '.join(notes)})" if notes else score
