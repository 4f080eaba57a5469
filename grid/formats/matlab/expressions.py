"""Expressions, which are worked out as they are parsed."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .matrices import FUNCTIONS, Index, Matrices, Matrix, one_number, scalar

MAX_LENGTH = 100_000
NAME = r"[A-Za-z_]\w*(?:\.[A-Za-z]\w*)*"

_NUMBER = r"(?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(rf"([^\S\n]*+)(?:({_NUMBER})(?!\w)|({NAME})|(\.[*/^']|[=~!<>]=|&&|\|\||\w+|.|\n))")
_BUILT_IN = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}
_BUILT_IN |= {"true": True, "false": False}
# From the loosest to the tightest. Signs come next, and then powers.
_LEVELS = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./")
_LEVEL = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()}


class Expression:
    """Whatever is not understood raises a ValueError."""

    def __init__(self, text: str, variables: Mapping[str, Any], matrices: Matrices) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
        self._variables, self._matrices = variables, matrices
        self._tokens: list[tuple[str, str, str, str]] = [*_TOKEN.findall(text.strip()), *[("", "", "", "")] * 2]
        self._at = 0
        self._ends: list[int] = []

    def value(self) -> Matrix:
        value = self._operations()
        self._expect("")
        return value

    def indices(self, table: Matrix) -> list[Index]:
        """Of text like `(:, 3)`."""
        indices = self._arguments(table)
        self._expect("")
        return indices

    def _next(self, ahead: int = 0) -> str:
        return "".join(self._tokens[self._at + ahead][1:])

    def _spaced(self, ahead: int = 0) -> bool:
        return bool(self._tokens[self._at + ahead][0])

    def _take(self, *wanted: str) -> str:
        if (token := self._next()) not in wanted:
            return ""
        self._at += 1
        return token

    def _expect(self, wanted: str) -> None:
        if self._next() != wanted:
            raise self._unexpected()
        self._at += 1

    def _unexpected(self) -> ValueError:
        token = self._next().strip()
        return ValueError(f"`{token[:40]}` is not supported here" if token else "it ends too soon")

    def _operations(self, least: int = 0, in_row: bool = False) -> Matrix:
        """`in_row`, blanks part the values: `[1 -2]` has two, and `[1 - 2]` has one."""
        value = self._signed(in_row)
        while (level := _LEVEL.get(operator := self._next(), -1)) >= least:
            if in_row and operator in "+-" and self._spaced() and not self._spaced(1):
                break
            self._at += 1
            other = self._operations(level + 1, in_row)
            if operator != ":":
                value = self._matrices.combine(value, operator, other)
            else:
                step, last = (other, self._operations(level + 1, in_row)) if self._take(":") else (scalar(1), other)
                value = self._matrices.series(one_number(value), one_number(step), one_number(last))
        return value

    def _signed(self, in_row: bool, exponent: bool = False) -> Matrix:
        """Powers bind tighter than signs, and go from left to right."""
        if sign := self._take("-", "+", "~", "!"):
            return self._matrices.combine(scalar(0), sign if sign in "+-" else "==", self._signed(in_row, exponent))
        value = self._operand(in_row)
        while not exponent:
            if operator := self._take("^", ".^"):
                value = self._matrices.combine(value, operator, self._signed(in_row, exponent=True))
            elif not (in_row and self._spaced()) and self._take("'", ".'"):
                value = value.T
            else:
                break
        return value

    def _operand(self, in_row: bool) -> Matrix:
        _, number, name, _ = self._tokens[self._at]
        if self._take("["):
            return self._rows()
        if self._take("("):
            value = self._operations()
            self._expect(")")
            return value
        if not number and not name:
            raise self._unexpected()
        self._at += 1
        if number:
            return scalar(float(number.lower().replace("d", "e")))
        if name == "end" and self._ends:
            return scalar(float(self._ends[-1]))
        called = self._next() == "(" and not (in_row and self._spaced())
        if isinstance(table := self._variables.get(name), np.ndarray):
            return self._matrices.select(table, self._arguments(table)) if called else table
        if table is None and name in FUNCTIONS and called:
            return self._matrices.call(name, self._arguments(None))
        if table is None and name in _BUILT_IN:
            return scalar(_BUILT_IN[name])
        raise ValueError(f"{name[:40]} is not a known number, table or function")

    def _rows(self) -> Matrix:
        rows: list[list[Matrix]] = [[]]
        while not self._take("]"):
            if self._take(";", "\n"):
                rows.append([])
                continue
            rows[-1].append(self._operations(in_row=True))
            if not (self._take(",") or self._spaced() or self._next() in (";", "\n", "]")):
                raise self._unexpected()
        return self._matrices.join([self._matrices.join(row, 1) for row in rows], 0)

    def _arguments(self, table: Matrix | None) -> list[Index]:
        self._expect("(")
        arguments: list[Index] = []
        while not arguments or self._take(","):
            outer = self._ends
            if table is not None:
                self._ends = [table.shape[1] if arguments else len(table) if self._comma_follows() else table.size]
            arguments.append(None if self._take(":") else self._operations())
            self._ends = outer
        self._expect(")")
        return arguments

    def _comma_follows(self) -> bool:
        """Whether this is not the only index, which settles what `end` stands for."""
        depth = 0
        for at in range(self._at, len(self._tokens)):
            mark = self._tokens[at][3]
            depth += (mark in ("(", "[")) - (mark in (")", "]"))
            if depth < 0 or (mark == "," and not depth):
                return mark == ","
        return False
