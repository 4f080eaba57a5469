"""The OpenDSS engine as a peer, and a generator of feeders in its language."""

from __future__ import annotations

import random
from pathlib import Path
from typing import Any

import numpy as np
import opendssdirect

from gridloop.grid import Feeder, load_case
from gridloop.grid.feeder.flow import solve_feeder


def read(folder: Path, deck: str) -> Feeder:
    (path := folder / "master.dss").write_text(deck)
    feeder = load_case(path)
    assert isinstance(feeder, Feeder)
    return feeder


def peer(deck: str, controls: bool = False) -> Any:
    """The engine, with the deck solved."""
    dss = opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Text.Commands(deck)
    dss.Text.Command("set tolerance=1e-9 maxiterations=2000 maxcontroliter=200" + " controlmode=off" * (not controls))
    dss.Solution.Solve()
    assert dss.Solution.Converged()
    return dss


def worst_difference(feeder: Feeder, dss: Any, controls: bool = False) -> float:
    """Of the complex voltages to earth, in per unit. A node that is dead has none."""
    state = solve_feeder(feeder, fixed_controls=not controls).state
    kv = np.array(dss.Circuit.AllBusVolts()).view(complex) / 1e3
    theirs = dict(zip(dss.Circuit.AllNodeNames(), kv, strict=True))
    names = [f"{feeder.buses[bus]}.{node}" for bus, node in zip(feeder.node_bus, feeder.node_phase, strict=True)]
    assert {name for name, v in theirs.items() if abs(v) > 1e-3} <= set(names)
    expected = np.array([theirs.get(name, 0) for name in names]) / feeder.node_kv
    return float(np.abs(state.voltage[:-1] - expected).max())


def random_feeder(sections: int, seed: int) -> str:
    """A tree of three-phase and single-phase lines, with a centre-tapped service on every other section."""
    rng, trunk, every = random.Random(seed), ["head"], [("head", ".1.2.3")]
    kw = min(20.0, 6000 / sections)
    deck = [
        "new circuit.random basekv=69 pu=1.03 bus1=supply mvasc3=900 mvasc1=700",
        "new transformer.main buses=[supply head] conns=[delta wye] kvs=[69 12.47] kvas=[12000 12000] xhl=7",
        "new linecode.three r1=0.19 x1=0.39 r0=0.49 x0=1.3 c1=9 c0=4 units=km normamps=500",
        "new linecode.one nphases=1 rmatrix=[0.8] xmatrix=[0.85] cmatrix=[7] units=km",
        "new linecode.drop nphases=2 rmatrix=[0.8|0.25 0.8] xmatrix=[0.3|0.2 0.3] cmatrix=[0|0 0] units=km",
        "new xfmrcode.pole phases=1 windings=3 kvs=[7.2 .12 .12] kvas=[50 50 50] %rs=[.6 1.2 1.2] xhl=2 xht=2 xlt=1.4",
    ]
    for k in range(sections):
        if rng.random() < 0.4:
            near, nodes = rng.choice(trunk), ".1.2.3"
            trunk.append(f"b{k}")
        else:
            near, nodes = rng.choice(every)
            nodes = "." + rng.choice(nodes[1::2])
        every.append((f"b{k}", nodes))
        code, metres = "three" if len(nodes) > 2 else "one", rng.uniform(5, 400)
        deck.append(f"new line.l{k} bus1={near}{nodes} bus2=b{k}{nodes} linecode={code} length={metres:.1f} units=m")
        if k % 2:
            deck += [
                f"new transformer.t{k} xfmrcode=pole buses=[b{k}.{rng.choice(nodes[1::2])} x{k}.1.0 x{k}.0.2]",
                f"new line.d{k} bus1=x{k}.1.2 bus2=h{k}.1.2 linecode=drop length={rng.uniform(10, 40):.1f} units=m",
                *(
                    f"new load.h{k}_{leg} bus1=h{k}.{leg} phases=1 kv=.12 kw={rng.uniform(0, kw):.3f} pf=.95 "
                    f"model={rng.choice((1, 2, 3, 4, 5))}"
                    for leg in (1, 2)
                ),
            ]
    return "\n".join([*deck, "set voltagebases=[69 12.47 .208]", "calcvoltagebases", ""])
