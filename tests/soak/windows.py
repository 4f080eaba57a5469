"""When the scenario's faults are on."""

from bisect import bisect_right
from itertools import accumulate


class Windows:
    """The times for which some events last, each drawn out by `after_s`."""

    def __init__(self, events, after_s=0.0):
        spans = sorted((event.at_s, event.at_s + getattr(event, "for_s", 0) + after_s) for event in events)
        self._starts = [start for start, _ in spans]
        self._ends = list(accumulate((end for _, end in spans), max))

    def touch(self, start, end=None):
        """Whether one is on at this time, or at any time up to `end`."""
        begun = bisect_right(self._starts, (start if end is None else end) + 1e-9)
        return begun > 0 and start < self._ends[begun - 1] - 1e-9
