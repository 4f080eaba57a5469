"""Scan in, state out."""

from .estimate import Estimate, GrossError, Status
from .estimator import Estimator
from .feeder.estimate import FeederEstimate
from .feeder.estimator import FeederEstimator
from .feeder.positions import Inference

__all__ = ["Estimate", "Estimator", "FeederEstimate", "FeederEstimator", "GrossError", "Inference", "Status"]
