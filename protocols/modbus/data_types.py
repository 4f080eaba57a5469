"""Converts numbers to registers and back, in each data type and each of the four byte orders."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...grid.arrays import Floats

# The numeric data types, each with its big-endian numpy type.
NUMERIC_TYPES = {"int16": ">i2", "uint16": ">u2", "int32": ">i4", "uint32": ">u4", "float32": ">f4"}
STATUS_TYPES = ("bit", "double_bit")
# A is the most significant byte, and the letters stand in the order in which they are sent.
BYTE_SWAPPED_ORDERS = ("BADC", "DCBA")
WORD_SWAPPED_ORDERS = ("CDAB", "DCBA")
# The states of a double bit, as in IEC 60870-5-101. 0 is between positions, and 3 is faulty.
OPEN = 1
CLOSED = 2


def register_count(data_type: str) -> int:
    return 2 if data_type.endswith("32") else 1


def limits_of(data_type: str) -> tuple[float, float]:
    """Return the lowest and the highest number of a numeric type."""
    info: Any = np.finfo(np.float32) if data_type == "float32" else np.iinfo(NUMERIC_TYPES[data_type])
    return float(info.min), float(info.max)


def to_bytes(raw: Floats, data_type: str, order: str) -> NDArray[np.uint8]:
    """Return a row of bytes for each number. Integers are rounded, and a number out of range is held at the limit."""
    rounded = raw if data_type == "float32" else np.rint(raw)
    clipped = np.clip(rounded, *limits_of(data_type))
    big_endian = clipped.astype(NUMERIC_TYPES[data_type]).view(np.uint8).reshape(len(raw), -1)
    return big_endian[:, _byte_permutation(data_type, order)]


def from_bytes(rows: NDArray[np.uint8], data_type: str, order: str) -> Floats:
    """Return the number in each row of bytes."""
    big_endian = np.ascontiguousarray(rows[:, _byte_permutation(data_type, order)])
    with np.errstate(invalid="ignore"):
        return big_endian.view(NUMERIC_TYPES[data_type])[:, 0].astype(np.float64)


def _byte_permutation(data_type: str, order: str) -> list[int]:
    """Return the indices that turn big-endian bytes into this order, and back: each order is its own inverse.

    A single register has only its two bytes to swap.
    """
    letters = order if register_count(data_type) == 2 else order.replace("C", "").replace("D", "")
    return ["ABCD".index(letter) for letter in letters]
