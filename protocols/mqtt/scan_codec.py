"""An RTU's scan as JSON, and back. There is no I/O here."""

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

_FLAGS = {quality.name.lower(): quality.value for quality in Quality}
_WORDS = {value: word for word, value in _FLAGS.items()}
_MISSING = np.uint8(Quality.MISSING)
_HEAD = re.compile(rb'\{"seq":(\d{1,18}),"t":(-?\d{1,18}(?:\.\d{1,18})?),"values":\{')
_ALL_GOOD = b'},"quality":{}}'


class ScanCodec:
    """A message in the very form that is written here is read by compiled code, and any other as JSON."""

    def __init__(self, points: Points, topics: Topics) -> None:
        self._points, self._rows = points, np.concatenate(list(points.rtus.values()))
        self._edges: Ints = np.cumsum([0, *map(len, points.rtus.values())])
        self._number = {rtu: k for k, rtu in enumerate(points.rtus)}
        self._topic = {rtu: topics.of(rtu, "scan") for rtu in points.rtus}
        self.rtu_of_topic = {topic: rtu for rtu, topic in self._topic.items()}
        good = np.zeros(len(points), np.uint8)
        good.flags.writeable = False
        self._runs = {
            rtu: (first, good[: len(rows)])
            for first, (rtu, rows) in zip(self._edges.tolist(), points.rtus.items(), strict=False)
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
        """The topic and payload of each of these RTUs."""
        if not rtus:
            return []
        points, flags = self._points, dict[str, dict[str, str]]()
        for row in np.flatnonzero(image.quality).tolist():
            flags.setdefault(points[row].rtu, {})[points[row].name] = _WORDS[image.quality[row]]
        chosen, keys = np.array([self._number[rtu] for rtu in rtus]), self._keys
        first, last, ends = self._edges[chosen], self._edges[chosen + 1], np.empty_like(chosen)
        out = np.empty(
            (keys.start[last] - keys.start[first] + scan_kernels.LONGEST_NUMBER * (last - first)).sum(), np.uint8
        )
        scan_kernels.write_pairs(*keys, image.wire[self._rows], self._decimals, first, last, out, ends)
        head, pairs = encode({"seq": image.seq, "t": round(image.t, 3)})[:-1] + b',"values":{', out.data
        tails = {rtu: b'},"quality":%b}' % encode(own) for rtu, own in flags.items()}
        return [
            (self._topic[rtu], b"".join((head, pairs[begin:end], tails.get(rtu, _ALL_GOOD))))
            for rtu, begin, end in zip(rtus, [0, *ends.tolist()], ends.tolist(), strict=False)
        ]

    def decode(self, rtu: str, payload: bytes) -> RtuReport:
        if payload.endswith(_ALL_GOOD) and (head := _HEAD.match(payload)):
            first, good = self._runs[rtu]
            values = np.empty(len(good))
            if scan_kernels.read_pairs(*self._keys, first, payload, head.end(), len(payload) - len(_ALL_GOOD), values):
                return RtuReport(rtu, int(head[1]), float(head[2]), values, good)
        return self._decode_any(rtu, payload)

    def _decode_any(self, rtu: str, payload: bytes) -> RtuReport:
        document, names = decode(payload), [self._points[row].name for row in self._points.rtus[rtu].tolist()]
        try:
            seq, t, readings = document["seq"], float(document["t"]), document["values"]
            values = np.fromiter(map(readings.get, names), np.float64, len(names))
            quality = ~np.isfinite(values) * _MISSING
            for name, flag in document.get("quality", {}).items():
                quality[names.index(name)] = _FLAGS.get(flag, Quality.INVALID.value)
            if type(seq) is not int or seq < 0 or not math.isfinite(t):
                raise ValueError
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError("the payload is not a scan") from None
        return RtuReport(rtu, seq, t, values, quality)
