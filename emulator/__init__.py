"""The plant in time, and its instruments."""

from .actions import BreakerFailure, Clearing, DcFault, Fault, LoadChange, LoadRamp, PhaseFault, SetPointRamp, Switching
from .feeder.plant import FeederPlant
from .instruments import Instruments, MeterFault
from .linear import LinearModel, Mode
from .plant import Plant

__all__ = [
    "BreakerFailure",
    "Clearing",
    "DcFault",
    "Fault",
    "FeederPlant",
    "Instruments",
    "LinearModel",
    "LoadChange",
    "LoadRamp",
    "MeterFault",
    "Mode",
    "PhaseFault",
    "Plant",
    "SetPointRamp",
    "Switching",
]
