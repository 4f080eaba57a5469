"""What a run looks like in a terminal: how to connect, a log, a live panel under it, and the summary."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ..ems.centre import ScanResult
from ..estimator import Status
from ..grid import Kind
from ..monitor.alarms import AlarmState
from ..monitor.live.scheduler import SecurityStatus
from ..scenarios import Moment, Rig, Summary
from ..scenarios.plants.truth import Truth
from ..scenarios.scoring.run_log import Entry
from .output import number, printable, say

STATUS_EVERY_S = 10.0
_STYLES = {
    "scenario": "cyan",
    "plant": "magenta",
    "wire": "blue",
    "estimator": "yellow",
    "monitor": "red",
    "device": "green",
}
_STATES = {"normal": "green", "alert": "bold yellow", "emergency": "bold red", "unknown": "dim"}


class Screen:
    """Where there is no terminal, a line of status every `STATUS_EVERY_S` takes the place of the panel."""

    def __init__(self, headless: bool) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._has_panel = self._console.is_interactive and not headless
        self._early: list[Entry] | None = []
        self._next_status_s = STATUS_EVERY_S

    @contextlib.contextmanager
    def showing(self, introduction: Iterable[str]) -> Iterator[None]:
        say("\n".join(introduction))
        early, self._early = self._early or [], None
        for entry in early:
            self.log(entry)
        with self._live if self._has_panel else contextlib.nullcontext():
            yield

    def log(self, entry: Entry) -> None:
        if self._early is not None:
            return self._early.append(entry)
        self.print(entry)

    def print(self, entry: Entry) -> None:
        fine = entry.text.startswith(("cleared", "the estimate is good", "the system's state is normal"))
        line = Text.assemble(
            (f"{entry.t:7.2f} s  ", "dim"),
            (f"{entry.source:<10}", "green" if fine else _STYLES[entry.source]),
            printable(entry.text),
        )
        self._console.print(line, soft_wrap=True)

    def refresh(self, rig: Rig) -> None:
        now, centre = rig.parts.observer.now, rig.parts.observer.centre
        if now is None:
            return
        if self._has_panel:
            self._live.update(_panel(rig, now, centre), refresh=True)
        elif not self._next_status_s - 2 * STATUS_EVERY_S < rig.t < self._next_status_s:
            self._next_status_s = (rig.t // STATUS_EVERY_S + 1) * STATUS_EVERY_S
            said = f"estimate {_verdict(rig, centre).plain}" if centre else _plant(rig, rig.truth).plain
            say(f"{now.t:7.2f} s  {'status':<10}{said}" + (f"; error {_error(now)}" if now.errors else ""))


def _verdict(rig: Rig, centre: ScanResult) -> Text:
    good, status = centre.last_good, centre.estimate.status
    age = rig.t - good.t if good else 0.0
    if status is Status.GOOD and age < 1 + 2 / rig.scenario.plan.scans_per_s:
        return Text("good", "green")
    word = "STALE" if status is Status.GOOD else status.upper()
    return Text(word + (f", last good {age:.1f} s ago" if good else ""), "bold red")


def _error(now: Moment) -> str:
    return f"{number(now.errors['vm_pu'], 4)} pu, {number(now.errors['va_deg'], 2)} deg"


def _plant(rig: Rig, truth: Truth) -> Text:
    points, volts = rig.scenario.points, np.abs(truth.bus_voltage)
    hertz = [f"{value:.2f}" for value in np.unique(truth.values[points.of(Kind.FREQUENCY)]) if not np.isnan(value)]
    lowest = volts.min(where=volts > 0, initial=volts.max())
    plant = f"{' and '.join(hertz[:3])} Hz, " * bool(hertz) + f"{lowest:.3f} to {volts.max():.3f} pu"
    if len(points.of(Kind.CONVERTER_P)):
        plant += f", DC {np.maximum(truth.values[points.of(Kind.CONVERTER_P)], 0).sum():.0f} MW"
    return Text.assemble(
        plant, (", COLLAPSED" if truth.collapsed else "" if truth.stable else ", UNSTABLE", "bold red")
    )


def _panel(rig: Rig, now: Moment, centre: ScanResult | None) -> Panel:
    rows = Table.grid(padding=(0, 2))
    rows.add_column(style="dim", no_wrap=True, min_width=9)
    rows.add_column(overflow="ellipsis")
    if now.true:
        rows.add_row("plant", _plant(rig, now.true))
    if centre:
        _add_centre(rows, rig, now, centre)
    if now.true:
        rows.add_row("timing", Text(_timing(rig.summary())))
    title = f"{rig.t:.1f} s" + (f" of {rig.duration_s:g}" if rig.duration_s else "")
    return Panel(rows, title=Text(title), title_align="left", border_style="dim", width=100)


def _add_centre(rows: Table, rig: Rig, now: Moment, centre: ScanResult) -> None:
    estimate = centre.estimate
    fit = f", J = {estimate.objective:.0f} on {estimate.degrees_of_freedom} degrees of freedom" * estimate.converged
    active = [
        f"{alarm.finding.kind} {alarm.finding.element}" + " (ack)" * (alarm.state is AlarmState.ACKNOWLEDGED)
        for alarm in rig.alarms
        if alarm.state in (AlarmState.NEW, AlarmState.ACKNOWLEDGED)
    ]
    rows.add_row("estimate", _verdict(rig, centre) + Text(fit))
    if now.true:
        rows.add_row("error", Text(f"{_error(now)} from the truth, at the worst bus" if now.errors else "-"))
    found = ", ".join(active[:4]) + f" and {len(active) - 4} more" * (len(active) > 4)
    rows.add_row("findings", Text(found, "yellow") if active else "none")
    if rig.assessments:
        _add_security(rows, rig, centre.security)


def _add_security(rows: Table, rig: Rig, picture: SecurityStatus) -> None:
    rows.add_row("security", Text(picture.state.upper(), _STATES[picture.state]))
    for name in rig.assessments:
        if report := picture.reports.get(name):
            age = f"{rig.t - report.t:3.0f} s ago{', STALE' * (name in picture.stale)}  "
            style = "" if report.secure or name == "redispatch" else "yellow"
            line = Text.assemble((age, "dim"), (printable(report.text), style), no_wrap=True, overflow="ellipsis")
            rows.add_row(f"  {name}", line)
        elif name != "redispatch":
            rows.add_row(f"  {name}", Text("under way", "dim"))


def _timing(summary: Summary) -> str:
    timing = summary.timing
    if summary.lockstep:
        return f"lockstep, {summary.sim_s / max(timing.wall_s, 1e-9):.1f} times real time"
    late = f"{timing.p99_s * 1e3:.1f} ms of their time, worst {timing.max_s * 1e3:.1f} ms"
    return f"99 % of steps within {late}, {timing.overruns} overruns"


def _detections(summary: Summary) -> list[str]:
    found = summary.detections
    if not found.faults and not found.false_alarms:
        return []
    slowest = f", within {max(found.delays_s):g} s" if found.delays_s else ""
    return [
        f"findings   {len(found.delays_s)} of {len(found.faults)} meter and status faults found{slowest}; "
        f"{len(found.missed)} missed, {len(found.false_alarms)} false alarms"
    ]


def _drill(summary: Summary) -> list[str]:
    if summary.score_pct is None:
        return []
    done = summary.performance
    lost = f"{done.not_served_mwh:.2f} MWh not served, {done.outside_limits_s:.1f} s outside limits"
    return [f"drill      score {summary.score_pct:g} %; {lost}"]


def _states(summary: Summary) -> str:
    changes = [f"{state} from {t:g} s" for t, state in summary.security.states]
    return "..., " * (len(changes) > 5) + (", ".join(changes[-5:]) or summary.security.last.state)


def print_summary(summary: Summary) -> None:
    console, counts = Console(highlight=False, soft_wrap=True), summary.statuses
    marks = {True: ("pass", "green"), False: ("FAIL", "bold red"), None: ("not reached", "dim")}
    console.print()
    for verdict in summary.verdicts:
        console.print(
            Text.assemble(marks[verdict.passed], "  ", verdict.name, f": {verdict.detail}" * (verdict.passed is False))
        )
        for line in verdict.explain().splitlines() if verdict.passed is False else ():
            if not line.startswith("but:"):
                console.print(Text(f"      {printable(line)}"))
    decided = [verdict.passed for verdict in summary.verdicts if verdict.passed is not None]
    ending = f"{'stopped at' if summary.interrupted else 'ran'} {summary.sim_s:g} s in {summary.timing.wall_s:.1f} s"
    score = f"{sum(decided)} of {len(decided)} expectations held; " if decided else ""
    word = (("PASSED" if decided else "DONE"), "bold green") if summary.passed else ("FAILED", "bold red")
    word = ("UNFINISHED", "bold yellow") if summary.passed and summary.unfinished else word
    trouble = "in a voltage collapse" if summary.collapsed else "" if summary.stable else "has been unstable"
    scans = f"estimator  {counts.total()} scans, {counts[Status.GOOD]} good, {summary.dropped} dropped"
    scans += f", {summary.cut_short} cut short" * bool(summary.cut_short)
    errors = f"; worst error {summary.vm_error_pu:.4f} pu, {summary.va_error_deg:.2f} deg"
    commands = f"commands   {summary.commands['taken']} taken, {summary.commands['refused']} refused"
    lines = (
        *([f"plant      {trouble}"] if trouble else []),
        *[scans + errors * (summary.part == "whole")] * (summary.part != "plant"),
        *(_detections(summary) if summary.part == "whole" else ()),
        *([f"security   {_states(summary)}"] if summary.security.rounds else []),
        *_drill(summary),
        *[commands] * bool(summary.commands),
        *[f"timing     {summary.step_s * 1e3:g} ms step; {_timing(summary)}"] * (summary.part != "ems"),
        *([f"digest     {summary.digest}"] if summary.lockstep else []),
    )
    console.print(
        Text.assemble(
            "\n" * bool(summary.verdicts), word, f"  {printable(summary.scenario)}: {score}{ending}\n", "\n".join(lines)
        )
    )
