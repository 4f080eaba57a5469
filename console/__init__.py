"""The control room in a browser, for a trainee and an instructor."""

from .server import Console

__all__ = ["Console"]
