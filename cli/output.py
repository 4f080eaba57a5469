"""Printing. Results go to standard output and messages to standard error; users' text is never taken for markup."""

from __future__ import annotations

import contextlib
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TextIO, TypeVar

from rich.console import Console
from rich.progress import track

from ..grid import Feeder, write_case
from ..grid.errors import InputError, RigError
from ..grid.records.document import Document
from ..grid.runtime.compiled import is_compiled

Item = TypeVar("Item")
Result = TypeVar("Result")


def print_messages(*messages: str) -> None:
    """Print each message on a line of standard error."""
    for message in messages:
        print(printable(message), file=sys.stderr, flush=True)


def with_estimation_progress(scans: Iterable[Item], count: int) -> Iterable[Item]:
    """Return the scans, with a progress bar that follows them if standard error is a terminal."""
    console = Console(stderr=True)
    return track(scans, "Estimating", count, console=console, transient=True, disable=not console.is_terminal)


def printable(text: str) -> str:
    """Return the text with spaces in place of control characters, which could steer the terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


def announce_if_compiling(*parts: str, grid: object = None) -> None:
    """Warn of the wait if the kernels of these parts have yet to be compiled. A feeder has kernels of its own."""
    if isinstance(grid, Feeder):
        parts = tuple("estimator.feeder" if part == "estimator" else "grid.feeder" for part in parts)
    if not all(map(is_compiled, parts)):
        print_messages("Compiling the numerical kernels. This happens once, and takes under a minute.")


def check_target(target: Path | None, source: str, *suffixes: str) -> None:
    """Raise InputError for an output file with the wrong suffix, in no folder, or the same as the `source`.

    It is called before the work, so that none is lost to a mistyped name.
    """
    if target is None:
        return
    if target.suffix.lower() not in suffixes:
        raise InputError(f"the name of the file to write ends in {suffixes[0]}", str(target))
    if os.path.exists(source) and os.path.exists(target) and os.path.samefile(source, target):
        raise InputError("this is the file being read; give another name", str(target))
    if not os.path.isdir(target.parent):
        raise InputError("cannot be written: there is no such folder", str(target))


def save(target: Path, write: Callable[[TextIO], Result]) -> Result:
    """Write a file by calling `write`, and return what that returns. An old file is replaced only by a whole one."""
    draft = target.with_name(f".{os.getpid()}.draft")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            result = write(file)
        draft.replace(target)
    except OSError as error:
        failure = f"cannot be written: {error.strerror or error}"
        if isinstance(error, FileNotFoundError | NotADirectoryError | IsADirectoryError):
            raise InputError(failure, str(target)) from None
        raise RigError(f"{target}: {failure}") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
    return result


def save_text(target: Path, text: str) -> None:
    save(target, lambda file: file.write(text))


def save_page(target: Path, html: str) -> None:
    save_text(target, html)
    print_messages(f"The page is in {target.resolve().as_uri()}")


def save_case(target: Path, network: Document) -> None:
    save(target, lambda file: write_case(file, network))
    print_messages(f"Wrote {target}.")


def stdout_to_stderr() -> contextlib.AbstractContextManager[object]:
    """Return a context for a user's own code, whose printing must not land in the results."""
    return contextlib.redirect_stdout(sys.stderr)


def print_json(document: dict[str, object]) -> None:
    print(json.dumps(document, allow_nan=False))


def format_number(value: float, digits: int) -> str:
    """Return the value with so many decimals and no negative zero, or a dash for NaN."""
    return "-" if math.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print a table. The first `text_columns` are aligned left, and the rest right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.ljust(width) if k < text_columns else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        print(printable("  ".join(cells).rstrip()))
