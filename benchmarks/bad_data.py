"""Naming a false breaker status, and naming a gross error beside pandapower's search for one.

pandapower has its own copy of the case, with the same meters and deviations, and an error of the same size.
"""

import copy
import logging
import warnings
from dataclasses import replace

import numpy as np

from gridloop.estimator import Estimator
from gridloop.grid import Kind
from support.grids import case

from .harness import Row, Timed, holds, race, timed
from .scans import scans_of

BREAKERS, ERRORS, SIGMAS = 15, 3, 30


def spoiled(scan, row, value):
    return replace(scan, values=np.where(np.arange(len(scan.values)) == row, value, scan.values))


def naming_a_breaker():
    grid = case("case1354pegase")
    (first, *scans), estimator = scans_of(grid, BREAKERS + 1, set(Kind)), Estimator(grid)
    estimator.prepare(first)
    estimator.estimate(first)
    loaded = [p for p in first.points if p.kind is Kind.P_FLOW and abs(first.value(p.name)) > 20 * p.sigma]

    def ours(k):
        name = loaded[k * (len(loaded) // BREAKERS)].name.replace("p_flow", "status")
        seconds, estimate = timed(estimator.estimate, spoiled(scans[k], first.points.find(name), 0))
        return Timed(seconds, estimate.wrong_status == (name,))

    (own,) = race(range(BREAKERS), ours, warm_up=0)
    named = holds(f"{sum(own.answers)} of {BREAKERS} named", all(own.answers))
    yield Row("Naming a breaker, 1,354 buses: median", own.seconds, under=0.1, agreement=named)
    yield Row("The same at worst", max(own.times), under=0.1)


def metered_network(sigma):
    """pandapower's, with exact readings."""
    import pandapower.networks

    net = pandapower.networks.case118()
    pandapower.runpp(net, numba=False)
    injected = net.res_bus[["p_mw", "q_mvar"]].sub(net.res_shunt.groupby(net.shunt.bus).sum(), fill_value=0)
    meters = [("v", "bus", v, 0.002, bus, None) for bus, v in net.res_bus.vm_pu.items()]
    for kind, unit in (("p", "mw"), ("q", "mvar")):
        meters += [(kind, "bus", value, sigma, bus, None) for bus, value in injected[f"{kind}_{unit}"].items()]
        for table, side in (("line", "from"), ("line", "to"), ("trafo", "hv"), ("trafo", "lv")):
            flows = net[f"res_{table}"][f"{kind}_{side}_{unit}"]
            meters += [(kind, table, value, sigma, k, side) for k, value in flows.items()]
    for *meter, side in meters:
        pandapower.create_measurement(net, *meter, side=side)
    return net


def in_pandapower(exact, seed):
    """It answers whether it has removed the one bad meter, which is of a line's flow."""
    from pandapower.estimation import remove_bad_data

    net, bad, every = copy.deepcopy(exact), 2 * len(exact.bus) + 20 * seed, exact.measurement.index
    noise = np.random.default_rng(seed).normal(size=len(every)).clip(-3, 3)
    net.measurement["value"] += net.measurement.std_dev * (noise + SIGMAS * (every == bad))
    seconds = timed(remove_bad_data, net, init="flat", rn_max_threshold=4.5).seconds
    return Timed(seconds, set(every) - set(net.measurement.index) == {bad})


def naming_a_meter():
    scans, estimator = scans_of(grid := case("case118"), ERRORS), Estimator(grid, tracking=False)
    flows = scans[0].points.of(Kind.P_FLOW)
    sigma = scans[0].sigma[flows[0]]
    exact = metered_network(sigma)

    def ours(k):
        scan, row = scans[k], flows[20 * k]
        seconds, estimate = timed(estimator.estimate, spoiled(scan, row, scan.values[row] + SIGMAS * sigma))
        return Timed(seconds, estimate.bad_data == (scan.points[row].name,))

    own, peer = race(range(ERRORS), ours, lambda k: in_pandapower(exact, k))
    both = holds("both name it", all(own.answers + peer.answers))
    return Row(
        "Removing a gross error, 118 buses", own.seconds, "s", "pandapower", peer.seconds, times=100, agreement=both
    )


def run():
    yield from naming_a_breaker()
    warnings.simplefilter("ignore")  # pandapower's
    logging.disable()
    yield naming_a_meter()
