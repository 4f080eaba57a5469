"""Printing. Results go to standard output and messages to standard error; users' text is never taken for markup."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Sequence

from ..grid.compiled import is_compiled


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Without control characters, which could steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say_if_compiling(*parts: str) -> None:
    if not all(map(is_compiled, parts)):
        say("Compiling the numerical kernels. This happens once, and takes about 20 seconds.")


def print_json(document: dict[str, object]) -> None:
    print(json.dumps(document, allow_nan=False))


def number(value: float, digits: int) -> str:
    return "-" if math.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first columns are aligned left, and the rest right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.ljust(w) if k < text_columns else cell.rjust(w)
            for k, (cell, w) in enumerate(zip(line, widths, strict=True))
        )
        print(printable("  ".join(cells).rstrip()))
