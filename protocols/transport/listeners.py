"""Listening ports."""

from __future__ import annotations

import errno
import os
import socket

from ...grid.errors import RigError

HOST = "127.0.0.1"
_ATTEMPTS = 50


def endpoint(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen(what: str, port: int | None, usual: int, count: int = 1, host: str = HOST) -> list[socket.socket]:
    """`count` ports in a row, from `port`. For 0 any free ones do; for None, the usual ones are tried first."""
    first_ports = [port] if port else [usual] * (port is None) + [0] * _ATTEMPTS
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for first in first_ports:
        sockets: list[socket.socket] = []
        try:
            for k in range(count):
                at = sockets[0].getsockname()[1] + k if sockets else first
                sockets.append(socket.create_server((host, at), family=family, backlog=256))
            return sockets
        except (OSError, OverflowError) as error:
            for opened in sockets:
                opened.close()
            number = getattr(error, "errno", None)
            if number == errno.EADDRNOTAVAIL:
                raise RigError(f"{host} is not an address of this machine") from None
            cause = os.strerror(number) if number else error
            reason = "is already in use" if number == errno.EADDRINUSE else f"cannot be opened ({cause})"
    raise RigError(f"the {what} port {at} on {host} {reason}; choose another with --{what.lower()}-port")


def free_port(what: str, port: int | None, usual: int, count: int = 1, host: str = HOST) -> int:
    """The first of the ports that `listen` would take, released again."""
    sockets = listen(what, port, usual, count, host)
    first = int(sockets[0].getsockname()[1])
    for opened in sockets:
        opened.close()
    return first
