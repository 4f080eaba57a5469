"""Numbers as registers: the types, and the four orders of bytes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...grid.arrays import Floats

NUMBERS = {"int16": ">i2", "uint16": ">u2", "int32": ">i4", "uint32": ">u4", "float32": ">f4"}
STATES = ("bit", "double_bit")
# A is the most significant byte, and the letters stand in the order in which they are sent.
ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
# Of a double bit, as in IEC 60870-5-101. 0 is between positions, and 3 is faulty.
OPEN, CLOSED = 1, 2


def registers_of(type_: str) -> int:
    return 2 if type_.endswith("32") else 1


def limits_of(type_: str) -> tuple[float, float]:
    info: Any = np.finfo(np.float32) if type_ == "float32" else np.iinfo(NUMBERS[type_])
    return float(info.min), float(info.max)


def to_bytes(raw: Floats, type_: str, order: str) -> NDArray[np.uint8]:
    """One row for each number. Whole numbers are rounded, and one that is too large stays at its type's limit."""
    held = np.clip(raw if type_ == "float32" else np.rint(raw), *limits_of(type_))
    return held.astype(NUMBERS[type_]).view(np.uint8).reshape(len(raw), -1)[:, _sequence(type_, order)]


def from_bytes(rows: NDArray[np.uint8], type_: str, order: str) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray(rows[:, _sequence(type_, order)]).view(NUMBERS[type_])[:, 0].astype(np.float64)


def _sequence(type_: str, order: str) -> list[int]:
    """Each order is its own inverse. A single register has only its two bytes to swap."""
    letters = order if registers_of(type_) == 2 else order.replace("C", "").replace("D", "")
    return ["ABCD".index(letter) for letter in letters]
