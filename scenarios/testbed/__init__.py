"""The loop as a synchronous fixture for tests."""

from .testbed import ExpectationError, Testbed

__all__ = ["ExpectationError", "Testbed"]
