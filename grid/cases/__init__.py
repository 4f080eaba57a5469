"""The bundled cases, and loading any case by name or path."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, Origin, unknown_name_message
from ..feeder.model import Feeder
from ..feeder.records import FeederNetwork
from ..formats.anarede.pwf import read_pwf
from ..formats.matpower import read_m, read_mat
from ..formats.opendss.dss import read_dss
from ..formats.psse.raw import read_raw
from ..formats.yaml_file import YamlOrigin, read_document, to_record
from ..model import Grid
from ..records.network import Layout, Network

# A case of either kind: compiled into arrays, and as its file states it.
Model = Grid | Feeder
CaseRecord = Network | FeederNetwork


def case_record(document: dict[str, Any], origin: YamlOrigin) -> CaseRecord:
    """Validate a YAML document as a feeder or as a balanced grid.

    A feeder says that it is one under `kind`. One that has left that out is known by its `sources`.
    """
    if "kind" in document or "sources" in document:
        return to_record(document, origin, FeederNetwork, "case")
    return to_record(document, origin, Network, "case")


def _read_yaml(path: Path) -> tuple[CaseRecord, Origin]:
    origin, document = read_document(path)
    return case_record(document, origin), origin


READERS: dict[str, Callable[[Path], tuple[CaseRecord, Origin]]] = {
    ".yaml": _read_yaml,
    ".yml": _read_yaml,
    ".m": read_m,
    ".mat": read_mat,
    ".raw": read_raw,
    ".pwf": read_pwf,
    ".dss": read_dss,
}


def bundled_cases() -> dict[str, Path]:
    """Return the file of each bundled case, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def locate_file(name: str | Path, bundled: dict[str, Path], what: str, folder: Path = Path()) -> Path:
    """Return the file that a name stands for: a bundled one, or else a path, taken from `folder` if it is relative.

    `what` is the word for such a file in the error, such as `case`.
    """
    if isinstance(name, str) and name.lower() in bundled:
        return bundled[name.lower()]
    path = folder / Path(name)
    if os.path.exists(path):
        return path
    if path.suffix or len(Path(name).parts) > 1:
        raise InputError("no such file", str(path))
    raise InputError(unknown_name_message(what, str(name), bundled))


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Pause the cyclic garbage collector.

    Reading a case makes millions of objects and no cycles. The time spent searching them over and over would grow
    faster than the file.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_garbage_collection_paused()
def load_case(
    case: str | Path, *, layout: Layout | None = None, dyr: str | Path | None = None, substitute: bool = False
) -> Model:
    """Read a bundled case or a file, as a `Grid` or a `Feeder`.

    `layout` replaces the rule by which a grid gets its breakers, and `dyr` gives a RAW file its dynamics. With
    `substitute`, typical models stand in for those that the plant lacks.
    """
    path = locate_file(case, bundled_cases(), "case")
    suffix = path.suffix.lower()
    if suffix not in READERS:
        raise InputError("a case file's name ends in " + ", ".join(READERS), str(path))
    if dyr is not None and suffix != ".raw":
        raise InputError("a DYR file goes with a PSS/E RAW file, which this is not", str(path))
    if dyr is None:
        network, origin = READERS[suffix](path)
    else:
        network, origin = read_raw(path, Path(dyr))
    return to_model(network, origin, layout=layout, substitute=substitute)


def require_balanced(model: Model, what: str, instead: str = "") -> Grid:
    """Return the model if it is a balanced grid, and otherwise raise `InputError`.

    `what` names the function or command that needs one, and `instead` names its counterpart for feeders.
    """
    if isinstance(model, Feeder):
        hint = f"; use {instead}" if instead else ""
        raise InputError(f"{what} is for balanced grids, and this case is a three-phase feeder{hint}")
    if not isinstance(model, Grid):
        raise InputError(f"{what} takes a case as `load_case` gives it, not {model!r:.40}")
    return model


def to_model(network: CaseRecord, origin: Origin, layout: Layout | None = None, substitute: bool = False) -> Model:
    """Compile the record of a case into a `Grid` or a `Feeder`. The options are those of `load_case`."""
    if isinstance(network, FeederNetwork):
        if layout is not None:
            raise InputError("a feeder has only the switches that it states, and takes no layout")
        return Feeder(network, origin)
    changes = {"layout": layout or network.layout, "substitute": substitute or network.substitute}
    return Grid(network.model_copy(update=changes), origin)
