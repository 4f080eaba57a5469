"""A file cut into statements, without its comments."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...errors import InputError

STRING = r"'(?:[^'\n]|'')*+'|\"[^\"\n]*\""

# A quote straight after a value transposes it.
_MARK = re.compile(rf"(?<=[\w)\]}}.'])'|{STRING}|\.\.\.|[%#\[\](){{}};,]")
_MORE_THAN_A_ROW = re.compile(r"""['"%#\[\](){}]|\.\.\.""")

# The text on each of its lines, with that line's number. Only brackets carry a statement over several.
Statement = list[tuple[int, str]]


def statements(text: str, file: str) -> Iterator[Statement]:
    """A line that `...` continues counts as part of the one before."""
    statement: Statement = []
    pending, first, depth = "", 0, 0
    for number, line in _outside_block_comments(text):
        first, start, stop, continued = first or number, 0, len(line), False
        for mark in _MARK.finditer(line) if not depth or _MORE_THAN_A_ROW.search(line) else ():
            if mark[0] in ("%", "#", "..."):
                stop, continued = mark.start(), mark[0] == "..."
                break
            depth = max(depth + (mark[0] in "[({") - (mark[0] in "])}"), 0)
            if mark[0] in ";," and not depth:
                yield [*statement, (first, pending + line[start : mark.start()])]
                statement, pending, first, start = [], "", number, mark.end()
        pending += line[start:stop] + " "
        if not continued:
            statement.append((first, pending))
            pending, first = "", 0
            if not depth:
                yield statement
                statement = []
    if statement:
        number, line = statement[0]
        raise InputError(f"the bracket of `{line.strip()[:40]}` is never closed", file, number)


def _outside_block_comments(text: str) -> Iterator[tuple[int, str]]:
    depth = 0
    for number, line in enumerate((text + "\n").split("\n"), start=1):
        if (mark := line.strip()) in ("%{", "#{"):
            depth += 1
        elif depth:
            depth -= mark in ("%}", "#}")
        else:
            yield number, line
