"""Each of the three uses works as its page describes it."""

import pytest
from manual.pages import WALK_THROUGHS
from manual.reader import follow


@pytest.mark.parametrize("page", WALK_THROUGHS)
def test_it_can_be_followed(page, tmp_path):
    follow(page, tmp_path)
