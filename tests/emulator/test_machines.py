"""Machines and controls against closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing, LoadChange
from gridloop.grid import InputError, load_case
from support.grids import build

CONSTANT_POWER = {"p_current": 0, "q_impedance": 0}
MACHINE = {"model": "GENROU", "ra_pu": 0}
# With every reactance equal, the machine is a fixed voltage behind 0.3 pu: the classical model.
CLASSICAL = MACHINE | dict.fromkeys(("xd_pu", "xq_pu", "xd1_pu", "xq1_pu", "xd2_pu"), 0.3) | {"h_s": 5}


def alone(p_mw=0, load_model=CONSTANT_POWER, **dynamics):
    return build(
        buses=[{"id": "a", "slack": True}],
        generators=[{"bus": "a", "vm_pu": 1, "rating_mva": 100, "dynamics": {"machine": MACHINE} | dynamics}],
        loads=[{"bus": "a", "p_mw": p_mw, "model": load_model}],
    )


def on_infinite_bus(**dynamics):
    return build(
        buses=[{"id": "a"}, {"id": "b", "slack": True}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.3}],
        generators=[
            {"bus": "a", "p_mw": 80, "vm_pu": 1, "rating_mva": 100, "dynamics": dynamics},
            {"bus": "b", "vm_pu": 1, "rating_mva": 1e8, "dynamics": {"machine": CLASSICAL}},
        ],
    )


def inner_voltage():
    terminal = np.exp(1j * math.asin(0.8 * 0.3))
    return terminal + (terminal - 1)


def trace(plant, steps, read):
    return np.array([(plant.advance(1), read(plant))[1] for _ in range(steps)])


def test_a_short_circuit_decays_from_subtransient_to_synchronous():
    plant = Plant(alone())
    fault_pu = 0.05
    plant.apply(AcFault(section=0, impedance_pu=1j * fault_pu))

    def current():
        return abs(plant.state().voltage[0]) / fault_pu

    assert current() == pytest.approx(1 / (0.25 + fault_pu))
    plant.run_for(1)
    transient_s = 8 * (0.3 + fault_pu) / (1.8 + fault_pu)
    expected = 1 / 1.85 + (1 / 0.35 - 1 / 1.85) * math.exp(-1 / transient_s)
    assert current() == pytest.approx(expected, rel=0.03)  # the textbook form takes the two decays as independent
    plant.run_for(29)
    assert current() == pytest.approx(1 / 1.85, rel=1e-5)


def test_frequency_falls_at_the_rate_of_the_inertia_and_settles_on_the_droop():
    plant = Plant(alone(50, exciter={"model": "SEXS"}, governor={"model": "TGOV1"}))
    plant.apply(LoadChange(0, added_mva=10))
    plant.run_for(0.01)
    assert plant.state().frequency_hz[0] - 60 == pytest.approx(-60 * 0.1 / (2 * 4) * 0.01, rel=1e-3)
    plant.run_for(90)
    assert plant.state().frequency_hz[0] == pytest.approx(60 * (1 - 0.05 * 0.1), abs=1e-5)


@pytest.mark.parametrize("te_s", [0.05, 1e-5, 0])
def test_voltage_settles_where_exciter_and_machine_agree(te_s):
    """With a reactive load Efd = V + Xd Q / V, and the exciter gives Efd = 1 + K (1 - V)."""
    plant = Plant(alone(exciter={"model": "SEXS", "k": 50, "te_s": te_s}))
    plant.apply(LoadChange(0, added_mva=30j))
    plant.run_for(90)
    expected = brentq(lambda v: v + 1.8 * 0.3 / v - 1 - 50 * (1 - v), 0.9, 1)
    assert abs(plant.state().voltage[0]) == pytest.approx(expected, abs=1e-5)


def test_a_load_follows_its_voltage():
    plant = Plant(alone(50, {"p_impedance": 0.5, "p_current": 0.3}, governor={"model": "TGOV1"}))
    plant.apply(AcFault(section=0, impedance_pu=2j))
    state = plant.state()
    v = abs(state.voltage[0])
    assert v < 0.92
    assert state.load[0].real == pytest.approx(0.5 * (0.5 * v**2 + 0.3 * v + 0.2), rel=1e-5)


def test_the_swing_has_the_frequency_of_the_synchronising_torque():
    plant, fault = Plant(on_infinite_bus(machine=CLASSICAL)), AcFault(section=0, impedance_pu=3j)
    plant.schedule(0, fault)
    plant.schedule(0.02, Clearing(fault))
    swing = trace(plant, 2000, lambda p: p.rotor_angles_rad[0]) - np.angle(inner_voltage())
    rising = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    expected = math.sqrt(120 * math.pi * inner_voltage().real / 0.6 / 10) / (2 * math.pi)
    assert (len(rising) - 1) / (np.ptp(rising) * plant.step_s) == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize(("margin_s", "stable"), [(-0.002, True), (0.002, False)])
def test_the_critical_clearing_time_is_that_of_equal_areas(margin_s, stable):
    start = np.angle(inner_voltage())
    critical = math.acos((math.pi - 2 * start) * math.sin(start) - math.cos(start))
    clearing_s = math.sqrt(4 * 5 * (critical - start) / (120 * math.pi * 0.8))
    plant, fault = Plant(on_infinite_bus(machine=CLASSICAL), step_s=0.001), AcFault(section=0)
    plant.schedule(0, fault)
    plant.schedule(clearing_s + margin_s, Clearing(fault))
    plant.run_for(3)
    assert plant.stable == stable


def test_the_stabiliser_damps_the_swing():
    def late_swing(**stabiliser):
        plant, fault = (
            Plant(on_infinite_bus(machine=MACHINE, exciter={"model": "SEXS"}, **stabiliser)),
            AcFault(section=0),
        )
        plant.schedule(0, fault)
        plant.schedule(0.02, Clearing(fault))
        plant.run_for(3)
        return np.ptp(trace(plant, 200, lambda p: p.rotor_angles_rad[0]))

    assert late_swing(stabiliser={"model": "STAB1"}) < late_swing() / 3


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        ("{model: SEXY}", "exciter SEXY at bus a\nIt has .*SEXS"),
        ("{model: sexs, t_e: 1}", "unknown parameter 't_e'"),
        ("{model: SEXS, k: -1}", "k should be greater"),
    ],
)
def test_bad_dynamic_data_names_its_line(tmp_path, device, cause):
    head = "version: 1\nbuses: [{id: a}]\ngenerators:\n- bus: a\n  dynamics:\n    machine: {model: GENROU}\n"
    (tmp_path / "a.yaml").write_text(f"{head}    exciter: {device}\n")
    with pytest.raises(InputError, match=f"line 7: (generator a.*)?{cause}"):
        Plant(load_case(tmp_path / "a.yaml"))
