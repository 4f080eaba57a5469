"""The security monitor: limit alarms, security assessments and transfer capability."""

from .alarms import Alarm, Finding
from .assessments.modal import ModalResult
from .assessments.n1 import StaticResult
from .assessments.study import Assessment, assess
from .assessments.transient import TransientResult
from .assessments.voltage import VoltageResult
from .transfer import Transfer, transfer_capability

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
