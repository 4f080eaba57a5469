"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
from pathlib import Path

from ..errors import InputError

MEGABYTE = 1_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _decode_as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that are not valid UTF-8 as Windows-1252. This is an error handler for `codecs`."""
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("gridloop-1252", _decode_as_windows_1252)


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    """Read a file or a pipe, and refuse one that is larger than the limit."""
    limit = max_megabytes * MEGABYTE
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # zero for a pipe
            data = b"" if size > limit else file.read((size or limit) + 1)
            if max(len(data), size) > limit:
                raise InputError(f"the file is larger than the limit of {max_megabytes} MB", str(path))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", str(path)) from None
    return data


def read_text(path: Path, max_megabytes: int) -> str:
    """Read a text file, and give it plain spaces and line ends.

    A byte-order mark settles the encoding. Without one, the text is UTF-16 if it looks like that, and otherwise UTF-8,
    with any other bytes read as Windows-1252.
    """
    data = read_bytes(path, max_megabytes)
    encoding = _detect_encoding(data)
    try:
        text = data.decode(encoding, "gridloop-1252" if encoding.startswith("utf-8") else "strict")
    except UnicodeDecodeError as error:
        raise InputError(f"is not valid {encoding} at byte {error.start}", str(path)) from None
    if "\0" in text:
        raise InputError("is not a text file", str(path), text.count("\n", 0, text.index("\0")) + 1)
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def _detect_encoding(data: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    # In UTF-16, the high byte of each ASCII character is zero.
    head = data[:200]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    return "utf-8"
