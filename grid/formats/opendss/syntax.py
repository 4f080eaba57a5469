"""The words of an OpenDSS command."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_CLOSING = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}", "": ""}
_BARE = r"(?:[^\s,=!/]+|/(?!/))*+"
_WORD = re.compile(rf"""\s*("[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{{[^}}]*\}}?|{_BARE})\s*([,=]?)""")
_PLAIN = re.compile(r"""(?!["'(\[{])""" + _BARE)


class Word(NamedTuple):
    """`name=value`, or a value alone. `quote` is the bracket or mark that opened it."""

    name: str
    value: str
    quote: str = ""

    def __str__(self) -> str:
        """Written so that the engine can take it only as one word."""
        quote, value = self.quote, self.value
        if _CLOSING[quote] in value if quote else not _PLAIN.fullmatch(value):
            quote = next((mark for mark in "\"'([{" if _CLOSING[mark] not in value), "")
            if not quote:
                raise ValueError(f"{value[:40]!r} has every kind of quote in it")
        return f"{self.name}{'=' * bool(self.name)}{quote}{value}{_CLOSING[quote]}"


def words(line: str) -> list[Word]:
    """Up to a comment. Blanks or a comma part them, and a quote that is left open ends with the line."""
    found, name = [], ""
    for text, after in _WORD.findall(line):
        if not text and not after:
            break
        quote = text[:1] if text[:1] in _CLOSING else ""
        value = text[1:].removesuffix(_CLOSING[quote]) if quote else text
        if after == "=" and not name:
            name = value.lower()
        else:
            found.append(Word(name, value, quote))
            name = ""
    return found


def command_lines(text: str) -> Iterator[tuple[int, str]]:
    """With their numbers. A block comment takes whole lines, from one that starts with its mark."""
    in_block = False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip().lstrip("\ufeff")
        if in_block or line.startswith("/*"):
            in_block = "*/" not in line
        elif line and not line.startswith(("!", "//")):
            yield number, line


class Keywords:
    """An abbreviation stands for the first keyword that starts with it."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = [name.lower() for name in names]
        self.position = {name[:n]: k for k, name in reversed([*enumerate(self.names)]) for n in range(1, len(name))}
        self.position |= {name: k for k, name in enumerate(self.names)}

    def find(self, word: str) -> str | None:
        k = self.position.get(word.lower())
        return None if k is None else self.names[k]
