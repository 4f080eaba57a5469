"""MATLAB's binary files, up to version 7, as far as cases need them: real matrices, text, cells and structs.

scipy's reader is not used, because a damaged file can crash the interpreter there, or have it ask for any amount of
memory: of 2,000 uncompressed files with one byte changed, 28 crashed scipy 1.17.1 and 38 had it ask for more than a
limit of 1 GB. Layout: The MathWorks, MAT-File Format, chapter 1.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .builder import MAX_MEGABYTES
from .matlab.workspace import Workspace
from .text import MEGABYTE, read_bytes

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED, _UTF16 = 14, 15, 17
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_IS_COMPLEX = 0x800
_UNREAD = "something that is not read"


def read_mat_file(path: Path) -> Workspace:
    """The fields of the struct that has a `bus`, or else the file's own variables."""
    data, space = read_bytes(path, MAX_MEGABYTES), Workspace(str(path))
    if data[:10] == b"MATLAB 7.3":
        raise InputError("MAT files of version 7.3 are not read; save it with the option -v7", space.file)
    if data[126:128] not in (b"IM", b"MI"):
        raise InputError("is not a MAT file of version 5 to 7; in Octave, save it with the option -v7", space.file)
    reader = _Reader("<" if data[126:128] == b"IM" else ">", space.file)
    try:
        variables = dict(reader.variables(memoryview(data)[128:]))
    except (ValueError, KeyError, IndexError, StopIteration, RuntimeError, struct.error, zlib.error):
        raise InputError("the file is damaged or cut short", space.file) from None
    case = next((value for value in variables.values() if isinstance(value, dict) and "bus" in value), variables)
    for name, value in case.items():
        space.put(name, value, list(range(1, len(value) + 1)) if isinstance(value, np.ndarray) else [])
    return space


class _Reader:
    def __init__(self, order: str, file: str) -> None:
        self._order, self._file, self._room = order, file, MAX_MEGABYTES * MEGABYTE

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                plain = zlib.decompressobj().decompress(body, self._room + 1)
                self._room -= len(plain)
                if self._room < 0:
                    raise InputError(f"it unpacks to more than the limit of {MAX_MEGABYTES} MB", self._file)
                kind, body = next(self._elements(memoryview(plain)))
            if kind == _MATRIX:
                yield self._matrix(body, 0)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Each has a type and a length, and is padded to 8 bytes. Up to 4 bytes fit inside the tag itself."""
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(self._order + "II", data, at)
            start, (kind, size) = (at + 4, (kind & 0xFFFF, kind >> 16)) if kind >> 16 else (at + 8, (kind, size))
            if start + size > len(data) or not kind:
                raise ValueError
            yield kind, data[start : start + size]
            at = start + size if kind == _COMPRESSED else at + (start - at + size + 7) // 8 * 8

    def _numbers(self, kind: int, body: memoryview) -> Any:
        return np.frombuffer(body, self._order + _NUMBERS[kind])

    def _matrix(self, data: memoryview, depth: int) -> tuple[str, Any]:
        if not len(data):
            return "", np.zeros((0, 0))
        parts = self._elements(data)
        flags = int(self._numbers(6, next(parts)[1])[0])
        if flags & 0xFF > _NUMERIC[-1]:
            return "", np.zeros((0, 0))
        shape, name = self._numbers(5, next(parts)[1]).tolist(), _text(bytes(next(parts)[1]))
        return name, self._value(flags, shape, parts, depth) if math.prod(shape) else np.zeros((0, 0))

    def _value(self, flags: int, shape: list[int], parts: Iterator[tuple[int, memoryview]], depth: int) -> Any:
        kind = flags & 0xFF
        if kind in _NUMERIC and len(shape) == 2:
            with np.errstate(invalid="ignore"):
                real = self._numbers(*next(parts)).astype(np.float64).reshape(shape, order="F")
            return _UNREAD if flags & _IS_COMPLEX and self._numbers(*next(parts)).any() else real
        if kind == _CHAR:
            code, body = next(parts)
            wide = "utf-16-le" if self._order == "<" else "utf-16-be"
            text = bytes(body).decode(wide if code in (4, _UTF16) else "utf-8", "replace")
            return [text[row :: shape[0]] for row in range(min(shape[0], len(text)))] if shape[0] > 1 else text
        if kind == _CELL and depth < 2:
            cells = (self._matrix(body, 2)[1] for _, body in parts)
            return [cell if isinstance(cell, str) else "" for cell in cells]
        if kind == _STRUCT and depth == 0 and math.prod(shape) == 1:
            width, names = int(self._numbers(5, next(parts)[1])[0]), bytes(next(parts)[1])
            fields = (_text(names[at : at + width]) for at in range(0, len(names), width))
            return {field: self._matrix(body, 1)[1] for field, (_, body) in zip(fields, parts, strict=True)}
        return _UNREAD


def _text(name: bytes) -> str:
    return name.partition(b"\0")[0].decode("ascii", "replace")
