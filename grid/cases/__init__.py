"""The bundled cases, and loading any case by name or path."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, Origin, unknown
from ..formats.anarede.pwf import read_pwf
from ..formats.matpower import read_m, read_mat
from ..formats.psse.raw import read_raw
from ..formats.yaml_file import read_record
from ..model import Grid
from ..network import Layout, Network

READERS: dict[str, Callable[[Path], tuple[Network, Origin]]] = {
    ".yaml": lambda path: read_record(path, Network, "case"),
    ".yml": lambda path: read_record(path, Network, "case"),
    ".m": read_m,
    ".mat": read_mat,
    ".raw": read_raw,
    ".pwf": read_pwf,
}


def bundled_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def locate(name: str | Path, bundled: dict[str, Path], what: str, folder: Path = Path()) -> Path:
    """A bundled name, or else a file, taken from `folder` if its path is relative."""
    if isinstance(name, str) and name.lower() in bundled:
        return bundled[name.lower()]
    path = folder / Path(name)
    if os.path.exists(path):
        return path
    if path.suffix or len(Path(name).parts) > 1:
        raise InputError("no such file", str(path))
    raise InputError(unknown(what, str(name), bundled))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Reading makes millions of objects and no cycles. Searching them over and over would grow faster than the file."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def load_case(
    case: str | Path, *, layout: Layout | None = None, dyr: str | Path | None = None, substitute: bool = False
) -> Grid:
    """Read a bundled case or a file. `layout` replaces the rule by which the case gets its breakers.

    `dyr` gives a RAW file its dynamics. With `substitute`, typical models stand in for those that the plant lacks.
    """
    path = locate(case, bundled_cases(), "case")
    if (suffix := path.suffix.lower()) not in READERS:
        raise InputError("a case file's name ends in " + ", ".join(READERS), str(path))
    if dyr is not None and suffix != ".raw":
        raise InputError("a DYR file goes with a PSS/E RAW file, which this is not", str(path))
    return to_grid(*(READERS[suffix](path) if dyr is None else read_raw(path, Path(dyr))), layout, substitute)


def to_grid(network: Network, origin: Origin, layout: Layout | None, substitute: bool) -> Grid:
    changes = {"layout": layout or network.layout, "substitute_dynamics": substitute or network.substitute_dynamics}
    return Grid(network.model_copy(update=changes), origin)
