"""`make test LONG=1` runs the sweeps and the properties in full. Else they are thinned, to keep within ten minutes."""

import os

LONG = bool(os.environ.get("GRIDLOOP_LONG_TESTS"))


def examples(in_full):
    return in_full if LONG else max(in_full * 2 // 5, 3)
