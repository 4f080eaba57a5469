"""Scans and commands on the wire, at both ends."""

from .point_list import write_point_list

__all__ = ["write_point_list"]
