"""The two ends that a protocol implements: the RTUs' `Outstation` and the control centre's `Master`.

All their methods run in the event loop, so none may block, and every queue behind them must be bounded. They are called
once a scan or once a command, never once a point.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ..grid.telemetry.points import Point
from .master.point_table import PointTable
from .master.scan_assembler import ScanAssembler
from .outstation.commands import CommandProcessor, ControlRequest
from .outstation.handshake import Handshake
from .outstation.process_image import ProcessImage
from .outstation.sequence_of_events import SoeRecord
from .transport.link_faults import LinkFaults
from .wire import Wire


@dataclass(frozen=True, kw_only=True)
class OutstationContext:
    """What an outstation is given. It passes each command to `commands`, and asks `link_faults` about each message."""

    wire: Wire
    commands: CommandProcessor
    link_faults: LinkFaults
    handshake: Handshake


class Outstation(ABC):
    """Serves all the RTUs of a run in one protocol.

    The constructor raises for whatever is wrong in the options, before anything slow starts. The first scan is
    published before `open`, so that no client finds the RTUs empty.
    """

    @abstractmethod
    async def open(self) -> None:
        """Start listening."""

    @abstractmethod
    def publish(self, image: ProcessImage, silent: Collection[str], events: Sequence[SoeRecord]) -> None:
        """Serve a new scan, and the events since the last. The `silent` RTUs neither send nor answer until the next."""

    @abstractmethod
    async def close(self) -> None:
        """Stop listening, and close every connection. It is called even if `open` was not."""

    @property
    @abstractmethod
    def ports(self) -> range:
        """The ports at which clients reach it, once it is open."""

    @abstractmethod
    def connection_hint(self, example: Point) -> list[str]:
        """Return the lines that tell a user where to connect, and how to read the `example`."""

    @property
    def notes(self) -> list[str]:
        """What the options have led to, for the start of the run."""
        return []

    def device_settings(self) -> dict[str, object]:
        """Return what a program under test needs beyond the host and the port, or in their place."""
        return {}

    def set_speed(self, speed: float) -> None:
        """Follow a new speed of a paced run, by which the delays of link faults are divided."""

    def report_refusal(self, t: float, point: Point, reason: str) -> None:
        """Tell clients that the plant has not carried out an accepted command, if the protocol has a way to."""

    def announce_turn(self) -> None:
        """Tell devices the state of the lockstep handshake, if the protocol does not have them poll it."""


@dataclass(frozen=True, kw_only=True)
class MasterContext:
    """What a master is given.

    `rtus` are those that it is to read; it may be asked to command any. `outstation` is the other end of its protocol
    if that is in the same process, and None if the control centre runs alone. `period_s` gives the wall-clock time
    between scans. `on_refusal` takes a point's name and the reason why the plant did not carry out a command to it.
    """

    wire: Wire
    rtus: Sequence[str]
    table: PointTable
    assembler: ScanAssembler
    outstation: Outstation | None
    period_s: Callable[[], float]
    on_refusal: Callable[[str, str], None]


class Master(ABC):
    """Reads RTUs into the control centre's point table, and sends them its commands, in one protocol.

    A master writes values to the `PointTable` whenever they come, whether by poll or by exception, and the front end
    cuts a scan from the table once a period. The values of an RTU that has been silent for a few periods turn stale, so
    the master must `confirm` a quiet RTU in each period for which its link is known to be sound.

    If its RTUs send all their points under a common scan number, it sets `has_numbered_scans` and gives the reports to
    the `ScanAssembler` instead, which cuts when a number is complete.
    """

    has_numbered_scans = False
    # RTUs that it was given and has no address for. They raise no alarm by being silent.
    unaddressed_rtus: Collection[str] = ()

    @abstractmethod
    async def start(self) -> None:
        """Connect. The outstation of the same run is open by now. Any other may come and go, which is no error."""

    @abstractmethod
    async def poll(self) -> None:
        """Bring the table, or the assembler, up to date for the scan that is about to be cut.

        In lockstep it returns only when all that the RTUs have sent has arrived, or raises RigError. Under the wall
        clock it returns within a period, and is not called on a master with numbered scans.
        """

    @abstractmethod
    async def send(self, request: ControlRequest, source: str) -> None:
        """Send one step of a command, once, in the name of `source`. Raise RigError unless the RTU accepts it."""

    @abstractmethod
    async def close(self) -> None:
        """Close every connection. It is called even if `start` was not."""

    @property
    def notes(self) -> list[str]:
        """Where it looks for its RTUs, or what else the options have led to, for the start of the run."""
        return []

    def can_send(self, request: ControlRequest) -> bool:
        """Whether the protocol, as it is set up, has an address for this step of a command."""
        return True

    def watch(self, patience_ticks: int) -> None:
        """Look for a new numbered scan, without waiting. Under the wall clock it is called ten times a period."""
