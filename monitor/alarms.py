"""Alarms: each condition is raised once and cleared once, however it flickers, and waits for an operator."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Literal

from ..grid.errors import InputError, unknown
from ..grid.records.schema import AnyCase, NotNegative, Record

Key = tuple[str, str]
Priority = Literal["high", "medium", "low"]
Handling = Literal["acknowledge", "shelve", "unshelve"]
# Between the elements of a finding that cannot tell which of them is wrong.
AMBIGUOUS_SEPARATOR = " or "
SHELVED_S, LONGEST_SHELVED_S = 600.0, 86_400.0
# Of the alarms that have cleared and were never acknowledged, the oldest beyond so many are forgotten.
MOST_RETURNED = 1000


class AlarmState(StrEnum):
    NORMAL = "normal"
    NEW = "new"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"
    SHELVED = "shelved"
    SHELVED_CLEAR = "shelved_clear"


# The states are those of ISA-18.2. An alarm that clears unseen stays listed as `returned`, so that a short one is
# not missed. A shelved one goes on following its condition in silence, so that it comes back as new if that still
# holds when its time is up. An event that a state does not list changes nothing.
_S = AlarmState
TRANSITIONS: dict[AlarmState, dict[str, AlarmState]] = {
    _S.NORMAL: {"raise": _S.NEW},
    _S.NEW: {"clear": _S.RETURNED, "acknowledge": _S.ACKNOWLEDGED, "shelve": _S.SHELVED},
    _S.ACKNOWLEDGED: {"clear": _S.NORMAL, "shelve": _S.SHELVED},
    _S.RETURNED: {"raise": _S.NEW, "acknowledge": _S.NORMAL, "shelve": _S.SHELVED_CLEAR},
    _S.SHELVED: {"clear": _S.SHELVED_CLEAR, "shelve": _S.SHELVED, "unshelve": _S.NEW},
    _S.SHELVED_CLEAR: {"raise": _S.SHELVED, "shelve": _S.SHELVED_CLEAR, "unshelve": _S.NORMAL},
}


class Rule(Record):
    """A condition is raised once it has held for `delay_s`. It clears once it has been `dead_band` inside its limit
    for `clear_s`."""

    priority: Annotated[Priority, AnyCase] = "medium"
    delay_s: NotNegative = 0.0
    clear_s: NotNegative = 0.0
    dead_band: NotNegative = 0.0


@dataclass
class Finding:
    """Something that was wrong with `element`, from `t` until `cleared_t`."""

    t: float
    kind: str
    element: str
    text: str
    cleared_t: float | None = None


@dataclass(frozen=True)
class Alarm:
    """A finding as the operator has it, since `event` happened to it at `t`."""

    finding: Finding
    priority: Priority
    state: AlarmState
    event: str
    t: float
    shelved_until_t: float | None = None

    def to_json(self) -> dict[str, Any]:
        finding = self.finding
        own = {"kind": finding.kind, "element": finding.element, "text": finding.text, "raised_t": finding.t}
        return own | {key: getattr(self, key) for key in ("priority", "state", "event", "t", "shelved_until_t")}


class Alarms:
    """`rules` has one for each kind. `active` holds the conditions that are raised, whether shelved or not."""

    def __init__(self, rules: Mapping[str, Rule]) -> None:
        self.rules = rules
        self.active: dict[Key, Finding] = {}
        self._changing_since: dict[Key, float] = {}
        self._listed: dict[Key, Alarm] = {}
        self._shelved_until: dict[Key, float] = {}
        self._news: list[Alarm] = []

    @property
    def pending(self) -> list[Key]:
        """The conditions that hold, but not yet for long enough."""
        return [key for key in self._changing_since if key not in self.active]

    @property
    def listed(self) -> list[Alarm]:
        """All that are not normal: by state, then by priority, and the newest first."""
        states, priorities = list(AlarmState), ("high", "medium", "low")
        return sorted(self._listed.values(), key=lambda a: (states.index(a.state), priorities.index(a.priority), -a.t))

    def state_of(self, key: Key) -> AlarmState:
        return self._listed[key].state if key in self._listed else _S.NORMAL

    def update(
        self, t: float, kinds: Collection[str], present: Mapping[Key, str], undecided: Callable[[Key], bool]
    ) -> list[Finding]:
        """Take the conditions of these kinds that hold, each with its text, and return those just raised or cleared.

        One that is absent but `undecided`, as it is inside its dead band or cannot be seen, stays as it is.
        """
        changing = [key for key in present if key not in self.active]
        changing += [key for key in self.active if key[0] in kinds and key not in present and not undecided(key)]
        others = {key: since for key, since in self._changing_since.items() if key[0] not in kinds}
        self._changing_since = others | {key: self._changing_since.get(key, t) for key in changing}
        changed = []
        for key in changing:
            rule = self.rules[key[0]]
            if t - self._changing_since[key] >= (rule.delay_s if key in present else rule.clear_s) - 1e-6:
                del self._changing_since[key]
                if key in present:
                    finding = self.active[key] = Finding(t, *key, present[key])
                else:
                    finding = self.active.pop(key)
                    finding.cleared_t = t
                self._move(finding, "raise" if key in present else "clear", t)
                changed.append(finding)
        for key in [key for key, until in self._shelved_until.items() if until <= t + 1e-6]:
            self._move(self._listed[key].finding, "unshelve", t)
        if changed and len(self._listed) > MOST_RETURNED:
            for key in [key for key, alarm in self._listed.items() if alarm.state is _S.RETURNED][:-MOST_RETURNED]:
                del self._listed[key]
        return changed

    def handle(
        self, t: float, how: Handling, kind: str | None = None, element: str | None = None, for_s: float = SHELVED_S
    ) -> int:
        """Do this to every listed alarm of the kind and the element, or of any. Return how many have changed."""
        if kind is not None and kind not in self.rules:
            raise InputError(unknown("finding", kind, self.rules))
        chosen = [
            (key, alarm)
            for key, alarm in self._listed.items()
            if kind in (None, key[0])
            and element in (None, key[1], *key[1].split(AMBIGUOUS_SEPARATOR))
            and how in TRANSITIONS[alarm.state]
        ]
        for key, alarm in chosen:
            if how == "shelve":
                self._shelved_until[key] = t + for_s
            self._move(alarm.finding, how, t)
        return len(chosen)

    def take_news(self) -> list[Alarm]:
        """Every change of state since the last call."""
        news, self._news = self._news, []
        return news

    def _move(self, finding: Finding, event: str, t: float) -> None:
        key = finding.kind, finding.element
        state = TRANSITIONS[self._listed.pop(key).state if key in self._listed else _S.NORMAL][event]
        if event == "unshelve":
            del self._shelved_until[key]
        alarm = Alarm(finding, self.rules[finding.kind].priority, state, event, t, self._shelved_until.get(key))
        self._news.append(alarm)
        if state is not _S.NORMAL:
            self._listed[key] = alarm
