"""The bundled cases, and loading any case by name or path."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, Origin, unknown
from ..feeder.model import Feeder
from ..feeder.records import FeederNetwork
from ..formats.anarede.pwf import read_pwf
from ..formats.matpower import read_m, read_mat
from ..formats.opendss.dss import read_dss
from ..formats.psse.raw import read_raw
from ..formats.yaml_file import YamlOrigin, read_document, to_record
from ..model import Grid
from ..records.network import Layout, Network

Model = Grid | Feeder
Stated = Network | FeederNetwork


def case_record(document: dict[str, Any], origin: YamlOrigin) -> Stated:
    """A feeder says so under `kind`. One that has left that out still has its `sources`."""
    if "kind" in document or "sources" in document:
        return to_record(document, origin, FeederNetwork, "case")
    return to_record(document, origin, Network, "case")


def _read_yaml(path: Path) -> tuple[Stated, Origin]:
    origin, document = read_document(path)
    return case_record(document, origin), origin


READERS: dict[str, Callable[[Path], tuple[Stated, Origin]]] = {
    ".yaml": _read_yaml,
    ".yml": _read_yaml,
    ".m": read_m,
    ".mat": read_mat,
    ".raw": read_raw,
    ".pwf": read_pwf,
    ".dss": read_dss,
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
) -> Model:
    """Read a bundled case or a file, as a `Grid` or a `Feeder`.

    `layout` replaces the rule by which a grid gets its breakers, and `dyr` gives a RAW file its dynamics. With
    `substitute`, typical models stand in for those that the plant lacks.
    """
    path = locate(case, bundled_cases(), "case")
    if (suffix := path.suffix.lower()) not in READERS:
        raise InputError("a case file's name ends in " + ", ".join(READERS), str(path))
    if dyr is not None and suffix != ".raw":
        raise InputError("a DYR file goes with a PSS/E RAW file, which this is not", str(path))
    return to_model(*(READERS[suffix](path) if dyr is None else read_raw(path, Path(dyr))), layout, substitute)


def balanced(model: Model, what: str, instead: str = "") -> Grid:
    if isinstance(model, Feeder):
        hint = f"; use {instead}" if instead else ""
        raise InputError(f"{what} is for balanced grids, and this case is a three-phase feeder{hint}")
    if not isinstance(model, Grid):
        raise InputError(f"{what} takes a case as `load_case` gives it, not {model!r:.40}")
    return model


def to_model(network: Stated, origin: Origin, layout: Layout | None = None, substitute: bool = False) -> Model:
    if isinstance(network, FeederNetwork):
        if layout is not None:
            raise InputError("a feeder has only the switches that it states, and takes no layout")
        return Feeder(network, origin)
    changes = {"layout": layout or network.layout, "substitute": substitute or network.substitute}
    return Grid(network.model_copy(update=changes), origin)
