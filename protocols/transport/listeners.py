"""Opens the TCP ports on which the servers listen."""

from __future__ import annotations

import errno
import os
import socket

from ...grid.errors import RigError

HOST = "127.0.0.1"
BACKLOG = 256
# The system picks one free port, and those after it may be taken, so a range of ports can need several attempts.
_ATTEMPTS = 50
_ANY_PORT = 0


def endpoint(host: str, port: int) -> str:
    """Return `host:port`, with brackets around an IPv6 address."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen(what: str, port: int | None, usual: int, count: int = 1, host: str = HOST) -> list[socket.socket]:
    """Return listening sockets on `count` consecutive ports, from `port`.

    For 0 any free ports will do, and for None those from `usual` are tried first. `what` names the service in errors.
    """
    if port:
        first_ports = [port]
    else:
        first_ports = [_ANY_PORT] * _ATTEMPTS
        if port is None:
            first_ports.insert(0, usual)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for first_port in first_ports:
        sockets: list[socket.socket] = []
        try:
            for offset in range(count):
                next_port = sockets[0].getsockname()[1] + offset if sockets else first_port
                sockets.append(socket.create_server((host, next_port), family=family, backlog=BACKLOG))
            return sockets
        except (OSError, OverflowError) as error:
            for opened in sockets:
                opened.close()
            error_number = getattr(error, "errno", None)
            if error_number == errno.EADDRNOTAVAIL:
                raise RigError(f"{host} is not an address of this machine") from None
            cause = os.strerror(error_number) if error_number else error
            reason = "is already in use" if error_number == errno.EADDRINUSE else f"cannot be opened ({cause})"
    raise RigError(f"the {what} port {next_port} on {host} {reason}; choose another with --{what.lower()}-port")


def free_port(what: str, port: int | None, usual: int, count: int = 1, host: str = HOST) -> int:
    """Return the first of the ports that `listen` would open, and leave them all free."""
    sockets = listen(what, port, usual, count, host)
    first_port = int(sockets[0].getsockname()[1])
    for opened in sockets:
        opened.close()
    return first_port
