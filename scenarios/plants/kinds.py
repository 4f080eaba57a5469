"""The plant and the estimator that go with a case: those of a balanced grid, or those of a feeder."""

from __future__ import annotations

from ...emulator.feeder.plant import FeederPlant
from ...emulator.plant import Plant
from ...grid.cases import Model
from ...grid.feeder.model import Feeder

AnyPlant = Plant | FeederPlant


def plant_for(grid: Model, step_s: float, load_drift_pct: float, seed: int, quasi_static: bool) -> AnyPlant:
    if isinstance(grid, Feeder):
        return FeederPlant(grid, step_s=step_s, load_drift_pct=load_drift_pct, seed=seed)
    return Plant(grid, step_s=step_s, load_drift_pct=load_drift_pct, seed=seed, quasi_static=quasi_static)
