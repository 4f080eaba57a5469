"""What a run looks like in a terminal: how to connect, a log, and a live panel under it."""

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
from ..scenarios import Moment, Rig
from ..scenarios.plants.truth import Truth
from ..scenarios.scoring.run_log import Entry
from .output import format_number, print_messages, printable
from .summary import describe_timing

STATUS_EVERY_S = 10.0
_MAX_ALARMS_SHOWN = 4
_MAX_FREQUENCIES_SHOWN = 3
_SOURCE_STYLES = {
    "scenario": "cyan",
    "plant": "magenta",
    "wire": "blue",
    "estimator": "yellow",
    "monitor": "red",
    "device": "green",
}
_SECURITY_STYLES = {"normal": "green", "alert": "bold yellow", "emergency": "bold red", "unknown": "dim"}
_RETURN_TO_NORMAL = ("cleared", "the estimate is good", "the system's state is normal")


class Screen:
    """Prints a run's log to standard error, with a live panel under it.

    Where there is no terminal, a line of status every `STATUS_EVERY_S` takes the place of the panel.
    """

    def __init__(self, headless: bool) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._has_panel = self._console.is_interactive and not headless
        self._held_entries: list[Entry] | None = []  # None once the introduction has been printed
        self._next_status_s = STATUS_EVERY_S

    @contextlib.contextmanager
    def showing(self, introduction: Iterable[str]) -> Iterator[None]:
        """Print the introduction and the log so far, and keep the panel on the screen until the block ends."""
        print_messages("\n".join(introduction))
        for entry in self._held_entries or ():
            self.print(entry)
        self._held_entries = None
        with self._live if self._has_panel else contextlib.nullcontext():
            yield

    def log(self, entry: Entry) -> None:
        """Print an entry of the log, or hold it back until the introduction has been printed."""
        if self._held_entries is None:
            self.print(entry)
        else:
            self._held_entries.append(entry)

    def print(self, entry: Entry) -> None:
        style = "green" if entry.text.startswith(_RETURN_TO_NORMAL) else _SOURCE_STYLES[entry.source]
        line = Text.assemble((f"{entry.t:7.2f} s  ", "dim"), (f"{entry.source:<10}", style), printable(entry.text))
        self._console.print(line, soft_wrap=True)

    def refresh(self, rig: Rig) -> None:
        """Redraw the panel, or print a line of status if one is due."""
        now = rig.parts.observer.now
        scan_result = rig.parts.observer.last_result
        if now is None:
            return
        if self._has_panel:
            self._live.update(_panel(rig, now, scan_result), refresh=True)
            return
        has_rewound = rig.t <= self._next_status_s - 2 * STATUS_EVERY_S
        if rig.t >= self._next_status_s or has_rewound:
            self._next_status_s = (rig.t // STATUS_EVERY_S + 1) * STATUS_EVERY_S
            if scan_result:
                status = f"estimate {_estimate_status(rig, scan_result).plain}"
            else:
                status = _plant_status(rig, rig.truth).plain
            if now.errors:
                status += f"; error {_estimate_error(now)}"
            print_messages(f"{now.t:7.2f} s  {'status':<10}{status}")


def _estimate_status(rig: Rig, scan_result: ScanResult) -> Text:
    """Return the estimate's status. A good one is stale once it is older than a second and two scans."""
    last_good = scan_result.last_good
    status = scan_result.estimate.status
    age_s = rig.t - last_good.t if last_good else 0.0
    if status is Status.GOOD and age_s < 1 + 2 / rig.scenario.plan.scans_per_s:
        return Text("good", "green")
    text = "STALE" if status is Status.GOOD else status.upper()
    if last_good:
        text += f", last good {age_s:.1f} s ago"
    return Text(text, "bold red")


def _estimate_error(now: Moment) -> str:
    return f"{format_number(now.errors['vm_pu'], 4)} pu, {format_number(now.errors['va_deg'], 2)} deg"


def _plant_status(rig: Rig, truth: Truth) -> Text:
    """Return the islands' frequencies, the range of the live buses' voltages, and the DC power."""
    points = rig.scenario.points
    frequencies = [f"{hz:.2f}" for hz in np.unique(truth.values[points.of(Kind.FREQUENCY)]) if not np.isnan(hz)]
    vm_pu = np.abs(truth.bus_voltage)
    lowest_pu = vm_pu.min(where=vm_pu > 0, initial=vm_pu.max())
    parts = []
    if frequencies:
        parts.append(f"{' and '.join(frequencies[:_MAX_FREQUENCIES_SHOWN])} Hz")
    parts.append(f"{lowest_pu:.3f} to {vm_pu.max():.3f} pu")
    if len(points.of(Kind.CONVERTER_P)):
        parts.append(f"DC {np.maximum(truth.values[points.of(Kind.CONVERTER_P)], 0).sum():.0f} MW")
    text = Text(", ".join(parts))
    if truth.collapsed:
        text.append(", COLLAPSED", "bold red")
    elif not truth.stable:
        text.append(", UNSTABLE", "bold red")
    return text


def _panel(rig: Rig, now: Moment, scan_result: ScanResult | None) -> Panel:
    rows = Table.grid(padding=(0, 2))
    rows.add_column(style="dim", no_wrap=True, min_width=9)
    rows.add_column(overflow="ellipsis")
    if now.true:
        rows.add_row("plant", _plant_status(rig, now.true))
    if scan_result:
        _add_centre_rows(rows, rig, now, scan_result)
    if now.true:
        rows.add_row("timing", Text(describe_timing(rig.summary())))
    title = f"{rig.t:.1f} s"
    if rig.duration_s:
        title += f" of {rig.duration_s:g}"
    return Panel(rows, title=Text(title), title_align="left", border_style="dim", width=100)


def _add_centre_rows(rows: Table, rig: Rig, now: Moment, scan_result: ScanResult) -> None:
    estimate = scan_result.estimate
    status = _estimate_status(rig, scan_result)
    if estimate.converged:
        status += Text(f", J = {estimate.objective:.0f} on {estimate.degrees_of_freedom} degrees of freedom")
    rows.add_row("estimate", status)
    if now.true:
        rows.add_row("error", Text(f"{_estimate_error(now)} from the truth, at the worst bus" if now.errors else "-"))
    rows.add_row("findings", _active_alarms(rig))
    if rig.assessments:
        _add_security_rows(rows, rig, scan_result.security)


def _active_alarms(rig: Rig) -> Text:
    names = []
    for alarm in rig.alarms:
        name = f"{alarm.finding.kind} {alarm.finding.element}"
        if alarm.state is AlarmState.NEW:
            names.append(name)
        elif alarm.state is AlarmState.ACKNOWLEDGED:
            names.append(f"{name} (ack)")
    if not names:
        return Text("none")
    text = ", ".join(names[:_MAX_ALARMS_SHOWN])
    if len(names) > _MAX_ALARMS_SHOWN:
        text += f" and {len(names) - _MAX_ALARMS_SHOWN} more"
    return Text(text, "yellow")


def _add_security_rows(rows: Table, rig: Rig, security: SecurityStatus) -> None:
    rows.add_row("security", Text(security.state.upper(), _SECURITY_STYLES[security.state]))
    for name in rig.assessments:
        if report := security.reports.get(name):
            stale = ", STALE" if name in security.stale else ""
            age = f"{rig.t - report.t:3.0f} s ago{stale}  "
            style = "" if report.secure or name == "redispatch" else "yellow"
            line = Text.assemble((age, "dim"), (printable(report.text), style), no_wrap=True, overflow="ellipsis")
            rows.add_row(f"  {name}", line)
        elif name != "redispatch":
            rows.add_row(f"  {name}", Text("under way", "dim"))
