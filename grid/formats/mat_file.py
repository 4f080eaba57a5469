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

_HEADER_BYTES = 128
_ENDIAN_INDICATOR = slice(126, 128)
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}

# The types of data elements, which the manual calls miINT8, miUINT8 and so on.
_NUMPY_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MI_UINT16 = 4
_MI_INT32 = 5
_MI_UINT32 = 6
_MI_MATRIX = 14
_MI_COMPRESSED = 15
_MI_UTF16 = 17

# The classes of arrays, in the low byte of the array flags.
_MX_CELL = 1
_MX_STRUCT = 2
_MX_CHAR = 4
_MX_NUMERIC = range(6, 16)
_CLASS_MASK = 0xFF
_COMPLEX_FLAG = 0x800

# Stands in for a value that no case needs, such as a complex or sparse matrix.
_UNSUPPORTED = "something that is not read"

_DataElements = Iterator[tuple[int, memoryview]]


def read_mat_file(path: Path) -> Workspace:
    """Return the fields of the struct that has a `bus` field, or else the file's own variables."""
    file = str(path)
    data = read_bytes(path, MAX_MEGABYTES)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MAT files of version 7.3 are not read; save it with the option -v7", file)
    byte_order = _BYTE_ORDERS.get(data[_ENDIAN_INDICATOR])
    if byte_order is None:
        raise InputError("is not a MAT file of version 5 to 7; in Octave, save it with the option -v7", file)
    try:
        variables = dict(_MatReader(byte_order, file).variables(memoryview(data)[_HEADER_BYTES:]))
    except (ValueError, KeyError, IndexError, StopIteration, RuntimeError, struct.error, zlib.error):
        raise InputError("the file is damaged or cut short", file) from None
    case = next((value for value in variables.values() if isinstance(value, dict) and "bus" in value), variables)
    workspace = Workspace(file)
    for name, value in case.items():
        row_numbers = list(range(1, len(value) + 1)) if isinstance(value, np.ndarray) else []
        workspace.put(name, value, row_numbers)
    return workspace


class _MatReader:
    """Decodes the data elements after the header, within a limit on how much they unpack to."""

    def __init__(self, byte_order: str, file: str) -> None:
        self._byte_order = byte_order
        self._file = file
        self._bytes_left = MAX_MEGABYTES * MEGABYTE

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        """Yield the name and value of each variable."""
        for data_type, body in self._data_elements(data):
            if data_type == _MI_COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, self._bytes_left + 1)
                self._bytes_left -= len(unpacked)
                if self._bytes_left < 0:
                    raise InputError(f"it unpacks to more than the limit of {MAX_MEGABYTES} MB", self._file)
                data_type, body = next(self._data_elements(memoryview(unpacked)))
            if data_type == _MI_MATRIX:
                yield self._array(body, depth=0)

    def _data_elements(self, data: memoryview) -> _DataElements:
        """Yield the type and body of each data element.

        An element starts with a tag of its type and size, and is padded to 8 bytes unless it is compressed. In the
        small format, the type and size share 4 bytes, and up to 4 bytes of data fill the rest of the tag.
        """
        offset = 0
        while offset < len(data):
            data_type, size = struct.unpack_from(self._byte_order + "II", data, offset)
            start = offset + 8
            if small_size := data_type >> 16:
                data_type &= 0xFFFF
                size = small_size
                start = offset + 4
            end = start + size
            if end > len(data) or not data_type:
                raise ValueError
            yield data_type, data[start:end]
            offset = end if data_type == _MI_COMPRESSED else offset + (end - offset + 7) // 8 * 8

    def _numbers(self, data_type: int, body: memoryview) -> Any:
        return np.frombuffer(body, self._byte_order + _NUMPY_TYPES[data_type])

    def _array(self, data: memoryview, depth: int) -> tuple[str, Any]:
        """Return the name and value of an miMATRIX element.

        `depth` is 0 for a variable, 1 for a field of a struct, and 2 for an item of a cell array.
        """
        empty = np.zeros((0, 0))
        if not len(data):
            return "", empty
        subelements = self._data_elements(data)
        flags = int(self._numbers(_MI_UINT32, next(subelements)[1])[0])
        if flags & _CLASS_MASK > _MX_NUMERIC[-1]:
            return "", empty
        shape = self._numbers(_MI_INT32, next(subelements)[1]).tolist()
        name = _decode_name(bytes(next(subelements)[1]))
        if not math.prod(shape):
            return name, empty
        return name, self._array_value(flags, shape, subelements, depth)

    def _array_value(self, flags: int, shape: list[int], subelements: _DataElements, depth: int) -> Any:
        array_class = flags & _CLASS_MASK
        if array_class in _MX_NUMERIC and len(shape) == 2:
            with np.errstate(invalid="ignore"):
                real = self._numbers(*next(subelements)).astype(np.float64).reshape(shape, order="F")
            if flags & _COMPLEX_FLAG and self._numbers(*next(subelements)).any():
                return _UNSUPPORTED
            return real
        if array_class == _MX_CHAR:
            data_type, body = next(subelements)
            utf16 = "utf-16-le" if self._byte_order == "<" else "utf-16-be"
            text = bytes(body).decode(utf16 if data_type in (_MI_UINT16, _MI_UTF16) else "utf-8", "replace")
            row_count = shape[0]
            if row_count > 1:
                return [text[row::row_count] for row in range(min(row_count, len(text)))]
            return text
        if array_class == _MX_CELL and depth < 2:
            cells = (self._array(body, depth=2)[1] for _, body in subelements)
            return [cell if isinstance(cell, str) else "" for cell in cells]
        if array_class == _MX_STRUCT and depth == 0 and math.prod(shape) == 1:
            name_length = int(self._numbers(_MI_INT32, next(subelements)[1])[0])
            packed = bytes(next(subelements)[1])
            names = (_decode_name(packed[start : start + name_length]) for start in range(0, len(packed), name_length))
            return {name: self._array(body, depth=1)[1] for name, (_, body) in zip(names, subelements, strict=True)}
        return _UNSUPPORTED


def _decode_name(name: bytes) -> str:
    return name.partition(b"\0")[0].decode("ascii", "replace")
