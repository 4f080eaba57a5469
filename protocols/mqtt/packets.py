"""Makes and parses PUBLISH packets at QoS 0, in bulk (MQTT 3.1.1, sections 2.2 and 3.3). There is no I/O here."""

from __future__ import annotations

# The first byte of the fixed header.
_PACKET_TYPE_MASK = 0xF0
_PUBLISH = 0x30
_QOS_MASK = 0x06
_RETAIN_FLAG = 0x01
# The Remaining Length takes up to four bytes, of seven bits each. This bit says that another byte follows.
_CONTINUATION_BIT = 0x80
_MAX_LENGTH_BITS = 28


class MalformedError(Exception):
    """The bytes are not MQTT, and there is no way to find the next packet."""


def publish_header(topic: str, payload_bytes: int) -> bytes:
    """Return the fixed and variable headers of a PUBLISH packet, which is all of it but the payload."""
    topic_name = topic.encode()
    remaining_length = 2 + len(topic_name) + payload_bytes
    header = [_PUBLISH]
    while remaining_length >= _CONTINUATION_BIT:
        header.append(remaining_length % _CONTINUATION_BIT | _CONTINUATION_BIT)
        remaining_length //= _CONTINUATION_BIT
    return bytes((*header, remaining_length, *divmod(len(topic_name), 256))) + topic_name


class PacketSplitter:
    """Splits a broker's stream into messages and other packets, and drops the messages that were retained."""

    def __init__(self) -> None:
        self._partial_packet = bytearray()
        self._partial_packet_size = 0  # the size that it will have, or 0 while that is not known

    def feed(self, data: bytes) -> tuple[list[tuple[str, bytes]], bytes]:
        """Return the topic and payload of each message that is now complete, and the other complete packets."""
        if self._partial_packet:
            self._partial_packet += data
            if len(self._partial_packet) < self._partial_packet_size:
                return [], b""
            data = bytes(self._partial_packet)
        messages = []
        other_packets = []
        size = len(data)
        packet_start = 0
        while bounds := _body_bounds(data, packet_start):
            body_start, end = bounds
            if end > size:
                break
            first_byte = data[packet_start]
            if first_byte & _PACKET_TYPE_MASK != _PUBLISH:
                other_packets.append(data[packet_start:end])
            elif not first_byte & _RETAIN_FLAG:
                topic_start = body_start + 2
                topic_end = topic_start + int.from_bytes(data[body_start:topic_start])
                if topic_end > end:
                    raise MalformedError
                # Above QoS 0, a packet identifier follows the topic.
                payload_start = topic_end + 2 if first_byte & _QOS_MASK else topic_end
                messages.append((data[topic_start:topic_end].decode(errors="replace"), data[payload_start:end]))
            packet_start = end
        self._partial_packet = bytearray(data[packet_start:])
        self._partial_packet_size = bounds[1] - packet_start if bounds else 0
        return messages, b"".join(other_packets)


def _body_bounds(data: bytes, packet_start: int) -> tuple[int, int] | None:
    """Return where a packet's body starts and ends, or None until its Remaining Length is all there."""
    remaining_length = 0
    bits = 0
    for byte in data[packet_start + 1 : packet_start + 5]:
        remaining_length |= (byte % _CONTINUATION_BIT) << bits
        bits += 7
        if byte < _CONTINUATION_BIT:
            body_start = packet_start + 1 + bits // 7
            return body_start, body_start + remaining_length
    if bits == _MAX_LENGTH_BITS:
        raise MalformedError
    return None
