"""State estimation: from a scan of readings to the voltages of a grid or a feeder, and to what is wrong in the scan."""

from .estimate import Estimate, GrossError, Status
from .estimator import Estimator
from .feeder.estimate import FeederEstimate
from .feeder.estimator import FeederEstimator
from .feeder.positions import Inference

__all__ = ["Estimate", "Estimator", "FeederEstimate", "FeederEstimator", "GrossError", "Inference", "Status"]
