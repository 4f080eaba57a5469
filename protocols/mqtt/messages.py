"""Topics, and the JSON of scans and commands. There is no I/O here."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np

from ...grid.arrays import Floats
from ...grid.errors import InputError
from ...grid.points import BINARY, Points
from ...grid.scans import Qualities, Quality
from ..reports import Report

DEFAULT_PREFIX = "gridloop"
MAX_COMMAND_BYTES = 4096

_FLAGS = {quality.name.lower(): quality.value for quality in Quality}


@dataclass(frozen=True)
class Topics:
    prefix: str = DEFAULT_PREFIX

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", self.prefix) or len(self.prefix) > 200:
            raise InputError(
                f"a topic prefix is made of letters, digits, `_.-` and inner `/`, not {self.prefix[:40]!r}"
            )

    def of(self, rtu: str, leaf: str) -> str:
        """The RTU's id is percent-encoded, so that no name can be a wildcard or a level."""
        return f"{self.prefix}/rtu/{quote(rtu, safe='')}/{leaf}"

    def of_all(self, leaf: str) -> str:
        return f"{self.prefix}/rtu/+/{leaf}"


def encode(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":"), allow_nan=False).encode()


def decode(payload: bytes) -> dict[str, Any]:
    try:
        document = json.loads(payload)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise InputError("the payload is not a JSON object")
    return document


class ScanCodec:
    def __init__(self, points: Points, topics: Topics) -> None:
        self._points = points
        self._names = {rtu: [points[row].name for row in rows] for rtu, rows in points.rtus.items()}
        self._topic = {rtu: topics.of(rtu, "scan") for rtu in points.rtus}
        self.rtu_of_topic = {topic: rtu for rtu, topic in self._topic.items()}

    def encode(
        self, seq: int, t: float, wire: Floats, quality: Qualities, silent: Collection[str]
    ) -> Iterator[tuple[str, bytes]]:
        points, values, statuses = self._points, wire.astype(object), self._points.mask(*BINARY)
        values[statuses] = (wire[statuses] > 0.5).astype(int)
        flags: dict[str, dict[str, str]] = {}
        for row in np.flatnonzero(quality):
            flags.setdefault(points[row].rtu, {})[points[row].name] = Quality(quality[row]).name.lower()
        for rtu, rows in points.rtus.items():
            if rtu not in silent:
                readings = dict(zip(self._names[rtu], values[rows].tolist(), strict=True))
                yield (
                    self._topic[rtu],
                    encode({"seq": seq, "t": round(t, 3), "values": readings, "quality": flags.get(rtu, {})}),
                )

    def decode(self, rtu: str, payload: bytes) -> Report:
        document, names = decode(payload), self._names[rtu]
        try:
            seq, t, readings, flags = (
                document["seq"],
                float(document["t"]),
                document["values"],
                document.get("quality", {}),
            )
            values = np.array([readings.get(name) for name in names], np.float64).reshape(len(names))
            quality = np.where(np.isfinite(values), Quality.GOOD.value, Quality.MISSING.value).astype(np.uint8)
            for name, flag in flags.items():
                quality[names.index(name)] = _FLAGS.get(flag, Quality.INVALID.value)
            if type(seq) is not int or seq < 0 or not math.isfinite(t):
                raise ValueError
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError("the payload is not a scan") from None
        return Report(rtu, seq, t, values, quality)
