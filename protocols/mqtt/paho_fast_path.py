"""Sends and receives messages without paho's own handling of each.

paho, which aiomqtt wraps, still keeps the session: login, TLS, subscriptions and keep-alive.

paho takes four system calls and about 100 microseconds over a message in and out, so a grid of a thousand RTUs at ten
scans a second would take it a whole core. All that reaches into its private parts is in this file.
"""

from __future__ import annotations

import asyncio
import contextlib
import socket
from collections.abc import Callable, Sequence
from typing import Any, cast

import aiomqtt

from .packets import MalformedError, PacketSplitter, publish_header

MAX_BACKLOG_BYTES = 32_000_000
# So much is read at a time, and gathered before it is written: the broker works on it while the rest is made.
CHUNK_BYTES = 1 << 16


def write_only_while_open(client: aiomqtt.Client) -> None:
    """Make the client wait to write only on a socket that is still open and has data to send.

    aiomqtt starts to watch a socket a turn after it is asked to, also if that has closed or been drained meanwhile. It
    then raises into the event loop, or spins, or watches another socket that has got the same number.
    """
    loop = asyncio.get_running_loop()
    paho = cast(Any, client._client)

    def add_writer(sock: Any) -> None:
        if paho.socket() is sock and paho.want_write():
            loop.add_writer(sock.fileno(), paho.loop_write)

    def on_register_write(_client: object, _data: object, sock: Any) -> None:
        loop.call_soon_threadsafe(add_writer, sock)

    paho.on_socket_register_write = on_register_write


class PahoFastPath:
    """Writes and reads a client's PUBLISH packets in bulk, and leaves all its other packets to paho.

    It must be made before the client connects.
    """

    def __init__(self, client: aiomqtt.Client, on_message: Callable[[str, bytes], None]) -> None:
        write_only_while_open(client)
        self._paho = cast(Any, client._client)
        self._on_message = on_message
        self._splitter = PacketSplitter()
        self._packets_for_paho = bytearray()
        self._outgoing = bytearray()
        self._backlog_bytes = 0
        # From here on the event loop calls our reader, and what paho takes for its socket is `_packets_for_paho`.
        self._socket_recv = self._paho._sock_recv
        self._paho_loop_read = self._paho.loop_read
        self._paho._sock_recv = self._recv_for_paho
        self._paho.loop_read = self._on_readable

    def publish(self, messages: Sequence[tuple[str, bytes]]) -> int:
        """Queue the messages, and return how many were accepted.

        None is accepted once `MAX_BACKLOG_BYTES` have been queued since the socket last caught up.
        """
        if self._paho.socket() is None:
            return 0
        if not self._outgoing:
            if not self._paho.want_write():
                self._backlog_bytes = 0
            asyncio.get_running_loop().call_soon(self.flush)
        for accepted, (topic, payload) in enumerate(messages):
            if self._backlog_bytes > MAX_BACKLOG_BYTES:
                return accepted
            self._backlog_bytes += len(payload)
            self._outgoing += publish_header(topic, len(payload))
            self._outgoing += payload
            if len(self._outgoing) >= CHUNK_BYTES:
                self.flush()
        return len(messages)

    def flush(self) -> None:
        """Put the queued packets in paho's queue as one item, and write them now unless the socket is behind."""
        packets = self._outgoing
        self._outgoing = bytearray()
        if packets and self._paho.socket() is not None:
            is_behind = self._paho.want_write()
            # With no command, paho writes the bytes in their turn and thinks no more of them.
            self._paho._out_packet.append({"command": 0, "pos": 0, "to_process": len(packets), "packet": packets})
            if not is_behind:
                self._paho.loop_write()

    def close(self) -> None:
        """Close the socket, which aiomqtt leaves open if the broker never answers."""
        self._paho._sock_close()

    def _on_readable(self, _max_packets: int = 1) -> None:
        try:
            data = self._socket_recv(CHUNK_BYTES)
            messages, other_packets = self._splitter.feed(data)
        except BlockingIOError:
            return
        except (OSError, MalformedError):
            data = b""
        if not data:
            self._paho_loop_read()  # it gets nothing, which it takes for the end of the connection
            return
        self._send_tcp_ack()
        self._packets_for_paho += other_packets
        while self._packets_for_paho:
            error_code = self._paho_loop_read()
            if error_code:
                break
        for topic, payload in messages:
            try:
                self._on_message(topic, payload)
            except Exception as error:  # aiomqtt would hide it, as a lost connection
                asyncio.get_running_loop().call_exception_handler({"message": f"on {topic!r}", "exception": error})

    def _recv_for_paho(self, count: int) -> bytes:
        data = bytes(self._packets_for_paho[:count])
        del self._packets_for_paho[:count]
        return data

    def _send_tcp_ack(self) -> None:
        """Acknowledge at once. Linux would wait 40 ms, and a broker without TCP_NODELAY would wait with it."""
        if hasattr(socket, "TCP_QUICKACK"):
            with contextlib.suppress(OSError):
                self._paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
