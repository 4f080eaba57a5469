"""The result of a transfer search: the operating points that were tried, and the limit that they show."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ...grid.arrays import Floats
from ...grid.errors import NoSolutionError, list_some
from ...grid.model import Grid
from ..assessments.modal import ModalResult
from ..assessments.results import Result, json_number
from ..assessments.study import Study
from ..assessments.voltage import VoltageResult
from .boundary import Boundary
from .opf import Bounds

Phase = Literal["base", "static", "cap", "fuzzy", "search"]
DYNAMIC_CHECKS = ("transient", "voltage", "modes")


@dataclass
class DispatchTrial:
    """One operating point that was assessed.

    `phase` says what set its `bounds`. If it led to new limits on generators, it has the control `indices` and the
    redispatch factors behind them.
    """

    phase: Phase
    bounds: Bounds = field(repr=False)
    study: Study = field(repr=False)
    transfer_mw: float
    results: tuple[Result, ...] = field(repr=False)
    binding: tuple[str, ...] = field(repr=False)
    indices: Floats | None = field(default=None, repr=False)
    factors_pct: Floats | None = field(default=None, repr=False)

    @property
    def failed(self) -> list[Result]:
        return [result for result in self.results if not result.secure]

    @property
    def secure(self) -> bool:
        return not self.failed

    @property
    def p_mw(self) -> Floats:
        return self.study.flow.state.generation.real * self.study.grid.base_mva

    @property
    def damping_pct(self) -> float:
        return next(result.damping_pct for result in self.results if isinstance(result, ModalResult))

    @property
    def load_margin_pct(self) -> float:
        return next(result.load_margin_pct for result in self.results if isinstance(result, VoltageResult))

    @property
    def stable(self) -> bool:
        """Whether it passes the transient assessment, whose result comes first."""
        return self.results[0].secure

    def to_json(self) -> dict[str, Any]:
        names = self.study.grid.generators.names
        bounds = self.bounds
        limited = np.flatnonzero(np.isfinite(bounds.min_output_mw) | np.isfinite(bounds.max_output_mw))
        document = {
            "phase": self.phase,
            "transfer_mw": json_number(self.transfer_mw),
            "secure": self.secure,
            "failed": [result.name for result in self.failed],
            "stable": self.stable,
            "load_margin_pct": json_number(self.load_margin_pct),
            "damping_pct": json_number(self.damping_pct),
            "cap_mw": json_number(bounds.cap_mw),
            "limits": [
                {
                    "generator": names[k],
                    "min_mw": json_number(bounds.min_output_mw[k]),
                    "max_mw": json_number(bounds.max_output_mw[k]),
                }
                for k in limited
            ],
            "p_mw": {name: json_number(mw) for name, mw in zip(names, self.p_mw, strict=True)},
        }
        if self.indices is not None and self.factors_pct is not None:
            document["indices"] = [
                {"generator": names[k], **dict(zip(DYNAMIC_CHECKS, map(json_number, self.indices[k]), strict=True))}
                | {"factor_pct": json_number(self.factors_pct[k])}
                for k in np.flatnonzero(self.indices.any(axis=1))
            ]
        return document


@dataclass(frozen=True)
class Transfer:
    """The secure transfer limit between two areas.

    The first of `iterations` is at the static limit. `secure_mw` is None if no point was found secure.
    """

    method: str
    boundary: Boundary = field(repr=False)
    base: DispatchTrial
    iterations: tuple[DispatchTrial, ...]
    notes: tuple[str, ...]
    compute_s: float

    @property
    def best(self) -> DispatchTrial | None:
        """The trial of the highest transfer that was verified secure."""
        secure = (trial for trial in (*self.iterations, self.base) if trial.secure)
        return max(secure, key=lambda trial: trial.transfer_mw, default=None)

    @property
    def static_mw(self) -> float:
        return self.iterations[0].transfer_mw

    @property
    def secure_mw(self) -> float | None:
        return self.best.transfer_mw if self.best else None

    @property
    def first_secure_mw(self) -> float | None:
        """The transfer at which the iteration ended, before the bisection."""
        return next((trial.transfer_mw for trial in self.iterations if trial.secure), self.secure_mw)

    @property
    def grid(self) -> Grid:
        """The case at the secure limit."""
        if self.best is None:
            raise NoSolutionError(f"no transfer is secure: {self.reason}")
        return self.best.study.grid

    @property
    def limited_by(self) -> str:
        """The name of the first assessment that fails just above the limit, or `static`."""
        return self._first_insecure.failed[0].name if self._first_insecure else "static"

    @property
    def reason(self) -> str:
        """What stops a higher transfer, in words."""
        if self._first_insecure is None:
            return list_some(self.iterations[0].binding, 4) or "the power flow has no solution beyond"
        return f"at {self._first_insecure.transfer_mw:.1f} MW, " + "; and ".join(
            result.text for result in self._first_insecure.failed
        )

    @property
    def _first_insecure(self) -> DispatchTrial | None:
        """The insecure trial that is nearest above the limit."""
        limit_mw = self.best.transfer_mw if self.best else -np.inf
        insecure = (trial for trial in self.iterations if not trial.secure and trial.transfer_mw >= limit_mw - 1e-3)
        return min(insecure, key=lambda trial: trial.transfer_mw, default=None)

    def to_json(self) -> dict[str, Any]:
        boundary = self.boundary
        return {
            "method": self.method,
            **{key: getattr(boundary, key) for key in ("from_area", "to_area", "metered")},
            "base_mw": json_number(self.base.transfer_mw),
            "base_secure": self.base.secure,
            **{key: json_number(getattr(self, key)) for key in ("static_mw", "first_secure_mw", "secure_mw")},
            "limited_by": self.limited_by,
            "reason": self.reason,
            "static_limits": self.iterations[0].binding,
            "iterations": [{"iteration": k, **trial.to_json()} for k, trial in enumerate(self.iterations, 1)],
            **self.set_points(),
            "compute_s": self.compute_s,
        }

    def set_points(self) -> dict[str, list[dict[str, Any]]]:
        """Return each generator's dispatch at the secure limit, and the taps and DC orders that have moved."""
        best = self.best
        if best is None:
            return {"dispatch": [], "taps": [], "converters": []}
        state = best.study.flow.state
        base = self.base.study.flow.state
        grid = best.study.grid
        vm = np.abs(state.voltage[state.topology.generator_node])
        q = state.generation.imag * grid.base_mva
        columns = {"p_mw": best.p_mw, "base_mw": self.base.p_mw, "q_mvar": q, "vm_pu": vm}
        return {
            "dispatch": [
                {"generator": grid.generators.names[k], "bus": grid.buses[grid.generators.bus[k]]}
                | {key: json_number(values[k]) for key, values in columns.items()}
                for k in np.flatnonzero(state.topology.connected[grid.generators.terminals])
            ],
            "taps": [
                {
                    "point": grid.setting_name(k),
                    "value": json_number(state.settings[k]),
                    "base": json_number(base.settings[k]),
                }
                for k in np.flatnonzero(np.abs(state.settings - base.settings) > 1e-6).tolist()
            ],
            "converters": [
                {
                    "name": grid.dc.converters[k],
                    "p_mw": json_number(state.dc.p_mw[k]),
                    "base_mw": json_number(base.dc.p_mw[k]),
                }
                for k in np.flatnonzero(np.abs(state.dc.p_mw - base.dc.p_mw) > 0.01)
            ],
        }
