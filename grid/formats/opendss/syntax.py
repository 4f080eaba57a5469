"""The syntax of OpenDSS scripts: lines, the words of a command, and abbreviations."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_CLOSING_QUOTES = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}", "": ""}
_UNQUOTED = r"(?:[^\s,=!/]+|/(?!/))*+"
_WORD = re.compile(rf"""\s*("[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{{[^}}]*\}}?|{_UNQUOTED})\s*([,=]?)""")
_NEEDS_NO_QUOTES = re.compile(r"""(?!["'(\[{])""" + _UNQUOTED)


class Word(NamedTuple):
    """A command or a parameter: `name=value`, or a value alone. `quote` is the bracket or mark that opened it."""

    name: str
    value: str
    quote: str = ""

    def __str__(self) -> str:
        """Return the word, quoted so that the engine can take it only as one word."""
        quote = self.quote
        value = self.value
        needs_another_quote = _CLOSING_QUOTES[quote] in value if quote else not _NEEDS_NO_QUOTES.fullmatch(value)
        if needs_another_quote:
            quote = next((mark for mark in "\"'([{" if _CLOSING_QUOTES[mark] not in value), "")
            if not quote:
                raise ValueError(f"{value[:40]!r} has every kind of quote in it")
        quoted = f"{quote}{value}{_CLOSING_QUOTES[quote]}"
        return f"{self.name}={quoted}" if self.name else quoted


def split_words(line: str) -> list[Word]:
    """Split a line, up to any comment, at blanks and commas. A quote that is left open ends with the line."""
    words = []
    name = ""
    for text, delimiter in _WORD.findall(line):
        if not text and not delimiter:
            break
        quote = text[:1] if text[:1] in _CLOSING_QUOTES else ""
        value = text[1:].removesuffix(_CLOSING_QUOTES[quote]) if quote else text
        if delimiter == "=" and not name:
            name = value.lower()
        else:
            words.append(Word(name, value, quote))
            name = ""
    return words


def command_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each line that is not blank or a comment.

    A block comment takes whole lines, from one that starts with its mark.
    """
    in_block_comment = False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip().lstrip("\ufeff")
        if in_block_comment or line.startswith("/*"):
            in_block_comment = "*/" not in line
        elif line and not line.startswith(("!", "//")):
            yield number, line


class Keywords:
    """A list of commands, options or properties. An abbreviation stands for the first keyword that starts with it.

    `position` has the index in `names` for each keyword and each abbreviation.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.names = [name.lower() for name in names]
        self.position: dict[str, int] = {}
        for index, name in enumerate(self.names):
            for length in range(1, len(name)):
                self.position.setdefault(name[:length], index)
        self.position |= {name: index for index, name in enumerate(self.names)}

    def find(self, word: str) -> str | None:
        """Return the whole keyword that a word stands for, if there is one."""
        index = self.position.get(word.lower())
        return None if index is None else self.names[index]
