"""The points that were tried on the way to a transfer limit, and the limit that they show."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ...grid.arrays import Floats
from ...grid.errors import NoSolutionError, some
from ...grid.model import Grid
from ..assessments.modal import ModalResult
from ..assessments.results import Result, plain
from ..assessments.study import Study
from ..assessments.voltage import VoltageResult
from .boundary import Boundary
from .opf import Bounds

Phase = Literal["base", "static", "cap", "fuzzy", "search"]
DYNAMIC = ("transient", "voltage", "modes")


@dataclass
class Trial:
    """`phase` says what set its `bounds`. If it led to new limits, it has the `indices` and factors behind them."""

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
        return self.results[0].secure

    def to_json(self) -> dict[str, Any]:
        names, bounds = self.study.grid.generators.names, self.bounds
        limited = np.flatnonzero(np.isfinite(bounds.least_mw) | np.isfinite(bounds.most_mw))
        document = {
            "phase": self.phase,
            "transfer_mw": plain(self.transfer_mw),
            "secure": self.secure,
            "failed": [result.name for result in self.failed],
            "stable": self.stable,
            "load_margin_pct": plain(self.load_margin_pct),
            "damping_pct": plain(self.damping_pct),
            "cap_mw": plain(bounds.cap_mw),
            "limits": [
                {"generator": names[k], "min_mw": plain(bounds.least_mw[k]), "max_mw": plain(bounds.most_mw[k])}
                for k in limited
            ],
            "p_mw": {name: plain(mw) for name, mw in zip(names, self.p_mw, strict=True)},
        }
        if self.indices is not None and self.factors_pct is not None:
            document["indices"] = [
                {"generator": names[k], **dict(zip(DYNAMIC, map(plain, self.indices[k]), strict=True))}
                | {"factor_pct": plain(self.factors_pct[k])}
                for k in np.flatnonzero(self.indices.any(axis=1))
            ]
        return document


@dataclass(frozen=True)
class Transfer:
    """The first of `iterations` is at the static limit. `secure_mw` is None if no point was found secure."""

    method: str
    boundary: Boundary = field(repr=False)
    base: Trial
    iterations: tuple[Trial, ...]
    notes: tuple[str, ...]
    compute_s: float

    @property
    def best(self) -> Trial | None:
        """The highest that was verified secure."""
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
        """Where the iteration ended, before the search."""
        return next((trial.transfer_mw for trial in self.iterations if trial.secure), self.secure_mw)

    @property
    def grid(self) -> Grid:
        """The case at the secure limit."""
        if self.best is None:
            raise NoSolutionError(f"no transfer is secure: {self.reason}")
        return self.best.study.grid

    @property
    def limited_by(self) -> str:
        """`static`, or the first assessment that fails just above the limit."""
        return self._beyond.failed[0].name if self._beyond else "static"

    @property
    def reason(self) -> str:
        if self._beyond is None:
            return some(self.iterations[0].binding, 4) or "the power flow has no solution beyond"
        return f"at {self._beyond.transfer_mw:.1f} MW, " + "; and ".join(each.text for each in self._beyond.failed)

    @property
    def _beyond(self) -> Trial | None:
        above = self.best.transfer_mw if self.best else -np.inf
        insecure = (trial for trial in self.iterations if not trial.secure and trial.transfer_mw >= above - 1e-3)
        return min(insecure, key=lambda trial: trial.transfer_mw, default=None)

    def to_json(self) -> dict[str, Any]:
        boundary = self.boundary
        return {
            "method": self.method,
            **{key: getattr(boundary, key) for key in ("from_area", "to_area", "metered")},
            "base_mw": plain(self.base.transfer_mw),
            "base_secure": self.base.secure,
            **{key: plain(getattr(self, key)) for key in ("static_mw", "first_secure_mw", "secure_mw")},
            "limited_by": self.limited_by,
            "reason": self.reason,
            "static_limits": self.iterations[0].binding,
            "iterations": [{"iteration": k, **trial.to_json()} for k, trial in enumerate(self.iterations, 1)],
            **self.set_points(),
            "compute_s": self.compute_s,
        }

    def set_points(self) -> dict[str, list[dict[str, Any]]]:
        """At the secure limit: each generator, and the taps and DC orders that have moved."""
        if (best := self.best) is None:
            return {"dispatch": [], "taps": [], "converters": []}
        state, base, grid = best.study.flow.state, self.base.study.flow.state, best.study.grid
        vm, q = np.abs(state.voltage[state.topology.generator_node]), state.generation.imag * grid.base_mva
        columns = {"p_mw": best.p_mw, "base_mw": self.base.p_mw, "q_mvar": q, "vm_pu": vm}
        return {
            "dispatch": [
                {"generator": grid.generators.names[k], "bus": grid.buses[grid.generators.bus[k]]}
                | {key: plain(values[k]) for key, values in columns.items()}
                for k in np.flatnonzero(state.topology.connected[grid.generators.terminals])
            ],
            "taps": [
                {"point": grid.setting_name(k), "value": plain(state.settings[k]), "base": plain(base.settings[k])}
                for k in np.flatnonzero(np.abs(state.settings - base.settings) > 1e-6).tolist()
            ],
            "converters": [
                {"name": grid.dc.converters[k], "p_mw": plain(state.dc.p_mw[k]), "base_mw": plain(base.dc.p_mw[k])}
                for k in np.flatnonzero(np.abs(state.dc.p_mw - base.dc.p_mw) > 0.01)
            ],
        }
