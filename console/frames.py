"""Frames, each of which is what the pages show of one scan, and the history that trends and the replay draw on."""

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
from .feeder.node_values import NodeValuePacker, NodeValues

# The rows of a frame's values.
READING, ESTIMATE, TRUTH = range(3)
# A point's flags hold its quality in the two lowest bits, and above those a bit for each finding that names it.
QUALITY_BITS = 3
FINDING_FLAGS = {"bad_data": 4, "wrong_status": 8, "ambiguous": 16}
# Three floats of 32 bits and the flags.
BYTES_PER_POINT = 13
MAX_ALARMS = 1000

# The history is thinned when it takes more memory than this, unless it has no more than MIN_HISTORY_FRAMES.
MAX_HISTORY_BYTES = 32_000_000
MIN_HISTORY_FRAMES = 40
# What a frame is reckoned to take besides its arrays.
FRAME_OVERHEAD_BYTES = 2000
MIN_FRAME_SPACING_S = 0.2
TIME_TOLERANCE_S = 1e-6
MAX_TREND_SAMPLES = 600


@dataclass(frozen=True)
class Islands:
    """The island of each bus and then of each section, as the estimator has it, or -1 for one that is dead."""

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
    """What the pages show of one scan. `values` has a row each for the reading, the estimate and the truth.

    In place of a reading that is not good it has the last one that was. The estimate is likewise the last good one,
    which is of the time `good_t`. `network` has what the diagrams need besides the points.
    """

    t: float
    values: NDArray[np.float32]
    flags: NDArray[np.uint8]
    network: Islands | NodeValues
    status: Status
    good_t: float | None
    alarms: tuple[Alarm, ...]
    security: SecurityStatus

    def arrays(self, with_truth: bool) -> bytes:
        """Return the arrays as they are sent to a page. The widest types come first, so that each is aligned."""
        values = self.values[: _row_count(with_truth)].astype("<f4")
        return values.tobytes() + self.network.to_bytes(with_truth) + self.flags.tobytes()


def make_frame(
    result: ScanResult,
    truth: Truth | None,
    alarms: list[Alarm],
    *,
    previous: Frame | None,
    node_packer: NodeValuePacker | None,
) -> Frame:
    """Return the frame of a scan. The estimator must not be at work on the next one. A feeder needs `node_packer`."""
    scan = result.scan
    estimate = result.estimate
    values = previous.values.copy() if previous else np.full((3, len(scan.points)), np.nan, np.float32)
    good_t = previous.good_t if previous else None
    with np.errstate(over="ignore"):
        np.copyto(values[READING], scan.values, casting="unsafe", where=scan.usable)
        if estimate.status is Status.GOOD:
            values[ESTIMATE] = estimate.values
            good_t = scan.t
        values[TRUTH] = truth.values if truth else np.nan

    network: Islands | NodeValues
    if isinstance(estimate, Estimate):
        network = Islands.of(estimate)
    else:
        assert node_packer
        previous_values = previous.network if previous and isinstance(previous.network, NodeValues) else None
        network = node_packer.pack(estimate, truth, previous_values)
    listed_alarms = tuple(alarms[:MAX_ALARMS])

    # What has not changed is shared with the previous frame, which saves memory in the history.
    if previous and previous.network == network:
        network = previous.network
    if previous and previous.alarms == listed_alarms:
        listed_alarms = previous.alarms
    return Frame(
        t=scan.t,
        values=values,
        flags=_point_flags(result, scan.points),
        network=network,
        status=estimate.status,
        good_t=good_t,
        alarms=listed_alarms,
        security=result.security,
    )


def _point_flags(result: ScanResult, points: Points) -> NDArray[np.uint8]:
    flags = result.scan.quality.copy()
    for finding in result.active:
        if finding.kind not in FINDING_FLAGS:
            continue
        for name in (finding.element, *finding.element.split(AMBIGUOUS_SEPARATOR)):
            if name in points.position:
                flags[points.position[name]] |= FINDING_FLAGS[finding.kind]
    return flags


class History:
    """Holds frames of the whole run in bounded memory. When that is full, every second frame of the older half goes."""

    def __init__(self) -> None:
        self._frames: list[Frame] = []
        self.latest: Frame | None = None

    def add(self, frame: Frame) -> None:
        frames = self._frames
        self.latest = frame
        if not frames or frame.t >= frames[-1].t + MIN_FRAME_SPACING_S - TIME_TOLERANCE_S:
            frames.append(frame)
        frame_bytes = frame.values.nbytes + frame.flags.nbytes + frame.network.nbytes + FRAME_OVERHEAD_BYTES
        if len(frames) > max(MAX_HISTORY_BYTES // frame_bytes, MIN_HISTORY_FRAMES):
            del frames[1 : len(frames) // 2 : 2]

    def rewind_to(self, frame: Frame | None) -> None:
        """Make this frame the latest, and drop those after it. None drops them all."""
        self.latest = frame
        del self._frames[bisect_right(self._frames, frame.t if frame else -1.0, key=_frame_time) :]

    def at(self, t: float) -> Frame | None:
        """Return the last frame that is not later than `t`, or else the first."""
        if self.latest is None or t >= self.latest.t or not self._frames:
            return self.latest
        return self._frames[max(bisect_right(self._frames, t + TIME_TOLERANCE_S, key=_frame_time) - 1, 0)]

    def trend(self, rows: list[int], span_s: float, end_t: float, with_truth: bool) -> dict[str, Any]:
        """Return the times of some frames, and the series of each point at them. A value that was not good is NaN."""
        row_count = _row_count(with_truth)
        last = self.at(end_t)
        if last is None:
            return {"t": [], "series": [[[] for _ in range(row_count)] for _ in rows]}
        frames = self._sample(last, min(span_s, last.t))
        columns = np.array(rows, np.int64)
        values = np.array([frame.values[:row_count, columns] for frame in frames], np.float64)
        quality = np.array([frame.flags[columns] for frame in frames]) & QUALITY_BITS
        values[:, READING][quality != Quality.GOOD] = np.nan
        values[[frame.status is not Status.GOOD for frame in frames], ESTIMATE] = np.nan
        return {"t": [frame.t for frame in frames], "series": values.round(5).T.tolist()}

    def _sample(self, last: Frame, span_s: float) -> list[Frame]:
        """Return at most `MAX_TREND_SAMPLES` frames of the span that ends with `last`.

        They are taken at multiples of a power of two, so that the samples do not shift as the window moves.
        """
        step_s = 2.0 ** math.ceil(math.log2(max(span_s, 1e-3) / MAX_TREND_SAMPLES))
        times = np.arange(math.ceil((last.t - span_s) / step_s), last.t / step_s) * step_s
        indices = dict.fromkeys(bisect_left(self._frames, t, key=_frame_time) for t in times.tolist())
        earlier = [self._frames[k] for k in indices if k < len(self._frames) and self._frames[k].t < last.t]
        return [*earlier, last]


def _row_count(with_truth: bool) -> int:
    """Return how many rows of a frame's values a page gets. The truth is the last row."""
    return TRUTH + 1 if with_truth else TRUTH


def _frame_time(frame: Frame) -> float:
    return frame.t
