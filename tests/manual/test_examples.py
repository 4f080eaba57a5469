"""The commands and examples of the README and the reference pages work as written."""

import pytest
from manual.pages import PAGES, WALK_THROUGHS, blocks_of
from manual.reader import follow, missing

WITH_EXAMPLES = [
    page
    for page in PAGES
    if page not in WALK_THROUGHS and any({"equations", "diagram"}.isdisjoint(each.marks) for each in blocks_of(page))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_they_work(page, tmp_path):
    follow(page, tmp_path)


def test_shown_output_must_be_whole_lines_in_their_order():
    printed = "one  two\nthree\nfour 4\n"
    assert missing("one two\nfour ...", printed) is None
    assert missing("three\none two", printed) == "one two"
    assert missing("four", printed) == "four"
