"""The errors that a user sees, one for each non-zero exit status, and helpers that word their messages."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol

# The keys and list indices that lead from the top of a document to one of its fields.
FieldPath = tuple[str | int, ...]

# These bound the length of a message, and the time that it takes to suggest a name.
MAX_VALUE_CHARACTERS = 40
MAX_NAME_CHARACTERS = 100
MAX_NAMES_SEARCHED = 20_000
MAX_NAMES_LISTED = 16


class GridloopError(Exception):
    """A failure whose message is written for the user."""

    exit_status = 1


class NoSolutionError(GridloopError):
    """The equations have no solution, or none was found."""


class RigError(GridloopError):
    """A port, the broker or a process failed."""

    exit_status = 3


class InputError(GridloopError):
    """A file, name or value is wrong. `file` and `line` say where, if that is known."""

    exit_status = 2

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = []
        if self.file:
            place.append(self.file)
        if self.line:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class Origin(Protocol):
    """Where a document came from, so that a check made long after parsing can still name the line."""

    def error(self, path: FieldPath, cause: str) -> InputError:
        """Return an error that gives `cause`, and the place of the field at `path`."""


class InMemory:
    """The origin of a document that was built in Python."""

    def error(self, path: FieldPath, cause: str) -> InputError:
        return InputError(f"{format_path(path)}: {cause}" if path else cause)


@contextmanager
def located(origin: Origin, *path: str | int) -> Iterator[None]:
    """Give any `InputError` raised inside, such as for an unknown name, the file and line of the field at `path`."""
    try:
        yield
    except InputError as error:
        raise origin.error(path, error.cause) from None


def describe_problem(problem: Mapping[str, Any], *, with_value: bool = False) -> str:
    """Word one of pydantic's errors to follow the name of its field: `should be greater than 0, not -1`."""
    text: str = problem["msg"].removeprefix("Input ").removeprefix("Value error, ")
    if with_value and not isinstance(problem["input"], dict | list | tuple):
        return f"{text}, not {str(problem['input'])[:MAX_VALUE_CHARACTERS]}"
    return text


def describe_first_problem(problems: Sequence[Mapping[str, Any]]) -> str:
    """Word the first of pydantic's errors with the name of its field: `at_s: should be greater than 0`.

    This is for keys that no file holds, such as those of a command.
    """
    field = ".".join(map(str, problems[0]["loc"]))
    text = describe_problem(problems[0])
    return f"{field}: {text}" if field else text


def format_path(path: FieldPath) -> str:
    """Return a path as text, such as `lines[3].x_pu`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def list_some(names: Sequence[object], most: int = 5) -> str:
    """Return the first few names as text, followed by how many more there are."""
    text = ", ".join(map(str, names[:most]))
    if len(names) > most:
        text += f" and {len(names) - most:,} more"
    return text


def unknown_name_message(what: str, name: str, known: Iterable[str]) -> str:
    """Return a message that there is no `what` called `name`, with the nearest names that do exist."""
    names = [str(candidate) for candidate in islice(known, MAX_NAMES_SEARCHED)]
    near = difflib.get_close_matches(name[:MAX_NAME_CHARACTERS], names, n=3)
    if near:
        hint = "; did you mean " + " or ".join(map(repr, near)) + "?"
    elif 0 < len(names) <= MAX_NAMES_LISTED:
        hint = "; choose from " + ", ".join(names)
    else:
        hint = ""
    return f"unknown {what} {name[:MAX_NAME_CHARACTERS]!r}{hint}"
