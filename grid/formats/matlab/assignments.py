"""Assignments, and the lines from which each table's rows came."""

from __future__ import annotations

import re
from collections import ChainMap
from typing import Any

import numpy as np

from ...errors import InputError
from .expressions import Expression
from .matrices import Matrix, MatrixOperations
from .statements import STRING, Statement, text_of
from .workspace import Workspace

MAX_VARIABLES = 1000
# What is raised by a statement that cannot be evaluated.
EVALUATION_ERRORS = (ValueError, RecursionError, OverflowError)

# Stands for a table in the expression that follows it, as in `[1 2] / 100`. No variable can have this name.
_TABLE_PLACEHOLDER = "_"


class Assignments:
    """Carries out assignments in a workspace, and keeps track of the line that each row of a table came from."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._operations = MatrixOperations()

    def evaluate(self, text: str, **extra_variables: Matrix) -> Matrix:
        variables = ChainMap[str, Any](extra_variables, self._workspace.values)
        return Expression(text, variables, self._operations).value()

    def assign_variable(self, name: str, right_side: Statement) -> None:
        """Carry out `name = right_side`, for a string, a cell array of strings, a struct or a matrix."""
        workspace = self._workspace
        line = right_side[0][0]
        text = text_of(right_side)
        struct = workspace.fields(text)
        if re.fullmatch(STRING, text):
            self._replace(name, {name: (text[1:-1], [line])})
        elif text.startswith("{") and text.rstrip("'").endswith("}"):
            strings = [quoted[1:-1].replace("''", "'") for quoted in re.findall(STRING, text)]
            self._replace(name, {name: (strings, [line])})
        elif struct.values or text in ("struct", "struct()"):
            fields = {f"{name}.{key}": (value, struct.row_lines[key]) for key, value in struct.values.items()}
            self._replace(name, fields)
        elif text in workspace.values:
            self._replace(name, {name: (workspace.values[text], workspace.row_lines[text])})
        else:
            body, closing_bracket, rest = text[1:].partition("]")
            if text.startswith("[") and closing_bracket and "[" not in body:
                table, lines = self._read_table(name, right_side)
                value = self.evaluate(f"{_TABLE_PLACEHOLDER}{rest}", **{_TABLE_PLACEHOLDER: table})
            else:
                value = self.evaluate(text)
                lines = []
            if len(lines) != len(value):
                lines = [line] * len(value)
            self._replace(name, {name: (value, lines)})

    def assign_indexed(self, name: str, subscripts: str, right_side: Statement) -> None:
        """Carry out `name(rows, columns) = right_side`, where `[]` deletes. `subscripts` includes its brackets."""
        workspace = self._workspace
        text = text_of(right_side)
        table = workspace.values.get(name)
        if not isinstance(table, np.ndarray):
            raise ValueError(f"{name} is not a known table")
        indices = Expression(subscripts, workspace.values, self._operations).indices(table)
        lines = workspace.row_lines[name]
        if re.fullmatch(r"\[\s*\]", text):
            rows, columns = self._operations.left_after_deleting(table, indices)
            workspace.put(name, table[np.ix_(rows, columns)], [lines[row] for row in rows])
        else:
            table = self._operations.assign(table, indices, self.evaluate(text))
            workspace.values[name] = table
            lines += [right_side[0][0]] * (len(table) - len(lines))

    def _replace(self, name: str, new_values: dict[str, tuple[Any, list[int]]]) -> None:
        """Replace a variable or a struct. Tables are copied, since indexed assignments change them in place."""
        self._workspace.clear(name)
        parent = name.rpartition(".")[0]
        self._workspace.values.pop(parent, None)
        for key, (value, lines) in new_values.items():
            if isinstance(value, np.ndarray):
                self._operations.charge(*value.shape)
                value = value.copy()
            self._workspace.put(key, value, list(lines))
        if len(self._workspace.values) > MAX_VARIABLES:
            raise ValueError(f"the file has more than the limit of {MAX_VARIABLES:,} variables")

    def _read_table(self, name: str, right_side: Statement) -> tuple[Matrix, list[int]]:
        """Return the table up to the closing bracket, and the line of each of its rows."""
        rows: list[list[float]] = []
        lines: list[int] = []
        for number, line in right_side:
            body, closing_bracket, _ = line.partition("]")
            for row_text in body.replace("[", "").split(";"):
                for row in self._read_rows(row_text, number):
                    rows.append(row)
                    lines.append(number)
                    if len(row) != len(rows[0]):
                        cause = f"this row of {name} has {len(row)} values, and the first has {len(rows[0])}"
                        raise InputError(cause, self._workspace.file, number)
            if closing_bracket:
                break
        return np.array(rows, np.float64).reshape(len(rows), -1 if rows else 0), lines

    def _read_rows(self, text: str, line: int) -> list[list[float]]:
        """Read the text between two semicolons. Plain numbers, which are nearly all of a file, need no parser."""
        cells = text.replace(",", " ").split()
        if not cells:
            return []
        try:
            return [list(map(float, cells))]
        except ValueError:
            try:
                return list(self.evaluate(f"[{text}]").tolist())
            except EVALUATION_ERRORS as error:
                raise InputError(f"this row is not all numbers: {error}", self._workspace.file, line) from None
