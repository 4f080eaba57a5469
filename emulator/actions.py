"""What can be done to a plant. Elements are given by their positions in the grid's arrays."""

from __future__ import annotations

from dataclasses import dataclass

from ..grid.points import Command

BOLTED_PU = 1e-6


@dataclass(frozen=True)
class Switching:
    switches: tuple[int, ...]
    closed: bool


@dataclass(frozen=True, eq=False)
class Fault:
    """A three-phase fault on a section, or at `position` (0 to 1) along a branch."""

    section: int | None = None
    branch: int | None = None
    position: float = 0.5
    impedance_pu: complex = 0j

    @property
    def admittance(self) -> complex:
        return 1 / (self.impedance_pu if abs(self.impedance_pu) > BOLTED_PU else 1j * BOLTED_PU)


@dataclass(frozen=True)
class Clearing:
    fault: Fault


@dataclass(frozen=True)
class LoadChange:
    """The demand at the load's starting voltage is multiplied by `scale`, and then `added_mva` is added."""

    load: int
    scale: float = 1.0
    added_mva: complex = 0j


Action = Switching | Fault | Clearing | LoadChange | Command
