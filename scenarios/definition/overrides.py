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
    """The origin of a scenario with changed values. Its errors name the changes instead of a line."""

    changes: Mapping[str, object]

    def error(self, path: FieldPath, cause: str) -> InputError:
        return InputError(f"with {spell_changes(self.changes)}: {cause}", self.file)


def with_changes(document: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    """Return a copy of the document with the value at each path replaced.

    A path is keys and positions from 0, as in `events.0.for_s` or `events[0].for_s`.
    """
    changed = dict(document)
    for path, value in changes.items():
        keys = path.lower().replace("[", ".").replace("]", "").split(".")
        container: Any = changed
        for depth, key in enumerate(keys, 1):
            index: int | str
            if isinstance(container, list) and key.isdecimal() and int(key) < len(container):
                index = int(key)
                inner = container[index]
            elif isinstance(container, dict) and key and not key.isdecimal():
                index = key
                inner = container.get(key, {})
            else:
                raise InputError(f"cannot vary {path}: the scenario has no {'.'.join(keys[:depth])}")
            # Each level is copied, since a YAML alias may share it with another place.
            container[index] = value if depth == len(keys) else copy.copy(inner)
            container = container[index]
    return changed
