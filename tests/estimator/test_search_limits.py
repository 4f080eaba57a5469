"""An estimator that is short of time."""

import numpy as np
import pytest

from gridloop.ems.time_budget import TimeBudget
from gridloop.estimator import Estimator
from gridloop.estimator.errors.carried_over import NO_DEADLINE, SearchLimits
from support.grids import case, opened, scan_of
from support.scans import assert_true_state, spoil

LATE, RECALL = SearchLimits(False, lambda: True), SearchLimits(True, lambda: True)
METERS = ("p_flow:413-412:438", "q_inj:76")


def spoiled(scan, *meters):
    for name in meters:
        spoil(scan, name, bias=60)
    return scan


def test_a_search_that_is_cut_short_calls_nothing_good_and_blames_nobody(itaipu):
    estimate = Estimator(itaipu).estimate_with_limits(spoiled(scan_of(itaipu)[0], *METERS), LATE)
    assert (estimate.status, estimate.cut_short, estimate.bad_data) == ("suspect", True, ())


@pytest.mark.parametrize("haste", [LATE, RECALL])
def test_errors_that_stand_need_no_search_and_one_that_ends_is_let_go(itaipu, haste):
    estimator = Estimator(itaipu)
    estimator.estimate(spoiled(scan_of(itaipu)[0], *METERS))
    for wrong in (METERS, METERS[:1], ()):
        scan, state = scan_of(itaipu)
        estimate = estimator.estimate_with_limits(spoiled(scan, *wrong), haste)
        assert (sorted(estimate.bad_data), estimate.cut_short) == (list(wrong), False)
        assert_true_state(estimate, state)


def test_a_bad_meter_is_recalled_across_a_switching_but_a_new_one_is_not_hidden(itaipu):
    estimator = Estimator(itaipu)
    estimator.estimate(spoiled(scan_of(itaipu)[0], METERS[0]))
    scan, state = scan_of(itaipu, closed=opened(itaipu, "69-76:62"))
    estimate = estimator.estimate_with_limits(spoiled(scan, METERS[0]), RECALL)
    assert estimate.bad_data == METERS[:1]
    assert_true_state(estimate, state)
    assert estimator.estimate_with_limits(spoiled(scan, METERS[1]), RECALL).status == "suspect"


def test_a_wrong_status_is_recalled_only_while_it_is_reported(itaipu):
    estimator, (scan, state), point = Estimator(itaipu), scan_of(itaipu), "status:69-76:62"
    scan.values[scan.points.find(point)] = 0
    found = estimator.estimate(scan)
    recalled = estimator.estimate_with_limits(scan, RECALL)
    assert (recalled.wrong_status, recalled.zone) == ((point,), found.zone)
    assert_true_state(recalled, state)
    scan.values[scan.points.find(point)] = 1
    assert estimator.estimate_with_limits(scan, RECALL).wrong_status == ()


def test_a_wrong_status_is_recalled_across_a_switching_elsewhere(itaipu):
    estimator, point = Estimator(itaipu), "status:69-76:62"
    for closed, haste in ((None, NO_DEADLINE), (opened(itaipu, "shunt:413"), RECALL)):
        scan, state = scan_of(itaipu, closed=closed)
        scan.values[scan.points.find(point)] = 0
        estimate = estimator.estimate_with_limits(scan, haste)
        assert estimate.wrong_status == (point,)
        assert_true_state(estimate, state)


@pytest.mark.parametrize("recall", [False, True])
def test_many_bad_meters_hide_no_wrong_status(recall):
    estimator, (scan, state) = Estimator(grid := case("case118")), scan_of(case("case118"))
    meters = sorted(f"p_flow:{grid.ends[k]}" for k in range(10, 170, 16))
    for name in meters:
        spoil(scan, name, bias=400)
    assert sorted(estimator.estimate(scan).bad_data) == meters
    scan.values[scan.points.find(point := f"status:{grid.ends[2]}")] = 0
    estimate = estimator.estimate_with_limits(scan, SearchLimits(recall, lambda: False))
    assert (sorted(estimate.bad_data), estimate.wrong_status) == (meters, (point,))
    assert_true_state(estimate, state)


def estimate_all(needs_s, first_fit_s=0.005, look_every_s=0.005, late_by_s=0.0, period_s=0.1):
    """A queue of 8 before an estimator whose scan k needs `needs_s(k)`, or 5 ms if recalled."""
    now, fates, is_known = late_by_s, [], False

    def waiting():
        return int(now / period_s + 1e-9) - len(fates)

    allowance = TimeBudget(waiting, lambda: now)
    while len(fates) < 100:
        now = max(now, len(fates) * period_s)
        if waiting() > 8:
            fates.append("dropped")
            continue
        haste = allowance.begin(period_s)
        ends = now + (0.005 if haste.reuse_findings and is_known else needs_s(len(fates)))
        now = min(now + first_fit_s, ends)
        while now < ends and not haste.is_late():
            now = min(now + look_every_s, ends)
        cut_short = now < ends and not is_known
        is_known |= now >= ends and needs_s(len(fates)) > period_s
        allowance.end(cut_short)
        fates.append("cut" if cut_short else "done")
    return np.array(fates)


def test_a_fault_of_half_a_second_costs_its_own_scans_and_no_other():
    fates = estimate_all(lambda k: 7.0 if 10 <= k < 15 else 0.005)
    assert np.flatnonzero(fates != "done").tolist() == [10, 11, 12, 13, 14]
    assert "dropped" not in fates


def test_errors_that_take_several_scans_to_find_are_found_in_the_end_and_then_cost_none():
    fates = estimate_all(lambda k: 0.7 if k >= 10 else 0.005)
    assert "cut" in fates
    assert (fates[40:] == "done").all()


@pytest.mark.parametrize("first_fit_s", [0.005, 0.15])
def test_they_are_found_also_by_an_estimator_that_starts_behind_and_cannot_stop_within_a_scan(first_fit_s):
    assert (estimate_all(lambda _: 0.7, first_fit_s, look_every_s=0.2, late_by_s=0.3)[80:] == "done").all()


def test_on_a_shared_core_a_first_search_ends_before_the_queue_is_full():
    waiting, spent_s = 0, 0.0
    haste = TimeBudget(lambda: waiting, lambda: spent_s).begin(0.1)
    waiting, spent_s = 2, 0.1
    assert not haste.is_late()
    waiting = 3
    assert haste.is_late()
