"""The control centre's model of a balanced grid or of a feeder, behind one interface."""

from __future__ import annotations

from typing import Any

from ...grid.cases import Model
from ...grid.feeder.model import Feeder
from .balanced import BalancedCentreModel
from .feeder import FeederCentreModel
from .interface import CentreModel


def centre_model_of(grid: Model) -> CentreModel[Any, Any]:
    """Return the model for this kind of case. Nothing else in `ems` asks which kind it is."""
    return FeederCentreModel(grid) if isinstance(grid, Feeder) else BalancedCentreModel(grid)
