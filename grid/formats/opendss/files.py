"""The files that a script names, found as Windows would find them and read within one allowance."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ...errors import InputError
from ..builder import MAX_MEGABYTES
from ..text import MEGABYTE, read_bytes, read_text

MOST_FILES = 10_000
MOST_DATA_MEGABYTES = 256


class Files:
    """The engine opens only copies, which lie in `scratch` under plain names."""

    def __init__(self, scratch: Path) -> None:
        self._scratch, self._copies = scratch, dict[tuple[Path, bool], str]()
        self._scripts = self._script_size = self._data_size = 0

    def script(self, path: Path) -> str:
        """A file counts each time that it is read."""
        text = read_text(path, MAX_MEGABYTES)
        self._scripts += 1
        if self._scripts > MOST_FILES:
            raise InputError(f"the script reads files more than {MOST_FILES:,} times")
        self.charge(len(text))
        return text

    def charge(self, characters: int) -> None:
        self._script_size += characters
        if self._script_size > MAX_MEGABYTES * MEGABYTE:
            raise InputError(f"with all that it takes in, the script is larger than the limit of {MAX_MEGABYTES} MB")

    def copy(self, path: Path, binary: bool) -> str:
        if (path, binary) not in self._copies:
            data = read_bytes(path, MAX_MEGABYTES) if binary else (read_text(path, MAX_MEGABYTES).rstrip()).encode()
            self._data_size += len(data)
            if self._data_size > MOST_DATA_MEGABYTES * MEGABYTE:
                raise InputError(f"the data files together are larger than the limit of {MOST_DATA_MEGABYTES} MB")
            self._copies[path, binary] = name = f"data{len(self._copies)}"
            (self._scratch / name).write_bytes(data)
        return self._copies[path, binary]


def find(folder: Path, name: str, *, is_folder: bool = False) -> Path | None:
    """In any letter case, and with either slash. Of a path on another machine's drive, the longest end that is here."""
    name = name.strip().strip("\"'").replace("\\", "/")
    parts = [part for part in name.split("/") if part]
    tries = [(Path("/") if name.startswith("/") else folder, parts)]
    if re.match("[A-Za-z]:/", name):
        tries = [(Path(name[:3]), parts[1:])] * (os.name == "nt") + [(folder, parts[k:]) for k in range(1, len(parts))]
    for start, rest in tries:
        path = _descend(start, rest)
        if path and (os.path.isdir if is_folder else os.path.isfile)(path):
            return path
    return None


def _descend(path: Path, parts: list[str]) -> Path | None:
    for part in parts:
        if not os.path.exists(path / part):
            try:
                part = min(each for each in os.listdir(path) if each.lower() == part.lower())
            except (OSError, ValueError):
                return None
        path /= part
    return path
