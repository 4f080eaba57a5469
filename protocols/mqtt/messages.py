"""The MQTT topics, and the JSON encoding of payloads. There is no I/O here."""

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
_MAX_PREFIX_LENGTH = 200
_UTF8_BOM = b"\xef\xbb\xbf"


@dataclass(frozen=True)
class Topics:
    """The topic names and topic filters of a run, all of which start with `prefix`."""

    prefix: str = DEFAULT_PREFIX

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", self.prefix) or len(self.prefix) > _MAX_PREFIX_LENGTH:
            raise InputError(
                f"a topic prefix is made of letters, digits, `_.-` and inner `/`, not {self.prefix[:40]!r}"
            )

    def rtu_topic(self, rtu: str, leaf: str) -> str:
        """Return one of an RTU's topics. Its id is percent-encoded, so that no name can be a wildcard or a level."""
        return f"{self.prefix}/rtu/{quote(rtu, safe='')}/{leaf}"

    def all_rtus_filter(self, leaf: str) -> str:
        return f"{self.prefix}/rtu/+/{leaf}"

    @property
    def command_filter(self) -> str:
        """The filter for commands to RTUs and for the lockstep handshake.

        They share one because a broker keeps the order of messages only within a filter.
        """
        return f"{self.prefix}/+/+/command"

    @property
    def tick_topic(self) -> str:
        """The topic that tells devices of their turn in lockstep."""
        return f"{self.prefix}/lockstep/tick"

    def done_topic(self, device: int) -> str:
        """Return the topic on which a device says that it has finished its turn."""
        return f"{self.prefix}/lockstep/{device}/command"


def point_addresses(points: Points, topic_prefix: str) -> Addresses:
    """Return the topic on which each point is published, and the one on which it takes commands."""
    topics = Topics(topic_prefix)
    addresses: Addresses = {}
    for rtu, rows in points.rtus.items():
        scan_topic = topics.rtu_topic(rtu, "scan")
        command_topic = topics.rtu_topic(rtu, "command")
        for row in rows.tolist():
            point = points[row]
            addresses[point.name] = {
                "mqtt_topic": scan_topic,
                "mqtt_command_topic": command_topic if point.accepts else None,
            }
    return addresses


def encode(document: object) -> bytes:
    """Return JSON, with null for NaN. pydantic is several times as fast as the standard library over many floats."""
    return to_json(document, inf_nan_mode="null")


def decode(payload: bytes) -> dict[str, Any]:
    """Return the JSON object in a payload, or raise InputError if it has none."""
    try:
        document = from_json(payload.removeprefix(_UTF8_BOM))
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise InputError("the payload is not a JSON object")
    return document
