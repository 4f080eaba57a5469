"""A linear model of the plant about its present state, and its modes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ..grid.arrays import Complexes, Floats
from ..grid.errors import InputError
from .core import Core
from .jacobian import Equations

MAX_STATES = 6000


@dataclass(frozen=True)
class Mode:
    """`participation` is by state, and `shape` is each generator's speed. In both, the largest is 1."""

    eigenvalue: complex
    participation: dict[str, float]
    shape: dict[str, complex]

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
        speeds = [k for k, name in enumerate(self.states) if name.endswith(":speed")]
        names, found = [self.states[k].removesuffix(":speed") for k in speeds], []
        for k in np.flatnonzero(
            (values.imag >= 2 * math.pi * max(min_hz, 1e-6)) & (values.imag <= 2 * math.pi * max_hz)
        ):
            share, shape = np.abs(left[:, k] * right[:, k]), right[speeds, k]
            share = share / (share.max() or 1)
            largest = shape[np.abs(shape).argmax()] if speeds else 1
            participation = {self.states[i]: float(share[i]) for i in np.argsort(-share) if share[i] > 1e-3}
            found.append(
                Mode(
                    complex(values[k]), participation, dict(zip(names, (shape / (largest or 1)).tolist(), strict=True))
                )
            )
        return sorted(found, key=lambda mode: mode.damping_pct)


def linearise(
    core: Core,
    inputs: Mapping[str, tuple[float, Callable[[float], None]]],
    outputs: Sequence[str],
    read: Callable[[], Floats],
    machines: bool,
) -> LinearModel:
    """Each input is its present value, and how to set it. `read` gives the outputs. The core is used up."""
    equations = Equations(core)
    z, size = equations.unknowns(), equations.states
    fixed = equations.pinned(z, equations.residual(z) * (np.abs(equations.residual(z)) > 1e-7))
    fixed[: core.integrator.dc_begin] |= not machines
    jacobian = equations.jacobian(z)
    basis, states = equations.basis(jacobian, fixed)
    if len(states) > MAX_STATES:
        raise InputError(
            f"a dense linear model has at most {MAX_STATES:,} states, and this one would have {len(states):,}"
        )
    network = splu(sparse.csc_array(jacobian[size:, size:]))
    # Each column is how all the unknowns move with one state.
    moves = np.vstack([basis.toarray(), -network.solve((jacobian[size:, :size] @ basis).toarray())])

    def signals(at: Floats) -> Floats:
        equations.residual(at)
        return read()

    def along(move: Floats) -> Floats:
        nudge = 1e-6 / max(float(np.abs(move).max()), 1e-6)
        return (signals(z + nudge * move) - signals(z - nudge * move)) / (2 * nudge)

    c = np.array([along(move) for move in moves.T]).T if outputs else np.zeros((0, len(states)))
    b, d = np.zeros((len(states), len(inputs))), np.zeros((len(outputs), len(inputs)))
    for k, (value, change) in enumerate(inputs.values()):
        nudge, sides = 1e-5 * max(abs(value), 1.0), []
        for tried in (value + nudge, value - nudge, value):
            change(tried)
            equations = Equations(core)
            sides.append((equations.residual(z), read()))
        (residual, direct) = ((above - below) / (2 * nudge) for above, below in zip(*sides[:2], strict=True))
        move = np.r_[np.zeros(size), -network.solve(residual[size:])]
        b[:, k], d[:, k] = basis.T @ (residual + jacobian @ move)[:size], direct + along(move)
    names = [*core.fleet.state_names, *[""] * len(core.hvdc.circuit.ohm), *core.hvdc.state_names]
    labels = tuple(names[k] if k >= 0 else f"dc:loop{(states[: i + 1] < 0).sum()}" for i, k in enumerate(states))
    a = np.asarray(basis.T @ (jacobian[:size] @ moves), np.float64)
    return LinearModel(a, b, c.reshape(len(outputs), len(states)), d, labels, tuple(inputs), tuple(outputs))
