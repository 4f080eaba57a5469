"""Expressions, which are worked out as they are parsed."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .matrices import FUNCTIONS, Index, Matrix, MatrixOperations, one_number, scalar

MAX_LENGTH = 100_000
NAME = r"[A-Za-z_]\w*(?:\.[A-Za-z]\w*)*"

_NUMBER = r"(?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(rf"([^\S\n]*+)(?:({_NUMBER})(?!\w)|({NAME})|(\.[*/^']|[=~!<>]=|&&|\|\||\w+|.|\n))")
_CONSTANTS = {
    "pi": math.pi,
    "Inf": math.inf,
    "inf": math.inf,
    "NaN": math.nan,
    "nan": math.nan,
    "true": True,
    "false": False,
}
# The binary operators, from the loosest to the tightest. Signs come next, and then powers.
_OPERATOR_GROUPS = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./")
_PRECEDENCE = {operator: level for level, group in enumerate(_OPERATOR_GROUPS) for operator in group.split()}


class _Token(NamedTuple):
    """The groups of `_TOKEN`: the blanks before a token, and its text in one of the three other fields."""

    blanks: str = ""
    number: str = ""
    name: str = ""
    symbol: str = ""


class Expression:
    """Parses and evaluates one expression. Whatever is not understood raises a ValueError.

    Methods with an `in_row` argument are told by it that they are directly inside square brackets. There, blanks
    separate values: `[1 -2]` has two, and `[1 - 2]` has one.
    """

    def __init__(self, text: str, variables: Mapping[str, Any], operations: MatrixOperations) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
        self._variables = variables
        self._operations = operations
        # Two empty tokens mark the end, so that looking one ahead is always safe.
        self._tokens = [*map(_Token._make, _TOKEN.findall(text.strip())), _Token(), _Token()]
        self._position = 0
        # What `end` stands for in the subscript that is being read.
        self._end_value: int | None = None

    def value(self) -> Matrix:
        value = self._binary_operations()
        self._expect("")
        return value

    def indices(self, table: Matrix) -> list[Index]:
        """Read the text as subscripts of this table, such as `(:, 3)`."""
        indices = self._arguments(table)
        self._expect("")
        return indices

    def _peek(self) -> str:
        token = self._tokens[self._position]
        return token.number or token.name or token.symbol

    def _has_blank_before(self, ahead: int = 0) -> bool:
        return bool(self._tokens[self._position + ahead].blanks)

    def _accept(self, *wanted: str) -> str:
        """Consume and return the next token if it is one of these. Otherwise return an empty string."""
        token = self._peek()
        if token not in wanted:
            return ""
        self._position += 1
        return token

    def _expect(self, wanted: str) -> None:
        if self._peek() != wanted:
            raise self._unexpected()
        self._position += 1

    def _unexpected(self) -> ValueError:
        token = self._peek().strip()
        return ValueError(f"`{token[:40]}` is not supported here" if token else "it ends too soon")

    def _binary_operations(self, min_precedence: int = 0, in_row: bool = False) -> Matrix:
        """Read operands for as long as the operators between them have at least this precedence."""
        value = self._signed_power(in_row)
        while True:
            operator = self._peek()
            precedence = _PRECEDENCE.get(operator, -1)
            if precedence < min_precedence:
                return value
            if in_row and operator in ("+", "-") and self._has_blank_before() and not self._has_blank_before(1):
                return value
            self._position += 1
            right = self._binary_operations(precedence + 1, in_row)
            if operator != ":":
                value = self._operations.combine(value, operator, right)
            elif self._accept(":"):
                last = self._binary_operations(precedence + 1, in_row)
                value = self._operations.colon_range(one_number(value), one_number(right), one_number(last))
            else:
                value = self._operations.colon_range(one_number(value), 1.0, one_number(right))

    def _signed_power(self, in_row: bool, is_exponent: bool = False) -> Matrix:
        """Read an operand with its signs, powers and transposes. Powers bind tighter than signs, from left to right."""
        if sign := self._accept("-", "+", "~", "!"):
            # A logical not is a comparison with zero.
            operator = sign if sign in ("+", "-") else "=="
            return self._operations.combine(scalar(0), operator, self._signed_power(in_row, is_exponent))
        value = self._operand(in_row)
        if is_exponent:
            return value
        while True:
            if operator := self._accept("^", ".^"):
                value = self._operations.combine(value, operator, self._signed_power(in_row, is_exponent=True))
            elif not (in_row and self._has_blank_before()) and self._accept("'", ".'"):
                value = value.T
            else:
                return value

    def _operand(self, in_row: bool) -> Matrix:
        _, number, name, _ = self._tokens[self._position]
        if self._accept("["):
            return self._bracketed_rows()
        if self._accept("("):
            value = self._binary_operations()
            self._expect(")")
            return value
        if not number and not name:
            raise self._unexpected()
        self._position += 1
        if number:
            return scalar(float(number.lower().replace("d", "e")))
        if name == "end" and self._end_value is not None:
            return scalar(float(self._end_value))
        has_arguments = self._peek() == "(" and not (in_row and self._has_blank_before())
        variable = self._variables.get(name)
        if isinstance(variable, np.ndarray):
            return self._operations.select(variable, self._arguments(variable)) if has_arguments else variable
        if variable is None and name in FUNCTIONS and has_arguments:
            return self._operations.call(name, self._arguments(None))
        if variable is None and name in _CONSTANTS:
            return scalar(_CONSTANTS[name])
        raise ValueError(f"{name[:40]} is not a known number, table or function")

    def _bracketed_rows(self) -> Matrix:
        rows: list[list[Matrix]] = [[]]
        while not self._accept("]"):
            if self._accept(";", "\n"):
                rows.append([])
                continue
            rows[-1].append(self._binary_operations(in_row=True))
            if not (self._accept(",") or self._has_blank_before() or self._peek() in (";", "\n", "]")):
                raise self._unexpected()
        return self._operations.concatenate([self._operations.concatenate(row, axis=1) for row in rows], axis=0)

    def _arguments(self, table: Matrix | None) -> list[Index]:
        """Read the subscripts of this table, or without a table the arguments of a function."""
        self._expect("(")
        arguments: list[Index] = []
        while not arguments or self._accept(","):
            outer_end_value = self._end_value
            if table is not None:
                if arguments:
                    self._end_value = table.shape[1]
                else:
                    self._end_value = len(table) if self._another_subscript_follows() else table.size
            arguments.append(None if self._accept(":") else self._binary_operations())
            self._end_value = outer_end_value
        self._expect(")")
        return arguments

    def _another_subscript_follows(self) -> bool:
        depth = 0
        for position in range(self._position, len(self._tokens)):
            symbol = self._tokens[position].symbol
            if symbol in ("(", "["):
                depth += 1
            elif symbol in (")", "]"):
                depth -= 1
                if depth < 0:
                    return False
            elif symbol == "," and not depth:
                return True
        return False
