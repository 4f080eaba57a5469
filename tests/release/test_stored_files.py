"""A file of each released format opens whole, and one of a later version is refused."""

import contextlib
import json
import re
import shutil
import sqlite3

import numpy as np
import pytest
import yaml
from pydantic import BaseModel

from gridloop.grid import InputError, Quality, load_case, read_scans, solve_power_flow, with_security, write_case
from gridloop.scenarios import Campaign, Recording, Rig, load_scenario
from gridloop.scenarios.campaign.results_file import ResultsFile
from gridloop.scenarios.campaign.trial import Job
from release.face import SAMPLES
from support.grids import case, points_of

OPENERS = {
    "grid.yaml": lambda path: load_case(path).network,
    "feeder.yaml": lambda path: load_case(path).network,
    "security.yaml": lambda path: with_security(load_case(SAMPLES / "grid.yaml"), path).network.security,
    "scenario.yaml": lambda path: load_scenario(path).plan,
    "drill.yaml": lambda path: load_scenario(path).plan,
}


def assert_holds(read, stated, path=()):
    """Assert that every value which PyYAML finds in the file, `stated`, is in the record that gridloop has read."""
    if isinstance(stated, dict):
        for key, value in stated.items():
            assert_holds(getattr(read, key) if isinstance(read, BaseModel) else read[key], value, (*path, key))
    elif isinstance(read, tuple):
        for k, pair in enumerate(zip(read, stated if isinstance(stated, list) else [stated], strict=True)):
            assert_holds(*pair, (*path, k))
    elif stated == "current" and path[-1] == "model":
        assert read.p_zip == read.q_zip == (0, 1, 0)
    else:
        assert read == (str(stated) if isinstance(read, str) else stated), path


@pytest.mark.parametrize("name", OPENERS)
def test_a_yaml_file_opens_whole(name):
    stated = yaml.safe_load((SAMPLES / name).read_text("utf-8"))
    assert stated.pop("version") == 1
    assert_holds(OPENERS[name](SAMPLES / name), stated)


@pytest.mark.parametrize("name", ["grid.yaml", "feeder.yaml"])
def test_a_case_solves_and_is_written_back_whole(name, tmp_path):
    grid = load_case(SAMPLES / name)
    assert solve_power_flow(grid).converged
    with (tmp_path / name).open("w", encoding="utf-8") as file:
        write_case(file, grid.network)
    assert load_case(tmp_path / name).network == grid.network


def test_every_name_in_the_scenario_is_still_found():
    assert Rig(load_scenario(SAMPLES / "scenario.yaml")).assessments == ("n-1", "redispatch")


def assert_is_the_map(read):
    def described(entry):
        point = read.points[entry.row].name if entry.role.value in ("value", "quality", "select") else ""
        return entry.place.unit, entry.table.name.lower(), entry.address, entry.role.value, point, entry.type

    assert list(map(described, read.entries)) == [
        (7, "input", 0, "value", "v:7", "uint16"),
        (7, "input", 1, "value", "frequency:7", "int16"),
        (7, "input", 2, "value", "p_flow:7-5:1", "float32"),
        (7, "input", 4, "value", "status:7-5:1", "double_bit"),
        (7, "input", 5, "scan_counter", "", "uint16"),
        (7, "input", 6, "time_ms", "", "uint32"),
        (7, "input", 8, "heartbeat", "", "uint16"),
        (7, "input", 9, "quality", "v:7", "uint16"),
        (7, "input", 10, "spare", "", "uint16"),
        (7, "coil", 0, "value", "status:7-5:1", "bit"),
        (7, "coil", 1, "select", "status:7-5:1", "bit"),
        (8, "discrete", 0, "value", "status:load:6", "bit"),
        (8, "holding", 0, "value", "p_set:2", "int32"),
    ]
    codings = [(each.order, each.scale, each.offset) for each in (*read.entries[:3], read.entries[-1])]
    assert codings == [("ABCD", 0.01, 0), ("ABCD", 0.001, 60), ("CDAB", -1, 0), ("DCBA", 0.1, 0)]
    assert (read.entries[3].bit, read.entries[9].writable, read.entries[-1].writable) == (2, True, False)


def test_the_register_map():
    read = load_scenario(SAMPLES / "drill.yaml").map
    assert_is_the_map(read)
    assert list(read.hosts) == [("127.0.0.1", 1502)]


def test_the_scan_file():
    first, second = read_scans(str(SAMPLES / "scans.csv"), points_of(case("nine-bus")))
    assert [point.name for point in first.points] == ["v:7", "my meter", "q_inj:5", "status:load:6"]
    assert (first.t, first.values.tolist(), first.sigma[:2].tolist()) == (0, [1.021, 83.9, -50.5, 1], [0.003, 2])
    assert (first.points[1].kind, first.points[1].bus, first.points[1].to_bus) == ("p_flow", "7", "5")
    assert (second.t, second.value("status:load:6")) == (0.1, 0)
    assert second.quality.tolist() == [Quality.STALE, Quality.MISSING, Quality.INVALID, Quality.GOOD]


def test_the_campaign_results(tmp_path):
    path = shutil.copy(SAMPLES / "results.jsonl", tmp_path / "results.jsonl")
    _, *runs = map(json.loads, path.read_text().splitlines())
    assert [run["parameters"] for run in runs] == [{"events.0.bias": "50"}, {"events.0.bias": "60"}]
    with ResultsFile(path) as results:
        for run in runs:
            trial = results.find(run.pop("key"), Job(b"", 0, run["parameters"], (), ()))
            assert run.items() <= json.loads(json.dumps(trial.to_json())).items()
            assert [verdict.passed for verdict in trial.expectations] == [True, True, False]


def test_the_recording():
    """The drill has put 50 MW on the meter of bus 5 from 0.1 s, and has had load 6 open from 0.6 s."""
    with Recording(SAMPLES / "recording.db") as recording:
        summary, scenario = recording.summary, recording.scenario
        rows = [[point.name for point in recording.points].index(name) for name in ("p_inj:5", "status:load:6")]
        series = (zip(*recording.series(source, rows), strict=True) for source in ("truth", "readings", "estimate"))
        (t, true), (_, read), (_, estimated) = (map(np.array, each) for each in series)
        scans = [scan for _, seq, scan in recording.scans() if seq]
        commands, events, alarms, log = map(list, map(recording.rows, ("commands", "events", "alarms", "log")))
        assert recording.buses == list(scenario.grid.buses)
    assert (summary["closed"], summary["sim_s"], summary["drill"]["score_pct"]) == (True, 1.5, 75)
    assert scenario.plan.objectives == load_scenario(SAMPLES / "drill.yaml").plan.objectives
    assert solve_power_flow(scenario.grid).converged
    assert_is_the_map(scenario.map)
    assert t[-15:] == pytest.approx(np.arange(1, 16) / 10)
    true, read, estimated = true[-15:], read[-15:], estimated[-15:]
    assert read[:, 0] == pytest.approx(true[:, 0] + 50, abs=8)
    assert estimated[:, 0] == pytest.approx(true[:, 0], abs=8)
    assert true[:, 1].tolist() == read[:, 1].tolist() == [1] * 5 + [0] * 3 + [1] * 7
    assert [scan.value("p_inj:5") for scan in scans] == pytest.approx(read[:, 0])
    assert [row[:3] for row in commands] == [(0.8, "status:load:6", 1)]
    assert [row[1:] for row in events] == [("status:load:6", 0), ("status:load:6", 1)]
    assert alarms[0][2:4] == ("bad_data", "p_inj:5")
    assert (0.6, "scenario", "load 6 opens") in log


def as_later_version(path):
    """Rewrite a copy of a sample so that it claims to be of version 2, and return its path."""
    if path.suffix == ".db":
        with contextlib.closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA user_version = 2")
    elif path.name == "scans.csv":
        path.write_text("version,point,value,new\n2,v:7,1,x\n")
    else:
        text = re.sub(r'(version"?: |1502,)1', r"\g<1>2", path.read_text("utf-8"))
        if path.suffix == ".yaml":
            text += "a_new_key: 1\n"
        path.write_text(text, "utf-8")
    return path


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.iterdir()))
def test_a_later_version_is_refused(name, tmp_path):
    openers = OPENERS | {
        "map.csv": lambda path: load_scenario("nine-bus", map=path).map,
        "scans.csv": lambda path: read_scans(path, points_of(case("nine-bus"))),
        "results.jsonl": lambda path: Campaign("nine-bus", runs=1).run(results=path),
        "recording.db": Recording,
    }
    with pytest.raises(InputError, match=rf"{name}.*: this gridloop reads .* up to version 1, not '?2"):
        openers[name](as_later_version(shutil.copy(SAMPLES / name, tmp_path / name)))
