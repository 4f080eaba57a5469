"""The plant of a balanced grid or of a feeder, behind one interface."""

from __future__ import annotations

from typing import Any

from ...grid.cases import Model
from ...grid.feeder.model import Feeder
from .balanced import BalancedPlantModel
from .feeder import FeederPlantModel
from .interface import PlantModel


def plant_model_of(grid: Model) -> PlantModel[Any]:
    """Return the model for this kind of case. Nothing else in `scenarios` asks which kind it is."""
    return FeederPlantModel(grid) if isinstance(grid, Feeder) else BalancedPlantModel(grid)
