"""The plant in time, and its instruments."""

from .actions import BreakerFailure, Clearing, DcFault, Fault, LoadChange, LoadRamp, SetPointRamp, Switching
from .instruments import Instruments, MeterFault
from .linear import LinearModel, Mode
from .plant import Plant

__all__ = [
    "BreakerFailure",
    "Clearing",
    "DcFault",
    "Fault",
    "Instruments",
    "LinearModel",
    "LoadChange",
    "LoadRamp",
    "MeterFault",
    "Mode",
    "Plant",
    "SetPointRamp",
    "Switching",
]
