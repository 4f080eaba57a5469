"""What the manual says without running it: its links, its commands in passing, and the blocks that cannot be run."""

import re
import shlex
import tomllib

import pytest
import typer.main
from manual.pages import PAGES, ROOT, blocks_of, names_in, prose_of, text_of

from gridloop.cli.app import app

REASONS = {
    "make": "it makes a virtual environment, and `make test` would run this test",
    "windows": "it needs Windows",
    "install": "it needs the network",
    "long": "it takes minutes, and is kept out of the suite on purpose",
}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
COMMANDS = typer.main.get_command(app).commands
OPTIONS = {
    name: {word for each in command.params for word in (*each.opts, *each.secondary_opts) if word.startswith("--")}
    for name, command in COMMANDS.items()
}


def check(line):
    """It names only commands, options, targets, extras and files that exist."""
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
    elif program == "python" and words[:1] != ["-m"]:
        assert not words or not words[0].startswith(("benchmarks", "tests")) or (ROOT / words[0]).exists(), line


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
        if name.startswith(("gridloop ", "make ", "pip ")):
            check(name)
        elif name.startswith("--") and page not in ("benchmarks.md", "soak.md"):  # those have programs of their own
            assert name.split()[0] in set.union({"--help"}, *OPTIONS.values()), name


def test_every_command_and_option_is_in_the_reference():
    named = {name.split()[0] for name in names_in(prose_of("commands.md"))}
    assert set.union(set(COMMANDS), *OPTIONS.values()) - named == set()


def test_every_link_leads_somewhere():
    broken = []
    for page, path in PAGES.items():
        for link, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", text_of(page)):
            target = path.parent / (link or page)
            text = target.read_text(encoding="utf-8") if anchor and target.exists() else ""
            anchors = [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in re.findall(r"(?m)^#+ (.*)", text)
            ]
            broken += [(page, link, anchor)] * (not target.exists() or anchor not in ["", *anchors])
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if f"(docs/{page})" not in text_of("README.md")] == ["README.md"]


def test_the_files_that_the_architecture_names_exist():
    paths = [name for name in names_in(prose_of("architecture.md")) if re.fullmatch(r"\w+/[\w/]+\.py", name)]
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
