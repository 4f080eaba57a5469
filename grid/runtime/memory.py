"""Giving back the memory that a process needed only for a moment."""

from __future__ import annotations

import contextlib
import ctypes
import mmap
import re
import sys
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _LARGE_BYTES = -1, -3, 2 << 20
_UNCHANGED_LLVM = re.compile(
    r"^([0-9a-f]+)-([0-9a-f]+) r-.p .*libllvmlite\.so\n(?:[A-Z].*\n)*?Anonymous: +0 kB\n(?:[A-Z].*\n)*?Swap: +0 kB",
    re.MULTILINE,
)


def release_compiler() -> None:
    """Loading kernels touches 70 MB of LLVM, which they do not need to run. On Linux, let go of those pages.

    Only read-only pages that are as the file has them are dropped, so they come back if more is loaded.
    """
    with contextlib.suppress(OSError, AttributeError):
        for mapping in _UNCHANGED_LLVM.finditer(Path("/proc/self/smaps").read_text(errors="replace")):
            first, last = (int(address, 16) for address in mapping.groups())
            ctypes.CDLL(None).madvise(ctypes.c_void_p(first), ctypes.c_size_t(last - first), mmap.MADV_DONTNEED)


def release_large_blocks() -> None:
    """From now on. Left alone, glibc keeps up to 64 MB for each thread that has once freed a large array."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGE_BYTES)
