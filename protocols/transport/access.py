"""Where the servers listen, and who may write to them."""

from __future__ import annotations

from collections.abc import Iterable
from ipaddress import IPv6Address, ip_address, ip_network

from ...grid.errors import InputError
from .listeners import HOST


class Access:
    """On a loopback address anyone may write, unless there is a list. On any other, only those on the list may."""

    def __init__(self, host: str = HOST, writers: Iterable[str] = ()) -> None:
        try:
            self._address = ip_address(HOST if host.lower() == "localhost" else host)
        except ValueError:
            raise InputError(f"the host is an IP address of this machine, or 0.0.0.0; not {host[:60]!r}") from None
        self.host, self.writers = str(self._address), []
        for writer in (part.strip() for each in writers for part in each.split(",")):
            try:
                self.writers.append(ip_network(HOST if writer.lower() == "localhost" else writer, strict=False))
            except ValueError:
                cause = f"a writer is an IP address, or a network such as 10.0.0.0/24; not {writer[:60]!r}"
                raise InputError(cause) from None

    @property
    def is_loopback(self) -> bool:
        return self._address.is_loopback

    @property
    def nearby(self) -> str:
        """Where a client on this machine finds the servers."""
        return self.host if not self._address.is_unspecified else HOST if self._address.version == 4 else "::1"

    def may_write(self, peer: str) -> bool:
        address = ip_address(peer)
        if isinstance(address, IPv6Address) and address.ipv4_mapped:
            address = address.ipv4_mapped
        return any(address in network for network in self.writers) if self.writers else self.is_loopback
