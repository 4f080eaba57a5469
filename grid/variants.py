"""A grid with some of its values changed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from .arrays import Floats
from .errors import FieldPath, InputError, Origin, complaint
from .model import Grid
from .records.network import Source
from .records.schema import Record

Changes = Mapping[int, Mapping[str, Any]]


def restated(grid: Grid, **tables: Changes) -> Grid:
    """Each keyword is a table of the case, with new values for some of its records by position. None is checked."""
    update = {
        table: tuple(
            record.model_copy(update=changes[k]) if k in changes else record
            for k, record in enumerate(getattr(grid.network, table))
        )
        for table, changes in tables.items()
    }
    return Grid(grid.network.model_copy(update=update), grid.origin)


def held_settings(grid: Grid, settings: Floats) -> dict[str, Changes]:
    """The changes that store these taps, shifts and shunts. They take away the controls that would move them again."""
    first, count, values = len(grid.network.lines), len(grid.branches), settings.tolist()
    return {
        "transformers": {
            k - first: {"tap_pu": values[k], "shift_deg": values[count + k], "control": None}
            for k in range(first, count)
        },
        "shunts": {k: {"q_mvar": value, "control": None} for k, value in enumerate(values[2 * count :])},
    }


def holding_q(source: Source, q_mvar: float) -> dict[str, float]:
    """The change that widens its reactive limits to hold this value."""
    if source.q_min_mvar is not None and q_mvar < source.q_min_mvar:
        return {"q_min_mvar": q_mvar}
    return {"q_max_mvar": q_mvar} if source.q_max_mvar is not None and q_mvar > source.q_max_mvar else {}


def overlaid(grid: Grid, key: str, given: Record, origin: Origin, *, deep: bool = False) -> Grid:
    """With the keys that `given` sets in place of those under `key` of the case; if `deep`, its groups key by key."""
    present, update, paths = getattr(grid.network, key), {}, list[FieldPath]()
    for name in given.model_fields_set:
        value = getattr(given, name)
        if deep and isinstance(value, Record):
            own = {inner: getattr(value, inner) for inner in value.model_fields_set}
            paths += [(key, name, inner) for inner in own]
            try:
                value = type(value).model_validate(dict(getattr(present, name)) | own)
            except ValidationError as error:
                cause = complaint(error.errors()[0])
                raise origin.error((key, name), f"with the case's own values, {cause}") from None
        else:
            paths.append((key, name))
        update[name] = value
    network = grid.network.model_copy(update={key: present.model_copy(update=update)})
    return Grid(network, _Overlaid(grid.origin, origin, tuple(paths)))


@dataclass(frozen=True)
class _Overlaid:
    case: Origin
    other: Origin
    paths: tuple[FieldPath, ...]

    def error(self, path: FieldPath, cause: str) -> InputError:
        replaced = bool(path) and any(path[: len(own)] == own[: len(path)] for own in self.paths)
        return (self.other if replaced else self.case).error(path, cause)
