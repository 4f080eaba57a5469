"""ANDES as a peer: the same RAW and DYR files, at the same operating point."""

import logging
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import linalg

ANDES = Path(find_spec("andes").origin).parent / "cases"
FAULT_S, FAULT_PU = (1.0, 1.1), 0.01


# It has these on the wrong base. Each must be multiplied by this power of the machine's rating in per unit.
ON_MACHINE_BASE = {"ESST3A": {"KI": -1, "XL": -1}, "IEEEG1": {"UO": 1, "UC": 1}, "HYGOV": {"Tw": -1, "Dt": -1}}


def start(raw, dyr, fault_bus, step_s, folder, as_psse=True):
    """With `as_psse`, it reads the files as PSS/E does: on the machine's base, and with a KE of 0 worked out."""
    import andes

    logging.getLogger("andes").setLevel(logging.ERROR)
    quiet = folder / "without-events.dyr"
    quiet.write_text("".join(line for line in dyr.read_text().splitlines(True) if "Toggle" not in line))

    def load(ke=None):
        system = andes.load(str(raw), addfile=str(quiet), setup=False, no_output=True, default_config=True)
        system.add("Fault", {"bus": fault_bus, "tf": FAULT_S[0], "tc": FAULT_S[1], "xf": FAULT_PU})
        system.setup()
        for name, powers in ON_MACHINE_BASE.items():
            if (model := getattr(system, name)).n and as_psse:
                rating = np.array(system.SynGen.get("Sn", model.syn.v, "v")) / system.config.mva
                for key, power in powers.items():
                    getattr(model, key).v[:] *= rating**power
        if ke is not None:
            system.ESDC2A.KE.v[:] = ke
        system.PFlow.config.tol = 1e-10
        system.PFlow.run()
        system.TDS.config.no_tqdm, system.TDS.config.tstep, system.TDS.config.criteria = 1, step_s, 0
        system.TDS.init()
        return system

    first = load()
    dc = first.ESDC2A
    return load(np.where(dc.KE.v == 0, -dc.Se0.v / dc.vf0.v, dc.KE.v)) if dc.n and as_psse else first


def eigenvalues(system):
    """From differences of its equations. Its own Jacobian leaves out the supply of ESST3A."""
    dae, n = system.dae, system.dae.n
    at_rest = np.r_[dae.x, dae.y]

    def residual(z):
        dae.x[:], dae.y[:] = z[:n], z[n:]
        system.vars_to_models()
        system.TDS.fg_update(system.exist.pflow_tds)
        return np.r_[dae.f, dae.g]

    middle = residual(at_rest)
    slopes = np.array([(residual(at_rest + nudge) - middle) / 1e-7 for nudge in 1e-7 * np.eye(len(at_rest))]).T
    residual(at_rest)
    slopes[n:, n:] -= 1e-10 * np.eye(dae.m)  # some of its variables are in no equation
    reduced = slopes[:n, :n] - slopes[:n, n:] @ np.linalg.solve(slopes[n:, n:], slopes[n:, :n])
    values = linalg.eigvals(reduced, np.diag(dae.Tf))
    return values[np.isfinite(values)]


def rotor_angles(system, until_s):
    """The times, the angles of the generators in the order of the RAW file, and the seconds that it took."""
    system.TDS.config.tf, started = until_s, time.perf_counter()
    assert system.TDS.run()
    seconds = time.perf_counter() - started
    columns = sorted(pair for m in (system.GENCLS, system.GENROU) for pair in zip(m.gen.v, m.delta.a, strict=True))
    return np.array(system.dae.ts.t), system.dae.ts.x[:, [column for _, column in columns]], seconds
