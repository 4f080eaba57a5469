import os
import subprocess
import sys

import numpy as np
import pytest

from gridloop.emulator import Instruments
from gridloop.emulator.instruments import MeterFault
from gridloop.emulator.realtime.cpu_affinity import DedicatedCore
from gridloop.emulator.realtime.pacer import Pacer
from gridloop.grid import Quality
from support.grids import points_of, scan_of


def test_noise_has_the_stated_sigma_and_readings_are_quantised(itaipu):
    exact, _ = scan_of(itaipu)
    points, instruments = exact.points, Instruments(exact.points, seed=3)
    readings = np.array([instruments.read(k, 0, exact.values).values for k in range(2000)])
    noisy = (points.sigma > 0) & (np.abs(exact.values) > 5 * points.sigma)
    errors = (readings - exact.values)[:, noisy] / points.sigma[noisy]
    assert errors.std(axis=0) == pytest.approx(1, abs=0.08)
    assert errors.mean(axis=0) == pytest.approx(0, abs=0.11)
    tenths = readings[:, points.find("p_inj:76")] * 10
    assert tenths == pytest.approx(np.rint(tenths), abs=1e-9)


def test_a_meter_fault_lasts_its_time_and_no_value_is_flagged(itaipu):
    exact, _ = scan_of(itaipu)
    instruments, k = Instruments(exact.points, noise=0), exact.points.find("p_inj:76")
    instruments.faults.append(MeterFault(k, scale=-1, bias=9, start_s=1, end_s=2))
    assert [instruments.read(0, t, exact.values).values[k] for t in (0.9, 1, 1.9, 2)] == [1089, -1080, -1080, 1089]
    exact.values[k] = np.nan
    assert instruments.read(0, 3, exact.values).quality[k] == Quality.INVALID


def test_the_pacer_catches_up_and_counts_each_late_step():
    now = [100.0]

    def sleep(seconds):
        now[0] += seconds + 0.0001

    pacer = Pacer(0.005, lambda: now[0], sleep)
    for step in range(1000):
        pacer.wait()
        now[0] += 0.02 if step == 500 else 0.001
        pacer.done()
    timing = pacer.timing()
    assert timing.overruns == 4  # 20.1 ms late, then 4 ms less at each step
    assert timing.max_s == pytest.approx(0.0201)
    assert (timing.p50_s, timing.p99_s) == pytest.approx((0.0011, 0.0011), rel=0.02)
    assert timing.wall_s == pytest.approx(5.0011)


@pytest.mark.parametrize(
    ("fault", "readings"),
    [
        ({"drift_per_s": 50.0}, [0, 1, 2, 8, 14, 20, 6]),
        ({"stuck": True}, [0, 1, 1, 1, 1, 1, 6]),
        ({"spike": 50.0}, [0, 1, 52, 3, 4, 5, 6]),
        ({"spike": 50.0, "every_s": 0.2}, [0, 1, 52, 3, 54, 5, 6]),
        ({"scale": -1.0, "chattering": True}, [0, 1, -2, 3, -4, 5, 6]),
        ({"scale": -1.0, "chattering": True, "every_s": 0.2}, [0, 1, -2, -3, 4, 5, 6]),
    ],
)
def test_faults_over_time(itaipu, fault, readings):
    points = points_of(itaipu)
    instruments, row = Instruments(points, noise=0), points.find("p_inj:571")
    instruments.faults.append(MeterFault(row, start_s=0.2, end_s=0.6, **fault))
    assert [instruments.read(k, k / 10, np.full(len(points), float(k))).values[row] for k in range(7)] == readings


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked")
def test_a_process_that_cannot_keep_up_gives_up_its_real_time_priority():
    program = """
import os, time
from gridloop.emulator.realtime.priority import Priority
priority, seen = Priority(), [os.sched_getscheduler(0)]
time.process_time = time.monotonic  # it is busy all the time
for _ in range(2):
    for _ in range(2):
        time.sleep(0.26)
        priority.adjust_to_load()
    seen.append(os.sched_getscheduler(0))
    time.process_time = lambda: 0.0
print(seen[1] == os.SCHED_OTHER, seen[2] == seen[0])
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "True True\n"


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="it needs Linux and two cores")
def test_only_a_large_plant_with_no_priority_gets_a_core_and_the_caller_gets_it_back(monkeypatch):
    before = os.sched_getaffinity(0)
    monkeypatch.setattr("gridloop.emulator.realtime.cpu_affinity.may_be_real_time", lambda: True)
    assert DedicatedCore.of(9241) == DedicatedCore()
    monkeypatch.setattr("gridloop.emulator.realtime.cpu_affinity.may_be_real_time", lambda: False)
    assert DedicatedCore.of(40) == DedicatedCore()
    core, seen = DedicatedCore.of(9241), []
    for move in (core.move_to_plant_core, core.move_off_plant_core, core.use_all_cores_if_shared, core.use_all_cores):
        move()
        seen.append(os.sched_getaffinity(0))
    assert len(seen[0]) == 1
    assert seen[1:] == [before - seen[0], before - seen[0], before]
