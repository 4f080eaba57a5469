"""The tier of this test run, from the variable that the Makefile sets. docs/develop/tests.md describes the three."""

import os

TIER = os.environ.get("GRIDLOOP_TEST_TIER", "standard")
LONG = TIER == "long"


def examples(in_full):
    """Return how many examples a property gets: all in the long tier, and two in five in the others."""
    return in_full if LONG else max(in_full * 2 // 5, 3)
