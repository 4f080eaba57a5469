import numpy as np
import pytest

from gridloop.grid.feeder.flow import solve_feeder
from gridloop.monitor.feeder_limits import FeederLimits, FeederMonitor
from support.feeders import build, bundled, changed, truth


def raised(feeder, state, withheld=False):
    monitor, hidden = FeederMonitor(feeder), np.full(feeder.phase_node_count, withheld)
    return {(each.kind, each.element): each.text for t in (0, 1) for each in monitor.update(t, state, hidden)}


def test_a_sound_feeder_raises_nothing():
    assert raised(bundled(), solve_feeder(bundled()).state) == {}


def test_a_voltage_alarm_is_its_sections_and_tells_of_the_worst_node():
    feeder = changed(bundled(), limits={"v_min_pu": 0.99})
    found = raised(feeder, solve_feeder(feeder).state)
    assert found["v_low", "n6"] == "bus n9 phase 1 at 0.987 pu, under 0.99, with 1 more"
    assert ("v_low", "n0") not in found


def test_an_overload_is_its_branchs_and_an_outage_its_sections():
    feeder = changed(bundled(), switches={"R2": {"rating_a": 50}})
    assert set(raised(feeder, truth(feeder, S1=0))) == {
        ("overload", "R2"),
        ("de_energised", "n6"),
    }
    assert set(raised(bundled(), truth(bundled(), F3=0))) == {("de_energised", "c0")}
    assert raised(bundled(), truth(bundled(), S1=0), withheld=True) == {}


def test_unbalance_is_the_negative_sequence_and_three_wires_are_judged_between_phases():
    """A load of admittance y between two phases, behind Z, leaves V2 / V1 = Z y / (1 + Z y)."""
    windings = [{"bus": "a", "connection": "delta"}, {"bus": "b", "connection": "delta"}]
    feeder = build(
        buses=[{"id": "a", "base_kv": 12.47}, {"id": "b", "base_kv": 0.48}],
        sources=[{"id": "s", "bus": "a"}],
        transformers=[{"id": "t", "kva": 1000, "x_pct": 5, "windings": windings, "rating_kva": 2000}],
        loads=[
            {
                "id": "x",
                "bus": "b",
                "phases": [1, 2],
                "connection": "delta",
                "p_kw": 700,
                "q_kvar": 0,
                "model": "impedance",
            }
        ],
        capacitors=[{"id": "c", "bus": "b", "phases": 3, "q_kvar": 0.01}],
    )
    state = solve_feeder(feeder).state
    vm, unbalance, _ = FeederLimits(feeder).condition(state)
    assert unbalance[1] == pytest.approx(100 * abs(0.035j / (1 + 0.035j)), rel=1e-3)
    assert abs(state.bus_voltage[5]) < 0.2  # the capacitor is its only earth
    assert (np.abs(vm - 1) < 0.04).all()
    assert set(raised(feeder, state)) == {("unbalance", "a")}
