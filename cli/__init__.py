"""The `gridloop` command. Its Python names are no part of the public API."""

from .app import main

__all__ = ["main"]
