"""N-1 at 1,354 buses beside lightsim2grid's Newton method with KLU.

Both run on one core, from the solved case, to 1e-8 pu, and without reactive limits, which the peer lacks. Ours also
solves the outages that split the grid and those of generators, and judges each against the limits.
"""

import numpy as np
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_matpower

from gridloop.monitor import assess
from support.grids import MATPOWER, case

from .harness import Row, Timed, holds, race, timed, within

CASE = "case1354pegase"


def ours(grid, q_limits):
    result = assess(grid, "n-1", q_limits=q_limits).n1
    return Timed(result.compute_s, result.outages)


def theirs(model, start):
    """It answers with the lowest voltage after each outage that it has solved."""
    peer = ContingencyAnalysisCPP(model)
    peer.change_algorithm(AlgorithmType.NRSing_KLU)
    peer.add_all_n1()
    seconds = timed(peer.compute, start, 30, 1e-8).seconds
    lowest = np.abs(peer.get_voltages()).min(axis=1)
    return Timed(seconds, lowest[lowest > 0])


def run():
    grid, model = case(CASE), init_from_matpower(str(MATPOWER / f"{CASE}.m"))
    model.change_algorithm(AlgorithmType.NRSing_KLU)
    start = model.ac_pf(np.ones(len(grid.buses), complex), 30, 1e-8)
    own, peer = race(range(5), lambda _: ours(grid, False), lambda _: theirs(model, start))
    outages, solved = own.answers[0], peer.answers[0]
    lowest = [each.v_min_pu for each in outages if each.outage.kind == "branch" and each.converged and not each.splits]
    if len(lowest) == len(solved):
        same = within(np.abs(np.sort(lowest) - np.sort(solved)).max(), 1e-6)
    else:
        same = holds(f"it solves {len(solved)} of our {len(lowest)}", False)
    job, name = f"N-1, 1,354 buses, {len(outages):,} outages", f"lightsim2grid, {len(solved):,} of them"
    yield Row(job, own.seconds, "s", name, peer.seconds, times=1.5, agreement=same)
    yield Row("The same with reactive limits", ours(grid, True).seconds)
