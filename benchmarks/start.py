"""The time until the demo's plant runs: with no compiled code, as after an install, and with it."""

import statistics
import subprocess
import tempfile

from .harness import Row, timed
from .programs import GRIDLOOP, paced

BRIEFLY = ("itaipu-tour", "--duration", "1")


def run():
    helps = [timed(subprocess.run, [*GRIDLOOP, "--help"], capture_output=True, check=True) for _ in range(5)]
    yield Row("`--help`", statistics.median(each.seconds for each in helps), under=0.5)
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (paced(*BRIEFLY, NUMBA_CACHE_DIR=cache) for _ in range(4))
    yield Row("First start", first.start_s, under=60)
    yield Row("Later starts", statistics.median(each.start_s for each in later), under=5)
