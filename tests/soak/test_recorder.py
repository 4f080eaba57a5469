"""What the recorder does when scans are missing, or its summary has grown."""

import time
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from gridloop.emulator.realtime.pacer import Timing
from gridloop.grid import Scan
from gridloop.scenarios.definition.scenario import load_scenario
from gridloop.scenarios.plants.truth import Truth
from gridloop.scenarios.recording import writer
from gridloop.scenarios.recording.reader import Recording
from soak import gaps

SUMMARY = SimpleNamespace(timing=Timing(), sim_s=0.0, to_json=dict)


@pytest.fixture(scope="module")
def scenario():
    return load_scenario("nine-bus")


def feed(recorder, scenario, published, observed):
    points = scenario.points
    scan = Scan(0.0, points, points.sigma, points.sigma, np.zeros(len(points), np.uint8))
    for seq in published:
        recorder.record_truth(Truth(seq, seq / 10, scan.values, np.ones(9, complex), stable=True), ())
    for seq in observed:
        recorder.record_scan(seq, replace(scan, t=seq / 10), None)


def gaps_in(path):
    with Recording(path) as recording:
        return [gap.groups() for (text,) in recording.rows("log", "text") if (gap := gaps.GAP.match(text))]


@pytest.mark.parametrize(
    ("published", "observed", "expected"),
    [
        (range(5), range(1, 5), []),
        ((0, 1, 2, 5, 6), (2, 5), [("truth", "3", "4"), *(("readings", *each) for each in ("11", "34", "66"))]),
        ((), (0, 0, 500, 503, 1), [("readings", "501", "502")]),  # a control centre alone, whose RTUs restart
    ],
)
def test_the_log_names_the_scans_that_never_came(tmp_path, scenario, published, observed, expected):
    with writer.Recorder(tmp_path / "x.db", False, scenario, False, lambda: SUMMARY) as recorder:
        recorder.start()
        feed(recorder, scenario, published, observed)
    assert gaps_in(tmp_path / "x.db") == expected


def test_a_disk_that_is_behind_to_the_end_leaves_its_gap_in_the_log(tmp_path, scenario, monkeypatch):
    with writer.Recorder(tmp_path / "x.db", False, scenario, False, lambda: SUMMARY) as recorder:
        recorder.start()
        feed(recorder, scenario, (0, 1), (1,))
        monkeypatch.setattr(writer, "MAX_WAITING_BYTES", -1)
        feed(recorder, scenario, (2, 3), (2, 3))
    assert gaps_in(tmp_path / "x.db") == [("readings", "2", "3"), ("truth", "2", "3")]


@pytest.mark.parametrize(("cost_s", "summaries"), [(0.001, 20), (0.09, 4)])
def test_a_long_summary_is_kept_less_often(tmp_path, scenario, monkeypatch, cost_s, summaries):
    clock = SimpleNamespace(monotonic=lambda: now_s, thread_time=count(0, cost_s).__next__, sleep=time.sleep)
    monkeypatch.setattr(writer, "time", clock)
    now_s = 0
    with writer.Recorder(tmp_path / "x.db", False, scenario, False, lambda: SUMMARY) as recorder:
        recorder.start()
        for now_s in range(1, 21):
            feed(recorder, scenario, (now_s,), ())
    with Recording(tmp_path / "x.db") as recording:
        assert recording.count("timing") == 1 + summaries + 1
