"""Finds how much power can be transferred securely from one area to another."""

from .capability import transfer_capability
from .trials import Transfer

__all__ = ["Transfer", "transfer_capability"]
