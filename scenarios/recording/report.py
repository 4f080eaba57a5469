"""A recording as one HTML page: the verdicts, a timeline and plots."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import qualitative

from ...grid.formats.page import BLUE, GREY, RED, heading, label, page, paragraph, plot, table
from ..expectations.records import Expectation
from ..expectations.verdicts import Trace
from .export import chosen_points
from .reader import Recording

MOST_ROWS, MOST_MARKS, MOST_PLOTS, MOST_FREQUENCIES, MOST_SAMPLES = 300, 3000, 12, 4, 2000
_LANES = {
    "monitor": RED,
    "estimator": "#b7791f",
    "device": "#2f7d4f",
    "wire": BLUE,
    "plant": "#7a3e9d",
    "scenario": GREY,
}
_LINES: dict[str, dict[str, Any]] = {
    "truth": {"color": "#222", "width": 1.6},
    "readings": {"color": GREY, "width": 1},
    "estimate": {"color": BLUE},
}
_BOUND = {"color": RED, "dash": "dash", "width": 1}


def report_page(recording: Recording, patterns: Sequence[str] = ()) -> str:
    """The points that the expectations name are plotted, and so are those of `patterns`."""
    summary = recording.summary
    verdict = "FAILED" if not summary["passed"] else "passed" if summary["expectations"] else "done"
    return page(f"{summary['scenario']}: {verdict}", _Report(recording, patterns).parts())


class _Report:
    def __init__(self, recording: Recording, patterns: Sequence[str]) -> None:
        self._recording, self._summary = recording, recording.summary
        self._asked = chosen_points(recording, patterns) if patterns else []
        last = (t for name in ("truth", "scans") for (t,) in recording.rows(name, "max(t)"))
        self._end_s = max(t or 0.0 for t in last) or 1.0

    def parts(self) -> Iterator[str]:
        yield from map(paragraph, self._overview())
        yield from self._verdicts()
        yield from self._timeline()
        yield from self._signals()
        yield from self._system()
        for title, name, columns, header, texts in (
            ("Commands", "commands", "t, point, source, refused, value", "t, s;point;over;refused;value", 4),
            ("Sequence of events", "events", "t, point, value", "t, s;point;state", 2),
            ("Alarms", "alarms", "t, event, priority, text", "t, s;event;priority;alarm", 4),
            ("Log", "log", "t, source, text", "t, s;source;what", 3),
        ):
            if count := self._recording.count(name):
                rows = [list(map(_cell, row)) for row in islice(self._recording.rows(name, columns), MOST_ROWS)]
                yield heading(title) + table([header.split(";"), *rows], texts)
                if count > MOST_ROWS:
                    yield paragraph(f"And {count - MOST_ROWS:,} more: `gridloop export --what {name}` gives all.")

    def _overview(self) -> Iterator[str]:
        summary, meta = self._summary, self._recording.meta
        timing, estimator = summary["timing"], summary["estimator"]
        part = {"plant": "The plant alone", "ems": "The control centre alone"}.get(summary["part"], "The whole loop")
        yield (
            f"{part} on {self._recording.plan.case}, seed {summary['seed']}: {summary['sim_s']:g} s "
            f"{'in lockstep' if summary['lockstep'] else 'paced'}, in {summary['wall_s']:.1f} s. "
            f"Started {meta['started'][:19].replace('T', ' ')} UTC, with gridloop {meta['gridloop']}."
        )
        if summary["interrupted"]:
            yield "The run was stopped early." if summary["closed"] else "The run was killed, or is still going on."
        if estimator["scans"]:
            yield "{good:,} of {scans:,} estimates were good; {dropped:,} scans were dropped.".format(**estimator)
        if timing["steps"] and not summary["lockstep"]:
            late = timing["lateness_ms"]
            yield (
                f"99 % of the {timing['step_ms']:g} ms steps were done within {late['p99']:.1f} ms of their time, "
                f"and the worst within {late['max']:.1f} ms; {timing['overruns']} overran."
            )

    def _verdicts(self) -> Iterator[str]:
        verdicts = sorted(self._summary["expectations"], key=lambda each: each["passed"])
        rows = [("pass" if v["passed"] else "FAIL", v["name"], v["expected"], v["detail"]) for v in verdicts]
        rows += [("not reached", name, "", "") for name in self._summary["not_reached"]]
        if rows:
            yield heading("Verdicts") + table([("verdict", "expectation", "expected", "seen"), *rows], 4, ["FAIL"])
        stated = {expectation.name: expectation for expectation in self._recording.plan.judged.values()}
        for failed in islice(
            (v for v in verdicts if sum(value is not None for _, value in v["trace"]) > 1), MOST_PLOTS
        ):
            figure = go.Figure()
            _line(figure, failed["trace"], failed["signal"], {"color": BLUE}, "lines+markers")
            figure.add_vline(failed["t"], line=_BOUND | {"dash": "dot"})
            for bound in _bounds(stated.get(failed["name"]), failed["signal"]):
                figure.add_hline(bound, line=_BOUND)
            figure.update_traces(marker_size=4).update_xaxes(title="time, s").update_yaxes(
                title=label(failed["signal"])
            )
            yield heading(f"Failed: {failed['name']}") + paragraph(failed["detail"]) + plot(figure, 280)

    def _timeline(self) -> Iterator[str]:
        figure, seen = go.Figure(), Counter[str]()
        entries = [e for e in self._recording.rows("log") if seen.update([e[1]]) or seen[e[1]] <= MOST_MARKS]
        for lane in (lane for lane in _LANES if lane in seen):
            times, texts = zip(*((t, label(text)) for t, source, text in entries if source == lane), strict=True)
            marker = {"color": _LANES[lane], "symbol": "diamond", "size": 9}
            hover = "%{x:g} s: %{text}<extra></extra>"
            figure.add_scatter(
                x=times, y=[lane] * len(times), text=texts, mode="markers", marker=marker, hovertemplate=hover
            )
        if seen:
            yield heading("Timeline") + self._over_time(
                figure.update_layout(showlegend=False), "", 110 + 32 * len(seen)
            )

    def _signals(self) -> Iterator[str]:
        recording = self._recording
        position = {point.name: k for k, point in enumerate(recording.points)}
        named = (
            position.get(name or "")
            for expectation in recording.plan.judged.values()
            for c in expectation.conditions
            for name in (c.truth, c.reading, c.estimate)
        )
        rows = list(dict.fromkeys((*self._asked, *(k for k in named if k is not None))))[:MOST_PLOTS]
        traces = {source: _traces(recording.series(source, rows), len(rows)) for source in _LINES} if rows else {}
        for k, point in enumerate(recording.points[row] for row in rows):
            figure = go.Figure()
            for source in ("readings", "estimate", "truth"):
                _line(
                    figure,
                    traces[source][k].samples,
                    source,
                    _LINES[source] | {"shape": "linear" if point.unit else "hv"},
                )
            yield heading(point.name) + self._over_time(figure, point.unit, 260)

    def _system(self) -> Iterator[str]:
        recording, buses = self._recording, len(self._recording.buses)
        has_truth = bool(recording.count("truth"))
        rows = [k for k, point in enumerate(recording.points) if point.kind == "frequency"]
        traces = _traces(recording.series("truth" if has_truth else "readings", rows), len(rows))
        for nominal, members in _widest_by_nominal(traces).items():
            figure = go.Figure()
            for k, colour in zip(members, qualitative.D3, strict=False):
                _line(figure, traces[k].samples, recording.points[rows[k]].name, {"color": colour})
            yield heading(f"Frequency, where it is furthest from {nominal} Hz") + self._over_time(figure, "Hz", 280)
        name, dtype, where = ("truth", "<f4", "1") if has_truth else ("estimates", "<f8", "status = 'good'")
        volts = ((t, recording.array(blob, dtype, buses)) for t, blob in recording.rows(name, "t, vm_pu", where))
        extremes = _traces(((t, (live.min(), live.max())) for t, v in volts if len(live := v[v > 0])), 2)
        if extremes[0].samples:
            figure = go.Figure()
            for trace, text, colour in zip(extremes[::-1], ("highest", "lowest"), qualitative.D3, strict=False):
                _line(figure, trace.samples, text, {"color": colour})
            yield heading(f"{'True' if has_truth else 'Estimated'} bus voltages") + self._over_time(figure, "pu", 280)
        if has_truth and recording.count("estimates"):
            (errors,), figure = _traces(self._errors(), 1), go.Figure()
            _line(figure, errors.samples, "worst bus", {"color": BLUE})
            figure.update_yaxes(rangemode="tozero", exponentformat="none")
            yield heading("Voltage error of the good estimates") + self._over_time(figure, "pu", 240)

    def _errors(self) -> Iterator[tuple[float, list[float]]]:
        recording, buses = self._recording, len(self._recording.buses)
        joined = "(SELECT e.scan AS rowid, e.t, e.status, e.vm_pu AS found, r.vm_pu AS real FROM estimates e "
        joined += "JOIN scans s ON s.id = e.scan JOIN truth r ON r.seq = s.seq)"
        for t, status, found, real in recording.rows(joined, "t, status, found, real"):
            error = np.fmax.reduce(np.abs(recording.array(found, "<f8", buses) - recording.array(real, "<f4", buses)))
            yield t, [error if status == "good" else math.nan]

    def _over_time(self, figure: go.Figure, unit: str, height: int) -> str:
        """All have the same width and range, so that they can be read against each other."""
        legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
        figure.update_layout(legend=legend, margin_l=85, showlegend=figure.layout.showlegend is None)
        figure.update_xaxes(title="time, s", range=[-0.01 * self._end_s, 1.01 * self._end_s], zeroline=False)
        return plot(figure.update_yaxes(title=unit), height)


def _traces(series: Iterable[tuple[float, Any]], count: int) -> list[Trace]:
    traces = [Trace(MOST_SAMPLES) for _ in range(count)]
    for t, values in series:
        for trace, value in zip(traces, np.asarray(values, float).tolist(), strict=True):
            trace.add(t, value)
    return traces


def _widest_by_nominal(traces: Sequence[Trace]) -> dict[int, list[int]]:
    """The buses of one island read the same, and the first stands for them."""
    swings: dict[int, list[tuple[float, int]]] = {}
    for k, trace in {trace.samples: (k, trace) for k, trace in reversed(list(enumerate(traces)))}.values():
        if values := [value for _, value in trace.samples if value is not None]:
            nominal = round(values[0])
            swings.setdefault(nominal, []).append((-max(abs(value - nominal) for value in values), k))
    return {nominal: [k for _, k in sorted(found)[:MOST_FREQUENCIES]] for nominal, found in sorted(swings.items())[:3]}


def _line(figure: go.Figure, samples: Sequence[Any], name: str, line: dict[str, Any], mode: str = "lines") -> None:
    if any(value is not None for _, value in samples):
        times, values = zip(*((t, value and float(f"{value:.7g}")) for t, value in samples), strict=True)
        figure.add_scatter(x=times, y=values, name=label(name), mode=mode, line={"width": 1.3} | line)


def _bounds(expectation: Expectation | None, signal: str) -> list[float]:
    conditions = expectation.conditions if expectation and not expectation.overshoot else ()
    return [bound for c in conditions if c.signal == signal for bound in (c.min, c.max) if bound is not None]


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
