"""Where the servers listen, and who may write to them."""

from __future__ import annotations

from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

from ...grid.errors import InputError
from .listeners import HOST


class Access:
    """The address on which the servers listen, and the networks from which they accept writes.

    Without a list of `writers`, anyone may write on a loopback address, and nobody on any other.
    """

    def __init__(self, host: str = HOST, writers: Iterable[str] = ()) -> None:
        try:
            self._address = ip_address(_resolve_localhost(host))
        except ValueError:
            raise InputError(f"the host is an IP address of this machine, or 0.0.0.0; not {host[:60]!r}") from None
        self.host = str(self._address)
        self.writers = [_parse_writer(writer.strip()) for listed in writers for writer in listed.split(",")]

    @property
    def is_loopback(self) -> bool:
        return self._address.is_loopback

    @property
    def local_client_host(self) -> str:
        """The address at which a client on this machine reaches the servers."""
        if not self._address.is_unspecified:
            return self.host
        return HOST if self._address.version == 4 else "::1"

    def may_write(self, peer: str) -> bool:
        """Return whether the client at this IP address may send commands."""
        address = ip_address(peer)
        if isinstance(address, IPv6Address) and address.ipv4_mapped:
            address = address.ipv4_mapped
        if self.writers:
            return any(address in network for network in self.writers)
        return self.is_loopback


def _resolve_localhost(host: str) -> str:
    return HOST if host.lower() == "localhost" else host


def _parse_writer(writer: str) -> IPv4Network | IPv6Network:
    try:
        return ip_network(_resolve_localhost(writer), strict=False)
    except ValueError:
        raise InputError(f"a writer is an IP address, or a network such as 10.0.0.0/24; not {writer[:60]!r}") from None
