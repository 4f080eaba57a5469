"""A protocol that is one folder and one line runs the whole loop. It reports only changes, and numbers no scan."""

import contextlib
import csv
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from support.programs import FREE_PORTS, accepts, free_port, wait_for

COMMAND = [sys.executable, "-m", "support.toy_protocol"]
SEARCH_PATH = os.pathsep.join([str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])])
ENVIRONMENT = os.environ | {"PYTHONPATH": SEARCH_PATH}
QUIET = ["--json", "--headless", "--no-monitor"]

SCENARIO = """
version: 1
case: nine-bus
duration_s: 12
protocol: toy
select_before_operate: true
events:
  - {at_s: 1, do: meter_error, point: "p_flow:4-6:1", bias: 150, for_s: 1.5}
  - {at_s: 4, do: link_fault, rtu: "6", protocol: toy, outage: true, for_s: 1}
  - {at_s: 7, do: command, point: "status:load:6", value: 0}
expectations:
  - {name: bad meter, eventually: {finding: bad_data, element: "p_flow:4-6:1"}, from_s: 1, within_s: 1}
  - {name: lost RTU, eventually: {finding: silent_rtu, element: "6"}, from_s: 4, within_s: 1}
  - {name: a quiet RTU is not a silent one, never: {finding: silent_rtu}, from_s: 6}
  - {name: the command acts, always: {truth: "status:load:6", max: 0}, from_s: 7.5}
  - {name: its status comes back, always: {reading: "status:load:6", max: 0}, from_s: 7.5}
  - {name: an unchanged value stands, always: {reading: "status:load:5", min: 1}, from_s: 0.1}
  - {name: accurate, always: {error: vm_pu, max: 0.01}}
"""


def run(*arguments):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, env=ENVIRONMENT)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return done


def summary_of(folder, text, *options):
    (folder / "toy.yaml").write_text(text)
    return json.loads(run("run", folder / "toy.yaml", "--json", "--headless", *FREE_PORTS, *options).stdout)


def test_it_carries_scans_faults_and_commands_in_lockstep_and_repeats(tmp_path):
    summary = summary_of(tmp_path, SCENARIO, "--lockstep")
    assert len(summary["expectations"]) == 7
    assert summary["estimator"]["scans"] == 120
    assert summary["estimator"]["good"] >= 0.95 * 120
    assert summary["commands"] == {"taken": 1, "refused": 0}
    found = {(each["kind"], each["element"]) for each in summary["findings"]}
    without_lost_load = {(kind, element) for kind, element in found if kind != "v_high"}
    assert without_lost_load == {("bad_data", "p_flow:4-6:1"), ("silent_rtu", "6")}
    assert summary_of(tmp_path, SCENARIO, "--lockstep")["digest"] == summary["digest"]


def test_it_shares_a_scan_with_protocols_that_number_theirs(tmp_path):
    mixed = SCENARIO.replace("protocol: toy\n", 'rtus: [{rtu: "6", protocol: toy}, {rtu: "7", protocol: toy}]\n')
    summary = summary_of(tmp_path, mixed, "--lockstep")
    assert len(summary["expectations"]) == 7
    assert summary["estimator"]["good"] >= 0.95 * 120


@pytest.mark.paced
def test_the_centre_cuts_its_scans_by_its_own_clock(tmp_path):
    text = "version: 1\ncase: nine-bus\nduration_s: 3\nload_drift_pct: 1\n"
    estimator = summary_of(tmp_path, text, "--protocol", "toy", "--no-monitor")["estimator"]
    assert estimator["scans"] + estimator["dropped"] == 30
    assert estimator["scans"] >= 10  # a busy machine drops some
    assert estimator["good"] >= 0.9 * estimator["scans"]
    assert estimator["max_vm_error_pu"] < 0.01


@pytest.mark.paced
def test_it_is_served_at_its_own_option_to_an_outside_client_and_to_a_centre_that_runs_alone():
    port = free_port()
    serve = [*COMMAND, "plant", "nine-bus", "--headless", "--toy-port", str(port), *FREE_PORTS]
    rows = {row["point"]: row for row in csv.DictReader(run("points", "nine-bus", "--protocol", "toy").stdout.split())}
    with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=ENVIRONMENT) as plant:
        try:
            wait_for(lambda: accepts(port) or plant.poll() is not None)
            with socket.create_connection(("127.0.0.1", port)) as client:
                values = {row: value for row, value, _ in json.loads(client.makefile().readline())["changes"]}
            ports = ("--toy-port", port, "--mqtt-port", 0)
            alone = run("ems", "nine-bus", *ports, "--duration", 2, *QUIET)
        finally:
            plant.terminate()
        printed = plant.stdout.read()
    assert f"Toy at 127.0.0.1:{port}." in printed
    assert values[int(rows["frequency:2"]["address"])] == pytest.approx(60, abs=0.1)
    estimator = json.loads(alone.stdout)["estimator"]
    assert estimator["good"] >= max(0.8 * estimator["scans"], 5)


@contextlib.contextmanager
def started(log, *arguments):
    with log.open("w") as file:
        words = [*COMMAND, *map(str, arguments), "--headless"]
        process = subprocess.Popen(words, stdout=file, stderr=file, env=ENVIRONMENT | {"PYTHONUNBUFFERED": "1"})
    with process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.paced
@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="it stops a process")
def test_the_centre_waits_for_a_plant_and_does_not_trust_the_values_of_one_that_hangs(tmp_path):
    def wait_for_more(line, action):
        before = log.read_text().count(line)
        action()
        wait_for(lambda: log.read_text().count(line) > before)

    log, port = tmp_path / "centre.log", ["--toy-port", free_port()]
    with started(log, "ems", "nine-bus", *port, "--mqtt-port", 0, "--no-monitor"):
        wait_for(lambda: "no data from RTU 4" in log.read_text())
        with started(tmp_path / "plant.log", "plant", "nine-bus", *port, *FREE_PORTS) as plant:
            wait_for(lambda: "cleared: silent_rtu 4" in log.read_text())
            wait_for_more("no data from RTU 4", lambda: plant.send_signal(signal.SIGSTOP))
            wait_for_more("cleared: silent_rtu 4", lambda: plant.send_signal(signal.SIGCONT))
