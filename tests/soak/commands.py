"""The client's ledger, set against the commands that the recording holds and against what the plant did."""

from bisect import bisect_right
from collections import Counter, defaultdict
from itertools import groupby, zip_longest
from typing import NamedTuple

from .verdict import Verdict

SOURCE = "soak"
LEVEL_PU = 4e-6  # between two set-points; float32 keeps them apart
ACTS_WITHIN_S = 4.0  # the longest delay of a link, a breaker's travel, and the next scan


class Entry(NamedTuple):
    """One command of the ledger, from its first try to the end of its last, in the plant's time.

    Each try has an answer: ok, refused or none.
    """

    t: float
    end_t: float
    point: str
    rtu: str
    value: float
    via: str
    answers: list[str]

    def __str__(self):
        return f"{self.point} = {self.value:.6f} over {self.via} at {self.t:g} s"


def same(value, other):
    return abs(value - other) < LEVEL_PU / 4


def judge(ledger, taken, shown, has_cause):
    """Return the verdict on the commands of the ledger.

    `taken` has the time, point and value of each command that the recording holds as taken.

    `shown` has, for each point, the time and the true value at the start and at each change. `has_cause` tells whether
    a fault lay on an entry's way.
    """
    misses = []
    entries_of = defaultdict(list)
    for k, entry in enumerate(ledger):
        entries_of[entry.point].append(k)
    times_taken = Counter()
    for t, point, value in taken:
        sent = bisect_right(entries_of[point], t + 1e-9, key=lambda k: ledger[k].t)
        last_two = entries_of[point][max(sent - 2, 0) : sent]
        matching = [k for k in last_two if same(ledger[k].value, value)]
        if matching:
            times_taken[matching[-1]] += 1
        else:
            misses.append(f"{point} = {value:.6f} was taken at {t:g} s, and never sent")
    figures = Counter(sent=len(ledger), modbus=0, mqtt=0, ok=0, refused=0, none=0, none_but_taken=0, sent_again=0)
    for k, entry in enumerate(ledger):
        answer = next((each for each in entry.answers if each != "none"), "none")
        figures.update(
            [entry.via, answer], none_but_taken=answer == "none" and times_taken[k], sent_again=len(entry.answers) > 1
        )
        faults = {
            f"was taken {times_taken[k]} times": times_taken[k] > 1,
            "was acknowledged, and is lost": answer == "ok" and not times_taken[k],
            "was refused, and taken all the same": answer == "refused" and times_taken[k],
            "was never answered": answer == "none" and entry.via == "mqtt",
            "went unanswered on a sound link": "none" in entry.answers and not has_cause(entry),
        }
        misses += [f"{entry} {text}" for text, is_so in faults.items() if is_so]
    for point, changes in shown.items():
        misses += _not_followed(point, [(t, value) for t, name, value in taken if name == point], changes)
    answered = {entry.via for entry in ledger if "ok" in entry.answers}
    misses += [f"no command was acknowledged over {via}" for via in ("modbus", "mqtt") if via not in answered]
    text = (
        "{sent:,} sent ({modbus:,} Modbus, {mqtt:,} MQTT, {sent_again:,} of them again): {ok:,} acknowledged, "
        "{refused:,} refused, {none:,} unanswered of which {none_but_taken:,} acted"
    )
    return Verdict("commands", text.format(**figures), dict(figures), misses)


def _not_followed(point, taken, changes):
    """Return a miss unless the plant shows each new value, soon and in order, and no other."""
    new_values = [next(run) for _, run in groupby([changes[0], *taken], key=lambda each: each[1])]
    for asked, done in zip_longest(new_values[1:], changes[1:]):
        if not asked:
            return [f"the plant moved {point} to {done[1]:.6f} at {done[0]:g} s with no command"]
        if not (done and same(asked[1], done[1]) and 0 <= done[0] - asked[0] <= ACTS_WITHIN_S):
            return [f"the plant did not carry out {point} = {asked[1]:.6f}, taken at {asked[0]:g} s"]
    return []


def recorded(recording, points):
    """Return `taken` and `shown`, as `judge` takes them, for the points of these names."""
    names = [point.name for point in recording.points]
    shown = {point: [] for point in points}
    for t, values in recording.series("truth", [names.index(point) for point in points]):
        for changes, value in zip(shown.values(), values.tolist(), strict=True):
            if not changes or changes[-1][1] != value:
                changes.append((t, value))
    return list(recording.rows("commands", "t, point, value", "refused IS NULL")), shown
