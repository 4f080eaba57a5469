"""One scenario run over many seeds and parameters."""

from .campaign import Campaign, Outcome
from .trial import Trial

__all__ = ["Campaign", "Outcome", "Trial"]
