"""The verdict on an expectation, and how a failure is explained."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

SHOWN_SAMPLES = 10
Sample = tuple[float, float | None]


@dataclass(frozen=True)
class Verdict:
    """Whether an expectation was met.

    `passed` is None if the run could not tell. `t` is when it was decided.

    A failure has a `trace` of its `signal`, as times and values.
    """

    name: str
    passed: bool | None
    detail: str
    expected: str = ""
    t: float | None = None
    signal: str = ""
    trace: tuple[Sample, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> Verdict:
        return cls(**document | {"trace": tuple(map(tuple, document["trace"]))})

    @property
    def abridged(self) -> tuple[Sample, ...]:
        """A few samples of the trace, evenly spread, with its lowest and its highest."""
        if not self.trace:
            return ()
        last = len(self.trace) - 1
        spread = [self.trace[round(k * last / (SHOWN_SAMPLES - 1))] for k in range(SHOWN_SAMPLES)]
        by_time = dict(spread + _extremes(list(self.trace)))
        return tuple(sorted(by_time.items()))

    def explain(self) -> str:
        """Return lines that say what was expected, when it broke, and what the signal did."""
        lines = [f"expected: {self.expected}", f"but:      {self.detail}"]
        known = [(value, t) for t, value in self.trace if value is not None]
        if known:
            low, low_t = min(known)
            high, high_t = max(known)
            extremes = f", lowest {low:.6g} at {low_t:g} s, highest {high:.6g} at {high_t:g} s" if low < high else ""
            lines.append(f"signal:   {self.signal}{extremes}")
            time_row = "  t, s  "
            value_row = "  value "
            for t, value in self.abridged:
                time_cell = f"{t:g}"
                value_cell = "-" if value is None else f"{value:.5g}"
                width = max(len(time_cell), len(value_cell)) + 2
                time_row += time_cell.rjust(width)
                value_row += value_cell.rjust(width)
            lines += [time_row, value_row]
        return "\n".join(lines)


class Trace:
    """A signal over time, in bounded memory, with its peaks kept.

    When it is full, each run of four samples gives way to its lowest and its highest, and new samples are thinned
    alike.
    """

    def __init__(self, max_samples: int = 400) -> None:
        self._max_samples = max_samples
        self._samples: list[Sample] = []
        self._recent: list[Sample] = []
        self._stride = 1

    def add(self, t: float, value: float) -> None:
        self._recent.append((t, None if math.isnan(value) else value))
        if len(self._recent) >= self._stride:
            self._samples += _extremes(self._recent)
            self._recent = []
        if len(self._samples) >= self._max_samples:
            runs = (self._samples[k : k + 4] for k in range(1, len(self._samples), 4))
            self._samples = [self._samples[0], *(sample for run in runs for sample in _extremes(run))]
            self._stride = max(4, 2 * self._stride)

    @property
    def samples(self) -> tuple[Sample, ...]:
        return tuple(dict((*self._samples, *_extremes(self._recent), *self._recent[-1:])).items())


def _extremes(run: list[Sample]) -> list[Sample]:
    """Return the lowest and the highest sample, in the order of time; or the last, if none has a value."""
    known = sorted((value, t) for t, value in run if value is not None)
    return sorted({(t, value) for value, t in (known[0], known[-1])}) if known else run[-1:]
