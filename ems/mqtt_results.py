"""The control centre's results on MQTT, and the operator's commands to its alarms."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

from pydantic import ValidationError

from ..grid.errors import InputError, describe_first_problem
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
MAX_PUBLISHED_ALARMS = 200
_ON_SCAN_S = 1e-6


class MqttResults:
    """Publishes estimates, findings, alarms and assessments, and answers commands to the alarms."""

    def __init__(self, centre: ControlCentre, broker: BrokerSession, scans_per_s: float) -> None:
        self._centre = centre
        self._broker = broker
        self._prefix = broker.topics.prefix
        self._mqtt = broker.new_connection([f"{self._prefix}/alarms/command"], self._on_command)
        self._estimate_every = math.ceil(len(centre.estimator.grid.voltage_names) * scans_per_s / PUBLISHED_BUSES_PER_S)
        self._t = 0.0
        self._security_published_t = -math.inf
        self._encoded: tuple[AnyEstimate | None, bytes] = None, b""

    def encode_estimate(self, seq: int, estimate: AnyEstimate) -> bytes:
        """Return the estimate's message, which is empty if none is due at this scan.

        On a large grid it is slow to make, so the last one is cached, and the estimator's thread may ask for it first.
        """
        if self._encoded[0] is not estimate:
            is_due = seq % self._estimate_every == 0
            payload = encode({"seq": seq, **estimate.to_json()}) if is_due else b""
            self._encoded = (estimate, payload)
        return self._encoded[1]

    def publish(self, seq: int, result: ScanResult) -> None:
        """Publish what is new at this scan, if anyone listens."""
        t = result.scan.t
        if t <= self._t:  # the run has gone back
            self._security_published_t = -math.inf
        self._t = t
        if not self._broker.has_listeners:
            return
        for finding in result.changed:
            if finding.kind not in (*SECURITY_RULES, uncommanded_switching.KIND):
                self._publish("findings", asdict(finding))
        for alarm in result.alarm_changes:
            self._publish("alarms", alarm.to_json())
        for report in result.reports:
            self._publish(f"security/{report.name}", report.detail | report.to_json())
        if result.reports or t >= self._security_published_t + SECURITY_EVERY_S - _ON_SCAN_S:
            self._security_published_t = t
            listed = self._centre.alarms.listed
            alarms = [alarm.to_json() for alarm in listed[:MAX_PUBLISHED_ALARMS]]
            self._publish("security", result.security.to_json() | {"alarms": alarms, "alarm_count": len(listed)})
        if payload := self.encode_estimate(seq, result.estimate):
            self._mqtt.publish(f"{self._prefix}/estimate", payload)

    def _publish(self, subtopic: str, document: object) -> None:
        self._mqtt.publish(f"{self._prefix}/{subtopic}", encode(document))

    def _on_command(self, topic: str, payload: bytes) -> None:
        """Apply an operator's action on the alarms, and publish the reply."""
        reply: dict[str, Any] = {}
        try:
            if len(payload) > MAX_COMMAND_BYTES:
                raise InputError(f"a command is at most {MAX_COMMAND_BYTES} bytes")
            request = decode(payload)
            request_id = request.pop("id", None)
            if not isinstance(request_id, str | int | None):
                raise InputError("`id` is a string or a whole number")
            reply["id"] = request_id
            for key in ("at_s", "note"):  # a scenario's event may be sent as it is
                request.pop(key, None)
            action = AlarmAction.model_validate(request)
            reply |= {"ok": True, "changed": self._centre.handle_alarms(self._t, action)}
        except ValidationError as error:
            reply |= {"ok": False, "error": describe_first_problem(error.errors())}
        except InputError as error:
            reply |= {"ok": False, "error": str(error)}
        self._publish("alarms/reply", reply)
