"""PUBLISH packets at QoS 0, made and taken apart in bulk (MQTT 3.1.1, sections 2.2 and 3.3). There is no I/O here."""

from __future__ import annotations

_PUBLISH, _RETAINED, _QOS = 0x30, 0x01, 0x06
_MORE = 0x80


class MalformedError(Exception):
    """The bytes are not MQTT, and there is no way to find the next packet."""


def publish_head(topic: str, payload_bytes: int) -> bytes:
    """All of a packet but its payload."""
    name = topic.encode()
    rest, head = 2 + len(name) + payload_bytes, [_PUBLISH]
    while rest >= _MORE:
        head.append(rest % _MORE | _MORE)
        rest //= _MORE
    return bytes((*head, rest, *divmod(len(name), 256))) + name


class PacketSplitter:
    """It parts a broker's stream into messages and other packets, and drops the messages that were retained."""

    def __init__(self) -> None:
        self._held = bytearray()
        self._needed = 0

    def feed(self, data: bytes) -> tuple[list[tuple[str, bytes]], bytes]:
        """The topic and payload of each message that is now whole, and the bytes of every other whole packet."""
        if self._held:
            self._held += data
            if len(self._held) < self._needed:
                return [], b""
            data = bytes(self._held)
        messages, others, at, size = [], [], 0, len(data)
        while (bounds := _body(data, at)) and bounds[1] <= size:
            first, (start, end) = data[at], bounds
            if first & 0xF0 != _PUBLISH:
                others.append(data[at:end])
            elif not first & _RETAINED:
                if (named := start + 2 + int.from_bytes(data[start : start + 2])) > end:
                    raise MalformedError
                topic = data[start + 2 : named].decode(errors="replace")
                messages.append((topic, data[named + 2 if first & _QOS else named : end]))
            at = end
        self._held, self._needed = bytearray(data[at:]), bounds[1] - at if bounds else 0
        return messages, b"".join(others)


def _body(data: bytes, at: int) -> tuple[int, int] | None:
    """Where the body of the packet at `at` starts and ends, once its length is all there."""
    length = shift = 0
    for byte in data[at + 1 : at + 5]:
        length, shift = length | (byte % _MORE) << shift, shift + 7
        if byte < _MORE:
            start = at + 1 + shift // 7
            return start, start + length
    if shift == 28:
        raise MalformedError
    return None
