"""Listening ports on the loopback address."""

from __future__ import annotations

import errno
import socket

from ..grid.errors import RigError

HOST = "127.0.0.1"
_ATTEMPTS = 50


def listen(what: str, port: int | None, usual: int, count: int = 1) -> list[socket.socket]:
    """`count` ports in a row, from `port`. For 0 any free ones do; for None, the usual ones are tried first."""
    first_ports = [port] if port else [usual] * (port is None) + [0] * _ATTEMPTS
    for first in first_ports:
        sockets: list[socket.socket] = []
        try:
            for k in range(count):
                at = sockets[0].getsockname()[1] + k if sockets else first
                sockets.append(socket.create_server((HOST, at), backlog=256))
            return sockets
        except (OSError, OverflowError) as error:
            for opened in sockets:
                opened.close()
            in_use = getattr(error, "errno", None) == errno.EADDRINUSE
            reason = "is already in use" if in_use else f"cannot be opened ({str(error).partition(' (while')[0]})"
    raise RigError(f"the {what} port {at} on {HOST} {reason}; choose another with --{what.lower()}-port")


def free_port(what: str, port: int | None, usual: int, count: int = 1) -> int:
    """The first of the ports that `listen` would take, released again."""
    sockets = listen(what, port, usual, count)
    first = int(sockets[0].getsockname()[1])
    for opened in sockets:
        opened.close()
    return first
