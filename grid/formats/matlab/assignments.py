"""Assignments, and the lines from which each table's rows came."""

from __future__ import annotations

import re
from collections import ChainMap
from typing import Any

import numpy as np

from ...errors import InputError
from .expressions import Expression
from .matrices import Matrices, Matrix
from .statements import STRING, Statement
from .workspace import Workspace

MAX_VARIABLES = 1000
FAULTS = (ValueError, RecursionError, OverflowError)

# No variable can have this name.
_TABLE = "_"


class Assignments:
    def __init__(self, space: Workspace) -> None:
        self._space, self._matrices = space, Matrices()

    def evaluate(self, text: str, **more: Matrix) -> Matrix:
        return Expression(text, ChainMap[str, Any](more, self._space.values), self._matrices).value()

    def whole(self, name: str, source: Statement) -> None:
        space, line, text = self._space, source[0][0], joined(source)
        if re.fullmatch(STRING, text):
            self._replace(name, {name: (text[1:-1], [line])})
        elif text[:1] + text.rstrip("'")[-1:] == "{}":
            texts = [quoted[1:-1].replace("''", "'") for quoted in re.findall(STRING, text)]
            self._replace(name, {name: (texts, [line])})
        elif (struct := space.fields(text)).values or text in ("struct", "struct()"):
            self._replace(
                name, {f"{name}.{key}": (value, struct.row_lines[key]) for key, value in struct.values.items()}
            )
        elif text in space.values:
            self._replace(name, {name: (space.values[text], space.row_lines[text])})
        else:
            body, closed, rest = text[1:].partition("]")
            if text[:1] == "[" and closed and "[" not in body:
                table, lines = self._table(name, source)
                value = self.evaluate(f"{_TABLE}{rest}", **{_TABLE: table})
            else:
                value, lines = self.evaluate(text), []
            self._replace(name, {name: (value, lines if len(lines) == len(value) else [line] * len(value))})

    def part(self, name: str, written: str, source: Statement) -> None:
        """`written` is the indices, in their brackets."""
        space, text = self._space, joined(source)
        if not isinstance(table := space.values.get(name), np.ndarray):
            raise ValueError(f"{name} is not a known table")
        indices, lines = Expression(written, space.values, self._matrices).indices(table), space.row_lines[name]
        if re.fullmatch(r"\[\s*\]", text):
            rows, columns = self._matrices.kept(table, indices)
            space.put(name, table[np.ix_(rows, columns)], [lines[row] for row in rows])
        else:
            table = space.values[name] = self._matrices.assign(table, indices, self.evaluate(text))
            lines += [source[0][0]] * (len(table) - len(lines))

    def _replace(self, name: str, new: dict[str, tuple[Any, list[int]]]) -> None:
        """With copies, since tables are changed in place."""
        self._space.clear(name)
        self._space.values.pop(name.rpartition(".")[0], None)
        for key, (value, lines) in new.items():
            if isinstance(value, np.ndarray):
                self._matrices.spend(*value.shape)
                value = value.copy()
            self._space.put(key, value, list(lines))
        if len(self._space.values) > MAX_VARIABLES:
            raise ValueError(f"the file has more than the limit of {MAX_VARIABLES:,} variables")

    def _table(self, name: str, source: Statement) -> tuple[Matrix, list[int]]:
        """Up to the closing bracket. Rows of plain numbers, which are nearly all of a file, need no parser."""
        rows: list[list[float]] = []
        lines: list[int] = []
        for number, line in source:
            body, closed, _ = line.partition("]")
            for written in body.replace("[", "").split(";"):
                for row in self._rows(written, number):
                    rows.append(row)
                    lines.append(number)
                    if len(row) != len(rows[0]):
                        cause = f"this row of {name} has {len(row)} values, and the first has {len(rows[0])}"
                        raise InputError(cause, self._space.file, number)
            if closed:
                break
        return np.array(rows, np.float64).reshape(len(rows), -1 if rows else 0), lines

    def _rows(self, written: str, number: int) -> list[list[float]]:
        try:
            return [list(map(float, cells))] if (cells := written.replace(",", " ").split()) else []
        except ValueError:
            try:
                return list(self.evaluate(f"[{written}]").tolist())
            except FAULTS as error:
                raise InputError(f"this row is not all numbers: {error}", self._space.file, number) from None


def joined(statement: Statement) -> str:
    return "\n".join(line for _, line in statement).strip()
