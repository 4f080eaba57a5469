"""A recording as one HTML page: the verdicts, a timeline and plots."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.colors import qualitative

from ...grid.formats.page import BLUE, GREY, RED, heading, label, page, paragraph, plot, table
from ..expectations.records import Expectation
from ..expectations.verdicts import Sample, Trace
from .export import chosen_points
from .reader import Recording

MAX_TABLE_ROWS = 300
MAX_MARKS_PER_LANE = 3000
MAX_PLOTS = 12
MAX_NOMINAL_FREQUENCIES = 3
MAX_FREQUENCY_LINES = 4
MAX_SAMPLES = 2000
# The timeline has a lane for each source of the log.
_LANE_COLOURS = {
    "monitor": RED,
    "estimator": "#b7791f",
    "device": "#2f7d4f",
    "wire": BLUE,
    "plant": "#7a3e9d",
    "scenario": GREY,
}
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "truth": {"color": "#222", "width": 1.6},
    "readings": {"color": GREY, "width": 1},
    "estimate": {"color": BLUE},
}
_BOUND_STYLE = {"color": RED, "dash": "dash", "width": 1}


class _Listing(NamedTuple):
    """A table of the recording, as the page lists it. After its `text_columns` come columns of numbers."""

    title: str
    table_name: str
    columns: str
    header: tuple[str, ...]
    text_columns: int


_LISTINGS = (
    _Listing(
        "Commands", "commands", "t, point, source, refused, value", ("t, s", "point", "over", "refused", "value"), 4
    ),
    _Listing("Sequence of events", "events", "t, point, value", ("t, s", "point", "state"), 2),
    _Listing("Alarms", "alarms", "t, event, priority, text", ("t, s", "event", "priority", "alarm"), 4),
    _Listing("Log", "log", "t, source, text", ("t, s", "source", "what"), 3),
)


def report_page(recording: Recording, patterns: Sequence[str] = ()) -> str:
    """Return the page. It plots the points that the expectations name, and those that match `patterns`."""
    summary = recording.summary
    if not summary["passed"]:
        verdict = "FAILED"
    elif summary["expectations"]:
        verdict = "passed"
    else:
        verdict = "done"
    return page(f"{summary['scenario']}: {verdict}", _Report(recording, patterns).parts())


class _Report:
    """Makes the sections of the page, each as pieces of HTML."""

    def __init__(self, recording: Recording, patterns: Sequence[str]) -> None:
        self._recording = recording
        self._summary = recording.summary
        self._requested_rows = chosen_points(recording, patterns) if patterns else []
        last_times = (t for name in ("truth", "scans") for (t,) in recording.rows(name, "max(t)"))
        self._end_s = max(t or 0.0 for t in last_times) or 1.0

    def parts(self) -> Iterator[str]:
        yield from map(paragraph, self._overview())
        yield from self._verdicts()
        yield from self._timeline()
        yield from self._signals()
        has_truth = self._recording.count("truth") > 0
        yield from self._frequencies(has_truth)
        yield from self._voltages(has_truth)
        if has_truth and self._recording.count("estimates"):
            yield self._voltage_error_plot()
        for listing in _LISTINGS:
            yield from self._listing(listing)

    def _listing(self, listing: _Listing) -> Iterator[str]:
        name = listing.table_name
        count = self._recording.count(name)
        if count == 0:
            return
        shown = islice(self._recording.rows(name, listing.columns), MAX_TABLE_ROWS)
        rows = [[_cell(value) for value in row] for row in shown]
        yield heading(listing.title) + table([list(listing.header), *rows], listing.text_columns)
        if count > MAX_TABLE_ROWS:
            yield paragraph(f"And {count - MAX_TABLE_ROWS:,} more: `gridloop export --what {name}` gives all.")

    def _overview(self) -> Iterator[str]:
        summary = self._summary
        meta = self._recording.meta
        timing = summary["timing"]
        estimator = summary["estimator"]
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
        """Yield the table of verdicts, with the failures first, and a plot of each failure that has a trace."""
        verdicts = sorted(self._summary["expectations"], key=lambda verdict: verdict["passed"])
        rows = [
            ("pass" if verdict["passed"] else "FAIL", verdict["name"], verdict["expected"], verdict["detail"])
            for verdict in verdicts
        ]
        rows += [("not reached", name, "", "") for name in self._summary["not_reached"]]
        if rows:
            yield heading("Verdicts") + table([("verdict", "expectation", "expected", "seen"), *rows], 4, ["FAIL"])
        expectations = {
            expectation.name: expectation for expectation in self._recording.plan.expectations_by_place.values()
        }
        with_trace = [verdict for verdict in verdicts if sum(value is not None for _, value in verdict["trace"]) > 1]
        for failed in with_trace[:MAX_PLOTS]:
            figure = go.Figure()
            _add_line(figure, failed["trace"], failed["signal"], {"color": BLUE}, mode="lines+markers")
            figure.add_vline(failed["t"], line=_BOUND_STYLE | {"dash": "dot"})
            for bound in _bounds(expectations.get(failed["name"]), failed["signal"]):
                figure.add_hline(bound, line=_BOUND_STYLE)
            figure.update_traces(marker_size=4)
            figure.update_xaxes(title="time, s")
            figure.update_yaxes(title=label(failed["signal"]))
            yield heading(f"Failed: {failed['name']}") + paragraph(failed["detail"]) + plot(figure, 280)

    def _timeline(self) -> Iterator[str]:
        lanes: dict[str, list[tuple[float, str]]] = {}
        for t, source, text in self._recording.rows("log"):
            marks = lanes.setdefault(source, [])
            if len(marks) < MAX_MARKS_PER_LANE:
                marks.append((t, label(text)))
        if not lanes:
            return
        figure = go.Figure()
        for lane, colour in _LANE_COLOURS.items():
            if lane in lanes:
                times, texts = zip(*lanes[lane], strict=True)
                figure.add_scatter(
                    x=times,
                    y=[lane] * len(times),
                    text=texts,
                    mode="markers",
                    marker={"color": colour, "symbol": "diamond", "size": 9},
                    hovertemplate="%{x:g} s: %{text}<extra></extra>",
                )
        figure.update_layout(showlegend=False)
        yield heading("Timeline") + self._time_plot(figure, unit="", height=110 + 32 * len(lanes))

    def _signals(self) -> Iterator[str]:
        """Yield a plot of the readings, the estimate and the truth of each chosen point."""
        recording = self._recording
        row_of = {point.name: row for row, point in enumerate(recording.points)}
        rows = list(self._requested_rows)
        for expectation in recording.plan.expectations_by_place.values():
            for condition in expectation.conditions:
                name = condition.truth or condition.reading or condition.estimate
                if name in row_of:
                    rows.append(row_of[name])
        rows = list(dict.fromkeys(rows))[:MAX_PLOTS]
        if not rows:
            return
        traces = {source: _traces(recording.series(source, rows), len(rows)) for source in _LINE_STYLES}
        for index, row in enumerate(rows):
            point = recording.points[row]
            shape = "linear" if point.unit else "hv"  # a status is drawn in steps
            figure = go.Figure()
            for source in ("readings", "estimate", "truth"):
                _add_line(figure, traces[source][index].samples, source, _LINE_STYLES[source] | {"shape": shape})
            yield heading(point.name) + self._time_plot(figure, point.unit, height=260)

    def _frequencies(self, has_truth: bool) -> Iterator[str]:
        recording = self._recording
        rows = [row for row, point in enumerate(recording.points) if point.kind == "frequency"]
        traces = _traces(recording.series("truth" if has_truth else "readings", rows), len(rows))
        for nominal_hz, indexes in _widest_by_nominal(traces).items():
            figure = go.Figure()
            for index, colour in zip(indexes, qualitative.D3, strict=False):
                _add_line(figure, traces[index].samples, recording.points[rows[index]].name, {"color": colour})
            title = f"Frequency, where it is furthest from {nominal_hz} Hz"
            yield heading(title) + self._time_plot(figure, "Hz", height=280)

    def _voltages(self, has_truth: bool) -> Iterator[str]:
        lowest, highest = _traces(self._voltage_ranges(has_truth), 2)
        if lowest.samples:
            figure = go.Figure()
            _add_line(figure, highest.samples, "highest", {"color": qualitative.D3[0]})
            _add_line(figure, lowest.samples, "lowest", {"color": qualitative.D3[1]})
            title = "True bus voltages" if has_truth else "Estimated bus voltages"
            yield heading(title) + self._time_plot(figure, "pu", height=280)

    def _voltage_ranges(self, has_truth: bool) -> Iterator[tuple[float, tuple[float, float]]]:
        """Yield the lowest and the highest voltage of the live buses at each scan."""
        recording = self._recording
        if has_truth:
            rows = recording.rows("truth", "t, vm_pu")
            dtype = "<f4"
        else:
            rows = recording.rows("estimates", "t, vm_pu", "status = 'good'")
            dtype = "<f8"
        for t, blob in rows:
            vm_pu = recording.array(blob, dtype, len(recording.buses))
            live = vm_pu[vm_pu > 0]
            if len(live):
                yield t, (live.min(), live.max())

    def _voltage_error_plot(self) -> str:
        (errors,) = _traces(self._voltage_errors(), 1)
        figure = go.Figure()
        _add_line(figure, errors.samples, "worst bus", {"color": BLUE})
        figure.update_yaxes(rangemode="tozero", exponentformat="none")
        return heading("Voltage error of the good estimates") + self._time_plot(figure, "pu", height=240)

    def _voltage_errors(self) -> Iterator[tuple[float, list[float]]]:
        """Yield the largest error of a bus voltage at each estimate, or NaN if the estimate is not good."""
        recording = self._recording
        bus_count = len(recording.buses)
        joined = (
            "(SELECT e.scan AS rowid, e.t, e.status, e.vm_pu AS estimated_vm, r.vm_pu AS true_vm FROM estimates e "
            "JOIN scans s ON s.id = e.scan JOIN truth r ON r.seq = s.seq)"
        )
        for t, status, estimated_vm, true_vm in recording.rows(joined, "t, status, estimated_vm, true_vm"):
            errors = recording.array(estimated_vm, "<f8", bus_count) - recording.array(true_vm, "<f4", bus_count)
            yield t, [np.fmax.reduce(np.abs(errors)) if status == "good" else math.nan]

    def _time_plot(self, figure: go.Figure, unit: str, height: int) -> str:
        """Return a plot over the whole run. All have one width and range, so that they can be read together."""
        legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
        figure.update_layout(legend=legend, margin_l=85, showlegend=figure.layout.showlegend is None)
        figure.update_xaxes(title="time, s", range=[-0.01 * self._end_s, 1.01 * self._end_s], zeroline=False)
        return plot(figure.update_yaxes(title=unit), height)


def _traces(series: Iterable[tuple[float, Any]], count: int) -> list[Trace]:
    """Return a thinned trace for each of the `count` values of a series."""
    traces = [Trace(MAX_SAMPLES) for _ in range(count)]
    for t, values in series:
        for trace, value in zip(traces, np.asarray(values, float).tolist(), strict=True):
            trace.add(t, value)
    return traces


def _widest_by_nominal(traces: Sequence[Trace]) -> dict[int, list[int]]:
    """Return, for each nominal frequency, the indexes of the traces that stray furthest from it.

    The buses of one island read the same, and the first stands for them.
    """
    first_index: dict[tuple[Sample, ...], int] = {}
    for index, trace in enumerate(traces):
        first_index.setdefault(trace.samples, index)
    deviations: dict[int, dict[int, float]] = {}
    for samples, index in first_index.items():
        values = [value for _, value in samples if value is not None]
        if values:
            nominal_hz = round(values[0])
            deviations.setdefault(nominal_hz, {})[index] = max(abs(value - nominal_hz) for value in values)
    widest = {}
    for nominal_hz in sorted(deviations)[:MAX_NOMINAL_FREQUENCIES]:
        by_index = deviations[nominal_hz]
        widest[nominal_hz] = sorted(by_index, key=by_index.__getitem__, reverse=True)[:MAX_FREQUENCY_LINES]
    return widest


def _add_line(figure: go.Figure, samples: Sequence[Any], name: str, line: dict[str, Any], mode: str = "lines") -> None:
    if any(value is not None for _, value in samples):
        times = tuple(t for t, _ in samples)
        values = tuple(None if value is None else float(f"{value:.7g}") for _, value in samples)
        figure.add_scatter(x=times, y=values, name=label(name), mode=mode, line={"width": 1.3} | line)


def _bounds(expectation: Expectation | None, signal: str) -> list[float]:
    """Return the bounds that an expectation sets on a signal."""
    if expectation is None or expectation.overshoot:
        return []
    conditions = [condition for condition in expectation.conditions if condition.signal == signal]
    return [bound for condition in conditions for bound in (condition.min, condition.max) if bound is not None]


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.8g}" if isinstance(value, float) else str(value)
