"""How kernels are compiled and cached.

A *kernel* is a compiled function that Python calls. An *equation* is a helper that is compiled into its callers.

numba drops a cached function only when that function's own file changes, although the cached code holds its callees
too. The cache of each part (`grid`, `emulator` and so on) therefore sits in a folder named after the contents of every
file with kernels or equations that the part can call. A constant that a kernel reads must live in such a file.

Compiled code does exactly the floating-point operations of its source, in the same order. Lockstep runs depend on that
to repeat bit for bit, because one equation has several copies in machine code. numba compiles it once on its own, and
optimises it again as a weak symbol inside each caller. A process that has just compiled it runs the first copy, while
one that loads the cache runs the copy of whichever kernel it loaded first. If the optimiser were free to fuse a
multiplication with an addition, it could choose differently in each copy, and they would round differently. That
freedom would gain between 0 and 7 % of a kernel's time.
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

_GRID_FOLDER = Path(__file__).parents[1]
_PACKAGE_FOLDER = _GRID_FOLDER.parent
# A source file that holds one of these has compiled code.
_KERNEL_MARKS = (b"@kernel", b"@brief_kernel", b"@equation", b"equation(")
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Without numba's run-time there is no reference counting, which would cost more than a small device's equations.
    "_nrt": False,
    # Allow no fast-math flag, not even "contract": the module's docstring says why.
    "fastmath": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and must not allocate."""
    return _compile(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Compile a kernel that keeps the GIL, because it finishes sooner than a busy thread would hand the GIL back."""
    return _compile(function, nogil=False)


def _compile(function: Function, nogil: bool) -> Function:
    """Wrap a function in numba's dispatcher, with its cache in the folder of the function's part."""
    part = function.__module__.split(".")[1]
    # numba has no argument for the cache's folder. It reads this global setting when it wraps the function.
    settings = cast(Any, config)
    previous_folder = settings.CACHE_DIR
    settings.CACHE_DIR = str(_cache_folder(part))
    try:
        return cast(Function, numba.njit(cache=True, nogil=nogil, **_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = previous_folder


def equation(function: Function) -> Function:
    """Mark a helper that is compiled into the kernels which call it, and stays plain Python for other callers."""
    return register_jitable(**_OPTIONS)(function)


def is_compiled(part: str) -> bool:
    """Return whether an earlier start has left compiled code for a part, such as `emulator` or `estimator.feeder`."""
    top_folder, _, subfolder = part.partition(".")
    return any(_cache_folder(top_folder).glob(f"{subfolder or top_folder}_*/*.nbc"))


@cache
def _cache_folder(part: str) -> Path:
    """Return the folder for a part's compiled kernels.

    It is under `NUMBA_CACHE_DIR` if that is set. Otherwise it is beside the source, where outdated folders are then
    removed, or in the user's cache folder if the source is read-only.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted({*_GRID_FOLDER.rglob("*.py"), *(_PACKAGE_FOLDER / part).rglob("*.py")}):
        text = source.read_bytes()
        if any(mark in text for mark in _KERNEL_MARKS):
            digest.update(text)
    name = f"kernels-{digest.hexdigest()[:16]}"
    chosen_folder = os.environ.get("NUMBA_CACHE_DIR")
    if chosen_folder:
        return Path(chosen_folder) / name
    if not os.access(_PACKAGE_FOLDER / part, os.W_OK):
        return Path(os.path.expanduser("~")) / ".cache" / "gridloop" / name
    folder = _PACKAGE_FOLDER / part / "__pycache__" / name
    for outdated in set(folder.parent.glob("kernels-*")) - {folder}:
        shutil.rmtree(outdated, ignore_errors=True)
    return folder
