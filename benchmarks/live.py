"""Pacing and memory of the whole loop through `itaipu-tour`, and what the monitor does to them."""

import statistics
import time

import numpy as np

from .harness import Row, by_turns, holds
from .programs import lateness_s, paced, step_s

BARE_S, SHORT_S, ROUNDS = 5, 10, 2
# A 99th percentile differs by this much between two runs that are alike.
NO_WORSE_S = 0.001


def bare_lateness_s(step):
    """The 99th percentile of a loop that only sleeps to the same deadlines."""
    start, late = time.perf_counter(), []
    for count in range(1, round(BARE_S / step) + 1):
        time.sleep(max(start + count * step - time.perf_counter(), 0))
        late.append(time.perf_counter() - start - count * step)
    return np.percentile(late, 99)


def run():
    paced("itaipu-tour", "--duration", "0.1")  # the compiler's memory must not count
    summary, _, megabytes = paced("itaipu-tour")
    step, passed = step_s(summary), holds("its expectations hold", summary["passed"])
    bare = {"peer": "a sleeping loop", "theirs": bare_lateness_s(step), "is_noisy": True}
    yield Row("The tour: lateness of a step, p99", lateness_s(summary), **bare, under=step, agreement=passed)
    yield Row("Median lateness", lateness_s(summary, "p50"))
    yield Row(f"Drift in {summary['sim_s']:g} s", abs(summary["wall_s"] - summary["sim_s"]), under=step)
    yield Row("Memory of all processes", megabytes, "MB", under=800)

    short = ("itaipu40", "--duration", str(SHORT_S))
    sides = by_turns(range(ROUNDS), lambda _: paced(*short), lambda _: paced(*short, "--no-monitor"))
    late, without = (statistics.median(lateness_s(each.summary) for each in side) for side in sides)
    yield Row(
        "Lateness with the monitor, p99",
        late,
        peer="without it",
        theirs=without,
        under=without + NO_WORSE_S,
        is_noisy=True,
    )
    yield Row("Memory without the monitor", max(each.megabytes for each in sides[1]), "MB")
