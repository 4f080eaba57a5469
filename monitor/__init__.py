"""Is this state secure?"""

from .latch import Finding
from .limits import LimitMonitor

__all__ = ["Finding", "LimitMonitor"]
