"""The commands and examples of every page but the walk-throughs work as written."""

import pytest
from manual.pages import PAGES, WALK_THROUGHS, blocks_of
from manual.reader import first_missing_line, follow

WITH_EXAMPLES = [
    page for page in PAGES if page not in WALK_THROUGHS and any(block.kind != "figure" for block in blocks_of(page))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_they_work(page, tmp_path):
    follow(page, tmp_path)


def test_shown_output_must_be_whole_lines_in_their_order():
    printed = "one  two\nthree\nfour 4\n"
    assert first_missing_line("one two\nfour ...", printed) is None
    assert first_missing_line("three\none two", printed) == "one two"
    assert first_missing_line("four", printed) == "four"
