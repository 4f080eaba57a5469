"""The summary that is printed at the end of a run."""

from __future__ import annotations

from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from ..estimator import Status
from ..scenarios import Summary
from ..scenarios.expectations.verdicts import Verdict
from .output import printable

_MAX_STATE_CHANGES_SHOWN = 5


def print_summary(summary: Summary) -> None:
    """Print each expectation's verdict, the result of the run, and a line on each of its parts."""
    console = Console(highlight=False, soft_wrap=True)
    console.print()
    for verdict in summary.verdicts:
        for line in _verdict_lines(verdict):
            console.print(line)
    if summary.verdicts:
        console.print()
    decided = [verdict.passed for verdict in summary.verdicts if verdict.passed is not None]
    score = f"{sum(decided)} of {len(decided)} expectations held; " if decided else ""
    length = f"{'stopped at' if summary.interrupted else 'ran'} {summary.sim_s:g} s in {summary.timing.wall_s:.1f} s"
    headline = f"  {printable(summary.scenario)}: {score}{length}\n"
    console.print(Text.assemble(_result(summary, bool(decided)), headline, "\n".join(_detail_lines(summary))))


def describe_timing(summary: Summary) -> str:
    """Return the speed of a lockstep run, or how well a paced run has kept time."""
    timing = summary.timing
    if summary.lockstep:
        return f"lockstep, {summary.sim_s / max(timing.wall_s, 1e-9):.1f} times real time"
    lateness = f"{timing.p99_s * 1e3:.1f} ms of their time, worst {timing.max_s * 1e3:.1f} ms"
    return f"99 % of steps within {lateness}, {timing.overruns} overruns"


def _verdict_lines(verdict: Verdict) -> Iterator[Text]:
    if verdict.passed is None:
        yield Text.assemble(("not reached", "dim"), f"  {verdict.name}")
    elif verdict.passed:
        yield Text.assemble(("pass", "green"), f"  {verdict.name}")
    else:
        yield Text.assemble(("FAIL", "bold red"), f"  {verdict.name}: {verdict.detail}")
        for line in verdict.explain().splitlines():
            if not line.startswith("but:"):  # that line repeats the detail
                yield Text(f"      {printable(line)}")


def _result(summary: Summary, has_verdicts: bool) -> tuple[str, str]:
    """Return the word for the whole run, and its style."""
    if not summary.passed:
        return "FAILED", "bold red"
    if summary.unfinished:
        return "UNFINISHED", "bold yellow"
    return "PASSED" if has_verdicts else "DONE", "bold green"


def _detail_lines(summary: Summary) -> Iterator[str]:
    if summary.collapsed:
        yield "plant      in a voltage collapse"
    elif not summary.stable:
        yield "plant      has been unstable"
    if summary.part != "plant":
        yield f"estimator  {_describe_estimates(summary)}"
    if summary.part == "whole" and (summary.detections.faults or summary.detections.false_alarms):
        yield f"findings   {_describe_detections(summary)}"
    if summary.security.rounds:
        yield f"security   {_describe_security(summary)}"
    if summary.score_pct is not None:
        performance = summary.performance
        cost = f"{performance.not_served_mwh:.2f} MWh not served, {performance.outside_limits_s:.1f} s outside limits"
        yield f"drill      score {summary.score_pct:g} %; {cost}"
    if summary.commands:
        yield f"commands   {summary.commands['taken']} taken, {summary.commands['refused']} refused"
    if summary.part != "ems":
        yield f"timing     {summary.step_s * 1e3:g} ms step; {describe_timing(summary)}"
    if summary.lockstep:
        yield f"digest     {summary.digest}"


def _describe_estimates(summary: Summary) -> str:
    text = f"{summary.statuses.total()} scans, {summary.statuses[Status.GOOD]} good, {summary.dropped} dropped"
    if summary.cut_short:
        text += f", {summary.cut_short} cut short"
    if summary.part == "whole":
        text += f"; worst error {summary.vm_error_pu:.4f} pu, {summary.va_error_deg:.2f} deg"
    return text


def _describe_detections(summary: Summary) -> str:
    detections = summary.detections
    text = f"{len(detections.delays_s)} of {len(detections.faults)} meter and status faults found"
    if detections.delays_s:
        text += f", within {max(detections.delays_s):g} s"
    return f"{text}; {len(detections.missed)} missed, {len(detections.false_alarms)} false alarms"


def _describe_security(summary: Summary) -> str:
    changes = [f"{state} from {t:g} s" for t, state in summary.security.states]
    if len(changes) > _MAX_STATE_CHANGES_SHOWN:
        changes = ["...", *changes[-_MAX_STATE_CHANGES_SHOWN:]]
    return ", ".join(changes) or summary.security.last.state
