"""Builds copies of a grid with some of its values changed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from .arrays import Floats
from .errors import FieldPath, InputError, Origin, describe_problem
from .model import Grid
from .records.network import Source
from .records.schema import Record

# New values for the fields of some records of one table, by the position of the record.
Changes = Mapping[int, Mapping[str, Any]]


def with_changed_records(grid: Grid, **tables: Changes) -> Grid:
    """Return a grid in which some records have new values.

    Each keyword names a table of the case. The new values are not validated against the records' types and ranges.
    """
    update = {
        table: tuple(
            record.model_copy(update=changes[k]) if k in changes else record
            for k, record in enumerate(getattr(grid.network, table))
        )
        for table, changes in tables.items()
    }
    return Grid(grid.network.model_copy(update=update), grid.origin)


def fixed_settings_changes(grid: Grid, settings: Floats) -> dict[str, Changes]:
    """Return the changes, for `with_changed_records`, that store these taps, shifts and shunt settings in the case.

    They also remove the controls that would move them again.
    """
    line_count = len(grid.network.lines)
    branch_count = len(grid.branches)
    values = settings.tolist()
    transformers = {
        branch - line_count: {"tap_pu": values[branch], "shift_deg": values[branch_count + branch], "control": None}
        for branch in range(line_count, branch_count)
    }
    shunts = {k: {"q_mvar": q_mvar, "control": None} for k, q_mvar in enumerate(values[2 * branch_count :])}
    return {"transformers": transformers, "shunts": shunts}


def widened_q_limits(source: Source, q_mvar: float) -> dict[str, float]:
    """Return the change, if one is needed, that widens a source's reactive limits to include `q_mvar`."""
    if source.q_min_mvar is not None and q_mvar < source.q_min_mvar:
        return {"q_min_mvar": q_mvar}
    if source.q_max_mvar is not None and q_mvar > source.q_max_mvar:
        return {"q_max_mvar": q_mvar}
    return {}


def with_overlay(grid: Grid, key: str, given: Record, origin: Origin, *, deep: bool = False) -> Grid:
    """Return a grid in which the keys that `given` sets replace those under `key` of the case.

    With `deep`, a nested record is merged key by key, where otherwise it is replaced whole. An error in a replaced key
    is reported at its place in `origin`.
    """
    of_case = getattr(grid.network, key)
    update = {}
    paths: list[FieldPath] = []
    for name in given.model_fields_set:
        value = getattr(given, name)
        if deep and isinstance(value, Record):
            given_keys = {inner: getattr(value, inner) for inner in value.model_fields_set}
            paths += [(key, name, inner) for inner in given_keys]
            try:
                value = type(value).model_validate(dict(getattr(of_case, name)) | given_keys)
            except ValidationError as error:
                cause = describe_problem(error.errors()[0])
                raise origin.error((key, name), f"with the case's own values, {cause}") from None
        else:
            paths.append((key, name))
        update[name] = value
    network = grid.network.model_copy(update={key: of_case.model_copy(update=update)})
    return Grid(network, _OverlaidOrigin(case=grid.origin, overlay=origin, overlaid_paths=tuple(paths)))


@dataclass(frozen=True)
class _OverlaidOrigin:
    """The origin of a case in which some fields come from another document."""

    case: Origin
    overlay: Origin
    overlaid_paths: tuple[FieldPath, ...]

    def error(self, path: FieldPath, cause: str) -> InputError:
        # The overlay is at fault if one of its paths leads to the field, or through it.
        if path and any(path[: len(with_overlay)] == with_overlay[: len(path)] for with_overlay in self.overlaid_paths):
            return self.overlay.error(path, cause)
        return self.case.error(path, cause)
