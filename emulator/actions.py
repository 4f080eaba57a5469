"""What can be done to a plant. Elements are given by their positions in the grid's arrays."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import count

from ..grid.model import Grid
from ..grid.points import Command
from ..grid.security import FaultKind, ShortCircuit

# Two faults alike are still two, but a copy, as in a snapshot or in another process, is the same fault.
_marks = count()


@dataclass(frozen=True)
class Switching:
    """At once, with no travel time, interlock or synchronism check. A `Command` to a status has those."""

    switches: tuple[int, ...]
    closed: bool


@dataclass(frozen=True)
class Removal:
    """These terminals leave their sections for good, whatever breakers they have."""

    terminals: tuple[int, ...]


@dataclass(frozen=True)
class BreakerFailure:
    """While it has `failed`, the breaker stays where it is."""

    breaker: int
    failed: bool = True


@dataclass(frozen=True)
class Fault:
    """On a section, or at `position` (0 to 1) along a branch. A `temporary` one goes out when it has no voltage.

    `zero_sequence_ratio` is Z0 / Z1 at that place.
    """

    section: int | None = None
    branch: int | None = None
    position: float = 0.5
    impedance_pu: complex = 0j
    kind: FaultKind = "three-phase"
    zero_sequence_ratio: float = 1.0
    temporary: bool = False
    _mark: int = field(default_factory=_marks.__next__, repr=False, kw_only=True)

    @classmethod
    def of(cls, grid: Grid, stated: ShortCircuit, temporary: bool = False) -> Fault:
        rest = (complex(stated.r_pu, stated.x_pu), stated.kind, stated.zero_sequence_ratio, temporary)
        if stated.branch is None:
            return cls(grid.buses.find(stated.bus or ""), None, stated.position, *rest)
        from_far_end, k = divmod(grid.find_end(stated.branch), len(grid.branches))
        return cls(None, k, abs(from_far_end - stated.position), *rest)


@dataclass(frozen=True)
class DcFault:
    """From a DC line to earth."""

    line: int
    position: float = 0.5
    ohm: float = 0.0
    temporary: bool = False
    _mark: int = field(default_factory=_marks.__next__, repr=False, kw_only=True)


@dataclass(frozen=True)
class Clearing:
    fault: Fault | DcFault


@dataclass(frozen=True)
class LoadChange:
    """The demand at the load's starting voltage is multiplied by `scale`, and then `added_mva` is added."""

    load: int
    scale: float = 1.0
    added_mva: complex = 0j


@dataclass(frozen=True)
class LoadRamp:
    """These loads go to `scale` times what they are, in a straight line."""

    loads: tuple[int, ...]
    scale: float
    over_s: float


@dataclass(frozen=True)
class SetPointRamp:
    """The set-point goes to the command's value in a straight line."""

    command: Command
    over_s: float


Action = (
    Switching | Removal | BreakerFailure | Fault | DcFault | Clearing | LoadChange | LoadRamp | SetPointRamp | Command
)
