"""The control centre's results on MQTT, and the operator's commands to its alarms."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

from pydantic import ValidationError

from ..grid.errors import InputError, first_complaint
from ..monitor.live.scheduler import SECURITY_RULES
from ..protocols.mqtt.broker.session import BrokerSession
from ..protocols.mqtt.messages import MAX_COMMAND_BYTES, decode, encode
from . import uncommanded_switching
from .alarm_actions import AlarmAction
from .centre import ControlCentre, ScanResult
from .models.interface import AnyEstimate

# The estimate goes out at every scan, or less often where that would be over this many buses a second.
PUBLISHED_BUSES_PER_S = 5000
SECURITY_EVERY_S = 1.0
MOST_ALARMS = 200


class MqttResults:
    """Publishes estimates, findings, alarms and assessments, and answers commands to the alarms."""

    def __init__(self, centre: ControlCentre, broker: BrokerSession, scans_per_s: float) -> None:
        self._centre = centre
        self._broker = broker
        self._prefix = broker.topics.prefix
        self._mqtt = broker.new_connection([f"{self._prefix}/alarms/command"], self._on_command)
        self._estimate_every = math.ceil(len(centre.estimator.grid.voltage_names) * scans_per_s / PUBLISHED_BUSES_PER_S)
        self._t, self._security_t = 0.0, -math.inf
        self._drafted: tuple[AnyEstimate | None, bytes] = None, b""

    def draft(self, seq: int, estimate: AnyEstimate) -> bytes:
        """The estimate's message, if one is due. On a large grid it is slow to make, so a thread may ask first."""
        if self._drafted[0] is not estimate:
            is_due = seq % self._estimate_every == 0
            self._drafted = estimate, encode({"seq": seq, **estimate.to_json()}) if is_due else b""
        return self._drafted[1]

    def publish(self, seq: int, assessment: ScanResult) -> None:
        if (t := assessment.scan.t) <= self._t:  # the run has gone back
            self._security_t = -math.inf
        self._t = t
        if not self._broker.has_listeners:
            return
        for finding in assessment.changed:
            if finding.kind not in (*SECURITY_RULES, uncommanded_switching.KIND):
                self._publish("findings", asdict(finding))
        for alarm in assessment.news:
            self._publish("alarms", alarm.to_json())
        for report in assessment.reports:
            self._publish(f"security/{report.name}", report.detail | report.to_json())
        if assessment.reports or t >= self._security_t + SECURITY_EVERY_S - 1e-6:
            self._security_t, listed = t, self._centre.alarms.listed
            alarms = {"alarms": [alarm.to_json() for alarm in listed[:MOST_ALARMS]], "alarm_count": len(listed)}
            self._publish("security", assessment.security.to_json() | alarms)
        if payload := self.draft(seq, assessment.estimate):
            self._mqtt.publish(f"{self._prefix}/estimate", payload)

    def _publish(self, leaf: str, document: object) -> None:
        self._mqtt.publish(f"{self._prefix}/{leaf}", encode(document))

    def _on_command(self, topic: str, payload: bytes) -> None:
        reply: dict[str, Any] = {}
        try:
            if len(payload) > MAX_COMMAND_BYTES:
                raise InputError(f"a command is at most {MAX_COMMAND_BYTES} bytes")
            request = decode(payload)
            if not isinstance(name := request.pop("id", None), str | int | None):
                raise InputError("`id` is a string or a whole number")
            reply["id"] = name
            for key in ("at_s", "note"):  # a scenario's event may be sent as it is
                request.pop(key, None)
            event = AlarmAction.model_validate(request)
            reply |= {"ok": True, "changed": self._centre.handle_alarms(self._t, event)}
        except ValidationError as error:
            reply |= {"ok": False, "error": first_complaint(error.errors())}
        except InputError as error:
            reply |= {"ok": False, "error": str(error)}
        self._publish("alarms/reply", reply)
