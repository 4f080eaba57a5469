"""Is this state secure?"""

from .alarms import Finding
from .study import assess
from .transfer import transfer_capability

__all__ = ["Finding", "assess", "transfer_capability"]
