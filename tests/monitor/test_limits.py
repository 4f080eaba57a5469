import numpy as np

from gridloop.monitor.limits import LimitMonitor, MonitoredState
from support.grids import build

GRID = build(
    buses=[{"id": "a", "slack": True}, {"id": "b", "v_min_pu": 0.95}],
    lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.1, "rating_mva": 100}],
    generators=[{"bus": "a", "vm_pu": 1}],
)


def alarms(*seconds):
    """Each argument holds for one second. Returns (kind, element, raised, cleared)."""
    monitor, found = LimitMonitor(GRID), []
    for k in range(10 * len(seconds)):
        now = {"v": 1.0, "mva": 50.0, "hz": 60.0, "dead": ()} | seconds[k // 10]
        vm = np.array([1, now["v"][k % 10] if isinstance(now["v"], list) else now["v"]])
        changed = monitor.update(
            MonitoredState(k / 10, vm, np.full(2, now["hz"]), np.zeros(2, int), np.array([50, now["mva"]]), now["dead"])
        )
        found += [alarm for alarm in changed if alarm.cleared_t is None]
    return [(alarm.kind, alarm.element, alarm.t, alarm.cleared_t) for alarm in found]


def test_each_limit_raises_once_and_clears_once_after_its_delay():
    assert alarms({}, {"v": 0.94}, {}) == [("v_low", "b", 1.5, 2.5)]
    assert alarms({"v": 1.11}) == [("v_high", "b", 0.5, None)]
    assert alarms({"mva": 101}, {}) == [("overload", "a-b:1", 0.5, 1.5)]
    assert alarms({"hz": 59.4}, {"hz": 60.6}) == [("frequency_low", "a", 0.5, 1.5), ("frequency_high", "a", 1.5, None)]


def test_a_short_dip_raises_nothing():
    assert alarms({"v": [1, 0.5, 0.5, 0.5, 1, 0.5, 0.5, 0.5, 1, 1]}) == []


def test_inside_the_dead_band_or_unobserved_an_alarm_stays():
    assert alarms({"v": 0.94}, {"v": 0.952}, {"v": np.nan}, {"v": 0.956}) == [("v_low", "b", 0.5, 3.5)]


def test_a_dead_bus_is_de_energised_and_not_low():
    assert alarms({"v": 0.94}, {"v": np.nan, "dead": ("b",)}) == [
        ("v_low", "b", 0.5, 1.5),
        ("de_energised", "b", 1.5, None),
    ]
