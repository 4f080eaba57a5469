"""A verdict as a trainee reads it: with the clock of the pages, units, and no key of a file."""

from __future__ import annotations

import re

from ..grid.telemetry.kinds import BINARY
from ..grid.telemetry.points import Points
from .logbook import reported

_MEASURES = {
    "unacknowledged_s": "an alarm had waited for {:.0f} s",
    "not_served_mw": "{:.0f} MW were not served",
    "not_served_mwh": "{:.3g} MWh had not been served",
    "outside_limits_s": "the grid had been outside limits for {:.0f} s",
}
_VALUE = re.compile(r"(?:the (true|reading of|estimate of) (.+)|(\w+)) was (-?[\d.]+(?:e[+-]\d+)?)$")


def in_plain_words(detail: str, points: Points) -> str:
    def time(found: re.Match[str]) -> str:
        minutes, seconds = divmod(int(float(found[2])), 60)
        return f"{found[1]} {minutes:02d}:{seconds:02d}"

    def value(found: re.Match[str]) -> str:
        source, name, measure, number = found.groups()
        if measure == "not_served_mw" and float(number) < 10:
            return f"{float(number):.3g} MW were not served"
        if measure in _MEASURES:
            return _MEASURES[measure].format(float(number))
        if name not in points.position:
            return found[0]
        point = points[points.position[name]]
        amount = f"{float(number) * point.wire_scale:.5g} {point.wire_unit}"
        state = reported(point.kind, name, float(number), "") if point.kind in BINARY else amount
        return f"{name if source == 'true' else f'the {source} {name}'} was {state}"

    return _VALUE.sub(value, re.sub(r"\b(at|since) (\d+(?:\.\d+)?) s\b", time, detail))
