"""Scans and commands on the wire, at both ends.

The public name is imported on first use, so that the command line can read `registry` without loading numpy.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .point_list import write_point_list

__all__ = ["write_point_list"]


def __getattr__(name: str) -> Any:
    if name == "write_point_list":
        from .point_list import write_point_list

        return write_point_list
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
