"""Messages go past paho, which aiomqtt wraps and which keeps the session: login, TLS, subscriptions and keep-alive.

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

from .packets import MalformedError, PacketSplitter, publish_head

MAX_BACKLOG_BYTES = 32_000_000
# So much is read at a time, and gathered before it is written: the broker works on it while the rest is made.
CHUNK_BYTES = 1 << 16


def write_only_while_open(client: aiomqtt.Client) -> None:
    """aiomqtt starts to watch a socket a turn after it is asked to, also if that has closed or been drained meanwhile.

    It then raises into the event loop, or spins, or watches another socket that has got the same number.
    """
    loop, paho = asyncio.get_running_loop(), cast(Any, client._client)

    def watch(sock: Any) -> None:
        if paho.socket() is sock and paho.want_write():
            loop.add_writer(sock.fileno(), paho.loop_write)

    def ask(_client: object, _data: object, sock: Any) -> None:
        loop.call_soon_threadsafe(watch, sock)

    paho.on_socket_register_write = ask


class PahoFastPath:
    """Make it before the client connects."""

    def __init__(self, client: aiomqtt.Client, on_message: Callable[[str, bytes], None]) -> None:
        write_only_while_open(client)
        self._paho = cast(Any, client._client)
        self._on_message, self._sifter = on_message, PacketSplitter()
        self._for_paho, self._gathered, self._backlog = bytearray(), bytearray(), 0
        self._receive, self._paho._sock_recv = self._paho._sock_recv, self._hand_on
        self._let_paho_read, self._paho.loop_read = self._paho.loop_read, self._read

    def publish(self, messages: Sequence[tuple[str, bytes]]) -> int:
        """How many were taken: none once `MAX_BACKLOG_BYTES` have been queued since the socket last caught up."""
        if self._paho.socket() is None:
            return 0
        if not self._gathered:
            self._backlog *= self._paho.want_write()
            asyncio.get_running_loop().call_soon(self.flush)
        for taken, (topic, payload) in enumerate(messages):
            if self._backlog > MAX_BACKLOG_BYTES:
                return taken
            self._backlog += len(payload)
            self._gathered += publish_head(topic, len(payload))
            self._gathered += payload
            if len(self._gathered) >= CHUNK_BYTES:
                self.flush()
        return len(messages)

    def flush(self) -> None:
        packets, self._gathered = self._gathered, bytearray()
        if packets and self._paho.socket() is not None:
            is_waiting = self._paho.want_write()
            # With no command, paho writes the bytes in their turn and thinks no more of them.
            self._paho._out_packet.append({"command": 0, "pos": 0, "to_process": len(packets), "packet": packets})
            if not is_waiting:
                self._paho.loop_write()

    def close(self) -> None:
        """aiomqtt leaves the socket open if the broker never answers."""
        self._paho._sock_close()

    def _read(self, _: int = 1) -> None:
        try:
            data = self._receive(CHUNK_BYTES)
            messages, others = self._sifter.feed(data)
        except BlockingIOError:
            return
        except (OSError, MalformedError):
            data = b""
        if not data:
            self._let_paho_read()  # it gets nothing, which it takes for the end of the connection
            return
        self._acknowledge()
        self._for_paho += others
        while self._for_paho and not self._let_paho_read():
            pass
        for topic, payload in messages:
            try:
                self._on_message(topic, payload)
            except Exception as error:  # aiomqtt would hide it, as a lost connection
                asyncio.get_running_loop().call_exception_handler({"message": f"on {topic!r}", "exception": error})

    def _hand_on(self, count: int) -> bytes:
        taken = bytes(self._for_paho[:count])
        del self._for_paho[:count]
        return taken

    def _acknowledge(self) -> None:
        """A broker without TCP_NODELAY holds the rest of a burst until we do, which Linux puts off for 40 ms."""
        if hasattr(socket, "TCP_QUICKACK"):
            with contextlib.suppress(OSError):
                self._paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
