"""What a run looks like in a terminal: how to connect, a log, a live panel under it, and the summary."""

from __future__ import annotations

import contextlib
import shlex
from collections.abc import Iterator

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ..estimator import Status
from ..grid import Kind
from ..monitor.alarms import AlarmState
from ..monitor.board import Picture
from ..protocols.point_list import point_rows
from ..protocols.ports import HOST
from ..scenarios import Observation, Rig, Summary
from ..scenarios.journal import Entry
from .output import number, printable, say

STATUS_EVERY_S = 10.0
_STYLES = {"scenario": "cyan", "plant": "magenta", "wire": "blue", "estimator": "yellow", "monitor": "red"}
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
    def showing(self, rig: Rig) -> Iterator[None]:
        say("\n".join(_introduction(rig)))
        early, self._early = self._early or [], None
        for entry in early:
            self.log(entry)
        with self._live if self._has_panel else contextlib.nullcontext():
            yield

    def log(self, entry: Entry) -> None:
        if self._early is not None:
            return self._early.append(entry)
        fine = entry.text.startswith(("cleared", "the estimate is good", "the system's state is normal"))
        line = Text.assemble(
            (f"{entry.t:7.2f} s  ", "dim"),
            (f"{entry.source:<10}", "green" if fine else _STYLES[entry.source]),
            printable(entry.text),
        )
        self._console.print(line, soft_wrap=True)

    def refresh(self, rig: Rig) -> None:
        if (seen := rig.latest) is None:
            return
        if self._has_panel:
            self._live.update(_panel(rig, seen), refresh=True)
        elif rig.t >= self._next_status_s:
            self._next_status_s = (rig.t // STATUS_EVERY_S + 1) * STATUS_EVERY_S
            say(f"{seen.t:7.2f} s  {'status':<10}estimate {_verdict(rig, seen).plain}; error {_error(seen)}")


def _introduction(rig: Rig) -> Iterator[str]:
    scenario, ports, broker = rig.scenario, rig.modbus_ports, rig.broker
    grid, points, plan = scenario.grid, scenario.points, scenario.plan
    yield f"{plan.name}: {plan.description or grid.network.description}".removesuffix(": ")
    pace = (
        "in lockstep"
        if rig.options.lockstep
        else "in real time"
        if rig.options.speed == 1
        else f"at {rig.options.speed:g} times real time"
    )
    length = f"for {rig.duration_s:g} s" if rig.duration_s else "until stopped"
    size = f"{len(grid.buses)} buses, {len(points.rtus)} RTUs, {len(points)} points"
    yield f"{size}. Running {pace} {length}; Ctrl-C stops it."
    yield from rig.notes
    volts = next(row for row in point_rows(points, rig.topics) if row["kind"] == Kind.V)
    more = f" (and up to port {ports[-1]})" if len(ports) > 1 else ""
    yield ""
    yield "Connect your own client; `gridloop points` lists every address and topic."
    yield f"  Modbus TCP at {HOST}:{ports[0]}{more}. This reads {volts['point']} in {volts['unit']}:"
    yield f"    mbpoll -1 -0 -B -t 3:float -a {volts['modbus_unit']} -r {volts['modbus_address']} -p {ports[0]} {HOST}"
    yield f"  MQTT at {broker}. This follows the same RTU:"
    yield f"    mosquitto_sub -h {shlex.quote(broker.host)} -p {broker.port} -t {shlex.quote(str(volts['mqtt_topic']))}"
    yield ""


def _verdict(rig: Rig, seen: Observation) -> Text:
    good = seen.centre.last_good
    age = rig.t - good.t if good else 0.0
    if seen.estimate.status is Status.GOOD and age < 1 + 2 / rig.scenario.plan.scans_per_s:
        return Text("good", "green")
    status = "STALE" if seen.estimate.status is Status.GOOD else seen.estimate.status.upper()
    return Text(status + (f", last good {age:.1f} s ago" if good else ""), "bold red")


def _error(seen: Observation) -> str:
    return f"{number(seen.vm_error_pu, 4)} pu, {number(seen.va_error_deg, 2)} deg"


def _panel(rig: Rig, seen: Observation) -> Panel:
    grid, points, true, estimate = rig.scenario.grid, rig.scenario.points, seen.truth.values, seen.estimate
    volts, summary = np.abs(seen.truth.bus_voltage), rig.summary()
    hertz = [f"{value:.2f}" for value in np.unique(true[points.of(Kind.FREQUENCY)]) if not np.isnan(value)]
    lowest = volts.min(where=volts > 0, initial=volts.max())
    plant = f"{' and '.join(hertz[:3]) or '-'} Hz, {lowest:.3f} to {volts.max():.3f} pu"
    if grid.dc.converters:
        plant += f", DC {np.maximum(true[points.of(Kind.CONVERTER_P)], 0).sum():.0f} MW"
    fit = f", J = {estimate.objective:.0f} on {estimate.freedom} degrees of freedom" if estimate.converged else ""
    active = [
        f"{alarm.finding.kind} {alarm.finding.element}" + " (ack)" * (alarm.state is AlarmState.ACKNOWLEDGED)
        for alarm in rig.alarms
        if alarm.state in (AlarmState.NEW, AlarmState.ACKNOWLEDGED)
    ]
    trouble = ", COLLAPSED" if seen.truth.collapsed else "" if seen.truth.stable else ", UNSTABLE"
    rows = Table.grid(padding=(0, 2))
    rows.add_column(style="dim", no_wrap=True, min_width=9)
    rows.add_column(overflow="ellipsis")
    rows.add_row("plant", Text.assemble(plant, (trouble, "bold red")))
    rows.add_row("estimate", _verdict(rig, seen) + Text(fit))
    rows.add_row("error", Text(f"{_error(seen)} from the truth, at the worst bus"))
    rows.add_row(
        "findings",
        Text(", ".join(active[:4]) + f" and {len(active) - 4} more" * (len(active) > 4), "yellow")
        if active
        else "none",
    )
    if rig.assessments:
        _add_security(rows, rig, seen.centre.security)
    rows.add_row("timing", Text(_timing(summary)))
    title = f"{rig.t:.1f} s" + (f" of {rig.duration_s:g}" if rig.duration_s else "")
    return Panel(rows, title=Text(title), title_align="left", border_style="dim", width=100)


def _add_security(rows: Table, rig: Rig, picture: Picture) -> None:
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
    decided = [verdict.passed for verdict in summary.verdicts if verdict.passed is not None]
    ending = f"{'stopped at' if summary.interrupted else 'ran'} {summary.sim_s:g} s in {summary.timing.wall_s:.1f} s"
    score = f"{sum(decided)} of {len(decided)} expectations held; " if decided else ""
    word = (("PASSED" if decided else "DONE"), "bold green") if summary.passed else ("FAILED", "bold red")
    trouble = "in a voltage collapse" if summary.collapsed else "" if summary.stable else "has been unstable"
    lines = (
        *([f"plant      {trouble}"] if trouble else []),
        f"estimator  {counts.total()} scans, {counts[Status.GOOD]} good, {summary.dropped} dropped; "
        f"worst error {summary.vm_error_pu:.4f} pu, {summary.va_error_deg:.2f} deg",
        *_detections(summary),
        *([f"security   {_states(summary)}"] if summary.security.rounds else []),
        f"timing     {summary.step_s * 1e3:g} ms step; {_timing(summary)}",
        *([f"digest     {summary.digest}"] if summary.lockstep else []),
    )
    console.print(
        Text.assemble(
            "\n" * bool(summary.verdicts), word, f"  {printable(summary.scenario)}: {score}{ending}\n", "\n".join(lines)
        )
    )
