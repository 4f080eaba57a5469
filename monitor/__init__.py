"""Is this state secure?"""

from .latch import Finding
from .study import assess

__all__ = ["Finding", "assess"]
