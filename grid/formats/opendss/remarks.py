"""What the reader has to say of a script, by the places in its files."""

from __future__ import annotations

import os
from collections import defaultdict
from typing import NamedTuple

from ...errors import some
from ..builder import Remark


class Place(NamedTuple):
    file: str
    line: int | None = None


class Remarks:
    """Those with the same text become one."""

    def __init__(self) -> None:
        self._places: dict[tuple[Remark, str], dict[Place, None]] = defaultdict(dict)

    def say(self, kind: Remark, text: str, place: Place) -> None:
        self._places[kind, text][place] = None

    def by_kind(self) -> dict[str, list[str]]:
        said: dict[str, list[str]] = defaultdict(list)
        for (kind, text), places in self._places.items():
            where = [f"{os.path.basename(file)}:{line}" for file, line in places if line]
            said[kind].append(f"{text} ({some(where, 3)})." if where else f"{text}.")
        return said
