"""Is this state secure?"""

from .latch import Finding

__all__ = ["Finding"]
