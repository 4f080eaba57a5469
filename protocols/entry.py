"""What a protocol's folder tells the rest of gridloop about itself."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..grid.telemetry.points import Points
    from .interfaces import Master, MasterContext, Outstation, OutstationContext

# For each point, by name: its cells in the point list, by column.
Addresses = dict[str, dict[str, object]]


@dataclass(frozen=True, kw_only=True)
class ProtocolEntry:
    """One row of `registry.PROTOCOLS`. A protocol with only one end leaves `outstation` or `master` out.

    `name` is the word in scenario files and in the option `--NAME-port`, and `title` the one in messages.
    `addresses` takes the points and the run's topic prefix. Unless it is `always_on`, a protocol is served only if its
    port is given or the control centre uses it.

    The three functions import their modules when they are called, which keeps `gridloop --help` quick.
    """

    name: str
    title: str
    usual_port: int
    addresses: Callable[[Points, str], Addresses]
    outstation: Callable[[OutstationContext], Outstation] | None = None
    master: Callable[[MasterContext], Master] | None = None
    always_on: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch("[a-z][a-z0-9]*", self.name):
            raise ValueError(f"a protocol's name is lower-case letters and digits, such as iec104; not {self.name!r}")
