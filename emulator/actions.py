"""What can be done to a plant. Elements are given by their positions in the grid's arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count

from ..grid.errors import InputError
from ..grid.feeder.model import Feeder
from ..grid.feeder.records import EARTH, Line
from ..grid.model import Grid
from ..grid.records.security import FaultKind, ShortCircuit
from ..grid.telemetry.points import Command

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
class PhaseFault(Fault):
    """On a feeder: from each of `nodes` to earth, or else between the two. Along a line they are those at its start."""

    nodes: tuple[int, ...] = ()
    earthed: bool = True

    @classmethod
    def on(
        cls,
        feeder: Feeder,
        stated: ShortCircuit,
        phases: Sequence[int] = (),
        r_ohm: float = 0.0,
        temporary: bool = False,
    ) -> PhaseFault:
        """It takes the first phases that there are, unless it is given some. Three-phase means all."""
        line, position = None, stated.position
        if stated.branch is None:
            bus = feeder.buses.find(stated.bus or "")
            present = [node for node in feeder.phase_nodes[bus].tolist() if node >= 0]
        else:
            line = feeder.find_branch(stated.branch)
            ends, record = feeder.ends_at(line, None), feeder.branch_records[line]
            if not isinstance(record, Line) or EARTH in (*record.phases, *(record.to_phases or ())):
                raise InputError(f"{stated.branch!r} is not a line: put the fault on one of its buses")
            bus, present = int(feeder.end_bus[ends[0]]), feeder.end_node[ends].tolist()
            position = 1 - position if stated.branch == f"{record.to_bus}-{record.from_bus}" != record.id else position
        count = {"phase-earth": 1, "three-phase": len(set(phases) or present)}.get(stated.kind, 2)
        nodes = tuple(dict.fromkeys(feeder.find_node(bus, phase) for phase in phases)) or tuple(present[:count])
        if len(nodes) != count or not nodes or not set(nodes) <= set(present):
            has = ", ".join(str(feeder.node_phase[node]) for node in present) or "none"
            raise InputError(f"a {stated.kind} fault takes {count} of the phases there, which are {has}")
        r_pu = r_ohm / feeder.node_kv[nodes[0]] ** 2
        return cls(bus, line, position, r_pu, stated.kind, 1.0, temporary, nodes, stated.kind != "phase-phase")


@dataclass(frozen=True)
class Connection:
    """A feeder's load or generator, by its place among the customers, is switched by its owner."""

    customer: int
    connected: bool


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
    Switching
    | Connection
    | Removal
    | BreakerFailure
    | Fault
    | DcFault
    | Clearing
    | LoadChange
    | LoadRamp
    | SetPointRamp
    | Command
)
