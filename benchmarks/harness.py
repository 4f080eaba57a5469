"""What a benchmark reports, and how it takes turns with its peer."""

import statistics
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

# Time and memory count as growing in step with size while their cost for each bus or node grows by less than this.
IN_STEP = 1.5


class Agreement(NamedTuple):
    text: str
    holds: bool


def holds(what, condition):
    return Agreement(what, bool(condition))


def within(apart, tolerance, unit="pu"):
    """A NaN is not within anything."""
    return holds(f"{apart:.0e} {unit} apart, of {tolerance:.0e}", apart < tolerance)


@dataclass(frozen=True)
class Row:
    """`unit` is s, MB, %, /s, or x for a multiple. The target is `under` or `at_least` a value, or `times` as good as
    the peer. A row with no `ours` has only an agreement. One that `is_noisy` shows both figures, and no ratio."""

    job: str
    ours: float | None = None
    unit: str = "s"
    peer: str = ""
    theirs: float | None = None
    under: float | None = None
    at_least: float | None = None
    times: float | None = None
    agreement: Agreement | None = None
    is_noisy: bool = False

    @property
    def ratio(self):
        """Over 1 where ours is the better."""
        if self.is_noisy or not self.ours or not self.theirs:
            return None
        return self.ours / self.theirs if self.unit in ("/s", "x") else self.theirs / self.ours

    @property
    def met(self):
        if self.under is not None:
            return bool(self.ours < self.under)
        if self.at_least is not None:
            return bool(self.ours >= self.at_least)
        return None if self.times is None else bool((self.ratio or 0) >= self.times)


class Timed(NamedTuple):
    seconds: float
    answer: Any


def timed(job, *arguments, **options):
    started = time.perf_counter()
    answer = job(*arguments, **options)
    return Timed(time.perf_counter() - started, answer)


class Side(NamedTuple):
    """What one side took and answered in each round."""

    times: tuple[float, ...]
    answers: tuple[Any, ...]

    @property
    def seconds(self):
        return statistics.median(self.times)


def by_turns(rounds, *sides):
    """A, B, A, B..., so that a change in the machine's speed falls on all alike."""
    return list(zip(*([side(each) for side in sides] for each in rounds), strict=True))


def race(rounds, *sides, warm_up=1):
    """Each side is called with each of `rounds`, by turns, and returns a `Timed`, so that it can leave out its set-up.

    The first rounds load code and fill caches, and do not count.
    """
    return [Side(*zip(*results[warm_up:], strict=True)) for results in by_turns(rounds, *sides)]


def peak_mb():
    """Of this process. `getrusage` would start from the peak of its parent."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
