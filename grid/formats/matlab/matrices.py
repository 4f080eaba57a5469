"""MATLAB's rules for matrices. Every value has two dimensions, and holds numbers or truths."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints

MAX_NUMBERS = 50_000_000

Matrix = NDArray[Any]
# None stands for a bare colon.
Index = Matrix | None

_EACH: dict[str, Callable[..., Any]] = {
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
_OF_EACH = ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "abs", "exp", "isinf", "isnan")
FUNCTIONS = (*_OF_EACH, "zeros", "ones", "size", "length", "find")


def scalar(value: float) -> Matrix:
    return np.array([[value]])


def one_number(value: Matrix) -> float:
    if value.size != 1:
        raise ValueError("a single number is needed")
    return float(value[0, 0])


class Matrices:
    """It counts the numbers that it makes, so that a short file cannot ask for any amount of memory or time."""

    def __init__(self) -> None:
        self._room = MAX_NUMBERS

    def spend(self, *shape: int) -> None:
        self._room -= math.prod(max(size, 1) for size in shape)
        if self._room < 0:
            raise ValueError(f"the file computes more than the limit of {MAX_NUMBERS:,} numbers")

    def combine(self, a: Matrix, operator: str, b: Matrix) -> Matrix:
        whole = {"*": a.size != 1 and b.size != 1, "/": b.size != 1, "^": a.size != 1 or b.size != 1}
        if whole.get(operator):
            raise ValueError(f"matrix products are not supported; is `.{operator}` meant?")
        if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
            raise ValueError(f"the sizes {_size(a.shape)} and {_size(b.shape)} do not agree")
        self.spend(*np.broadcast_shapes(a.shape, b.shape))
        return np.asarray(_EACH[operator](a * 1.0, b * 1.0))

    def series(self, first: float, step: float, last: float) -> Matrix:
        count = max(math.floor((last - first) / step + 1e-10) + 1, 0) if step else 0
        self.spend(count)
        return first + step * np.arange(count)[None]

    def join(self, parts: Sequence[Matrix], axis: int) -> Matrix:
        parts = [part for part in parts if part.size]
        if len({part.shape[1 - axis] for part in parts}) > 1:
            raise ValueError("the parts between the brackets do not fit together")
        self.spend(sum(part.size for part in parts))
        return np.concatenate(parts, axis) if parts else np.zeros((0, 0))

    def call(self, name: str, arguments: Sequence[Index]) -> Matrix:
        match name, arguments:
            case "zeros" | "ones", [np.ndarray() as rows, np.ndarray() as columns]:
                shape = [max(int(one_number(size)), 0) for size in (rows, columns)]
                self.spend(*shape)
                return np.full(shape, float(name == "ones"))
            case "size", [np.ndarray() as value, np.ndarray() as axis] if one_number(axis) in (1, 2):
                return scalar(float(value.shape[int(one_number(axis)) - 1]))
            case "length", [np.ndarray() as value]:
                return scalar(float(max(value.shape) if value.size else 0))
            case "find", [np.ndarray() as value]:
                self.spend(value.size)
                found = np.flatnonzero(value.T)[None] + 1.0
                return found if len(value) == 1 else found.T
            case _, [np.ndarray() as value] if name in _OF_EACH:
                self.spend(value.size)
                return np.asarray(getattr(np, name)(value * 1.0))
        raise ValueError(f"{name} is not supported with these arguments")

    def select(self, table: Matrix, indices: Sequence[Index]) -> Matrix:
        if len(indices) == 1 and 1 in table.shape:
            chosen = table.ravel()[self._positions(indices[0], table.size)][None]
            as_row = indices[0] is not None and len(indices[0] if table.size == 1 else table) == 1
            return chosen if as_row else chosen.T
        rows, columns = self._axes(table, indices)
        return table[np.ix_(rows, columns)]

    def assign(self, table: Matrix, indices: Sequence[Index], value: Matrix) -> Matrix:
        """Return the table, which grows if it must. A row fits a column, as dimensions of one do not count."""
        rows, columns = self._axes(table, indices, growing=True)
        place = len(rows), len(columns)
        if value.size != 1 and [n for n in place if n != 1] != [n for n in value.shape if n != 1]:
            raise ValueError(f"{_size(value.shape)} values do not fit {_size(place)} places")
        shape = [max(size, int(at.max(initial=-1)) + 1) for size, at in zip(table.shape, (rows, columns), strict=True)]
        if tuple(shape) != table.shape or table.dtype != np.float64:
            self.spend(*shape)
            table = np.pad(table * 1.0, [(0, new - old) for new, old in zip(shape, table.shape, strict=True)])
        table[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(place)
        return table

    def kept(self, table: Matrix, indices: Sequence[Index]) -> tuple[Ints, Ints]:
        """The rows and columns that are left when these are deleted."""
        gone, (rows, columns) = self._axes(table, indices), map(np.arange, table.shape)
        self.spend(table.size)
        if indices[-1] is None:
            return np.setdiff1d(rows, gone[0]), columns
        if indices[0] is None:
            return rows, np.setdiff1d(columns, gone[1])
        raise ValueError("only whole rows or columns can be deleted")

    def _axes(self, table: Matrix, indices: Sequence[Index], growing: bool = False) -> tuple[Ints, Ints]:
        if len(indices) == 1 and 1 in table.shape:
            indices = (None, indices[0]) if len(table) == 1 else (indices[0], None)
        if len(indices) != 2:
            raise ValueError("a table is indexed by row and column")
        rows, columns = (self._positions(i, size, growing) for i, size in zip(indices, table.shape, strict=True))
        self.spend(len(rows), len(columns))
        return rows, columns

    def _positions(self, index: Index, size: int, growing: bool = False) -> Ints:
        self.spend(size if index is None else index.size)
        if index is None:
            return np.arange(size)
        chosen = np.flatnonzero(index.T) + 1.0 if index.dtype == np.bool_ else index.T.ravel()
        if not ((chosen >= 1) & (chosen <= (MAX_NUMBERS if growing else size)) & (chosen % 1 == 0)).all():
            raise ValueError("an index is outside the table")
        return chosen.astype(np.int64) - 1


def _size(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))
