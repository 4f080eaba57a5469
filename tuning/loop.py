"""The linear system G(s) to be controlled, with unity feedback around C(s) G(s), where C = kp + ki / s."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from ..grid.arrays import Complexes, Floats
from ..grid.errors import InputError

MAX_ORDER = 30
ROOT_RANGE = (1e-9, 1e9)


@dataclass(frozen=True, eq=False)
class Loop:
    """A system with one input and one output, in state-space form: G(s) = c (sI - a)^-1 b + d."""

    a: Floats
    b: Floats
    c: Floats
    d: float = 0.0

    @classmethod
    def of(cls, numerator: Sequence[float], denominator: Sequence[float]) -> Loop:
        """Build a loop from the coefficients of its numerator and denominator, the highest power first."""
        num, den = (np.trim_zeros(np.array(coefficients, np.float64), "f") for coefficients in (numerator, denominator))
        if not np.isfinite(np.r_[num, den]).all() or not len(num) or not len(den):
            raise InputError("the numerator and the denominator need finite coefficients, not all of them zero")
        if not 1 <= len(den) - 1 <= MAX_ORDER:
            raise InputError(f"the denominator's order must be from 1 to {MAX_ORDER}, not {len(den) - 1}")
        if len(num) > len(den):
            raise InputError("the numerator's order is above the denominator's; are they the wrong way round?")
        magnitudes = np.abs(np.r_[num, den])
        if not 1e-100 < magnitudes[magnitudes != 0].min() <= magnitudes.max() < 1e100:
            raise InputError("a coefficient is outside 1e-100 to 1e100")
        roots = np.abs(np.r_[np.roots(num), np.roots(den)])
        if ((roots > 0) & (roots < ROOT_RANGE[0]) | (roots > ROOT_RANGE[1])).any():
            raise InputError("poles and zeros must be at 0, or from {:g} to {:g} rad/s".format(*ROOT_RANGE))
        num = np.r_[np.zeros(len(den) - len(num)), num] / den[0]
        den = den / den[0]
        # The controllable canonical form, balanced so that its eigenvalues are accurate.
        a, scale = linalg.matrix_balance(np.r_[-den[None, 1:], np.eye(len(den) - 2, len(den) - 1)], permute=False)
        b = np.asarray(np.linalg.inv(scale)[:, 0], np.float64)
        return cls(np.asarray(a, np.float64), b, (num[1:] - num[0] * den[1:]) @ scale, float(num[0]))

    @cached_property
    def poles(self) -> Complexes:
        return np.asarray(np.linalg.eigvals(self.a), np.complex128)

    @cached_property
    def zeros(self) -> Complexes:
        """The finite zeros, which are the generalised eigenvalues of the system matrix."""
        size = len(self.b)
        b, c = (vector / (np.abs(vector).max() or 1) for vector in (self.b, self.c))
        d = self.d / (np.abs(self.b).max() * np.abs(self.c).max() or 1)
        eigenvalues = linalg.eigvals(
            np.block([[self.a, b[:, None]], [c, d]]), np.diag(np.arange(size + 1) < size) * 1.0
        )
        return np.asarray(eigenvalues[np.abs(eigenvalues) < 1e6 * np.abs(self.poles).max(initial=1)], np.complex128)

    @cached_property
    def corners_rad_per_s(self) -> tuple[float, float]:
        """The magnitudes of the slowest and the fastest pole or zero that is not at the origin."""
        sizes = np.abs(np.r_[self.poles, self.zeros])
        sizes = sizes[sizes > 1e-9 * sizes.max()]
        return (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)

    @property
    def stable(self) -> bool:
        return are_stable(self.poles)

    def at(self, s: Complexes) -> Complexes:
        """Return G at each complex frequency of `s`."""
        pencil = s[:, None, None] * np.eye(len(self.b)) - self.a
        return np.asarray(np.linalg.solve(pencil, self.b[None, :, None])[:, :, 0] @ self.c + self.d, np.complex128)

    def closed(self, kp: float, ki: float = 0.0) -> Loop:
        """Return the closed loop from the order to the output, C G / (1 + C G)."""
        a = self.a
        b = self.b * kp
        c = self.c
        d = self.d * kp
        if ki:
            a = _with_integrator(a, ki * self.b)
            b = np.append(b, 1.0)
            c = np.append(c, self.d * ki)
        divisor = 1 + d or 1e-12
        return Loop(a - np.outer(b, c) / divisor, b / divisor, c / divisor, d / divisor)

    def for_integral(self, kp: float) -> Loop:
        """Return G / (s (1 + kp G)), the loop whose proportional gain is this loop's ki."""
        inner = self.closed(kp)
        a = _with_integrator(inner.a, inner.b / kp)
        return Loop(a, np.r_[np.zeros(len(self.b)), 1.0], np.r_[inner.c, inner.d / kp])

    def pruned(self) -> Loop:
        """Return the loop without the states that the input does not reach, or that do not reach the output."""
        linked = np.abs(self.a) > 1e-12 * np.abs(self.a).max()
        kept = np.ones(len(self.b), np.bool_)
        for links, ends in ((linked, self.b), (linked.T, self.c)):
            reached = np.abs(ends) > 1e-9 * np.abs(ends).max()
            for _ in ends:
                reached |= links @ reached
            kept &= reached
        return Loop(self.a[np.ix_(kept, kept)], self.b[kept], self.c[kept], self.d)


def are_stable(poles: Complexes) -> bool:
    return bool(poles.real.max() < -1e-10 * np.abs(poles).max())


def _with_integrator(a: Floats, drive: Floats) -> Floats:
    """Return the state matrix with one more state, which only the input moves and which feeds the others by `drive`."""
    larger = np.zeros((len(a) + 1, len(a) + 1))
    larger[:-1, :-1] = a
    larger[:-1, -1] = drive
    return larger
