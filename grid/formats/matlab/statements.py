"""A file cut into statements, without its comments."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...errors import InputError

STRING = r"'(?:[^'\n]|'')*+'|\"[^\"\n]*\""

# What can end a statement or hide its end. A quote straight after a value transposes it, and opens no string.
_DELIMITER = re.compile(rf"(?<=[\w)\]}}.'])'|{STRING}|\.\.\.|[%#\[\](){{}};,]")
# Inside brackets, a line that has none of these is a plain row, and need not be searched for delimiters.
_NOT_A_PLAIN_ROW = re.compile(r"""['"%#\[\](){}]|\.\.\.""")

# The number and text of each line of a statement. Only brackets carry a statement over several lines.
Statement = list[tuple[int, str]]


def split_statements(text: str, file: str) -> Iterator[Statement]:
    """Yield the statements of a file. A line that `...` continues counts as part of the one before."""
    statement: Statement = []
    # The text of the current line and of those that it continues, and the number of the first of them.
    pending = ""
    first_number = 0
    bracket_depth = 0
    for number, line in _outside_block_comments(text):
        first_number = first_number or number
        start = 0
        stop = len(line)
        is_continued = False
        if not bracket_depth or _NOT_A_PLAIN_ROW.search(line):
            for match in _DELIMITER.finditer(line):
                delimiter = match[0]
                if delimiter in ("%", "#", "..."):
                    stop = match.start()
                    is_continued = delimiter == "..."
                    break
                if delimiter in ("[", "(", "{"):
                    bracket_depth += 1
                elif delimiter in ("]", ")", "}"):
                    bracket_depth = max(bracket_depth - 1, 0)
                elif delimiter in (";", ",") and not bracket_depth:
                    yield [*statement, (first_number, pending + line[start : match.start()])]
                    statement = []
                    pending = ""
                    first_number = number
                    start = match.end()
        pending += line[start:stop] + " "
        if not is_continued:
            statement.append((first_number, pending))
            pending = ""
            first_number = 0
            if not bracket_depth:
                yield statement
                statement = []
    if statement:
        number, line = statement[0]
        raise InputError(f"the bracket of `{line.strip()[:40]}` is never closed", file, number)


def text_of(statement: Statement) -> str:
    return "\n".join(line for _, line in statement).strip()


def _outside_block_comments(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each line that is outside the block comments, which may nest."""
    depth = 0
    for number, line in enumerate((text + "\n").split("\n"), start=1):
        stripped = line.strip()
        if stripped in ("%{", "#{"):
            depth += 1
        elif not depth:
            yield number, line
        elif stripped in ("%}", "#}"):
            depth -= 1
