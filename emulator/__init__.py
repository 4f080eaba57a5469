"""The plant in time, and its instruments."""

from .feeder.plant import FeederPlant
from .instruments import Instruments
from .linear import LinearModel, Mode
from .plant import Plant

__all__ = ["FeederPlant", "Instruments", "LinearModel", "Mode", "Plant"]
