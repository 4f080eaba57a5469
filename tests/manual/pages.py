"""The pages of the manual, and their fenced blocks. docs/architecture.md lists the marks that a block can have."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
WALK_THROUGHS = [name for name in PAGES if name.startswith("first-")]

_FENCED = re.compile(r"^```(.*)\n((?s:.*?))^```$", re.MULTILINE)
_MARKS = {
    "run": {"add", "status", "serve", "uses", "in", "replace", "by"},
    "program": set(),
    "file": {"file", "append"},
    "output": {"output", "of", "stop"},
    "not-run": {"not-run"},
    "figure": {"equations", "diagram"},
}


class Block(NamedTuple):
    place: str
    language: str
    marks: dict[str, str]
    text: str

    @property
    def kind(self):
        """What the tests do with it. A block for which they have nothing is an error."""
        marked = [kind for kind, marks in _MARKS.items() if marks & self.marks.keys()]
        kind = marked[0] if marked else {"sh": "run", "python": "program"}.get(self.language)
        assert kind, f"{self.place}: this block is not run, saved or compared"
        assert self.marks.keys() <= _MARKS[kind], f"{self.place}: these marks are unknown, or do not go together"
        return kind

    @property
    def commands(self):
        lines = (re.sub(r"(^|\s+)# .*", "", line) for line in self.text.replace("\\\n", " ").splitlines())
        return [line for line in lines if line]


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def prose_of(page):
    return _FENCED.sub("", text_of(page))


def blocks_of(page):
    text = text_of(page)
    for found in _FENCED.finditer(text):
        language, *marks = shlex.split(found[1]) or [""]
        line = text.count("\n", 0, found.start()) + 1
        yield Block(f"{page}:{line}", language, dict(mark.partition("=")[::2] for mark in marks), found[2])


def tables_in(text):
    """Each table under a comment, with that comment, as a list of rows by the names of the columns."""
    for found in re.finditer(r"^(<!--.*-->)\n((?:\|.*\n)+)", text, re.MULTILINE):
        head, _, *rows = (
            [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in found[2].splitlines()
        )
        yield found[1], [dict(zip(head, row, strict=True)) for row in rows]


def names_in(text):
    return re.findall(r"`([^`]+)`", text)
