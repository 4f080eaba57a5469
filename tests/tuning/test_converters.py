import pytest

from gridloop.grid import InputError
from gridloop.tuning import tune_converter
from gridloop.tuning.page import render
from support.grids import case, changed


def test_tuning_brings_rio_under_the_criterion():
    """The present figures are the independent model's, in `foz_ibiuna_rio/steps.csv`, for a lag of 20 ms."""
    design = tune_converter(case("foz-ibiuna-rio"), "rio")
    present = design.present
    assert (present.kp, present.ki) == (0.7, 14.4)
    assert present.overshoot_pct == pytest.approx(35.6, abs=2)
    assert present.peak_s == pytest.approx(0.0366, abs=0.003)
    assert present.settling_s == pytest.approx(0.424, rel=0.1)
    assert design.tuned.overshoot_pct < 30
    assert design.tuned.settling_s < present.settling_s
    page = render(design, "<b>rio")
    assert "&lt;b&gt;rio" in page
    assert page.count("Plotly.newPlot(") >= 5


@pytest.mark.parametrize(
    ("name", "converter"), [("foz-ibiuna-rio", "foz"), ("foz-ibiuna-rio", "ibiuna"), ("itaipu40", "12")]
)
def test_the_linear_loop_predicts_the_plant(name, converter):
    design = tune_converter(case(name), converter, 1.5)
    assert design.tuned.settles
    assert design.tuned.overshoot_pct == pytest.approx(design.linear.overshoot_pct, abs=5)


def test_at_constant_gamma_rio_needs_the_gain_that_the_independent_model_needs():
    """That is above 0.45 with the published ki."""
    loop = tune_converter(changed(case("foz-ibiuna-rio"), converters={1: {"gamma_lag_s": 0}}), "rio", 1.0).loop
    assert (loop.closed(0.44, 14.4).stable, loop.closed(0.48, 14.4).stable) == (False, True)


def test_an_inverter_with_the_order_and_no_room_is_tuned_as_it_takes_the_current_over():
    at_inverter = {0: {"p_mw": None, "current_a": None}, 2: {"current_a": 1000, "angle_min_deg": 17}}
    grid = changed(case("itaipu40"), converters=at_inverter)
    design = tune_converter(grid, grid.dc.converters[2], 1.5)
    assert "sets the voltage" in design.notes[-1]
    assert design.tuned.overshoot_pct == pytest.approx(design.linear.overshoot_pct, abs=5)


def test_a_converter_that_is_not_there_or_not_running_is_refused():
    with pytest.raises(InputError, match="did you mean 'rio'"):
        tune_converter(case("foz-ibiuna-rio"), "ri0")
    with pytest.raises(InputError, match="carries no current"):
        tune_converter(changed(case("itaipu40"), converters={0: {"in_service": False}}), "11")
