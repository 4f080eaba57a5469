"""Designs a PI controller, for an HVDC converter of a case or for a given transfer function."""

from .converter import tune_converter
from .design import Design, tune
from .loop import Loop
from .response import Step

__all__ = ["Design", "Loop", "Step", "tune", "tune_converter"]
