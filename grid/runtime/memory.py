"""Gives back to the operating system the memory that a process needed only for a moment."""

from __future__ import annotations

import ctypes
import sys

# The numbers of two of the parameters of glibc's `mallopt`.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_LARGE_BLOCK_BYTES = 2 * 1024 * 1024


def release_large_blocks() -> None:
    """Make the allocator return each large block to the system as soon as it is freed, from now on.

    Left alone, glibc keeps up to 64 MB for each thread that has once freed a large array. With any other C library
    this does nothing.
    """
    if sys.platform != "linux":
        return
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt is not None:
        mallopt(_M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGE_BLOCK_BYTES)
