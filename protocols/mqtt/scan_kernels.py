"""The `"point":number` pairs of a scan message, written and read by compiled code.

A JSON library makes several objects of each pair, which at 250,000 points a second takes a quarter of a core.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...grid.arrays import Floats, Ints
from ...grid.runtime.compiled import brief_kernel, equation, kernel

Bytes = NDArray[np.uint8]

# Room for any number that is written, and for its comma.
MAX_NUMBER_BYTES = 32
# In place of a point's number of decimals, it marks a point that is written as 0 or 1.
BINARY = -1
# Whole numbers under the first, and powers of ten up to the second, are exact as floats.
_EXACT_INTEGER_LIMIT = 1e15
_MAX_DECIMALS = 22
_COMMA = ord(",")
_MINUS = ord("-")
_DECIMAL_POINT = ord(".")
_ZERO = ord("0")
_EXPONENT = ord("e")
_NULL = tuple(b"null")


class Keys(NamedTuple):
    """The JSON keys of all the points. Point k's `"name":` is `text[start[k] : start[k + 1]]`."""

    text: Bytes
    start: Ints


@equation
def _write_digits(out: Bytes, position: int, number: int, decimals: int) -> int:
    """Write `number / 10**decimals` with that many decimals, and return the position after it."""
    digits = 1
    rest = number // 10
    while rest or digits <= decimals:
        digits += 1
        rest //= 10
    end = position + digits
    if decimals > 0:
        end += 1
    for place in range(end - 1, position - 1, -1):
        if decimals and place == end - 1 - decimals:
            out[place] = _DECIMAL_POINT
        else:
            out[place] = _ZERO + number % 10
            number //= 10
    return end


@equation
def _write_number(out: Bytes, position: int, value: float, decimals: int) -> int:
    """Write a value rounded to at most `decimals` places, and return the position after it.

    It has at most 15 digits, and so a very large one gets an exponent. Any other has at least one decimal, and no
    further trailing zeros. A value that is not finite is written as null.
    """
    if not abs(value) < math.inf:
        for k in range(len(_NULL)):
            out[position + k] = _NULL[k]
        return position + len(_NULL)
    magnitude = abs(value)
    decimals = min(decimals, _MAX_DECIMALS)
    while magnitude * 10.0**decimals >= _EXACT_INTEGER_LIMIT:
        decimals -= 1
    number = int(magnitude * 10.0**decimals + 0.5)
    if value < 0 and number:
        out[position] = _MINUS
        position += 1
    if decimals < 0:
        position = _write_digits(out, position, number, 0)
        out[position] = _EXPONENT
        return _write_digits(out, position + 1, -decimals, 0)
    if decimals == 0:
        number *= 10
        decimals = 1
    while decimals > 1 and number % 10 == 0:
        number //= 10
        decimals -= 1
    return _write_digits(out, position, number, decimals)


@kernel
def write_pairs(
    key_text: Bytes,
    key_start: Ints,
    values: Floats,
    decimals: Ints,
    first_points: Ints,
    end_points: Ints,
    out: Bytes,
    out_ends: Ints,
) -> None:
    """Write each RTU's pairs to `out`, with commas between them, and the position after its last to `out_ends`.

    An RTU's points are from its item of `first_points` to before its item of `end_points`.
    """
    position = 0
    for rtu in range(len(first_points)):
        for point in range(first_points[rtu], end_points[rtu]):
            if point > first_points[rtu]:
                out[position] = _COMMA
                position += 1
            for place in range(key_start[point], key_start[point + 1]):
                out[position] = key_text[place]
                position += 1
            if decimals[point] == BINARY:
                out[position] = _ZERO + 1 if values[point] > 0.5 else _ZERO
                position += 1
            else:
                position = _write_number(out, position, values[point], decimals[point])
        out_ends[rtu] = position


@brief_kernel
def read_pairs(
    key_text: Bytes, key_start: Ints, first_point: int, payload: bytes, position: int, end: int, values: Floats
) -> bool:
    """Fill `values` from `payload[position:end]`, for the points from `first_point`.

    Return whether it has just these points, in order, each with a plain decimal number that can be converted exactly.
    """
    for point in range(first_point, first_point + len(values)):
        if point > first_point:
            if position >= end or payload[position] != _COMMA:
                return False
            position += 1
        if position + key_start[point + 1] - key_start[point] >= end:
            return False
        for place in range(key_start[point], key_start[point + 1]):
            if payload[position] != key_text[place]:
                return False
            position += 1
        sign = 1.0
        if payload[position] == _MINUS:
            sign = -1.0
            position += 1
        number_start = position
        decimal_point = -1
        number = 0.0
        while position < end and payload[position] != _COMMA:
            if _ZERO <= payload[position] <= _ZERO + 9:
                number = 10.0 * number + (payload[position] - _ZERO)
            elif payload[position] == _DECIMAL_POINT and decimal_point < 0:
                decimal_point = position
            else:
                return False
            position += 1
        decimals = 0 if decimal_point < 0 else position - decimal_point - 1
        lacks_digits = number_start in (position, decimal_point) or decimal_point == position - 1
        if lacks_digits or number >= _EXACT_INTEGER_LIMIT or decimals > _MAX_DECIMALS:
            return False
        values[point - first_point] = sign * number / 10.0**decimals
    return position == end
