"""The small-signal stability assessment, which finds the least damping in a band of frequencies."""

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
from .results import Result, format_rounded_down, json_number

# Past so many states, the sparse method is the faster.
MAX_DENSE_STATES = 1000
# Shapes are computed for so many modes, and each is reported for so many generators.
MAX_SHAPES = 6
MAX_SHAPE_GENERATORS = 20
# An eigenvalue outside the band counts if it grows faster than this, in 1/s.
MIN_GROWTH_PER_S = 0.02


@dataclass(frozen=True, kw_only=True)
class ModalResult(Result):
    """The result of the small-signal assessment.

    `eigenvalues` are those in the band, the least damped first, and `modes` are the first few with their shapes. If the
    result is not `complete`, it has only the eigenvalues near the imaginary axis. `growing` are the unstable ones
    outside the band.
    """

    name = "modes"
    unit = "%"
    dead_band = 0.25

    eigenvalues: Complexes
    modes: tuple[Mode, ...]
    growing: Complexes
    states: int
    complete: bool

    @property
    def damping_pct(self) -> float:
        return 100 * float(damping(self.eigenvalues).min(initial=1))

    def to_json(self, max_listed: int | None = None) -> dict[str, Any]:
        modes = [_eigenvalue_json(value) for value in self.eigenvalues[:max_listed].tolist()]
        for entry, mode in zip(modes, self.modes, strict=False):
            entry["electromechanical"] = mode.electromechanical
            entry["shape"] = [
                {
                    "generator": name,
                    "size": json_number(abs(component), 4),
                    "angle_deg": json_number(math.degrees(cmath.phase(component)), 1),
                }
                for name, component in dominant_generators(mode)
            ]
        method = {"method": "dense" if self.complete else "sparse", "states": self.states}
        growing = [_eigenvalue_json(value) for value in self.growing.tolist()]
        return {
            "modes": modes,
            "small_signal": {**method, "growing_outside_band": growing, "compute_s": self.compute_s},
        }


def dominant_generators(mode: Mode) -> list[tuple[str, complex]]:
    """Return the generators with the largest components of a mode's shape, the largest first."""
    return sorted(mode.shape.items(), key=lambda item: -abs(item[1]))[:MAX_SHAPE_GENERATORS]


def assess_modes(plant: Plant, *, sparse: bool | None = None, shapes: int = MAX_SHAPES) -> ModalResult:
    """Linearise the plant and judge the damping of its modes. By default, its size chooses the method."""
    started = time.perf_counter()
    criteria = plant.grid.network.security.modes
    pencil = Pencil(plant.copy().core)
    state_count = len(pencil.states)
    band = (criteria.min_hz, criteria.max_hz)
    if sparse is None:
        sparse = state_count > MAX_DENSE_STATES
    eigenvalues = pencil.least_damped(*band, criteria.min_damping_pct / 100) if sparse else pencil.eigenvalues()
    is_in_band = in_band(eigenvalues, *band)
    growing = eigenvalues[~is_in_band & (eigenvalues.real > MIN_GROWTH_PER_S) & (eigenvalues.imag > -1e-6)]
    growing = growing[np.argsort(-growing.real)]
    eigenvalues = eigenvalues[is_in_band]
    eigenvalues = eigenvalues[np.argsort(damping(eigenvalues), kind="stable")]
    modes = []
    for value in eigenvalues[:shapes]:
        left, right = pencil.vectors(value)
        modes.append(Mode.of(value, left[:state_count], right[:state_count], pencil.states))
    margin = 100 * float(damping(eigenvalues).min(initial=1)) - criteria.min_damping_pct
    if len(growing):
        margin = min(margin, -100 * float(growing[0].real))
        hz = abs(growing[0].imag) / (2 * math.pi)
        text = f"a mode at {hz:.2f} Hz, outside the band, grows at {growing[0].real:.2g} /s"
    elif len(eigenvalues):
        least_damped = _eigenvalue_json(eigenvalues[0])
        text = f"least damping {format_rounded_down(least_damped['damping_pct'], 2)} % at {least_damped['hz']:.2f} Hz"
        text += f"; {criteria.min_damping_pct:g} % is required"
    else:
        text = f"there is no mode from {band[0]:g} to {band[1]:g} Hz"
    return ModalResult(
        margin=margin,
        text=text,
        compute_s=time.perf_counter() - started,
        eigenvalues=eigenvalues,
        modes=tuple(modes),
        growing=growing,
        states=state_count,
        complete=not sparse,
    )


def _eigenvalue_json(value: complex) -> dict[str, Any]:
    """Return an eigenvalue as an entry of the JSON output."""
    numbers = {"hz": value.imag / (2 * math.pi), "damping_pct": -100 * value.real / abs(value)}
    return {key: json_number(number) for key, number in (numbers | {"real": value.real, "imag": value.imag}).items()}
