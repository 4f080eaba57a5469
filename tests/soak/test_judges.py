"""Each judge passes what is sound, and names each way of failing."""

import contextlib
import sqlite3

import pytest

from gridloop.scenarios import events
from gridloop.scenarios.recording import schema
from gridloop.scenarios.recording.reader import Recording
from soak import commands, gaps, resources
from soak.commands import Entry
from soak.windows import Windows


def samples(role="main", mb=lambda t: 200, files=lambda t: 20, threads=lambda t: 6):
    return [resources.Sample(t, role, mb(t), files(t), threads(t)) for t in range(240)]


def test_a_warm_up_and_a_sawtooth_are_flat():
    held = samples(mb=lambda t: 100 + min(t, 60)) + samples("broker", mb=lambda t: 20 + 2 * (t % 15))
    assert resources.judge(held, 240, 5).misses == []


@pytest.mark.parametrize(
    ("held", "miss"),
    [
        (samples(mb=lambda t: 200 + t / 20), "main: mb grew"),
        (samples() + samples("plant", mb=lambda t: 90 + 6 * (t > 200)), "plant: mb grew"),
        (samples(files=lambda t: 20 + t // 30), "main: files grew"),
        (samples(threads=lambda t: 6 + t // 30), "main: threads grew"),
        (samples() + samples("monitor")[:150], "monitor: too few samples"),
        ([], "main: too few samples"),
    ],
)
def test_growth_is_a_miss(held, miss):
    (found,) = resources.judge(held, 240, 5).misses
    assert miss in found


def judge_commands(via="mqtt", answers=("ok",), times=1, shown=None, has_cause=True, further=()):
    """Of a third command, at 30 s, after a sound one over each protocol."""
    ledger = [Entry(10, 10, "v", "a", 1.01, "modbus", ["ok"]), Entry(20, 20, "v", "a", 1.02, "mqtt", ["ok"])]
    ledger.append(Entry(30, 31, "v", "a", 1.03, via, list(answers)))
    taken = [(10, "v", 1.01), (20, "v", 1.02), *[(30, "v", 1.03)] * times, *further]
    if shown is None:
        shown = [(31, 1.03)] if times else []
    shown = [(0, 1.0), (11, 1.01), (21, 1.02), *shown]
    return commands.judge(ledger, taken, {"v": shown}, lambda _: has_cause).misses


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"answers": ["none", "none", "ok", "ok"]},
        {"answers": ["refused"], "times": 0},
        {"via": "modbus", "answers": ["none"], "times": 0},
        {"via": "modbus", "answers": ["none"], "times": 1},
    ],
)
def test_what_is_promised_of_a_command_passes(keys):
    assert judge_commands(**keys) == []


@pytest.mark.parametrize(
    ("keys", "miss"),
    [
        ({"times": 0}, "was acknowledged, and is lost"),
        ({"times": 2}, "was taken 2 times"),
        ({"via": "modbus", "answers": ["none"], "times": 2}, "was taken 2 times"),
        ({"answers": ["refused"]}, "was refused, and taken"),
        ({"answers": ["none", "none"]}, "was never answered"),
        ({"answers": ["none", "ok"], "has_cause": False}, "on a sound link"),
        ({"further": [(40, "v", 1.04)], "shown": [(31, 1.03), (41, 1.04)]}, "never sent"),
        ({"shown": []}, "did not carry out v = 1.03"),
        ({"shown": [(35, 1.03)]}, "did not carry out v = 1.03"),
        ({"shown": [(31, 1.04)]}, "did not carry out v = 1.03"),
        ({"shown": [(31, 1.03), (32, 1.02)]}, "with no command"),
    ],
)
def test_a_lost_or_doubled_command_is_a_miss(keys, miss):
    (found,) = judge_commands(**keys)
    assert miss in found


def test_an_empty_ledger_is_a_miss():
    assert len(commands.judge([], [], {}, bool).misses) == 2


def judge_recording(folder, damage, may_drop=True):
    """Of ten scans."""
    with contextlib.closing(sqlite3.connect(folder / "x.db")) as db:
        db.executescript(f"""
            PRAGMA synchronous=OFF; PRAGMA application_id={schema.APPLICATION_ID}; {schema.TABLES}
            WITH RECURSIVE n(k) AS (VALUES (1) UNION SELECT k + 1 FROM n WHERE k < 10)
            INSERT INTO truth (seq, t) SELECT k, k / 10.0 FROM n;
            INSERT INTO scans (id, seq, t) SELECT seq, seq, t FROM truth;
            INSERT INTO estimates (scan, t) SELECT id, t FROM scans;
            INSERT INTO meta VALUES ('closed', '1'); {damage}
        """)
    with Recording(folder / "x.db") as recording:
        return gaps.judge(recording, 10, 0.1, may_drop).misses


LOGGED = "INSERT INTO log VALUES (0.6, 'wire', 'the recording lacks the readings of scans 4 to 5');"


@pytest.mark.parametrize("damage", ["", LOGGED + "DELETE FROM scans WHERE seq IN (4, 5)"])
def test_a_whole_recording_or_a_logged_gap_passes(tmp_path, damage):
    assert judge_recording(tmp_path, damage) == []


@pytest.mark.parametrize(
    ("damage", "miss"),
    [
        ("DELETE FROM truth WHERE seq = 10", "truth of scan 10: missing, and the log is silent"),
        (LOGGED + "DELETE FROM scans WHERE seq IN (4, 5, 6)", "readings of scan 6: missing, and the log is silent"),
        (LOGGED + "DELETE FROM scans WHERE seq = 4", "scan 5: there, though logged as missing"),
        ("INSERT INTO scans (id, seq, t) VALUES (11, 3, 0.3); INSERT INTO estimates (scan) VALUES (11)", "twice"),
        ("UPDATE truth SET t = 0.71 WHERE seq = 7", "at the wrong time"),
        ("DELETE FROM estimates WHERE scan = 2", "scan 2 has no estimate"),
        ("DELETE FROM meta", "not closed"),
    ],
)
def test_a_silent_gap_is_a_miss(tmp_path, damage, miss):
    (found,) = judge_recording(tmp_path, damage)
    assert miss in found


def test_lockstep_may_have_no_gap_at_all(tmp_path):
    misses = judge_recording(tmp_path, LOGGED + "DELETE FROM scans WHERE seq IN (4, 5)", may_drop=False)
    assert ["missing from a lockstep run" in miss for miss in misses] == [True, True]


def test_a_window_holds_its_start_and_not_its_end():
    windows = Windows(events.Silence(at_s=at_s, for_s=for_s, rtu="a") for at_s, for_s in ((1, 3), (2, 1), (6, 1)))
    assert [t for t in range(9) if windows.touch(t)] == [1, 2, 3, 6]
    assert (windows.touch(4, 5.9), windows.touch(4, 6)) == (False, True)
