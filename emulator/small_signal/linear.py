"""A linear model of the plant about its present state, and its modes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from scipy import linalg

from ...grid.arrays import Complexes, Floats
from ...grid.errors import InputError
from ..core import Core
from .eigenvalues import Pencil, in_band
from .jacobian import Equations

MAX_STATES = 6000


@dataclass(frozen=True)
class Mode:
    """`participation` is by state, and `shape` is each generator's speed. In both, the largest is 1."""

    eigenvalue: complex
    participation: dict[str, float]
    shape: dict[str, complex]

    @classmethod
    def of(cls, value: complex, left: Complexes, right: Complexes, states: Sequence[str]) -> Mode:
        speeds = [k for k, name in enumerate(states) if name.endswith(":speed")]
        share, shape = np.abs(left * right), right[speeds]
        share = share / (share.max() or 1)
        shape = shape / ((shape[np.abs(shape).argmax()] if speeds else 1) or 1)
        return cls(
            complex(value),
            {states[i]: float(share[i]) for i in np.argsort(-share) if share[i] > 1e-3},
            {states[k].removesuffix(":speed"): part for k, part in zip(speeds, shape.tolist(), strict=True)},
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
    """dx/dt = A x + B u and y = C x + D u, with inputs and outputs in the units of their points."""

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
        """An island without an infinite bus has one at zero, since its angles have no reference."""
        return self._eigen[0]

    def modes(self, min_hz: float = 0.1, max_hz: float = math.inf) -> list[Mode]:
        """The oscillations in this range, the least damped first."""
        values, left, right = self._eigen
        chosen = np.flatnonzero(in_band(values, min_hz, max_hz))
        found = (Mode.of(values[k], left[:, k], right[:, k], self.states) for k in chosen)
        return sorted(found, key=lambda mode: mode.damping_pct)


def linearise(
    core: Core,
    inputs: Mapping[str, tuple[float, Callable[[float], None]]],
    outputs: Sequence[str],
    read: Callable[[], Floats],
    machines: bool,
) -> LinearModel:
    """Each input is its present value, and how to set it. `read` gives the outputs. The core is used up."""
    pencil = Pencil(core, machines)
    equations, z, size, jacobian, basis = pencil.equations, pencil.z, len(core.x), pencil.jacobian, pencil.basis
    if (count := len(pencil.states)) > MAX_STATES:
        raise InputError(f"a dense linear model has at most {MAX_STATES:,} states, and this one would have {count:,}")
    a, moves = pencil.dense()

    def signals(at: Floats) -> Floats:
        equations.residual(at)
        return read()

    def along(move: Floats) -> Floats:
        nudge = 1e-6 / max(float(np.abs(move).max()), 1e-6)
        return (signals(z + nudge * move) - signals(z - nudge * move)) / (2 * nudge)

    c = np.array([along(move) for move in moves.T]).T if outputs else np.zeros((0, count))
    b, d = np.zeros((count, len(inputs))), np.zeros((len(outputs), len(inputs)))
    for k, (value, change) in enumerate(inputs.values()):
        nudge, sides = 1e-5 * max(abs(value), 1.0), []
        for tried in (value + nudge, value - nudge, value):
            change(tried)
            equations = Equations(core)
            sides.append((equations.residual(z), read()))
        (residual, direct) = ((above - below) / (2 * nudge) for above, below in zip(*sides[:2], strict=True))
        move = np.r_[np.zeros(size), -pencil.network.solve(residual[size:])]
        b[:, k], d[:, k] = basis.T @ (residual + jacobian @ move)[:size], direct + along(move)
    return LinearModel(a, b, c.reshape(len(outputs), count), d, pencil.states, tuple(inputs), tuple(outputs))
