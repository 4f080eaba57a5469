"""The alarm list, with on and off delays, dead bands, acknowledgement and shelving.

A condition is raised once and cleared once, however it flickers, and its alarm waits for an operator.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Literal

from ..grid.errors import InputError, unknown_name_message
from ..grid.records.schema import AnyCase, NotNegative, Record

# An alarm's kind and its element.
AlarmKey = tuple[str, str]
Priority = Literal["high", "medium", "low"]
Handling = Literal["acknowledge", "shelve", "unshelve"]
# Joins the elements of a finding that cannot tell which of them is wrong.
AMBIGUOUS_SEPARATOR = " or "
SHELVED_S = 600.0
LONGEST_SHELVED_S = 86_400.0
# Of the alarms that have cleared and were never acknowledged, the oldest beyond so many are forgotten.
MAX_RETURNED = 1000
# Allows for rounding when two times are compared.
_TIME_TOLERANCE_S = 1e-6


class AlarmState(StrEnum):
    """The state of an alarm. The alarm list is sorted in this order."""

    NORMAL = "normal"
    NEW = "new"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"
    SHELVED = "shelved"
    SHELVED_CLEAR = "shelved_clear"


# The states are those of ISA-18.2. An alarm that clears unseen stays listed as `returned`, so that a short one is
# not missed. A shelved one goes on following its condition in silence, so that it comes back as new if that still
# holds when its time is up. An event that a state does not list changes nothing.
TRANSITIONS: dict[AlarmState, dict[str, AlarmState]] = {
    AlarmState.NORMAL: {"raise": AlarmState.NEW},
    AlarmState.NEW: {
        "clear": AlarmState.RETURNED,
        "acknowledge": AlarmState.ACKNOWLEDGED,
        "shelve": AlarmState.SHELVED,
    },
    AlarmState.ACKNOWLEDGED: {"clear": AlarmState.NORMAL, "shelve": AlarmState.SHELVED},
    AlarmState.RETURNED: {
        "raise": AlarmState.NEW,
        "acknowledge": AlarmState.NORMAL,
        "shelve": AlarmState.SHELVED_CLEAR,
    },
    AlarmState.SHELVED: {"clear": AlarmState.SHELVED_CLEAR, "shelve": AlarmState.SHELVED, "unshelve": AlarmState.NEW},
    AlarmState.SHELVED_CLEAR: {
        "raise": AlarmState.SHELVED,
        "shelve": AlarmState.SHELVED_CLEAR,
        "unshelve": AlarmState.NORMAL,
    },
}


class Rule(Record):
    """The priority, delays and dead band of one kind of alarm.

    A condition is raised once it has held for `delay_s`. It clears once it has been `dead_band` inside its limit for
    `clear_s`.
    """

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
    """A finding as the operator sees it. Its last change was `event`, at time `t`."""

    finding: Finding
    priority: Priority
    state: AlarmState
    event: str
    t: float
    shelved_until_t: float | None = None

    def to_json(self) -> dict[str, Any]:
        finding = self.finding
        of_finding = {"kind": finding.kind, "element": finding.element, "text": finding.text, "raised_t": finding.t}
        return of_finding | {key: getattr(self, key) for key in ("priority", "state", "event", "t", "shelved_until_t")}


class Alarms:
    """Turns conditions into alarms, and tracks the state of each.

    `rules` has a rule for each kind. `active` holds the conditions that are raised, whether shelved or not.
    """

    def __init__(self, rules: Mapping[str, Rule]) -> None:
        self.rules = rules
        self.active: dict[AlarmKey, Finding] = {}
        self._changing_since: dict[AlarmKey, float] = {}
        self._listed: dict[AlarmKey, Alarm] = {}
        self._shelved_until: dict[AlarmKey, float] = {}
        self._changes: list[Alarm] = []

    @property
    def pending(self) -> list[AlarmKey]:
        """The conditions that hold, but not yet for long enough."""
        return [key for key in self._changing_since if key not in self.active]

    @property
    def listed(self) -> list[Alarm]:
        """The alarms that are not normal, sorted by state, then by priority, and then the newest first."""
        states = list(AlarmState)
        priorities = ("high", "medium", "low")
        return sorted(
            self._listed.values(),
            key=lambda alarm: (states.index(alarm.state), priorities.index(alarm.priority), -alarm.t),
        )

    def state_of(self, key: AlarmKey) -> AlarmState:
        return self._listed[key].state if key in self._listed else AlarmState.NORMAL

    def update(
        self, t: float, kinds: Collection[str], present: Mapping[AlarmKey, str], undecided: Callable[[AlarmKey], bool]
    ) -> list[Finding]:
        """Take the conditions of these kinds that hold now, and return the findings just raised or cleared.

        `present` has the text of each. A condition that is absent but `undecided`, since it is inside its dead band or
        cannot be observed, stays as it is.
        """
        changing = [key for key in present if key not in self.active]
        changing += [key for key in self.active if key[0] in kinds and key not in present and not undecided(key)]
        others = {key: since for key, since in self._changing_since.items() if key[0] not in kinds}
        self._changing_since = others | {key: self._changing_since.get(key, t) for key in changing}
        changed = []
        for key in changing:
            rule = self.rules[key[0]]
            delay_s = rule.delay_s if key in present else rule.clear_s
            if t - self._changing_since[key] >= delay_s - _TIME_TOLERANCE_S:
                del self._changing_since[key]
                if key in present:
                    finding = Finding(t, *key, present[key])
                    self.active[key] = finding
                    self._transition(finding, "raise", t)
                else:
                    finding = self.active.pop(key)
                    finding.cleared_t = t
                    self._transition(finding, "clear", t)
                changed.append(finding)
        expired = [key for key, until in self._shelved_until.items() if until <= t + _TIME_TOLERANCE_S]
        for key in expired:
            self._transition(self._listed[key].finding, "unshelve", t)
        if changed and len(self._listed) > MAX_RETURNED:
            returned = [key for key, alarm in self._listed.items() if alarm.state is AlarmState.RETURNED]
            for key in returned[:-MAX_RETURNED]:
                del self._listed[key]
        return changed

    def handle(
        self, t: float, how: Handling, kind: str | None = None, element: str | None = None, for_s: float = SHELVED_S
    ) -> int:
        """Acknowledge, shelve or unshelve the listed alarms that match, and return how many have changed.

        A `kind` or an `element` of None matches any.
        """
        if kind is not None and kind not in self.rules:
            raise InputError(unknown_name_message("finding", kind, self.rules))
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
            self._transition(alarm.finding, how, t)
        return len(chosen)

    def take_state_changes(self) -> list[Alarm]:
        """Return every change of state since the last call."""
        changes = self._changes
        self._changes = []
        return changes

    def _transition(self, finding: Finding, event: str, t: float) -> None:
        """Apply an event to the state of a finding's alarm, and record the change."""
        key = finding.kind, finding.element
        previous = self._listed.pop(key).state if key in self._listed else AlarmState.NORMAL
        state = TRANSITIONS[previous][event]
        if event == "unshelve":
            del self._shelved_until[key]
        alarm = Alarm(
            finding=finding,
            priority=self.rules[finding.kind].priority,
            state=state,
            event=event,
            t=t,
            shelved_until_t=self._shelved_until.get(key),
        )
        self._changes.append(alarm)
        if state is not AlarmState.NORMAL:
            self._listed[key] = alarm
