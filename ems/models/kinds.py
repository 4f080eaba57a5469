"""The estimator that goes with a case."""

from __future__ import annotations

from typing import Any

from ...estimator.estimate import Estimate
from ...estimator.estimator import Estimator
from ...estimator.feeder.estimate import FeederEstimate
from ...estimator.feeder.estimator import FeederEstimator
from ...grid.cases import Model
from ...grid.errors import InputError
from ...grid.feeder.model import Feeder

AnyEstimator = Estimator | FeederEstimator

AnyEstimate = Estimate | FeederEstimate


def estimator_for(grid: Model, *, tracking: bool = True, **settings: Any) -> AnyEstimator:
    """A feeder always has its pseudo-measurements, and the taps that are not reported are always estimated."""
    if not isinstance(grid, Feeder):
        return Estimator(grid, tracking=tracking, **settings)
    for key, usual in (("detection", "residual"), ("recover", False), ("taps", ())):
        if settings.get(key, usual) != usual:
            raise InputError(f"a feeder's estimator takes a method, but no `{key}`")
    return FeederEstimator(grid, tracking=tracking, method=settings.get("method", "wls"))
