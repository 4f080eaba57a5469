"""The plant in time, and its instruments."""

from .actions import Clearing, Fault, LoadChange, Switching
from .instruments import Instruments, MeterFault
from .plant import Plant

__all__ = ["Clearing", "Fault", "Instruments", "LoadChange", "MeterFault", "Plant", "Switching"]
