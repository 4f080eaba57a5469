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

LONGEST_NUMBER = 32
# For a point that is 0 or 1, in the place of its decimals.
BINARY = -1
# Whole numbers under the first, and powers of ten up to the second, are exact as floats.
_EXACT, _MOST_DECIMALS = 1e15, 22
_COMMA, _MINUS, _POINT, _ZERO, _E = b",-.0e"


class Keys(NamedTuple):
    """Point k's `"name":` is `text[start[k] : start[k + 1]]`."""

    text: Bytes
    start: Ints


@equation
def _put_digits(out: Bytes, at: int, number: int, decimals: int) -> int:
    """`number` over ten to the power of `decimals`. Returns where it ends."""
    count, rest = 1, number // 10
    while rest or count <= decimals:
        count, rest = count + 1, rest // 10
    end = at + count + (decimals > 0)
    for place in range(end - 1, at - 1, -1):
        if decimals and place == end - 1 - decimals:
            out[place] = _POINT
        else:
            out[place], number = _ZERO + number % 10, number // 10
    return end


@equation
def _put_number(out: Bytes, at: int, value: float, decimals: int) -> int:
    if not abs(value) < math.inf:
        out[at], out[at + 1], out[at + 2], out[at + 3] = 110, 117, 108, 108  # null
        return at + 4
    size, decimals = abs(value), min(decimals, _MOST_DECIMALS)
    while size * 10.0**decimals >= _EXACT:
        decimals -= 1
    number = int(size * 10.0**decimals + 0.5)
    if value < 0 and number:
        out[at], at = _MINUS, at + 1
    if decimals < 0:
        at = _put_digits(out, at, number, 0)
        out[at] = _E
        return _put_digits(out, at + 1, -decimals, 0)
    number, decimals = (number, decimals) if decimals else (10 * number, 1)
    while decimals > 1 and number % 10 == 0:
        number, decimals = number // 10, decimals - 1
    return _put_digits(out, at, number, decimals)


@kernel
def write_pairs(
    text: Bytes, start: Ints, values: Floats, decimals: Ints, first: Ints, last: Ints, out: Bytes, ends: Ints
) -> None:
    """For each run of points from `first` to before `last`, its pairs with commas between them, and where they end."""
    at = 0
    for run in range(len(first)):
        for k in range(first[run], last[run]):
            if k > first[run]:
                out[at], at = _COMMA, at + 1
            for place in range(start[k], start[k + 1]):
                out[at], at = text[place], at + 1
            if decimals[k] == BINARY:
                out[at], at = _ZERO + (values[k] > 0.5), at + 1
            else:
                at = _put_number(out, at, values[k], decimals[k])
        ends[run] = at


@brief_kernel
def read_pairs(text: Bytes, start: Ints, first: int, payload: bytes, at: int, end: int, values: Floats) -> bool:
    """Whether the payload has just these points there, in order, each with a plain decimal number."""
    for k in range(first, first + len(values)):
        if k > first:
            if at >= end or payload[at] != _COMMA:
                return False
            at += 1
        if at + start[k + 1] - start[k] >= end:
            return False
        for place in range(start[k], start[k + 1]):
            if payload[at] != text[place]:
                return False
            at += 1
        sign = -1.0 if payload[at] == _MINUS else 1.0
        at += sign < 0
        begin, point, number = at, -1, 0.0
        while at < end and payload[at] != _COMMA:
            if _ZERO <= payload[at] <= _ZERO + 9:
                number = 10.0 * number + (payload[at] - _ZERO)
            elif payload[at] == _POINT and point < 0:
                point = at
            else:
                return False
            at += 1
        decimals = 0 if point < 0 else at - point - 1
        if begin in (at, point) or point == at - 1 or number >= _EXACT or decimals > _MOST_DECIMALS:
            return False
        values[k - first] = sign * number / 10.0**decimals
    return at == end
