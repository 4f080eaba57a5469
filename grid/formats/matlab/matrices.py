"""MATLAB's rules for matrices. Every value has two dimensions, and holds numbers or logicals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints

MAX_NUMBERS = 50_000_000
# The part of a step by which rounding may leave a range short of its last value.
_RANGE_TOLERANCE = 1e-10

Matrix = NDArray[Any]
# None stands for a bare colon.
Index = Matrix | None

_OPERATORS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("*", ".*"), np.multiply),
    **dict.fromkeys(("/", "./"), np.divide),
    **dict.fromkeys(("^", ".^"), np.power),
    **dict.fromkeys(("&", "&&"), np.logical_and),
    **dict.fromkeys(("|", "||"), np.logical_or),
    **dict.fromkeys(("~=", "!="), np.not_equal),
    "+": np.add,
    "-": np.subtract,
    "==": np.equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_ELEMENTWISE_FUNCTIONS = ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "abs", "exp", "isinf", "isnan")
FUNCTIONS = (*_ELEMENTWISE_FUNCTIONS, "zeros", "ones", "size", "length", "find")


def scalar(value: float) -> Matrix:
    return np.array([[value]])


def one_number(value: Matrix) -> float:
    if value.size != 1:
        raise ValueError("a single number is needed")
    return float(value[0, 0])


class MatrixOperations:
    """Operates on matrices, and counts the numbers that it makes.

    The count has a limit, so that a short file cannot ask for any amount of memory or time.
    """

    def __init__(self) -> None:
        self._numbers_left = MAX_NUMBERS

    def charge(self, *shape: int) -> None:
        """Count a matrix of this shape against the limit."""
        self._numbers_left -= math.prod(max(size, 1) for size in shape)
        if self._numbers_left < 0:
            raise ValueError(f"the file computes more than the limit of {MAX_NUMBERS:,} numbers")

    def combine(self, left: Matrix, operator: str, right: Matrix) -> Matrix:
        """Apply a binary operator element by element."""
        is_matrix_algebra = {
            "*": left.size != 1 and right.size != 1,
            "/": right.size != 1,
            "^": left.size != 1 or right.size != 1,
        }
        if is_matrix_algebra.get(operator):
            raise ValueError(f"matrix products are not supported; is `.{operator}` meant?")
        if any(m != n and 1 not in (m, n) for m, n in zip(left.shape, right.shape, strict=True)):
            raise ValueError(f"the sizes {_shape_text(left.shape)} and {_shape_text(right.shape)} do not agree")
        self.charge(*np.broadcast_shapes(left.shape, right.shape))
        return np.asarray(_OPERATORS[operator](_as_double(left), _as_double(right)))

    def colon_range(self, first: float, step: float, last: float) -> Matrix:
        """Return the row `first:step:last`."""
        count = max(math.floor((last - first) / step + _RANGE_TOLERANCE) + 1, 0) if step else 0
        self.charge(count)
        return first + step * np.arange(count)[None]

    def concatenate(self, parts: Sequence[Matrix], axis: int) -> Matrix:
        parts = [part for part in parts if part.size]
        if len({part.shape[1 - axis] for part in parts}) > 1:
            raise ValueError("the parts between the brackets do not fit together")
        self.charge(sum(part.size for part in parts))
        return np.concatenate(parts, axis) if parts else np.zeros((0, 0))

    def call(self, name: str, arguments: Sequence[Index]) -> Matrix:
        """Call one of `FUNCTIONS`."""
        match name, arguments:
            case "zeros" | "ones", [np.ndarray() as rows, np.ndarray() as columns]:
                shape = [max(int(one_number(size)), 0) for size in (rows, columns)]
                self.charge(*shape)
                return np.full(shape, 1.0 if name == "ones" else 0.0)
            case "size", [np.ndarray() as value, np.ndarray() as axis] if one_number(axis) in (1, 2):
                return scalar(float(value.shape[int(one_number(axis)) - 1]))
            case "length", [np.ndarray() as value]:
                return scalar(float(max(value.shape) if value.size else 0))
            case "find", [np.ndarray() as value]:
                self.charge(value.size)
                positions = np.flatnonzero(value.T)[None] + 1.0
                return positions if len(value) == 1 else positions.T
            case _, [np.ndarray() as value] if name in _ELEMENTWISE_FUNCTIONS:
                self.charge(value.size)
                return np.asarray(getattr(np, name)(_as_double(value)))
        raise ValueError(f"{name} is not supported with these arguments")

    def select(self, table: Matrix, indices: Sequence[Index]) -> Matrix:
        """Return `table(indices)`."""
        if len(indices) == 1 and 1 in table.shape:
            index = indices[0]
            row = table.ravel()[self._positions(index, table.size)][None]
            if index is None:
                return row.T
            # The result lies the same way as the vector, or as the index if the vector is a scalar.
            pattern = index if table.size == 1 else table
            return row if len(pattern) == 1 else row.T
        rows, columns = self._rows_and_columns(table, indices)
        return table[np.ix_(rows, columns)]

    def assign(self, table: Matrix, indices: Sequence[Index], value: Matrix) -> Matrix:
        """Carry out `table(indices) = value`, and return the table, which grows if it must.

        A row fits a column, as dimensions of one do not count.
        """
        rows, columns = self._rows_and_columns(table, indices, may_grow=True)
        target_shape = len(rows), len(columns)
        if value.size != 1 and [n for n in target_shape if n != 1] != [n for n in value.shape if n != 1]:
            raise ValueError(f"{_shape_text(value.shape)} values do not fit {_shape_text(target_shape)} places")
        row_count = max(table.shape[0], int(rows.max(initial=-1)) + 1)
        column_count = max(table.shape[1], int(columns.max(initial=-1)) + 1)
        if (row_count, column_count) != table.shape or table.dtype != np.float64:
            self.charge(row_count, column_count)
            table = np.pad(_as_double(table), [(0, row_count - table.shape[0]), (0, column_count - table.shape[1])])
        table[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(target_shape)
        return table

    def left_after_deleting(self, table: Matrix, indices: Sequence[Index]) -> tuple[Ints, Ints]:
        """Return the rows and columns that `table(indices) = []` leaves."""
        deleted_rows, deleted_columns = self._rows_and_columns(table, indices)
        rows, columns = map(np.arange, table.shape)
        self.charge(table.size)
        if indices[-1] is None:
            return np.setdiff1d(rows, deleted_rows), columns
        if indices[0] is None:
            return rows, np.setdiff1d(columns, deleted_columns)
        raise ValueError("only whole rows or columns can be deleted")

    def _rows_and_columns(self, table: Matrix, indices: Sequence[Index], may_grow: bool = False) -> tuple[Ints, Ints]:
        if len(indices) == 1 and 1 in table.shape:
            indices = (None, indices[0]) if len(table) == 1 else (indices[0], None)
        if len(indices) != 2:
            raise ValueError("a table is indexed by row and column")
        rows = self._positions(indices[0], table.shape[0], may_grow)
        columns = self._positions(indices[1], table.shape[1], may_grow)
        self.charge(len(rows), len(columns))
        return rows, columns

    def _positions(self, index: Index, size: int, may_grow: bool = False) -> Ints:
        """Turn a subscript, which is logical or counts from 1, into positions that count from 0."""
        self.charge(size if index is None else index.size)
        if index is None:
            return np.arange(size)
        chosen = np.flatnonzero(index.T) + 1.0 if index.dtype == np.bool_ else index.T.ravel()
        highest = MAX_NUMBERS if may_grow else size
        if not ((chosen >= 1) & (chosen <= highest) & (chosen % 1 == 0)).all():
            raise ValueError("an index is outside the table")
        return chosen.astype(np.int64) - 1


def _as_double(matrix: Matrix) -> Matrix:
    return matrix.astype(np.float64)


def _shape_text(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))
