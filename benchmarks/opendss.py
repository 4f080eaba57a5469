"""Our power flow beside OpenDSS's on the master files that are given: `python benchmarks/opendss.py FILE...`.

The engine runs each file as it stands, so give only files that you trust. Its final taps are then imposed on ours.
"""

import sys
from pathlib import Path

import numpy as np
import opendssdirect

from gridloop.grid import load_case, solve_feeder
from gridloop.grid.feeder.circuit import Circuit


def compare(path):
    feeder, dss = load_case(path), opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    dss.Text.Command(f'redirect "{path}"')
    dss.Text.Command("set tolerance=1e-9 maxiterations=500 maxcontroliter=200")
    dss.Solution.Solve()
    theirs = dict(zip(dss.Circuit.AllNodeNames(), np.array(dss.Circuit.AllBusVolts()).view(complex), strict=True))
    expected = np.array([theirs[name] for name in feeder.voltage_names]) / feeder.node_kv[: feeder.shown] / 1e3
    own = solve_feeder(feeder).state.settings
    settings = own.copy()
    for k, regulator in enumerate(feeder.network.regulators, feeder.taps.start):
        dss.Transformers.Name(regulator.transformer.removeprefix("transformer."))
        dss.Transformers.Wdg(regulator.winding)
        settings[k] = dss.Transformers.Tap()
    ours = Circuit(feeder.normal, settings, feeder.legs.rated).solve(feeder.legs.rated).bus_voltage
    same = np.isclose(own, settings)[feeder.taps]
    print(
        f"{path.name}: {feeder.shown} nodes, {np.nanmax(np.abs(np.abs(ours) - np.abs(expected))):.0e} pu, "
        f"{np.nanmax(np.abs(np.angle(ours / expected, deg=True))):.0e} degrees; {same.sum()} of {len(same)} taps alike"
    )


if __name__ == "__main__":
    for name in sys.argv[1:]:
        compare(Path(name).absolute())
