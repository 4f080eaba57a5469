"""Topics, and JSON. There is no I/O here."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from pydantic_core import from_json, to_json

from ...grid.errors import InputError
from ...grid.telemetry.points import Points
from ..entry import Addresses

DEFAULT_PREFIX = "gridloop"
MAX_COMMAND_BYTES = 4096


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


def point_addresses(points: Points, topic_prefix: str) -> Addresses:
    """Return the topic on which each point is published, and the one on which it takes commands."""
    topics = Topics(topic_prefix)
    addresses: Addresses = {}
    for rtu, rows in points.rtus.items():
        scan_topic = topics.of(rtu, "scan")
        command_topic = topics.of(rtu, "command")
        for row in rows.tolist():
            point = points[row]
            addresses[point.name] = {
                "mqtt_topic": scan_topic,
                "mqtt_command_topic": command_topic if point.accepts else None,
            }
    return addresses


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
