"""What happened in a run, as a scenario that makes it happen again."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ...ems.findings import element_named
from ...grid.errors import InputError
from ...monitor.alarms import AMBIGUOUS_SEPARATOR, Alarm
from ...protocols.outstation.commands import CONTROL_CENTRE_SOURCE
from .. import events
from ..definition.scenario import Plan, Scenario
from ..definition.writer import moved_to
from ..expectations.records import Expectation
from .rig import Rig


def plan_of_run(rig: Rig) -> Plan:
    """Return a plan that repeats the run so far, with its files named by their whole paths.

    Its events are the scenario's and the injected ones. Its response is what was done, by anyone, over the wire. A run
    that has an end keeps it, so that its expectations can still be checked.
    """
    scenario = rig.scenario
    score = rig.parts.observer.score
    timed_events = sorted((event for event, _ in rig.parts.event_queue.added_events), key=lambda event: event.at_s)
    response: list[events.Send | events.HandleAlarm] = [
        events.Send(at_s=taken.t, point=taken.point, value=taken.value, note=taken.source)
        for taken in score.command_history
        if not taken.refused and not taken.source.endswith(CONTROL_CENTRE_SOURCE)
    ]
    response += (_alarm_action(scenario, alarm) for alarm in score.drill_measures.handled_alarms)
    response.sort(key=lambda event: event.at_s)
    plan = plan_to_repeat(
        rig,
        folder=None,
        timed_events=timed_events,
        expectations=scenario.plan.expectations_by_place.values(),
        min_duration_s=max(scenario.plan.duration_s or 0, scenario.stated_duration_s or 0),
    )
    return plan.model_copy(update={"response": tuple(response)})


def plan_to_repeat(
    rig: Rig,
    *,
    folder: Path | None,
    timed_events: Sequence[events.Event],
    expectations: Iterable[Expectation],
    min_duration_s: float,
) -> Plan:
    """Return the rig's plan with these events in place of its own, to be saved in `folder`.

    It lasts at least as long as the run so far, its events, and the windows of these `expectations`. It has no name, so
    that it takes that of its file.
    """
    duration_s = max(
        rig.t,
        rig.scenario.step_s,
        min_duration_s,
        *(expectation.last_stated_s for expectation in expectations),
        *(event.at_s for event in timed_events),
    )
    update = {"events": tuple(timed_events), "duration_s": round(duration_s, 9), "name": ""}
    return moved_to(rig.scenario, folder).model_copy(update=update)


def _alarm_action(scenario: Scenario, alarm: Alarm) -> events.HandleAlarm:
    """Return the event that repeats what an operator did to this alarm."""
    finding = alarm.finding
    keys: dict[str, Any] = {"at_s": alarm.t, "do": alarm.event, "finding": finding.kind}
    if alarm.event == "shelve" and alarm.shelved_until_t:
        keys["for_s"] = round(alarm.shelved_until_t - alarm.t, 6)
    element = finding.element.split(AMBIGUOUS_SEPARATOR)[0] if finding.kind == "ambiguous" else finding.element
    with contextlib.suppress(InputError):  # a finding of this kind takes none
        keys["element"] = element_named(scenario.centre_grid, scenario.points, finding.kind, element)
    return events.HandleAlarm(**keys)
