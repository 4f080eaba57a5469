"""What the pages show of one scan, and the past scans that trends and the replay draw on."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..ems.centre import ScanResult
from ..estimator.estimate import Estimate, Status
from ..grid.telemetry.points import Points
from ..grid.telemetry.scans import Quality
from ..monitor.alarms import AMBIGUOUS_SEPARATOR, Alarm
from ..monitor.live.scheduler import SecurityStatus
from ..scenarios.plants.truth import Truth
from .feeder.node_values import Survey, Surveyor

READING, ESTIMATE, TRUTH = range(3)
# A point's flags are its quality, plus these.
FINDING_FLAGS = {"bad_data": 4, "wrong_status": 8, "ambiguous": 16}
MOST_ALARMS = 1000
MOST_BYTES, LEAST_FRAMES, CLOSEST_S = 32_000_000, 40, 0.2
TREND_SAMPLES = 600


@dataclass(frozen=True)
class Islands:
    """That of each bus and then of each section as the estimator has it, or -1 if it is dead."""

    numbers: bytes

    @classmethod
    def of(cls, estimate: Estimate) -> Islands:
        topology = estimate.detail.network[0]
        islands = np.where(topology.live, topology.island, -1)[np.r_[topology.bus_node, topology.section_node]]
        return cls(islands.astype("<i4").tobytes())

    @property
    def nbytes(self) -> int:
        return len(self.numbers)

    def to_bytes(self, with_truth: bool) -> bytes:
        return self.numbers


@dataclass(frozen=True)
class Frame:
    """`values` has a row each for the reading, the estimate and the truth.

    A reading that is not good is the last that was, and so is the estimate, of the time `good_t`. `network` has
    what the diagrams need besides the points.
    """

    t: float
    values: NDArray[np.float32]
    flags: NDArray[np.uint8]
    network: Islands | Survey
    status: Status
    good_t: float | None
    alarms: tuple[Alarm, ...]
    security: SecurityStatus

    def arrays(self, with_truth: bool) -> bytes:
        """The widest come first, so that each is aligned."""
        values = self.values[: TRUTH + with_truth].astype("<f4")
        return values.tobytes() + self.network.to_bytes(with_truth) + self.flags.tobytes()


def frame_of(
    centre: ScanResult, truth: Truth | None, alarms: list[Alarm], last: Frame | None, surveyor: Surveyor | None
) -> Frame:
    """The estimator must not be at work on the next scan. A feeder needs its `surveyor`."""
    scan, estimate = centre.scan, centre.estimate
    good, points = estimate.status is Status.GOOD, scan.points
    values = last.values.copy() if last else np.full((3, len(points)), np.nan, np.float32)
    with np.errstate(over="ignore"):
        np.copyto(values[READING], scan.values, "unsafe", scan.usable)
        values[ESTIMATE] = estimate.values if good else values[ESTIMATE]
        values[TRUTH] = truth.values if truth else np.nan
    network: Islands | Survey
    if isinstance(estimate, Estimate):
        network = Islands.of(estimate)
    else:
        assert surveyor
        network = surveyor.survey(estimate, truth, last.network if last and isinstance(last.network, Survey) else None)
    network = last.network if last and last.network == network else network
    good_t = scan.t if good else last.good_t if last else None
    listed = tuple(alarms[:MOST_ALARMS])
    listed = last.alarms if last and last.alarms == listed else listed
    return Frame(scan.t, values, _flags(centre, points), network, estimate.status, good_t, listed, centre.security)


def _flags(centre: ScanResult, points: Points) -> NDArray[np.uint8]:
    flags = centre.scan.quality.copy()
    for finding in (each for each in centre.active if each.kind in FINDING_FLAGS):
        for name in (finding.element, *finding.element.split(AMBIGUOUS_SEPARATOR)):
            if name in points.position:
                flags[points.position[name]] |= FINDING_FLAGS[finding.kind]
    return flags


class History:
    """The whole run within `MOST_BYTES`: when that is full, every second frame of the older half goes."""

    def __init__(self) -> None:
        self._frames: list[Frame] = []
        self.latest: Frame | None = None

    def add(self, frame: Frame) -> None:
        frames, self.latest = self._frames, frame
        if not frames or frame.t >= frames[-1].t + CLOSEST_S - 1e-6:
            frames.append(frame)
        size = frame.values.nbytes + frame.flags.nbytes + frame.network.nbytes + 2000
        if len(frames) > max(MOST_BYTES // size, LEAST_FRAMES):
            del frames[1 : len(frames) // 2 : 2]

    def cut_back_to(self, frame: Frame | None) -> None:
        self.latest = frame
        del self._frames[bisect_right(self._frames, frame.t if frame else -1.0, key=_time) :]

    def at(self, t: float) -> Frame | None:
        """The last that is not later, or else the first."""
        if self.latest is None or t >= self.latest.t or not self._frames:
            return self.latest
        return self._frames[max(bisect_right(self._frames, t + 1e-6, key=_time) - 1, 0)]

    def trend(self, rows: list[int], span_s: float, end_t: float, with_truth: bool) -> dict[str, Any]:
        """At most `TREND_SAMPLES`, at times that do not shift as the window moves. What was not good is NaN."""
        last = self.at(end_t)
        if last is None:
            return {"t": [], "series": [[[]] * (TRUTH + with_truth) for _ in rows]}
        span_s = min(span_s, last.t)
        step_s = 2.0 ** math.ceil(math.log2(max(span_s, 1e-3) / TREND_SAMPLES))
        times = np.arange(math.ceil((last.t - span_s) / step_s), last.t / step_s) * step_s
        places = dict.fromkeys(bisect_left(self._frames, t, key=_time) for t in times.tolist())
        frames = [*(f for k in places if k < len(self._frames) and (f := self._frames[k]).t < last.t), last]
        picks = np.array(rows, np.int64)
        values = np.array([frame.values[: TRUTH + with_truth, picks] for frame in frames], np.float64)
        values[:, READING][np.array([frame.flags[picks] for frame in frames]) & 3 != Quality.GOOD] = np.nan
        values[[frame.status is not Status.GOOD for frame in frames], ESTIMATE] = np.nan
        return {"t": [frame.t for frame in frames], "series": values.round(5).T.tolist()}


def _time(frame: Frame) -> float:
    return frame.t
