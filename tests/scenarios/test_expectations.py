"""The checker of expectations on made-up signals, whose answers are known."""

import math

import numpy as np
import pytest

from gridloop.grid import InputError, Scan
from gridloop.scenarios import Moment, command, load_scenario, truth
from gridloop.scenarios.expectations.checker import ExpectationChecker
from gridloop.scenarios.expectations.moment import Taken
from gridloop.scenarios.expectations.records import Expectation
from gridloop.scenarios.expectations.verdicts import Trace
from gridloop.scenarios.plants.truth import Truth
from support.grids import case, points_of

GRID = case("nine-bus")
POINTS, X = points_of(GRID), truth("p_inj:1")


def judged(signal, seconds=10, commands=(), cut_short=False, **keys):
    checker = ExpectationChecker(Expectation(name="it", **keys), GRID, POINTS)
    for seq in range(1, round(seconds * 100) + 1):
        t, values = seq / 100, np.full(len(POINTS), float(signal(seq / 100)))
        scan = Scan(t, POINTS, values, POINTS.sigma, np.zeros(len(POINTS), np.uint8))
        taken = tuple(Taken(t, point, 0, "a test") for at, point in commands if at == t)
        checker.observe(Moment(scan, Truth(seq, t, values, np.zeros(0), True), None, taken))
    return checker.verdict(seconds, cut_short)


def second_order(t, zeta=0.3, omega=5.0):
    t, damped = max(t - 1, 0), omega * math.sqrt(1 - zeta**2)
    return 1 - math.exp(-zeta * omega * t) * (math.cos(damped * t) + zeta * omega / damped * math.sin(damped * t))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_overshoot_of_a_second_order_step(sign):
    """exp(-pi zeta / sqrt(1 - zeta^2)) is 37.2 %, at pi / omega_d = 0.66 s after the step."""
    within, over = (
        judged(lambda t: 50 + sign * 8 * second_order(t), overshoot={"truth": X.point, "max_pct": limit}, from_s=1)
        for limit in (37.3, 37.1)
    )
    assert (within.passed, over.passed, over.t) == (True, False, 1.66)
    assert "overshoot of 37.2 %" in over.detail
    assert "no step" in judged(lambda t: 5, overshoot={"truth": X.point, "max_pct": 10}).detail


def test_a_first_order_step_settles_in_three_time_constants():
    def settles(within_s):
        return judged(lambda t: 1 - math.exp(-t), settles=X.near(1, 0.05), within_s=within_s)

    assert (settles(3.0).passed, settles(3.0).detail) == (True, "it has held since 3 s")
    assert (settles(2.99).passed, settles(2.99).t) == (False, 2.99)
    assert not judged(lambda t: 1 + (t > 9), settles=X.near(1, 0.05), within_s=1).passed


@pytest.mark.parametrize(
    ("keys", "passed", "t"),
    [
        ({"eventually": X.at_least(5), "after": X.at_least(3), "within_s": 2}, True, 5),
        ({"eventually": X.at_least(5), "after": X.at_least(3), "within_s": 1.99}, False, 4.99),
        ({"never": X.at_least(5), "after": X.at_least(3), "within_s": 1.99}, True, 4.99),
        ({"always": X.at_least(3), "after": X.at_least(3)}, True, 10),
        ({"never": X.at_least(50), "after": X.at_least(11)}, False, 10),  # what never began has not passed
        ({"always": X.at_most(6), "from_s": 4, "within_s": 2}, True, 6),
        ({"order": [X.at_least(1), X.at_least(1), X.at_least(2)]}, True, 2),
        ({"order": [X.at_least(2), X.at_least(1)]}, False, 1),
        ({"order": [X.at_least(2), X.at_least(5)], "within_s": 4}, False, 4),
    ],
)
def test_windows_on_a_ramp(keys, passed, t):
    verdict = judged(lambda t: t, **keys)
    assert (verdict.passed, verdict.t) == (passed, t)


def test_commands_have_an_order_within_one_scan():
    names = ["status:4-5:1", "status:4-6:1"]
    verdicts = [
        judged(abs, 1, [(0.5, n) for n in sent], order=list(map(command, names))) for sent in (names, names[::-1])
    ]
    assert [verdict.passed for verdict in verdicts] == [True, False]


@pytest.mark.parametrize(
    "keys",
    [
        {"eventually": X.at_least(5)},
        {"always": X.at_most(5), "after": X.at_least(3)},
        {"settles": X.at_most(5), "within_s": 3},
        {"overshoot": {"truth": X.point, "max_pct": 1}},
    ],
)
def test_what_a_shortened_run_leaves_open_is_not_reached(keys):
    assert judged(lambda t: t, 2, cut_short=True, **keys).passed is None


def test_a_failure_says_what_when_and_how():
    lines = judged(lambda t: 2 * t, always=X.at_most(5)).explain().splitlines()
    assert lines[:3] == [
        "expected: from 0 s, always: the true p_inj:1 is at most 5",
        "but:      at 2.51 s, the true p_inj:1 was 5.02",
        "signal:   the true p_inj:1, lowest 0.02 at 0.01 s, highest 5.02 at 2.51 s",
    ]
    times, values = (list(map(float, line[8:].split())) for line in lines[3:])
    assert (values, times[-1]) == (pytest.approx([2 * t for t in times]), 2.51)


def test_a_long_trace_is_bounded_and_keeps_its_spikes():
    trace = Trace()
    for k in range(100_000):
        trace.add(k, {777: 9.0, 54_321: -9.0}.get(k, math.sin(k / 1000)))
    assert len(trace.samples) <= 403
    assert {(777, 9.0), (54_321, -9.0), (0, 0.0), (99_999, math.sin(99.999))} <= set(trace.samples)


def test_a_condition_is_no_truth_value():
    with pytest.raises(TypeError, match="only at a scan"):
        assert X.at_least(1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("settles: {truth: 'v:4', min: 1}", "needs `within_s`"),
        ("order: [{stable: true}]", "at least 2"),
        ("overshoot: {max_pct: 5}", "exactly one of truth, reading, estimate"),
        ("eventually: {stable: true}, within_s: 9", "9 s is after the end"),
    ],
)
def test_a_bad_expectation_is_named_by_its_line(tmp_path, text, cause):
    (tmp_path / "s.yaml").write_text(
        f"version: 1\ncase: nine-bus\nduration_s: 5\nexpectations:\n  - {{name: x, {text}}}"
    )
    with pytest.raises(InputError, match=f"line 5: .*{cause}"):
        load_scenario(tmp_path / "s.yaml")
