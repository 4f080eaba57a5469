"""Is this state secure?"""

from .alarms import Alarm, Finding
from .modal import ModalResult
from .static import StaticResult
from .study import Assessment, assess
from .transfer import Transfer, transfer_capability
from .transient import TransientResult
from .voltage import VoltageResult

__all__ = [
    "Alarm",
    "Assessment",
    "Finding",
    "ModalResult",
    "StaticResult",
    "Transfer",
    "TransientResult",
    "VoltageResult",
    "assess",
    "transfer_capability",
]
