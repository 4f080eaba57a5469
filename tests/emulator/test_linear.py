"""The linear model against the plant that it comes from, and against closed forms."""

import math

import numpy as np
import pytest
from scipy import signal

from gridloop.emulator import Plant
from gridloop.grid import InputError
from support.grids import INFINITE, build, case, trace


def test_one_machine_has_the_mode_of_its_synchronising_torque():
    machine = {"machine": {"model": "GENCLS", "h_s": 5, "d_pu": 4}}
    grid = build(
        buses=[{"id": "a"}, {"id": "b", "slack": True}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.3}],
        generators=[
            {"bus": "a", "p_mw": 80, "vm_pu": 1, "rating_mva": 100, "dynamics": machine},
            {"bus": "b", "vm_pu": 1} | INFINITE,
        ],
    )
    (mode,) = Plant(grid).linearise().modes()
    synchronising = (2 * math.cos(math.asin(0.24)) - 1) / 0.6
    assert mode.eigenvalue == pytest.approx(np.roots([10, 4, 120 * math.pi * synchronising])[0], rel=1e-5)
    assert mode.participation == pytest.approx({"a:angle": 1, "a:speed": 1})
    assert mode.shape == pytest.approx({"a": 1})


@pytest.mark.parametrize(
    ("name", "source", "change", "outputs"),
    [
        ("nine-bus", "v_set:2", 0.001, ("v:8", "p_flow:5-7:1", "frequency:7", "field:2")),
        ("nine-bus", "tap:7-2:1", 0.001, ("v:7", "q_inj:2", "i_flow:7-8:1")),
        ("north-northeast205", "p_set:5061", 2, ("p_flow:6444-235:1", "speed:5061")),
        ("itaipu40", "p_order:11", 0.5, ("converter_p:21", "dc_voltage:11", "frequency:413", "converter_angle:11")),
        ("foz-ibiuna-rio", "i_order:rio", 1, ("converter_current:foz", "v:87")),
        ("foz-ibiuna-rio", "converter_tap:ibiuna", 0.0002, ("dc_voltage:2",)),
    ],
)
def test_a_small_step_in_the_plant_is_that_of_the_model(name, source, change, outputs):
    plant = Plant(case(name), step_s=0.002)
    model, before = plant.linearise([source], outputs), np.array([plant.read(point) for point in outputs])
    plant.command(source, plant.read(source) + change)
    found = np.atleast_2d(trace(plant, 2, *outputs)) - before[:, None]
    expected = change * signal.lsim((model.a, model.b, model.c, model.d), np.ones(1001), 0.002 * np.arange(1001))[1]
    expected = expected.reshape(1001, -1)[1:].T
    assert (np.abs(found - expected).max(1) / np.abs(expected).max(1)).max() < 0.02


def test_it_leaves_the_plant_as_it_was_and_a_copy_goes_on_alike():
    plant, untouched = (Plant(case("itaipu40"), load_drift_pct=1, seed=3) for _ in range(2))
    plant.command("status:612-643:559", 0)
    untouched.command("status:612-643:559", 0)
    plant.linearise(["field:410"], ["v:410"])
    plant.load_margin_pct()
    states = [each.run_for(3) or each.state().voltage.tolist() for each in (plant.copy(), plant, untouched)]
    assert states[0] == states[1] == states[2]


def test_an_input_must_be_a_set_point():
    with pytest.raises(InputError, match="v:1 is not a set-point"):
        Plant(case("nine-bus")).linearise(["v:1"], ["v:2"])
