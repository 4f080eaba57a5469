"""The bundled cases, and loading any case by name or path."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError, Origin, unknown
from ..formats.matpower import read_matpower
from ..formats.yaml_file import read_record
from ..model import Grid
from ..network import Layout, Network

READERS: dict[str, Callable[[Path], tuple[Network, Origin]]] = {
    ".yaml": lambda path: read_record(path, Network, "case"),
    ".yml": lambda path: read_record(path, Network, "case"),
    ".m": read_matpower,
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


def load_case(case: str | Path, *, layout: Layout | None = None) -> Grid:
    """Read a bundled case or a file. `layout` replaces the rule by which the case gets its breakers."""
    path = locate(case, bundled_cases(), "case")
    if path.suffix.lower() not in READERS:
        raise InputError("a case file's name ends in " + ", ".join(READERS), str(path))
    network, origin = READERS[path.suffix.lower()](path)
    return Grid(network.model_copy(update={"layout": layout}) if layout else network, origin)
