"""Small-signal stability: the least damping in a band of frequencies."""

from __future__ import annotations

import cmath
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...emulator.plant import Plant
from ...emulator.small_signal.eigenvalues import Pencil, damping, in_band
from ...emulator.small_signal.linear import Mode
from ...grid.arrays import Complexes
from .results import Result, down, plain

# Past so many states, the sparse method is the faster.
DENSE_STATES = 1000
SHAPES, SHAPE_GENERATORS = 6, 20
# An eigenvalue outside the band counts if it grows faster than this, in 1/s.
GROWING = 0.02


@dataclass(frozen=True, kw_only=True)
class ModalResult(Result):
    """`eigenvalues` are those in the band, the least damped first, and `modes` the first few with their shapes.

    If it is not `complete`, it has only the eigenvalues near the axis. `growing` are unstable ones outside the band.
    """

    name, unit, dead_band = "modes", "%", 0.25

    eigenvalues: Complexes
    modes: tuple[Mode, ...]
    growing: Complexes
    states: int
    complete: bool

    @property
    def damping_pct(self) -> float:
        return 100 * float(damping(self.eigenvalues).min(initial=1))

    def to_json(self, most: int | None = None) -> dict[str, Any]:
        modes = [_entry(value) for value in self.eigenvalues[:most].tolist()]
        for entry, mode in zip(modes, self.modes, strict=False):
            entry["electromechanical"] = mode.electromechanical
            entry["shape"] = [
                {"generator": name, "size": plain(abs(part), 4), "angle_deg": plain(math.degrees(cmath.phase(part)), 1)}
                for name, part in largest(mode)
            ]
        method = {"method": "dense" if self.complete else "sparse", "states": self.states}
        growing = [_entry(value) for value in self.growing.tolist()]
        return {
            "modes": modes,
            "small_signal": {**method, "growing_outside_band": growing, "compute_s": self.compute_s},
        }


def largest(mode: Mode) -> list[tuple[str, complex]]:
    return sorted(mode.shape.items(), key=lambda item: -abs(item[1]))[:SHAPE_GENERATORS]


def assess_modes(plant: Plant, *, sparse: bool | None = None, shapes: int = SHAPES) -> ModalResult:
    started, criteria, pencil = time.perf_counter(), plant.grid.network.security.modes, Pencil(plant.copy().core)
    count, band = len(pencil.states), (criteria.min_hz, criteria.max_hz)
    sparse = count > DENSE_STATES if sparse is None else sparse
    values = pencil.least_damped(*band, criteria.min_damping_pct / 100) if sparse else pencil.eigenvalues()
    inside = in_band(values, *band)
    growing, values = values[~inside & (values.real > GROWING) & (values.imag > -1e-6)], values[inside]
    growing, values = growing[np.argsort(-growing.real)], values[np.argsort(damping(values), kind="stable")]
    modes = []
    for value in values[:shapes]:
        left, right = pencil.vectors(value)
        modes.append(Mode.of(value, left[:count], right[:count], pencil.states))
    margin = 100 * float(damping(values).min(initial=1)) - criteria.min_damping_pct
    if len(growing):
        margin, hz = min(margin, -100 * float(growing[0].real)), abs(growing[0].imag) / (2 * math.pi)
        text = f"a mode at {hz:.2f} Hz, outside the band, grows at {growing[0].real:.2g} /s"
    elif len(values):
        least = _entry(values[0])
        text = f"least damping {down(least['damping_pct'], 2)} % at {least['hz']:.2f} Hz"
        text += f"; {criteria.min_damping_pct:g} % is required"
    else:
        text = f"there is no mode from {band[0]:g} to {band[1]:g} Hz"
    return ModalResult(
        margin=margin,
        text=text,
        compute_s=time.perf_counter() - started,
        eigenvalues=values,
        modes=tuple(modes),
        growing=growing,
        states=count,
        complete=not sparse,
    )


def _entry(value: complex) -> dict[str, Any]:
    numbers = {"hz": value.imag / (2 * math.pi), "damping_pct": -100 * value.real / abs(value)}
    return {key: plain(number) for key, number in (numbers | {"real": value.real, "imag": value.imag}).items()}
