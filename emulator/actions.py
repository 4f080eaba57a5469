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
_serial_numbers = count()


@dataclass(frozen=True)
class Switching:
    """Opens or closes switches at once.

    There is no travel time, interlock or synchronism check. A `Command` to a status has those.
    """

    switches: tuple[int, ...]
    closed: bool


@dataclass(frozen=True)
class Removal:
    """Disconnects these terminals from their sections for good, whatever breakers they have."""

    terminals: tuple[int, ...]


@dataclass(frozen=True)
class StuckBreaker:
    """Makes a breaker stick where it is, or frees it if `failed` is false."""

    breaker: int
    failed: bool = True


@dataclass(frozen=True)
class AcFault:
    """A short circuit on a section, or at `position` (0 to 1) along a branch.

    A `temporary` one goes out when it has no voltage. `zero_sequence_ratio` is Z0 / Z1 at that place.
    """

    section: int | None = None
    branch: int | None = None
    position: float = 0.5
    impedance_pu: complex = 0j
    kind: FaultKind = "three-phase"
    zero_sequence_ratio: float = 1.0
    temporary: bool = False
    _serial_number: int = field(default_factory=_serial_numbers.__next__, repr=False, kw_only=True)

    @classmethod
    def of(cls, grid: Grid, short_circuit: ShortCircuit, temporary: bool = False) -> AcFault:
        """Return the fault that a record describes by names. Its position counts from the end that is named first."""
        section = None
        branch = None
        position = short_circuit.position
        if short_circuit.branch is None:
            section = grid.buses.find(short_circuit.bus or "")
        else:
            is_to_end, branch = divmod(grid.find_end(short_circuit.branch), len(grid.branches))
            if is_to_end:
                position = 1 - position
        return cls(
            section=section,
            branch=branch,
            position=position,
            impedance_pu=complex(short_circuit.r_pu, short_circuit.x_pu),
            kind=short_circuit.kind,
            zero_sequence_ratio=short_circuit.zero_sequence_ratio,
            temporary=temporary,
        )


@dataclass(frozen=True)
class PhaseFault(AcFault):
    """A short circuit on a feeder: from each of `nodes` to earth, or else between the two.

    For a fault along a line, the nodes are those at the line's start.
    """

    nodes: tuple[int, ...] = ()
    earthed: bool = True

    @classmethod
    def on(
        cls,
        feeder: Feeder,
        short_circuit: ShortCircuit,
        phases: Sequence[int] = (),
        r_ohm: float = 0.0,
        temporary: bool = False,
    ) -> PhaseFault:
        """Return the fault that a record describes by names.

        It takes the first phases that there are, unless it is given some. Three-phase means all.
        """
        kind = short_circuit.kind
        position = short_circuit.position
        line = None
        if short_circuit.branch is None:
            bus = feeder.buses.find(short_circuit.bus or "")
            present = [node for node in feeder.phase_nodes[bus].tolist() if node >= 0]
        else:
            line = feeder.find_branch(short_circuit.branch)
            ends = feeder.ends_at(line, None)
            record = feeder.branch_records[line]
            if not isinstance(record, Line) or EARTH in (*record.phases, *(record.to_phases or ())):
                raise InputError(f"{short_circuit.branch!r} is not a line: put the fault on one of its buses")
            bus = int(feeder.end_bus[ends[0]])
            present = feeder.end_node[ends].tolist()
            reversed_name = f"{record.to_bus}-{record.from_bus}"
            if short_circuit.branch == reversed_name and record.id != reversed_name:
                position = 1 - position
        count = {"phase-earth": 1, "three-phase": len(set(phases) or present)}.get(kind, 2)
        nodes = tuple(dict.fromkeys(feeder.find_node(bus, phase) for phase in phases)) or tuple(present[:count])
        if len(nodes) != count or not nodes or not set(nodes) <= set(present):
            available = ", ".join(str(feeder.node_phase[node]) for node in present) or "none"
            raise InputError(f"a {kind} fault takes {count} of the phases there, which are {available}")
        return cls(
            section=bus,
            branch=line,
            position=position,
            impedance_pu=r_ohm / feeder.node_kv[nodes[0]] ** 2,
            kind=kind,
            temporary=temporary,
            nodes=nodes,
            earthed=kind != "phase-phase",
        )


@dataclass(frozen=True)
class Connection:
    """Connects or disconnects a feeder's load or generator, as its owner would. `customer` is its place among them."""

    customer: int
    connected: bool


@dataclass(frozen=True)
class DcLineFault:
    """A short circuit from a DC line to earth, at `position` (0 to 1) along the line."""

    line: int
    position: float = 0.5
    ohm: float = 0.0
    temporary: bool = False
    _serial_number: int = field(default_factory=_serial_numbers.__next__, repr=False, kw_only=True)


@dataclass(frozen=True)
class Clearing:
    """Removes a fault."""

    fault: AcFault | DcLineFault


@dataclass(frozen=True)
class LoadChange:
    """Multiplies a load's demand at its starting voltage by `scale`, and then adds `added_mva`."""

    load: int
    scale: float = 1.0
    added_mva: complex = 0j


@dataclass(frozen=True)
class LoadRamp:
    """Moves these loads in a straight line to `scale` times what they are."""

    loads: tuple[int, ...]
    scale: float
    over_s: float


@dataclass(frozen=True)
class SetPointRamp:
    """Moves a set-point in a straight line to the command's value."""

    command: Command
    over_s: float


Action = (
    Switching
    | Connection
    | Removal
    | StuckBreaker
    | AcFault
    | DcLineFault
    | Clearing
    | LoadChange
    | LoadRamp
    | SetPointRamp
    | Command
)
