"""The plant and the estimator that go with a case: those of a balanced grid, or those of a feeder."""

from __future__ import annotations

from typing import Any

from ..emulator.feeder.plant import FeederPlant
from ..emulator.plant import Plant
from ..estimator.estimate import Estimate
from ..estimator.estimator import Estimator
from ..estimator.feeder.estimate import FeederEstimate
from ..estimator.feeder.estimator import FeederEstimator
from ..grid.cases import Model
from ..grid.errors import InputError
from ..grid.feeder.model import Feeder

AnyPlant = Plant | FeederPlant
AnyEstimator = Estimator | FeederEstimator
AnyEstimate = Estimate | FeederEstimate


def plant_for(grid: Model, step_s: float, load_drift_pct: float, seed: int, quasi_static: bool) -> AnyPlant:
    if isinstance(grid, Feeder):
        return FeederPlant(grid, step_s=step_s, load_drift_pct=load_drift_pct, seed=seed)
    return Plant(grid, step_s=step_s, load_drift_pct=load_drift_pct, seed=seed, quasi_static=quasi_static)


def estimator_for(grid: Model, *, tracking: bool = True, **settings: Any) -> AnyEstimator:
    """A feeder always has its pseudo-measurements, and the taps that are not reported are always estimated."""
    if not isinstance(grid, Feeder):
        return Estimator(grid, tracking=tracking, **settings)
    for key, usual in (("detection", "residual"), ("recover", False), ("taps", ())):
        if settings.get(key, usual) != usual:
            raise InputError(f"a feeder's estimator takes a method, but no `{key}`")
    return FeederEstimator(grid, tracking=tracking, method=settings.get("method", "wls"))
