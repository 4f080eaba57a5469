"""The keys that the files of balanced grids and of feeders have in common."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from .schema import Record


class Document(Record):
    """The keys that every case starts with, whether it is a balanced grid or a feeder.

    The reader of another format lists what it has `approximated`, `ignored`, and found `suspect`. What it leaves
    `unused` has no electrical effect.
    """

    version: Annotated[int, Field(ge=1, le=1)] = 1
    name: str = ""
    description: str = ""
    notes: tuple[str, ...] = ()
    approximated: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()
    suspect: tuple[str, ...] = ()

    @property
    def caveats(self) -> tuple[str, ...]:
        """The notes that are shown whenever the case is solved or run."""
        approximated = (f"Approximated: {text}" for text in self.approximated)
        return (*self.notes, *approximated, *(f"Ignored: {text}" for text in self.ignored))
