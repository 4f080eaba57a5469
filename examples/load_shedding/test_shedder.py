"""`pytest examples/load_shedding` passes. With SHEDDER=flawed_shedder.py in the environment, it shows the flaw."""

import os
from pathlib import Path

import pytest

from gridloop.scenarios import command, events, truth

HERE = Path(__file__).parent
FEEDER, HERTZ = "status:load:6", truth("frequency:6")


@pytest.fixture
def bed(testbed):
    shedder = HERE / os.environ.get("SHEDDER", "shedder.py")
    return testbed("nine-bus", map=HERE / "points.csv", devices=[[shedder]])


def test_it_sheds_when_a_plant_is_lost(bed):
    bed.inject(events.Switch(do="open", generator="2"))
    bed.order(HERTZ.at_most(59.9), command(FEEDER, 0), truth(FEEDER).equals(0), within_s=2)
    bed.settles(HERTZ.near(60, 0.05), within_s=4, for_s=2)
    assert len(bed.commands) == 1


def test_it_ignores_a_single_bad_reading(bed):
    bed.inject(events.MeterError(at_s=0.5, point="frequency:6", spike=-0.5))
    bed.always(truth(FEEDER).equals(1), for_s=2)


def test_it_ignores_a_failed_transducer(bed):
    bed.inject(events.MeterError(at_s=0.5, point="frequency:6", scale=0))
    bed.never(command(FEEDER), for_s=2)
