"""What a file of MATLAB's leaves behind."""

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
        self.values[name], self.row_lines[name] = value, lines

    def fields(self, struct: str) -> Workspace:
        found = Workspace(self.file)
        for name, value in self.values.items():
            if name.startswith(struct + "."):
                found.put(name[len(struct) + 1 :], value, self.row_lines[name])
        return found

    def clear(self, name: str) -> None:
        for gone in (name, *(f"{name}.{member}" for member in self.fields(name).values)):
            self.values.pop(gone, None)
