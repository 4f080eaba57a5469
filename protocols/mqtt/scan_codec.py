"""Encodes an RTU's scan as a JSON message, and decodes it. There is no I/O here."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...grid.arrays import Ints
from ...grid.errors import InputError
from ...grid.telemetry.kinds import BINARY
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Quality
from ..master.scan_assembler import RtuReport
from ..outstation.process_image import ProcessImage
from . import scan_kernels
from .messages import Topics, decode, encode

_QUALITY_OF_WORD = {quality.name.lower(): quality.value for quality in Quality}
_WORD_OF_QUALITY = {quality: word for word, quality in _QUALITY_OF_WORD.items()}
_MISSING = np.uint8(Quality.MISSING)
# What `encode` writes before the pairs of points and values, and after them if every point is good.
_HEAD = re.compile(rb'\{"seq":(\d{1,18}),"t":(-?\d{1,18}(?:\.\d{1,18})?),"values":\{')
_ALL_GOOD_TAIL = b'},"quality":{}}'


class ScanCodec:
    """Writes and reads the scan messages of all the RTUs.

    A message in the very form that is written here is read by compiled code, and any other by a JSON parser.
    """

    def __init__(self, points: Points, topics: Topics) -> None:
        self._points = points
        # The kernels take the points sorted by RTU. Those of RTU k are from `_rtu_start[k]` to `_rtu_start[k + 1]`.
        self._rows = np.concatenate(list(points.rtus.values()))
        self._rtu_start: Ints = np.cumsum([0, *map(len, points.rtus.values())])
        self._rtu_index = {rtu: index for index, rtu in enumerate(points.rtus)}
        self._topic_of_rtu = {rtu: topics.rtu_topic(rtu, "scan") for rtu in points.rtus}
        self.rtu_of_topic = {topic: rtu for rtu, topic in self._topic_of_rtu.items()}
        all_good = np.zeros(len(points), np.uint8)
        all_good.flags.writeable = False  # every report without a bad point shares it
        self._start_and_good_quality = {
            rtu: (start, all_good[: len(rows)])
            for start, (rtu, rows) in zip(self._rtu_start.tolist(), points.rtus.items(), strict=False)
        }

    @cached_property
    def _keys(self) -> scan_kernels.Keys:
        keys = [encode(self._points[row].name) + b":" for row in self._rows.tolist()]
        return scan_kernels.Keys(np.frombuffer(b"".join(keys), np.uint8), np.cumsum([0, *map(len, keys)]))

    @cached_property
    def _decimals(self) -> Ints:
        points = self._points
        return np.where(points.mask(*BINARY)[self._rows], scan_kernels.BINARY, points.wire_decimals[self._rows])

    def prepare(self) -> None:
        """Load the compiled code that reads, so that the first message does not wait for it."""
        scan_kernels.read_pairs(*self._keys, 0, b"", 0, 0, np.zeros(0))

    def encode(self, image: ProcessImage, rtus: Sequence[str]) -> list[tuple[str, bytes]]:
        """Return the topic and payload of the scan of each of these RTUs."""
        if not rtus:
            return []
        indices = np.array([self._rtu_index[rtu] for rtu in rtus])
        first_points = self._rtu_start[indices]
        end_points = self._rtu_start[indices + 1]
        key_bytes = self._keys.start[end_points] - self._keys.start[first_points]
        text = np.empty((key_bytes + scan_kernels.MAX_NUMBER_BYTES * (end_points - first_points)).sum(), np.uint8)
        text_ends = np.empty_like(indices)
        values = image.wire[self._rows]
        scan_kernels.write_pairs(*self._keys, values, self._decimals, first_points, end_points, text, text_ends)
        head = encode({"seq": image.seq, "t": round(image.t, 3)}).removesuffix(b"}") + b',"values":{'
        pairs = text.data
        tails = self._quality_tails(image)
        ends = text_ends.tolist()
        return [
            (self._topic_of_rtu[rtu], b"".join((head, pairs[start:end], tails.get(rtu, _ALL_GOOD_TAIL))))
            for rtu, start, end in zip(rtus, [0, *ends], ends, strict=False)
        ]

    def decode(self, rtu: str, payload: bytes) -> RtuReport:
        """Return the report in a scan message, or raise InputError if it is not one."""
        head = _HEAD.match(payload)
        if head and payload.endswith(_ALL_GOOD_TAIL):
            first_point, good_quality = self._start_and_good_quality[rtu]
            values = np.empty(len(good_quality))
            pairs_end = len(payload) - len(_ALL_GOOD_TAIL)
            if scan_kernels.read_pairs(*self._keys, first_point, payload, head.end(), pairs_end, values):
                return RtuReport(rtu, int(head[1]), float(head[2]), values, good_quality)
        return self._decode_json(rtu, payload)

    def _quality_tails(self, image: ProcessImage) -> dict[str, bytes]:
        """Return the end of the message of each RTU that has points whose quality is not good."""
        flagged: dict[str, dict[str, str]] = {}
        for row in np.flatnonzero(image.quality).tolist():
            point = self._points[row]
            flagged.setdefault(point.rtu, {})[point.name] = _WORD_OF_QUALITY[image.quality[row]]
        return {rtu: b'},"quality":%b}' % encode(qualities) for rtu, qualities in flagged.items()}

    def _decode_json(self, rtu: str, payload: bytes) -> RtuReport:
        document = decode(payload)
        names = [self._points[row].name for row in self._points.rtus[rtu].tolist()]
        try:
            seq = document["seq"]
            t = float(document["t"])
            values = np.fromiter(map(document["values"].get, names), np.float64, len(names))
            quality = ~np.isfinite(values) * _MISSING
            for name, word in document.get("quality", {}).items():
                quality[names.index(name)] = _QUALITY_OF_WORD.get(word, Quality.INVALID.value)
            if type(seq) is not int or seq < 0 or not math.isfinite(t):
                raise ValueError
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError("the payload is not a scan") from None
        return RtuReport(rtu, seq, t, values, quality)
