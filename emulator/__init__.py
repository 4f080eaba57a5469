"""The plant in time, and its instruments."""

from .feeder.plant import FeederPlant
from .instruments import Instruments
from .plant import Plant
from .small_signal.linear import LinearModel, Mode

__all__ = ["FeederPlant", "Instruments", "LinearModel", "Mode", "Plant"]
