"""What happened in a run, as a scenario that makes it happen again."""

from __future__ import annotations

import contextlib
from typing import Any

from ...ems.findings import element_named
from ...grid.errors import InputError
from ...monitor.alarms import AMBIGUOUS_SEPARATOR, Alarm
from ...protocols.outstation.commands import CENTRE
from .. import events
from ..definition.scenario import Plan, Scenario
from ..definition.writer import moved_to
from .rig import Rig


def what_happened(rig: Rig) -> Plan:
    """Its events are the scenario's and the injected ones. Its response is what was done, by anyone, over the wire.

    Files are named by their whole paths. A run that has an end keeps it, so that its expectations can still be judged.
    """
    scenario, score = rig.scenario, rig.parts.observer.score
    stated = sorted((event for event, _ in rig.parts.event_queue.stated), key=lambda event: event.at_s)
    done: list[events.Send | events.HandleAlarm] = [
        events.Send(at_s=taken.t, point=taken.point, value=taken.value, note=taken.source)
        for taken in score.taken
        if not taken.refused and not taken.source.endswith(CENTRE)
    ]
    done += (_handling(scenario, alarm) for alarm in score.tally.handled)
    ends = (rig.t, scenario.step_s, scenario.plan.duration_s or 0, scenario.stated_duration_s or 0)
    windows = (each.last_stated_s for each in scenario.plan.judged.values())
    update = {
        "events": tuple(stated),
        "response": tuple(sorted(done, key=lambda event: event.at_s)),
        "duration_s": round(max(*ends, *windows, *(event.at_s for event in stated)), 9),
        "name": "",
    }
    return moved_to(scenario, None).model_copy(update=update)


def _handling(scenario: Scenario, alarm: Alarm) -> events.HandleAlarm:
    finding = alarm.finding
    keys: dict[str, Any] = {"at_s": alarm.t, "do": alarm.event, "finding": finding.kind}
    if alarm.event == "shelve" and alarm.shelved_until_t:
        keys["for_s"] = round(alarm.shelved_until_t - alarm.t, 6)
    element = finding.element.split(AMBIGUOUS_SEPARATOR)[0] if finding.kind == "ambiguous" else finding.element
    with contextlib.suppress(InputError):  # a finding of this kind takes none
        keys["element"] = element_named(scenario.centre_grid, scenario.points, finding.kind, element)
    return events.HandleAlarm(**keys)
