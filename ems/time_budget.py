"""How long a paced control centre lets its estimator search for what is wrong with a scan."""

from __future__ import annotations

import time
from collections.abc import Callable

from ..estimator.errors.carried_over import SearchLimits

# A search may take this many scan periods, and at least this long, before a newer scan ends it.
BUDGET_PERIODS = 1.5
MIN_BUDGET_S = 0.25
# With this many scans waiting, the estimator is behind. To catch up, a search then gets only the short budget, and no
# time at all after one that was cut short.
BEHIND_SCANS = 2
SHORT_BUDGET_S = 0.04
# On a shared core, a first search also falls to the short budget once this many wait, before the queue overflows.
BACKLOG_SCANS = 3
# If catching up has not worked after this many scans, the next one gets its whole budget anyway.
MAX_SKIPPED_SEARCHES = 8
# A search that takes more than this share of a period is slow. Its findings are then reused, and not sought again, for
# this many times as long as it took.
SLOW_SEARCH_PERIODS = 0.25
REUSE_FACTOR = 20.0


class TimeBudget:
    """Limits the processor time of the bad-data search, so that a paced run keeps up.

    A scan taken during a fault has no explanation, and on a large grid it takes seconds to learn that. The next scan is
    worth more. But errors that last must be found in the end, so each search that is cut short doubles the next budget.

    `waiting_scans` gives the length of the estimator's queue. The budget counts the processor time of the estimator's
    thread, so a busy machine alone cuts nothing short.
    """

    def __init__(self, waiting_scans: Callable[[], int], cpu_time_s: Callable[[], float] = time.thread_time) -> None:
        self._waiting_scans = waiting_scans
        self._cpu_time_s = cpu_time_s
        self._budget_factor = 1.0
        self._reuse_left_s = 0.0
        self._skipped_searches = 0
        self._began_s = 0.0
        self._period_s = 0.0
        self._is_catching_up = False

    def begin(self, period_s: float) -> SearchLimits:
        """Return the limits for the search that begins now, with scans this far apart."""
        self._began_s = self._cpu_time_s()
        self._period_s = period_s
        is_behind = self._waiting_scans() >= BEHIND_SCANS
        self._is_catching_up = is_behind and self._skipped_searches < MAX_SKIPPED_SEARCHES
        if not self._is_catching_up:
            budget_s = self._budget_factor * max(BUDGET_PERIODS * period_s, MIN_BUDGET_S)
        elif self._budget_factor == 1 and self._skipped_searches == 0:
            budget_s = SHORT_BUDGET_S
        else:
            budget_s = 0.0
        self._reuse_left_s -= period_s

        def is_late() -> bool:
            has_backlog = self._budget_factor == 1 and self._waiting_scans() >= BACKLOG_SCANS
            limit_s = min(budget_s, SHORT_BUDGET_S) if has_backlog else budget_s
            return self._waiting_scans() > 0 and self._cpu_time_s() - self._began_s >= limit_s

        reuse_findings = is_behind or self._reuse_left_s > 0
        return SearchLimits(reuse_findings, is_late)

    def end(self, cut_short: bool) -> None:
        """Note how the search has ended, which sets the next budget."""
        took_s = self._cpu_time_s() - self._began_s
        if took_s > max(SLOW_SEARCH_PERIODS * self._period_s, SHORT_BUDGET_S):
            self._reuse_left_s = REUSE_FACTOR * took_s
        if not cut_short:
            self._budget_factor = 1.0
            self._skipped_searches = 0
        elif self._is_catching_up:
            self._skipped_searches += 1
        else:
            self._budget_factor *= 2
            self._skipped_searches = 0
