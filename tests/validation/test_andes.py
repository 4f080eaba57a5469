"""The plant beside ANDES, on that program's RAW and DYR cases.

What ANDES gives depends on nothing in gridloop, so it is stored in `andes/`. The README there says when it runs again.
"""

import hashlib
import os
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing
from gridloop.grid import load_case, solve_power_flow
from support import andes_peer
from support.andes_peer import ANDES, FAULT_PU, FAULT_S
from support.grids import VALIDATION, changed

MACHINE = "'GENROU' 1 8 0.03 0.4 0.05 6.5 0 1.8 1.7 0.3 0.55 0.25 0.2 0.05 0.3 /"
# Models that its own cases leave out, on the two-area system. Its ESST1A and ESDC1A do not start.
# Its HYGOV takes r Tr as 1 on the system's base, which 0.9 and 10 s are here.
OTHERS = f"""
1 {MACHINE}
2 {MACHINE}
3 {MACHINE}
4 {MACHINE}
1 'SEXS' 1 0.1 10 100 0.05 -4 5 /
2 'IEEET1' 1 0.02 46 0.06 6 -6 1 0.46 0.1 1 0 2.3 0.1 3.1 0.33 /
3 'ESDC2A' 1 0 46 0.06 0.2 0.1 6 -6 1 0.46 0.1 1 0 2.3 0.1 3.1 0.33 /
4 'EXST1' 1 0.02 9 -9 1 10 190 0.02 7.8 -6.7 0.08 0 1 /
1 'HYGOV' 1 0.05 0.9 10 0.05 0.3 0.2 1 0 1.5 1.2 0.5 0.08 /
3 'TGOV1' 1 0.05 0.5 1 0 2.1 7 0.3 /
4 'IEEEST' 1 1 0 0 0 0.02 0.0004 0 0 0.05 0.02 3 5.4 10 10 20 0.2 -0.2 0 0 /
"""
CASES = {
    "kundur": ("kundur/kundur_full.dyr", 8),
    "others": ("kundur/others.dyr", 8),
    "ieee14": ("ieee14/ieee14.dyr", 9),
    "npcc": ("npcc/npcc_full.dyr", 7),
    "wecc": ("wecc/wecc_full.dyr", 14),
}


def swings(grid, bus, step_s):
    """Every 50 ms for 10 s, in degrees from the mean."""
    plant = Plant(grid, step_s=step_s, start=solve_power_flow(grid, q_limits=False))
    fault = AcFault(section=grid.buses.find(str(bus)), impedance_pu=1j * FAULT_PU)
    modes = plant.linearise().modes(0.1, 3)
    plant.schedule(FAULT_S[0], fault)
    plant.schedule(FAULT_S[1], Clearing(fault))
    angles = np.degrees([plant.run_for(0.05) or plant.rotor_angles_rad for _ in range(200)])
    return angles - angles.mean(1)[:, None], [mode for mode in modes if mode.electromechanical]


def from_andes(name, raw, dyr, bus, folder):
    """Its eigenvalues, and its rotor angles in degrees at the times of `swings`."""
    path, step_s, at_s = VALIDATION / "andes" / f"{name}.npz", 1 / 120, np.arange(1, 201) * 0.05
    texts = [file.read_text(encoding="latin-1") for file in (raw, dyr, Path(andes_peer.__file__))]
    inputs = hashlib.sha256(repr((version("andes"), texts, bus, step_s, at_s.tolist())).encode()).hexdigest()
    store = os.environ.get("STORE_ANDES")
    if path.exists() and not store:
        with np.load(path) as stored:
            if stored["inputs"] == inputs:
                return stored["eigenvalues"], stored["angles_deg"]
    peer = andes_peer.start(raw, dyr, bus, step_s, folder)
    eigenvalues = andes_peer.eigenvalues(peer)
    times, angles, _ = andes_peer.rotor_angles(peer, at_s[-1])
    angles = np.degrees([np.interp(at_s, times, column) for column in angles.T]).T
    if store:
        np.savez_compressed(path, inputs=inputs, eigenvalues=eigenvalues, angles_deg=angles)
    return eigenvalues, angles


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CASES)
def test_modes_and_rotor_angles(name, tmp_path):
    dyr, bus = ANDES / CASES[name][0], CASES[name][1]
    raw = dyr.with_name(f"{dyr.parent.name}.raw")
    if name == "others":
        (dyr := tmp_path / dyr.name).write_text(OTHERS)
    grid = changed(load_case(raw, dyr=dyr), load_model={"p_impedance": 1, "p_current": 0})
    ours, modes = swings(grid, bus, 0.005)

    (theirs, angles), apart = from_andes(name, raw, dyr, bus, tmp_path), []
    for mode in modes:
        nearest = theirs[np.abs(theirs - mode.eigenvalue).argmin()]
        apart.append(
            (100 * (mode.eigenvalue.imag / nearest.imag - 1), mode.damping_pct + 100 * nearest.real / abs(nearest))
        )
    degrees = np.abs(ours - angles + angles.mean(1)[:, None]).max()
    halved = np.abs(swings(grid, bus, 0.0025)[0] - ours).max()
    hz_pct, points = np.abs(apart).max(0)
    print(f"{len(modes)} modes: {hz_pct:.3f} %, {points:.3f} points; angles {degrees:.3f} deg; halved {halved:.3f} deg")
    assert len(modes) >= 0.75 * (len(grid.generators.names) - 1)
    assert hz_pct < 1
    assert points < 0.5
    assert degrees < 2
    assert halved < 0.2
