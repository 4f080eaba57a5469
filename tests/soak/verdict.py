"""The verdict on one aspect of a soak."""

from typing import NamedTuple

MOST_SHOWN = 10


class Verdict(NamedTuple):
    """What was measured of one aspect of a soak, and what fell short.

    `text` gives the `figures` in words. It has passed if there are no `misses`.
    """

    name: str
    text: str
    figures: dict
    misses: list[str]

    @property
    def passed(self):
        return not self.misses

    def to_json(self):
        return {"passed": self.passed, **self.figures, "missed": len(self.misses), "misses": self.misses[:MOST_SHOWN]}
