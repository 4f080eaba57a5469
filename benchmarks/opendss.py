"""Reading and solving a feeder beside OpenDSS: a generated one, or the master files that are named.

The engine runs each file as it stands. Its final taps are imposed on ours before the voltages are compared. Solving
includes building and factoring the matrix, on both sides. A named file mostly has a Solve, which leaves the engine
nothing to do, so there its solving has no time of its own.
"""

import tempfile
from pathlib import Path

import numpy as np
import opendssdirect

from gridloop.grid import load_case
from gridloop.grid.feeder.circuit import Circuit
from gridloop.grid.feeder.flow import solve_feeder
from support.dss import random_feeder

from .harness import Row, holds, race, timed

SECTIONS, APART_PU, APART_DEG = 2_500, 1e-4, 0.01


def engine(path):
    dss = opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    dss.Text.Command(f'redirect "{path}"')
    dss.Text.Command("set tolerance=1e-9 maxiterations=500 maxcontroliter=200")
    return dss


def agreement(feeder, own, dss):
    theirs = dict(zip(dss.Circuit.AllNodeNames(), np.array(dss.Circuit.AllBusVolts()).view(complex), strict=True))
    expected = (
        np.array([theirs[name] for name in feeder.voltage_names]) / feeder.node_kv[: feeder.phase_node_count] / 1e3
    )
    settings = own.copy()
    for k, regulator in enumerate(feeder.network.regulators, feeder.taps.start):
        dss.Transformers.Name(regulator.transformer.removeprefix("transformer."))
        dss.Transformers.Wdg(regulator.winding)
        settings[k] = dss.Transformers.Tap()
    ours = Circuit(feeder.normal_topology, settings, feeder.legs.rated).solve(feeder.legs.rated).bus_voltage
    pu = np.nanmax(np.abs(np.abs(ours) - np.abs(expected)))
    degrees, same = np.nanmax(np.abs(np.angle(ours / expected, deg=True))), np.isclose(own, settings)[feeder.taps]
    taps = f"; {same.sum()} of {len(same)} taps alike" if len(same) else ""
    return holds(f"{pu:.0e} pu and {degrees:.0e} degrees apart{taps}", pu < APART_PU and degrees < APART_DEG)


def compare(path, unsolved):
    read, compiled = race(range(3), lambda _: timed(load_case, path), lambda _: timed(engine, path), warm_up=0)
    own, peer = race(
        range(3), lambda k: timed(solve_feeder, read.answers[k]), lambda k: timed(compiled.answers[k].Solution.Solve)
    )
    feeder = read.answers[0]
    same = agreement(feeder, own.answers[0].state.settings, compiled.answers[0])
    yield Row(f"Reading {path.name}, {feeder.phase_node_count:,} nodes", read.seconds, "s", "OpenDSS", compiled.seconds)
    yield Row("Solving it", own.seconds, "s", "OpenDSS", peer.seconds if unsolved else None, agreement=same)


def run(cases):
    with tempfile.TemporaryDirectory() as folder:
        if not cases:
            (path := Path(folder, "generated.dss")).write_text(random_feeder(SECTIONS, seed=1))
        for each in cases or [path]:
            yield from compare(Path(each).absolute(), unsolved=not cases)
