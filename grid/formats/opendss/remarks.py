"""The reader's remarks on a script, with the places in its files that they apply to."""

from __future__ import annotations

import os
from collections import defaultdict
from typing import NamedTuple

from ...errors import list_some
from ..builder import PLACES_IN_A_REMARK, RemarkKind


class Place(NamedTuple):
    """A line of a file, or the whole file."""

    file: str
    line: int | None = None


class Remarks:
    """Collects remarks for the user. Those with the same text become one, which lists their places."""

    def __init__(self) -> None:
        self._places: dict[tuple[RemarkKind, str], dict[Place, None]] = defaultdict(dict)

    def add(self, kind: RemarkKind, text: str, place: Place) -> None:
        self._places[kind, text][place] = None

    def by_kind(self) -> dict[str, list[str]]:
        remarks: dict[str, list[str]] = defaultdict(list)
        for (kind, text), places in self._places.items():
            where = [f"{os.path.basename(file)}:{line}" for file, line in places if line]
            remarks[kind].append(f"{text} ({list_some(where, PLACES_IN_A_REMARK)})." if where else f"{text}.")
        return remarks
