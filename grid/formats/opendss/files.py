"""The files that a script names, found as Windows would find them and read within shared limits on size."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ...errors import InputError
from ..builder import MAX_MEGABYTES
from ..text import MEGABYTE, read_bytes, read_text

MAX_FILE_READS = 10_000
MAX_DATA_MEGABYTES = 256


class ScriptFiles:
    """Reads a script's files, and copies its data files. The engine opens only the copies, which lie in `scratch`."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._copy_names: dict[tuple[Path, bool], str] = {}
        self._read_count = 0
        self._script_characters = 0
        self._data_bytes = 0

    def read_script(self, path: Path) -> str:
        """Return a file's text. A file counts against the limits each time that it is read."""
        text = read_text(path, MAX_MEGABYTES)
        self._read_count += 1
        if self._read_count > MAX_FILE_READS:
            raise InputError(f"the script reads files more than {MAX_FILE_READS:,} times")
        self.charge(len(text))
        return text

    def charge(self, characters: int) -> None:
        """Count text against the limit on the script's size."""
        self._script_characters += characters
        if self._script_characters > MAX_MEGABYTES * MEGABYTE:
            raise InputError(f"with all that it takes in, the script is larger than the limit of {MAX_MEGABYTES} MB")

    def copy_for_engine(self, path: Path, binary: bool) -> str:
        """Copy a data file to the scratch folder, as UTF-8 if it is text, and return the copy's plain name."""
        if (path, binary) not in self._copy_names:
            data = read_bytes(path, MAX_MEGABYTES) if binary else read_text(path, MAX_MEGABYTES).rstrip().encode()
            self._data_bytes += len(data)
            if self._data_bytes > MAX_DATA_MEGABYTES * MEGABYTE:
                raise InputError(f"the data files together are larger than the limit of {MAX_DATA_MEGABYTES} MB")
            name = f"data{len(self._copy_names)}"
            (self._scratch / name).write_bytes(data)
            self._copy_names[path, binary] = name
        return self._copy_names[path, binary]


def find_path(folder: Path, name: str, *, is_folder: bool = False) -> Path | None:
    """Find a file or folder that a script names, in any letter case and with either kind of slash.

    A path on another machine's drive stands for the longest end of it that exists under `folder`.
    """
    name = name.strip().strip("\"'").replace("\\", "/")
    parts = [part for part in name.split("/") if part]
    if re.match("[A-Za-z]:/", name):
        candidates = [(folder, parts[first:]) for first in range(1, len(parts))]
        if os.name == "nt":
            candidates.insert(0, (Path(name[:3]), parts[1:]))
    elif name.startswith("/"):
        candidates = [(Path("/"), parts)]
    else:
        candidates = [(folder, parts)]
    exists = os.path.isdir if is_folder else os.path.isfile
    for start, rest in candidates:
        path = _join_ignoring_case(start, rest)
        if path and exists(path):
            return path
    return None


def _join_ignoring_case(path: Path, parts: list[str]) -> Path | None:
    for part in parts:
        if not os.path.exists(path / part):
            try:
                part = min(entry for entry in os.listdir(path) if entry.lower() == part.lower())
            except (OSError, ValueError):
                return None
        path /= part
    return path
