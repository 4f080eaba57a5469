"""The soak itself, on a small case and too short for its memory or its share of good estimates to mean anything."""

import json
from dataclasses import replace

from gridloop.scenarios import events
from soak import __main__ as command
from soak import run
from soak.disturbances import Disturbances

SHORT = replace(run.LOCKSTEP, case="nine-bus", duration_s=80, fault_every_s=10, command_every_s=2, assess_every_s=0)


def soak(monkeypatch, capsys):
    monkeypatch.setitem(command.CLOCKS, "lockstep", SHORT)
    monkeypatch.setattr(command, "tune_for_latency", lambda: None)
    monkeypatch.setattr(run, "SAMPLES", 10)
    return command.main(["lockstep", "--json"]), json.loads(capsys.readouterr().out)


def test_a_short_soak_loses_no_command_and_no_scan(monkeypatch, capsys):
    status, report = soak(monkeypatch, capsys)
    assert [report[judge]["misses"] for judge in ("run", "commands", "recording")] == [[], [], []]
    assert (report["recording"]["scans"], report["run"]["broker_kills"]) == (80, 1)
    assert report["estimates"]["good_pct"] > 90
    assert (status, report["passed"]) == (1, False)
    assert report["memory"]["misses"][0].startswith("main: too few samples")


def test_a_plant_that_dies_is_a_miss(monkeypatch, capsys):
    monkeypatch.setattr(Disturbances, "events", lambda _: [events.Fault(at_s=1, bus="7", for_s=1)])
    status, report = soak(monkeypatch, capsys)
    assert (status, report["run"]["misses"][0]) == (1, "the plant lost step or collapsed at 2.0 s")


def test_the_flagship_gets_every_kind_of_fault_and_the_same_from_the_same_seed(monkeypatch):
    monkeypatch.setattr("soak.disturbances._lines_to_switch", lambda _: (None, ["69-76:62"]))  # saves 70 power flows
    first, again = (run.scenario_of(run.PACED)[0].plan.events for _ in range(2))
    on_grid = {"fault", "dc_fault", "open", "close", "block", "deblock", "change_load", "set"}
    assert {event.do for event in first} == on_grid | {"meter_error", "false_status", "link_fault", "silence"}
    for kind in (events.MeterError, events.LinkFault):
        given = {key for event in first if isinstance(event, kind) for key in event.model_fields_set}
        assert given == kind.model_fields.keys() - {"do", "note"}
    assert first == again
