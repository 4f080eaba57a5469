"""A linear model of the plant about its present state, and its modes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy import linalg

from ...grid.arrays import Complexes, Floats
from ...grid.errors import InputError
from ..core import Core
from .eigenvalues import Pencil, in_band
from .jacobian import Equations

MAX_STATES = 6000
# A state with less participation than this is not listed in a mode.
MIN_PARTICIPATION = 1e-3


@dataclass(frozen=True)
class Mode:
    """One oscillation of the plant.

    `participation` is by state, and `shape` is each generator's speed. In both, the largest is 1.
    """

    eigenvalue: complex
    participation: dict[str, float]
    shape: dict[str, complex]

    @classmethod
    def of(cls, value: complex, left: Complexes, right: Complexes, states: Sequence[str]) -> Mode:
        """Return the mode of an eigenvalue, from its left and right eigenvectors."""
        participation = np.abs(left * right)
        participation = participation / (participation.max() or 1)
        speeds = [k for k, name in enumerate(states) if name.endswith(":speed")]
        shape = right[speeds]
        if speeds:
            shape = shape / (shape[np.abs(shape).argmax()] or 1)
        listed = [k for k in np.argsort(-participation) if participation[k] > MIN_PARTICIPATION]
        return cls(
            eigenvalue=complex(value),
            participation={states[k]: float(participation[k]) for k in listed},
            shape={states[k].removesuffix(":speed"): part for k, part in zip(speeds, shape.tolist(), strict=True)},
        )

    @property
    def hz(self) -> float:
        return self.eigenvalue.imag / (2 * math.pi)

    @property
    def damping_pct(self) -> float:
        return -100 * self.eigenvalue.real / abs(self.eigenvalue)

    @property
    def electromechanical(self) -> bool:
        """Whether rotor angles and speeds have over a third of all the participation."""
        rotors = sum(share for name, share in self.participation.items() if name.endswith((":angle", ":speed")))
        return rotors > sum(self.participation.values()) / 3


@dataclass(frozen=True)
class LinearModel:
    """A state-space model, dx/dt = A x + B u and y = C x + D u, with u and y in the units of their points."""

    a: Floats
    b: Floats
    c: Floats
    d: Floats
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @cached_property
    def _eigen(self) -> tuple[Complexes, Complexes, Complexes]:
        values, left, right = cast(tuple[Complexes, ...], linalg.eig(self.a, left=True))
        return np.asarray(values, np.complex128), np.asarray(left, np.complex128), np.asarray(right, np.complex128)

    @property
    def eigenvalues(self) -> Complexes:
        """The eigenvalues of A.

        An island without an infinite bus has one at zero, since its angles have no reference.
        """
        return self._eigen[0]

    def modes(self, min_hz: float = 0.1, max_hz: float = math.inf) -> list[Mode]:
        """Return the oscillations in this range, the least damped first."""
        values, left, right = self._eigen
        chosen = np.flatnonzero(in_band(values, min_hz, max_hz))
        modes = (Mode.of(values[k], left[:, k], right[:, k], self.states) for k in chosen)
        return sorted(modes, key=lambda mode: mode.damping_pct)


class LinearInput(NamedTuple):
    """An input's present value, and the function that sets it."""

    value: float
    set_to: Callable[[float], None]


def linearise(
    core: Core,
    *,
    inputs: Mapping[str, LinearInput],
    outputs: Sequence[str],
    read_outputs: Callable[[], Floats],
    machines: bool,
) -> LinearModel:
    """Return the linear model of a core, by central differences. The core is of no further use afterwards."""
    pencil = Pencil(core, machines)
    count = len(pencil.states)
    if count > MAX_STATES:
        raise InputError(f"a dense linear model has at most {MAX_STATES:,} states, and this one would have {count:,}")
    equations = pencil.equations
    z = pencil.z
    state_count = len(core.x)
    a, moves = pencil.dense()

    def outputs_at(unknowns: Floats) -> Floats:
        equations.residual(unknowns)
        return read_outputs()

    def output_slopes(move: Floats) -> Floats:
        size = 1e-6 / max(float(np.abs(move).max()), 1e-6)
        return (outputs_at(z + size * move) - outputs_at(z - size * move)) / (2 * size)

    c = np.array([output_slopes(move) for move in moves.T]).T if outputs else np.zeros((0, count))
    b = np.zeros((count, len(inputs)))
    d = np.zeros((len(outputs), len(inputs)))
    for k, (value, set_to) in enumerate(inputs.values()):
        perturbation = 1e-5 * max(abs(value), 1.0)
        residuals = []
        readings = []
        # The last of the three puts the input back.
        for trial in (value + perturbation, value - perturbation, value):
            set_to(trial)
            equations = Equations(core)  # since an input such as a tap rebuilds the network
            residuals.append(equations.residual(z))
            readings.append(read_outputs())
        residual_slope = (residuals[0] - residuals[1]) / (2 * perturbation)
        direct_slope = (readings[0] - readings[1]) / (2 * perturbation)
        voltage_move = np.r_[np.zeros(state_count), -pencil.network.solve(residual_slope[state_count:])]
        b[:, k] = pencil.basis.T @ (residual_slope + pencil.jacobian @ voltage_move)[:state_count]
        d[:, k] = direct_slope + output_slopes(voltage_move)
    return LinearModel(
        a=a,
        b=b,
        c=c.reshape(len(outputs), count),
        d=d,
        states=pencil.states,
        inputs=tuple(inputs),
        outputs=tuple(outputs),
    )
