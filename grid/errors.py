"""The three ways a job can fail, one for each non-zero exit status."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol

FieldPath = tuple[str | int, ...]


class GridloopError(Exception):
    """A failure whose message is written for the user."""

    exit_status = 1


class NoSolutionError(GridloopError):
    """The equations have no solution, or none was found."""


class RigError(GridloopError):
    """A port, the broker or a process failed."""

    exit_status = 3


class InputError(GridloopError):
    """A file, name or value is wrong."""

    exit_status = 2

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.line and f"line {self.line}") if part)
        return f"{place}: {self.cause}" if place else self.cause


class Origin(Protocol):
    """Where a document came from, so that a check made long after parsing can still name the line."""

    def error(self, path: FieldPath, cause: str) -> InputError: ...


class InMemory:
    """The origin of a document that was built in Python."""

    def error(self, path: FieldPath, cause: str) -> InputError:
        return InputError(f"{spell(path)}: {cause}" if path else cause)


@contextmanager
def located(origin: Origin, *path: str | int) -> Iterator[None]:
    """Give an error that is raised inside, such as for an unknown name, the file and the line of this field."""
    try:
        yield
    except InputError as error:
        raise origin.error(path, error.cause) from None


def complaint(problem: Mapping[str, Any], *, with_value: bool = False) -> str:
    """One of pydantic's errors, worded to follow the name of its field: `should be greater than 0, not -1`."""
    text: str = problem["msg"].removeprefix("Input ").removeprefix("Value error, ")
    is_shown = with_value and not isinstance(problem["input"], dict | list | tuple)
    return f"{text}, not {str(problem['input'])[:40]}" if is_shown else text


def first_complaint(problems: Sequence[Mapping[str, Any]]) -> str:
    """Of keys that no file holds, such as those of a command: `at_s: should be greater than 0`."""
    return f"{'.'.join(map(str, problems[0]['loc']))}: {complaint(problems[0])}".removeprefix(": ")


def spell(path: FieldPath) -> str:
    """Write a path as `lines[3].x_pu`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def some(names: Sequence[object], most: int = 5) -> str:
    """The first few, and how many more there are."""
    return ", ".join(map(str, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` does not exist, with the nearest names that do."""
    names = [str(each) for each in islice(known, 20_000)]
    near = difflib.get_close_matches(name[:100], names, n=3)
    if near:
        hint = "; did you mean " + " or ".join(map(repr, near)) + "?"
    elif 0 < len(names) <= 16:
        hint = "; choose from " + ", ".join(names)
    else:
        hint = ""
    return f"unknown {what} {name[:100]!r}{hint}"
