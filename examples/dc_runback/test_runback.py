from pathlib import Path

import pytest

from gridloop.scenarios import command, events, truth

ORDERS = [f"p_order:{pole}" for pole in ("11", "12", "31", "32")]
TRIP = events.Switch(at_s=0.5, do="open", branch="69-533:64")
OTHER_CIRCUIT = truth("p_flow:69-533:65")


@pytest.fixture
def bed(testbed):
    return testbed("itaipu40", devices=[[Path(__file__).with_name("runback.py")]])


def test_a_false_status_does_not_start_it_and_a_real_trip_does(bed):
    bed.expect("The plant stays stable", always={"stable": True})
    bed.inject(events.FalseStatus(breaker="69-533:64", for_s=1))
    bed.never(command(ORDERS[0]), for_s=1.5)
    bed.inject(TRIP)
    bed.eventually(command(ORDERS[0], 250), after=truth("status:69-533:64").equals(0), within_s=0.2)
    bed.settles(OTHER_CIRCUIT.at_most(700), within_s=1, for_s=2)


def test_over_a_bad_link_each_order_acts_once(bed):
    bed.inject(TRIP, events.LinkFault(protocol="mqtt", loss_pct=40, duplicate_pct=30, reorder_pct=30, delay_s=0.1))
    bed.settles(OTHER_CIRCUIT.at_most(700), within_s=3, for_s=1)
    assert sorted(taken.point for taken in bed.commands) == ORDERS
