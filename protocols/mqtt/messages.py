"""Topics, and the JSON of scans and commands. There is no I/O here."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
from pydantic_core import from_json, to_json

from ...grid.errors import InputError
from ...grid.points import BINARY, Points
from ...grid.scans import Quality
from ..image import Image
from ..reports import Report

DEFAULT_PREFIX = "gridloop"
MAX_COMMAND_BYTES = 4096

_FLAGS = {quality.name.lower(): quality.value for quality in Quality}
_MISSING = np.uint8(Quality.MISSING)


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

    @property
    def commands(self) -> str:
        """Those to RTUs and those of the lockstep handshake: a broker keeps the order of messages within one filter."""
        return f"{self.prefix}/+/+/command"

    @property
    def tick(self) -> str:
        return f"{self.prefix}/lockstep/tick"

    def done(self, device: int) -> str:
        return f"{self.prefix}/lockstep/{device}/command"


def encode(document: object) -> bytes:
    """pydantic's JSON is several times as fast as the standard library's over so many floats."""
    return to_json(document, inf_nan_mode="null")


def decode(payload: bytes) -> dict[str, Any]:
    try:
        document = from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise InputError("the payload is not a JSON object")
    return document


class ScanCodec:
    def __init__(self, points: Points, topics: Topics) -> None:
        self._points, self._statuses = points, points.mask(*BINARY)
        self._names = {rtu: [points[row].name for row in rows] for rtu, rows in points.rtus.items()}
        self._topic = {rtu: topics.of(rtu, "scan") for rtu in points.rtus}
        self.rtu_of_topic = {topic: rtu for rtu, topic in self._topic.items()}

    def encode(self, image: Image, rtus: Sequence[str]) -> list[tuple[str, bytes]]:
        """The topic and payload of each of these RTUs."""
        if not rtus:
            return []
        points, quality, rows = self._points, image.quality, np.concatenate([self._points.rtus[rtu] for rtu in rtus])
        values, statuses = image.wire[rows].astype(object), self._statuses[rows]
        values[statuses] = (image.wire[rows[statuses]] > 0.5).astype(int)
        flags: dict[str, dict[str, str]] = {}
        for row in np.flatnonzero(quality):
            flags.setdefault(points[row].rtu, {})[points[row].name] = Quality(quality[row]).name.lower()
        seq, t, rest, messages = image.seq, round(image.t, 3), iter(values.tolist()), []
        for rtu in rtus:
            readings = dict(zip(self._names[rtu], rest, strict=False))
            scan = {"seq": seq, "t": t, "values": readings, "quality": flags.get(rtu, {})}
            messages.append((self._topic[rtu], encode(scan)))
        return messages

    def decode(self, rtu: str, payload: bytes) -> Report:
        document, names = decode(payload), self._names[rtu]
        try:
            seq, t, readings, flags = (
                document["seq"],
                float(document["t"]),
                document["values"],
                document.get("quality", {}),
            )
            values = np.fromiter(map(readings.get, names), np.float64, len(names))
            quality = ~np.isfinite(values) * _MISSING
            for name, flag in flags.items():
                quality[names.index(name)] = _FLAGS.get(flag, Quality.INVALID.value)
            if type(seq) is not int or seq < 0 or not math.isfinite(t):
                raise ValueError
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError("the payload is not a scan") from None
        return Report(rtu, seq, t, values, quality)
