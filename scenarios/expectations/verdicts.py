"""The verdict on an expectation, and how a failure is told."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

SHOWN_SAMPLES = 10
Sample = tuple[float, float | None]


@dataclass(frozen=True)
class Verdict:
    """`passed` is None if the run could not tell. `t` is when it was decided.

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
    def from_json(cls, stated: dict[str, Any]) -> Verdict:
        return cls(**stated | {"trace": tuple(map(tuple, stated["trace"]))})

    @property
    def abridged(self) -> tuple[Sample, ...]:
        """A few samples of the trace, evenly spread, with its lowest and its highest."""
        last = len(self.trace) - 1
        picks = (self.trace[round(k * last / (SHOWN_SAMPLES - 1))] for k in range(SHOWN_SAMPLES) if self.trace)
        return tuple(sorted(dict((*picks, *_extremes(list(self.trace)))).items()))

    def explain(self) -> str:
        """What was expected, when it broke, and what the signal did."""
        lines = [f"expected: {self.expected}", f"but:      {self.detail}"]
        if known := [(value, t) for t, value in self.trace if value is not None]:
            (low, low_t), (high, high_t) = min(known), max(known)
            extremes = f", lowest {low:.6g} at {low_t:g} s, highest {high:.6g} at {high_t:g} s" * (low < high)
            columns = [(f"{t:g}", "-" if v is None else f"{v:.5g}") for t, v in self.abridged]
            widths = [max(map(len, column)) + 2 for column in columns]
            lines.append(f"signal:   {self.signal}{extremes}")
            for k, label in enumerate(("t, s", "value")):
                cells = (column[k].rjust(width) for column, width in zip(columns, widths, strict=True))
                lines.append(f"  {label:<6}{''.join(cells)}")
        return "\n".join(lines)


class Trace:
    """A signal in bounded memory. When it is full, each run of four samples gives way to its lowest and its highest."""

    def __init__(self, most: int = 400) -> None:
        self._most = most
        self._samples: list[Sample] = []
        self._recent: list[Sample] = []
        self._stride = 1

    def add(self, t: float, value: float) -> None:
        self._recent.append((t, None if math.isnan(value) else value))
        if len(self._recent) >= self._stride:
            self._samples += _extremes(self._recent)
            self._recent = []
        if len(self._samples) >= self._most:
            runs = (self._samples[k : k + 4] for k in range(1, len(self._samples), 4))
            self._samples = [self._samples[0], *(sample for run in runs for sample in _extremes(run))]
            self._stride = max(4, 2 * self._stride)

    @property
    def samples(self) -> tuple[Sample, ...]:
        return tuple(dict((*self._samples, *_extremes(self._recent), *self._recent[-1:])).items())


def _extremes(run: list[Sample]) -> list[Sample]:
    known = sorted((value, t) for t, value in run if value is not None)
    return sorted({(t, value) for value, t in (known[0], known[-1])}) if known else run[-1:]
