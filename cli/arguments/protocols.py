"""The options that follow from the table of protocols, and so are made from it when the program starts."""

from dataclasses import field, make_dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from ...protocols.registry import MIXED, PROTOCOLS, master_protocols, served_protocols
from .groups import Group
from .shared import port_option


def _one_of(names: tuple[str, ...], purpose: str) -> object:
    listed = f"{', '.join(names[:-1])} or {names[-1]}"
    return Annotated[Literal[names] | None, Option(metavar="NAME", case_sensitive=False, help=f"{purpose}: {listed}.")]


def _port_field(name: str) -> tuple[str, object, object]:
    entry = PROTOCOLS[name]
    option = port_option(f"Use {entry.title} on this port, usually {entry.usual_port}; 0 for any.")
    return f"{name}_port", Annotated[int | None, option], field(default=None)


if TYPE_CHECKING:
    MasterProtocol = str | None
    ListedProtocol = str | None
    PortFlags = Group
else:
    MasterProtocol = _one_of((*master_protocols(), MIXED), "How the control centre reads the RTUs")
    ListedProtocol = _one_of(served_protocols(), "Give the addresses of this protocol alone")
    # `--NAME-port` for each protocol that is off until it is asked for.
    _optional = [name for name, entry in PROTOCOLS.items() if not entry.always_on]
    PortFlags = make_dataclass("PortFlags", map(_port_field, _optional), bases=(Group,), frozen=True)


def given_ports(flags: PortFlags) -> dict[str, int]:
    """Return the ports that were given, by protocol, as `Options` takes them."""
    return {key.removesuffix("_port"): number for key, number in flags.given().items()}
