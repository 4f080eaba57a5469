"""Scan in, state out."""

from .estimate import Estimate, GrossError, Status
from .estimator import Estimator

__all__ = ["Estimate", "Estimator", "GrossError", "Status"]
