"""The variables that a MATLAB file defines."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Workspace:
    """Matrices, texts and lists of texts by name, with the line of each row. A struct's fields go by `name.field`."""

    file: str
    values: dict[str, Any] = field(default_factory=dict)
    row_lines: dict[str, list[int]] = field(default_factory=dict)

    def put(self, name: str, value: Any, lines: list[int]) -> None:
        self.values[name] = value
        self.row_lines[name] = lines

    def fields(self, struct: str) -> Workspace:
        """Return the fields of a struct as the variables of a new workspace."""
        prefix = struct + "."
        fields = Workspace(self.file)
        for name, value in self.values.items():
            if name.startswith(prefix):
                fields.put(name.removeprefix(prefix), value, self.row_lines[name])
        return fields

    def clear(self, name: str) -> None:
        """Remove a variable, or a struct with all its fields."""
        for member in self.fields(name).values:
            del self.values[f"{name}.{member}"]
        self.values.pop(name, None)
