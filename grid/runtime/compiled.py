"""How kernels are compiled and cached.

numba drops a cached function only when that function's own file changes, although the cached code holds its callees
too. The cache of each part therefore sits in a folder named after the contents of every kernel file that the part
can call. A constant that a kernel reads must live in such a file.
"""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_GRID = Path(__file__).parents[1]
# Without numba's run-time there is no reference counting, which would cost more than a small device's equations.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False, "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and must not allocate."""
    return _compile(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """One that keeps the GIL, since it is done sooner than a busy thread would give that back."""
    return _compile(function, nogil=False)


def _compile(function: Function, nogil: bool) -> Function:
    settings = cast(Any, config)
    before, settings.CACHE_DIR = settings.CACHE_DIR, str(_cache_folder(function.__module__.split(".")[1]))
    try:
        return cast(Function, numba.njit(cache=True, nogil=nogil, **_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = before


def equation(function: Function) -> Function:
    """Mark a helper that is compiled into the kernels which call it, and stays plain Python for other callers."""
    return register_jitable(**_OPTIONS)(function)


def is_compiled(part: str) -> bool:
    """Whether an earlier start has left compiled code for this part, such as `emulator` or `estimator.feeder`."""
    top, _, folder = part.partition(".")
    return any(_cache_folder(top).glob(f"{folder or top}_*/*.nbc"))


@cache
def _cache_folder(part: str) -> Path:
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted({*_GRID.rglob("*.py"), *(_GRID.parent / part).rglob("*.py")}):
        text = source.read_bytes()
        if any(mark in text for mark in (b"@kernel", b"@brief_kernel", b"@equation", b"equation(")):
            digest.update(text)
    name = f"kernels-{digest.hexdigest()[:16]}"
    if shared := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(shared) / name
    if not os.access(_GRID.parent / part, os.W_OK):
        return Path(os.path.expanduser("~")) / ".cache" / "gridloop" / name
    folder = _GRID.parent / part / "__pycache__" / name
    for outdated in set(folder.parent.glob("kernels-*")) - {folder}:
        shutil.rmtree(outdated, ignore_errors=True)
    return folder
