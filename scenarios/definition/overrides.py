"""A scenario's values replaced by their paths, as a campaign varies them."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...grid.errors import FieldPath, InputError
from ...grid.formats.yaml_file import YamlOrigin


def spell_changes(changes: Mapping[str, object]) -> str:
    return ", ".join(f"{path}={value}" for path, value in changes.items())


@dataclass(frozen=True)
class ChangedOrigin(YamlOrigin):
    changes: Mapping[str, object]

    def error(self, path: FieldPath, cause: str) -> InputError:
        return InputError(f"with {spell_changes(self.changes)}: {cause}", self.file)


def with_changes(document: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    """A path is keys and positions from 0, as in `events.0.for_s` or `events[0].for_s`."""
    changed = dict(document)
    for path, value in changes.items():
        keys = path.lower().replace("[", ".").replace("]", "").split(".")
        holder: Any = changed
        for depth, key in enumerate(keys):
            at: Any = key
            if isinstance(holder, list) and key.isdecimal() and int(key) < len(holder):
                at = int(key)
            elif not isinstance(holder, dict) or key.isdecimal() or not key:
                raise InputError(f"cannot vary {path}: the scenario has no {'.'.join(keys[: depth + 1])}")
            # Each level is copied, since a YAML alias may share it with another place.
            inner = holder[at] if isinstance(holder, list) else holder.get(at, {})
            holder[at] = value if depth == len(keys) - 1 else copy.copy(inner)
            holder = holder[at]
    return changed
