"""Reads the pages of the manual and their fenced blocks. docs/develop/manual.md lists the marks of a block."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
# Each page is known by its path from the root of the repository.
PAGES = ["README.md", *sorted(path.relative_to(ROOT).as_posix() for path in DOCS.glob("**/*.md"))]
WALK_THROUGHS = [page for page in PAGES if page.startswith("docs/start/first-")]

_FENCED = re.compile(r"^```(.*)\n((?s:.*?))^```$", re.MULTILINE)
# The marks that each kind of block may have.
_MARKS = {
    "run": {"add", "status", "serve", "uses", "in", "replace", "by"},
    "program": set(),
    "file": {"file", "append"},
    "output": {"output", "of", "stop"},
    "not-run": {"not-run"},
    "figure": {"equations", "diagram"},
}


class Block(NamedTuple):
    """A fenced block. `place` is its page and line, and `marks` are the words after the language."""

    place: str
    language: str
    marks: dict[str, str]
    text: str

    @property
    def kind(self):
        """What the tests do with the block, as a key of `_MARKS`. A block that they would ignore is an error."""
        marked = [kind for kind, marks in _MARKS.items() if marks & self.marks.keys()]
        kind = marked[0] if marked else {"sh": "run", "python": "program"}.get(self.language)
        assert kind, f"{self.place}: this block is not run, saved or compared"
        assert self.marks.keys() <= _MARKS[kind], f"{self.place}: these marks are unknown, or do not go together"
        return kind

    @property
    def commands(self):
        """The command lines, without comments."""
        lines = (re.sub(r"(^|\s+)# .*", "", line) for line in self.text.replace("\\\n", " ").splitlines())
        return [line for line in lines if line]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose_of(page):
    """Return the text of a page without its fenced blocks."""
    return _FENCED.sub("", text_of(page))


def blocks_of(page):
    text = text_of(page)
    for match in _FENCED.finditer(text):
        language, *marks = shlex.split(match[1]) or [""]
        line = text.count("\n", 0, match.start()) + 1
        yield Block(f"{page}:{line}", language, dict(mark.partition("=")[::2] for mark in marks), match[2])


def page_named(file_name):
    """Return the one page that has this file name."""
    (page,) = (page for page in PAGES if page.endswith(f"/{file_name}"))
    return page


def names_in(text):
    """Return everything that stands between backticks."""
    return re.findall(r"`([^`]+)`", text)
