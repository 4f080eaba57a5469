"""Checks the manual without running it: its links, its length, and the commands that it names."""

import re
import shlex
import tomllib

import pytest
import typer.main
from manual.pages import DOCS, PAGES, ROOT, blocks_of, names_in, page_named, prose_of, text_of

from gridloop.cli.app import app

# Half an hour of reading, at 200 words a minute.
MOST_WORDS_TO_READ = 6000
# These pages describe programs that have options of their own.
OTHER_PROGRAMS = (page_named("benchmarks.md"), page_named("soak.md"))
# The reasons for which a block may be marked `not-run`.
REASONS = {
    "make": "it makes a virtual environment, and `make test` would run this test",
    "windows": "it needs Windows",
    "install": "it needs the network",
    "long": "it takes minutes, and is kept out of the suite on purpose",
}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
COMMANDS = typer.main.get_command(app).commands
OPTIONS = {
    name: {word for option in command.params for word in (*option.opts, *option.secondary_opts) if word[:2] == "--"}
    for name, command in COMMANDS.items()
}


def check(line):
    """Assert that a command line names only commands, options, targets, extras and files that exist."""
    program, *words = shlex.split(line.replace("\\", "/"))
    program = program.rpartition("/")[2]
    if program == "gridloop" and words not in ([], ["--version"]):
        assert {word for word in words if word.startswith("--")} <= OPTIONS[words[0]] | {"--help"}, line
    elif program == "make":
        targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
        assert all(word in targets or "=" in word for word in words), line
    elif program == "pip":
        assert not re.search(r"\bgridloop(\[[\w,]*\])?('|\"|$|\s+[^@])", line), "gridloop is on no registry"
        assert set(",".join(re.findall(r"\[(.*?)\]", line)).split(",")) <= {"", *PROJECT["optional-dependencies"]}, line
        assert set(re.findall(r"gridloop-(.*?)-py3", line)) <= {PROJECT["version"]}, line
    elif program == "python" and words and words[0].startswith(("benchmarks", "docs", "tests")):
        assert (ROOT / words[0]).exists(), line


@pytest.mark.parametrize("page", PAGES)
def test_no_block_goes_unchecked(page):
    assert not re.search(r"```|~~~|<pre|\n\n(    |\t)", prose_of(page)), "use a fence at the start of the line"
    for block in blocks_of(page):
        if block.kind == "not-run":
            assert block.marks["not-run"] in REASONS, block.place
            for line in block.commands:
                check(line)
        elif block.kind == "figure":
            assert block.language == "text", block.place
            assert "gridloop" not in block.text, block.place


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_options_in_the_text_exist(page):
    for name in names_in(prose_of(page)):
        if name.startswith(("gridloop ", "make ", "pip ", "python ")):
            check(name)
        elif name.startswith("--") and page not in OTHER_PROGRAMS:
            assert name.split()[0] in set.union({"--help"}, *OPTIONS.values()), name


def test_every_command_and_option_is_in_the_reference():
    named = {name.split()[0] for name in names_in(prose_of(page_named("commands.md")))}
    assert set.union(set(COMMANDS), *OPTIONS.values()) - named == set()


def links_of(page):
    """Yield the file and the anchor that each link of a page leads to."""
    path = ROOT / page
    for link, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", prose_of(page)):
        yield (path.parent / (link or path.name)).resolve(), anchor


def anchors_of(path):
    """Return the anchors of a page's headings, as GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(path))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in links_of(page):
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append((page, target.name, anchor))
    assert broken == []


def test_the_index_lists_every_page():
    listed = {target for target, _ in links_of("docs/README.md")}
    assert [page for page in PAGES if (ROOT / page).resolve() not in listed] == ["README.md", "docs/README.md"]


def test_every_image_is_shown():
    shown = {target for page in PAGES for target, _ in links_of(page)}
    assert [image.name for image in (DOCS / "images").iterdir() if image.resolve() not in shown] == []


def test_start_and_guides_can_be_read_in_half_an_hour():
    """The examples count too. The bars of tables and the marks of lists do not."""
    text = " ".join(text_of(page) for page in PAGES if page.startswith(("docs/start/", "docs/guides/")))
    words = [word for word in text.split() if re.search(r"\w", word)]
    assert len(words) <= MOST_WORDS_TO_READ


@pytest.mark.parametrize("page", [page for page in PAGES if page.startswith("docs/develop/")])
def test_the_files_that_a_page_for_developers_names_exist(page):
    paths = [name for name in names_in(prose_of(page)) if re.fullmatch(r"\w+/[\w/]+\.(py|yaml|svg)", name)]
    assert [path for path in paths if not (ROOT / path).exists()] == []
