"""The two-stage design against Oliveira's dissertation, and against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from gridloop.grid import InputError, NoSolutionError
from gridloop.tuning import Loop, tune
from gridloop.tuning.locus import damping_for, gains_for_damping, stable_gains
from gridloop.tuning.response import linear_step
from support.effort import examples
from support.grids import published

RIO = Loop.of([643.25, 68380, 2763500, 39034000], [2.0451, 180.08, -486.33, -296390, -5246400])


def test_the_published_roots_limit_and_gains():
    assert np.sort_complex(RIO.poles) == pytest.approx([-68.7382, -30.7768, -29.5598, 41.0226], abs=0.01)
    assert sorted(RIO.zeros, key=np.imag) == pytest.approx(
        [-37.7636 - 23.3587j, -30.7768, -37.7636 + 23.3587j], abs=0.01
    )
    assert stable_gains(RIO) == [(pytest.approx(0.1344, abs=1e-4), math.inf)]
    assert damping_for(10) == pytest.approx(0.5912, abs=5e-5)
    assert np.ravel(gains_for_damping(RIO, damping_for(10))) == pytest.approx(
        [0.1957, 19.9789, 0.2434, 25.5363], rel=5e-4
    )
    found = np.ravel(gains_for_damping(RIO.for_integral(0.7), 0.74))
    assert found == pytest.approx([0.84935, 40.154, 41.003, 62.528, 66.240, 126.52], rel=5e-4)


def test_the_published_step_at_the_gain_for_ten_per_cent():
    """It is printed for a step at 0.1 s."""
    step = linear_step(RIO, 0.2434)
    assert (step.rise_s, step.peak_s, step.settling_s) == pytest.approx((0.0568, 0.117, 0.1985), abs=0.001)
    assert step.overshoot_pct == pytest.approx(11.2711, abs=0.01)
    assert step.period_s == pytest.approx(0.305, abs=0.002)


def test_table_6():
    first, *rows = ({key: float(value) for key, value in row.items()} for row in published("foz_ibiuna_rio/table6.csv"))
    assert (
        linear_step(RIO, first["k4"]).overshoot_pct == first["overshoot_pct"]
    )  # its times are only the end of the record
    for row in rows:
        step = linear_step(RIO, row["k4"])
        assert step.peak_s == pytest.approx(row["tp_s"], abs=0.002), row
        assert step.overshoot_pct == pytest.approx(row["overshoot_pct"], abs=0.01), row
        assert step.settling_s == pytest.approx(row["ts_s"], abs=0.0005), row
    for row in (first, *rows):
        assert linear_step(RIO, row["k4"]).error_pct / 100 * 0.065 == pytest.approx(row["error_ka"], abs=0.0002), row


def test_table_7():
    for row in published("foz_ibiuna_rio/table7.csv"):
        step = linear_step(RIO, 0.7, float(row["k3"]))
        assert step.peak_s == pytest.approx(float(row["tp_s"]), abs=0.0005), row
        assert step.overshoot_pct == pytest.approx(float(row["overshoot_pct"]), abs=0.01), row
        assert step.settling_s == pytest.approx(float(row["ts_s"]), abs=0.0005), row


def test_the_second_stage_finds_the_published_gain():
    tuned = tune(RIO, 0.7).tuned
    assert tuned.ki == pytest.approx(14.4, abs=0.4)
    assert tuned.overshoot_pct == pytest.approx(26.81, abs=0.01)


def test_a_second_order_loop_has_the_textbook_indices():
    """k / (s (s + 2)) closes to a natural frequency of sqrt(k), with a damping of 1 / sqrt(k)."""
    step, damped = linear_step(Loop.of([1], [1, 2, 0]), 25), math.sqrt(24)
    assert step.overshoot_pct == pytest.approx(100 * math.exp(-math.pi / damped), rel=1e-5)
    expected = (math.pi / damped, 2 * math.pi / damped, 0)
    assert (step.peak_s, step.period_s, step.error_pct) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("numerator", "denominator", "ranges"),
    [
        ([1], [1, 3, 3, 1], [0, 8]),
        ([1], [1, 3, 2, 0], [0, 6]),
        ([1], [1, -2], [2, math.inf]),
        ([-1, 1], [1, 2], [0, 1]),
        ([-1, 2], [1, 3, 2], [0, 3]),
        ([1, 2, 1], [1, 0, 0, 0], [0.5, math.inf]),
        ([1], [1, 0, 1], []),
    ],
)
def test_the_stable_gains_are_those_of_routh(numerator, denominator, ranges):
    assert np.ravel(stable_gains(Loop.of(numerator, denominator))) == pytest.approx(ranges, rel=1e-6)


@settings(max_examples=examples(8))
@given(
    poles=st.lists(st.sampled_from([0, -0.1, -1, -1, -7, -40]), min_size=1, max_size=4).filter(
        lambda p: p.count(0) < 2
    ),
    zero=st.sampled_from([[1], [1, 3], [-1, 20]]),
    scale=st.sampled_from([1e-4, 1, 1e5]),
)
def test_any_design_does_what_it_says(poles, zero, scale):
    numerator, denominator = np.multiply(zero, scale), np.poly(poles)
    design = tune(Loop.of(numerator, denominator))
    tuned = design.tuned
    assert design.meets_criterion
    assert design.kp_min < tuned.kp < design.kp_max
    forward = np.polymul([tuned.kp, tuned.ki], numerator)
    t, y = signal.step((forward, np.polyadd(np.r_[denominator, 0], forward)), T=tuned.t[-1] * np.linspace(0, 1, 2001))
    assert np.interp(t, tuned.t, tuned.y) == pytest.approx(y, abs=0.02)


@pytest.mark.parametrize("poles", [[-1, -10, -1e5], [0, -1, -1e4]])
def test_a_far_pole_does_not_keep_an_easy_plant_from_the_criterion(poles):
    """A low enough gain gives these no overshoot at all."""
    assert tune(Loop.of([1], np.poly(poles))).meets_criterion


def test_what_cannot_be_tuned_says_why():
    with pytest.raises(NoSolutionError, match=r"not stable with kp = 0\.1 alone; it is above 0\.1344"):
        tune(RIO, 0.1)
    with pytest.raises(NoSolutionError, match="no positive proportional gain"):
        tune(Loop.of([1], [1, 0, -1]))
    with pytest.raises(NoSolutionError, match=r"no integral gain.*zero at s = 0"):
        tune(Loop.of([1, 0], [1, 2, 1]))
    with pytest.raises(NoSolutionError, match="change the sign"):
        tune(Loop.of([-2], [1, 1]))
    with pytest.raises(InputError, match="wrong way round"):
        Loop.of([1, 2, 3], [1, 2])
