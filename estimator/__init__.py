"""Scan in, state out."""

from .estimate import Estimate, Status
from .estimator import Estimator

__all__ = ["Estimate", "Estimator", "Status"]
