"""How much can securely go from one area to another."""

from .capability import transfer_capability
from .trials import Transfer

__all__ = ["Transfer", "transfer_capability"]
