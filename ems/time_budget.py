"""How long a paced control centre lets its estimator search for what is wrong with a scan."""

from __future__ import annotations

import time
from collections.abc import Callable

from ..estimator.errors.carried_over import SearchLimits

# A search may take so many scan periods, and at least this long, before a newer scan ends it.
PERIODS, LEAST_S = 1.5, 0.25
# With so many scans waiting it gets this long, and after one that was cut short no time at all, so as to catch up.
BEHIND, BEHIND_S = 2, 0.04
# On a shared core, a first search also ends once so many have come, before the queue overflows.
CROWDED = 3
# If catching up has not worked after so many scans, the next one gets its whole time anyway.
MOST_PASSED_OVER = 8
# After a slow search, findings are recalled and not sought again for so many times as long.
SLOW_PERIODS, REST = 0.25, 20.0


class TimeBudget:
    """A scan taken during a fault has no explanation, and on a large grid it takes seconds to learn that. The next scan
    is worth more. But errors that last must be found in the end, so each search that is cut short doubles the next.

    It counts the estimator's processor time, so a busy machine alone cuts nothing short.
    """

    def __init__(self, waiting: Callable[[], int], spent_s: Callable[[], float] = time.thread_time) -> None:
        self._waiting, self._spent_s = waiting, spent_s
        self._factor, self._rest_s, self._passed_over = 1.0, 0.0, 0
        self._began_s, self._period_s, self._is_catching_up = 0.0, 0.0, False

    def begin(self, period_s: float) -> SearchLimits:
        self._began_s, self._period_s, is_behind = self._spent_s(), period_s, self._waiting() >= BEHIND
        self._is_catching_up = is_behind and self._passed_over < MOST_PASSED_OVER
        if self._is_catching_up:
            most_s = BEHIND_S if self._factor == 1 and not self._passed_over else 0.0
        else:
            most_s = self._factor * max(PERIODS * period_s, LEAST_S)
        self._rest_s -= period_s

        def is_late() -> bool:
            is_crowded = self._factor == 1 and self._waiting() >= CROWDED
            return self._waiting() > 0 and self._spent_s() - self._began_s >= (
                min(most_s, BEHIND_S) if is_crowded else most_s
            )

        return SearchLimits(is_behind or self._rest_s > 0, is_late)

    def end(self, cut_short: bool) -> None:
        took_s = self._spent_s() - self._began_s
        if took_s > max(SLOW_PERIODS * self._period_s, BEHIND_S):
            self._rest_s = REST * took_s
        if not cut_short:
            self._factor, self._passed_over = 1.0, 0
        elif self._is_catching_up:
            self._passed_over += 1
        else:
            self._factor, self._passed_over = 2 * self._factor, 0
