"""Rewords a verdict for a trainee: with the clock of the pages, with units, and with no key of a scenario file."""

from __future__ import annotations

import re

from ..grid.telemetry.kinds import BINARY
from ..grid.telemetry.points import Points
from .logbook import value_in_words

_MEASURE_SENTENCES = {
    "unacknowledged_s": "an alarm had waited for {:.0f} s",
    "not_served_mw": "{:.0f} MW were not served",
    "not_served_mwh": "{:.3g} MWh had not been served",
    "outside_limits_s": "the grid had been outside limits for {:.0f} s",
}
# Less unserved load than this, as on a feeder, is given with decimals.
_SMALL_LOAD_MW = 10
_TIME_PATTERN = re.compile(r"\b(at|since) (\d+(?:\.\d+)?) s\b")
# A verdict ends with the value of a point, as in "the reading of v:8 was 0.9", or with that of a measure.
_VALUE_PATTERN = re.compile(r"(?:the (true|reading of|estimate of) (.+)|(\w+)) was (-?[\d.]+(?:e[+-]\d+)?)$")


def in_plain_words(detail: str, points: Points) -> str:
    """Return a verdict's detail with its times as minutes and seconds, and its value in words or with a unit."""
    with_clock_times = _TIME_PATTERN.sub(_reword_time, detail)
    return _VALUE_PATTERN.sub(lambda match: _reword_value(match, points), with_clock_times)


def _reword_time(match: re.Match[str]) -> str:
    preposition, time_s = match.groups()
    minutes, seconds = divmod(int(float(time_s)), 60)
    return f"{preposition} {minutes:02d}:{seconds:02d}"


def _reword_value(match: re.Match[str], points: Points) -> str:
    source, name, measure, number = match.groups()
    if measure == "not_served_mw" and float(number) < _SMALL_LOAD_MW:
        return f"{float(number):.3g} MW were not served"
    if measure in _MEASURE_SENTENCES:
        return _MEASURE_SENTENCES[measure].format(float(number))
    if name not in points.position:
        return match[0]
    point = points[points.position[name]]
    if point.kind in BINARY:
        value = value_in_words(point.kind, name, float(number), unit="")
    else:
        value = f"{float(number) * point.wire_scale:.5g} {point.wire_unit}"
    subject = name if source == "true" else f"the {source} {name}"
    return f"{subject} was {value}"
