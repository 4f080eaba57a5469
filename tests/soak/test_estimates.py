"""The judge of estimates, on one true scan and spoiled copies of it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from gridloop.estimator import Estimator
from gridloop.estimator.estimate import Status
from gridloop.grid import Quality, true_values
from gridloop.scenarios import events
from soak.estimates import Estimates, flaw
from support.grids import case, scan_of

FAULT = events.Fault(at_s=1, for_s=0.1, bus="5")
DELAY = events.LinkFault(at_s=1, for_s=1, delay_s=1)
OUTAGE = events.LinkFault(at_s=1, for_s=1, outage=True)
SILENCE = events.Silence(at_s=1, for_s=1, rtu="5")
METER = events.MeterError(at_s=1, for_s=1, point="v:5", bias=1)


@pytest.fixture(scope="module")
def moment():
    scan, state = scan_of(case("nine-bus"))
    sound = Estimator(case("nine-bus")).estimate(scan)
    one = np.arange(len(state.bus_voltage)) == 4

    def at(t=1.0, turned=1, off=(), quality=None, dropped=False, **changes):
        """The truth has one bus `turned`, and the points that are `off` moved by 200."""
        values, estimate = true_values(scan.points, state), replace(sound, **changes)
        values[[scan.points.find(name) for name in off]] += 200
        truth = SimpleNamespace(values=values, bus_voltage=state.bus_voltage * np.where(one, turned, 1) * 1j)
        own = scan if quality is None else replace(scan, quality=np.full_like(scan.quality, quality))
        seen = {"status": None if dropped else estimate.status, "observation": SimpleNamespace(estimate=estimate)}
        return SimpleNamespace(t=t, scan=own, true=truth, dropped=dropped, **seen)

    return at


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"turned": 1.01}, "wrong the voltage of bus"),
        ({"turned": np.exp(0.05j)}, "wrong the angle of bus"),
        ({"off": ["p_inj:5"]}, "wrong p_inj:5 is off by -200"),
        ({"dead": ("5",)}, "wrong the voltage of bus 5"),
        ({"unobservable": ("5",)}, "withheld"),
        ({"status": Status.SUSPECT}, "suspect"),
    ],
)
def test_an_estimate_is_good_only_if_it_says_so_and_the_truth_agrees(moment, keys, said):
    assert flaw(moment(), may_withhold=False) is None
    assert " ".join(flaw(moment(**keys), may_withhold=False)).startswith(said)


def verdict(moment, others, happening=(), scans=1000):
    judge, good = Estimates(happening, lambda _: False), moment(t=9)
    for now in (*others, *[good] * (scans - len(others))):
        judge.observe(now)
    return judge.verdict(scans)


def test_one_in_a_thousand_may_be_bad_and_a_dropped_scan_is(moment):
    assert verdict(moment, [moment(turned=1.01)]).passed
    found = verdict(moment, [moment(turned=1.01), moment(dropped=True, quality=Quality.MISSING)])
    assert (found.passed, found.figures["not_good"]) == (False, {"wrong": 1, "dropped": 1})


@pytest.mark.parametrize(
    ("event", "keys", "excluded"),
    [
        (FAULT, {}, "short circuit"),
        (FAULT, {"t": 1.1}, "recovery"),
        (FAULT, {"t": 1.4}, None),
        (events.Block(at_s=1, do="block", converter="1"), {}, "recovery"),
        (METER, {"off": ["p_inj:5"]}, None),
        (METER, {"status": Status.UNOBSERVABLE, "quality": Quality.MISSING}, None),
        (OUTAGE, {"status": Status.UNOBSERVABLE, "quality": Quality.MISSING}, "no readings"),
        (OUTAGE, {"status": Status.UNOBSERVABLE}, None),
        (SILENCE, {"dropped": True, "quality": Quality.MISSING}, None),
        (OUTAGE, {"off": ["p_inj:5"]}, None),
        (SILENCE, {"off": ["p_inj:5"], "quality": Quality.STALE}, "outdated readings"),
        (DELAY, {"off": ["p_inj:5"]}, "outdated readings"),
        (DELAY, {"off": ["p_inj:5"], "t": 4}, None),
        (DELAY, {}, None),
    ],
)
def test_what_is_excluded(moment, event, keys, excluded):
    found = verdict(moment, [moment(**{"status": Status.SUSPECT} | keys)], [event], scans=10)
    assert (list(found.figures["excluded"]), found.passed) == (([excluded], True) if excluded else ([], False))


def test_a_run_that_is_mostly_excluded_is_a_miss(moment):
    assert verdict(moment, [moment()] * 2, [FAULT], scans=10).misses == ["over 10 % are excluded"]
