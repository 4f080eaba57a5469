"""The estimator beside power-grid-model's Newton estimator and pandapower's search for bad data.

The meters are V and the injections at every bus, and the flows at both ends of every branch. Ours runs its bad-data
test on each scan. Both sides have their model built beforehand, and power-grid-model its readings loaded.
"""

import logging
import resource
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import power_grid_model as pgm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from gridloop.emulator import Instruments
from gridloop.estimator import Estimator
from gridloop.grid import Kind, solve_power_flow, true_values
from gridloop.grid.points import Points
from support.grids import case, points_of

KINDS = (Kind.V, Kind.P_INJ, Kind.Q_INJ, Kind.P_FLOW, Kind.Q_FLOW)
VOLTS, SCANS = 1e5, 15


def scans_of(grid, kinds=KINDS):
    points = Points(point for point in points_of(grid) if point.kind in kinds)
    true = true_values(points, solve_power_flow(grid).state)
    return [Instruments(points, seed=1).read(k, k / 10, true) for k in range(SCANS)]


def timed(job, *arguments, **options):
    started = time.perf_counter()
    result = job(*arguments, **options)
    return time.perf_counter() - started, result


def peer_model(grid, scan):
    """On one voltage level. Buses with a generator or a load get an appliance, and the others inject nothing."""
    tables, ohms, va = {}, VOLTS**2 / (grid.base_mva * 1e6), grid.base_mva * 1e6

    def add(component, count, **columns):
        table = tables[component] = pgm.initialize_array("input", component, count)
        table["id"] = sum(map(len, tables.values())) - count + np.arange(count)
        for name, values in columns.items():
            table[name] = values
        return table["id"]

    def readings(kind):
        rows = scan.points.of(kind)[np.argsort(scan.points.element[scan.points.of(kind)])]
        return scan.values[rows], scan.sigma[rows]

    buses, count = add("node", len(grid.buses), u_rated=VOLTS), len(grid.branches)
    impedance = {
        "r1": grid.impedance.real * ohms,
        "x1": grid.impedance.imag * ohms,
        "g1": 0,
        "b1": grid.charging / ohms,
    }
    ratio = {"k": grid.settings[:count], "theta": np.radians(grid.settings[count : 2 * count])}
    ends = {"from_node": grid.from_bus, "to_node": grid.to_bus, "from_status": 1, "to_status": 1}
    branches = add("generic_branch", count, **ends, **impedance, **ratio, sn=0)
    shunts = {"g1": grid.shunt_conductance / ohms, "b1": grid.settings[2 * count :] / grid.base_mva / ohms}
    add("shunt", len(grid.shunts.bus), node=grid.shunts.bus, status=1, **shunts, g0=0, b0=0)
    active = np.unique(grid.terminal_bus[grid.injectors])
    add("source", 1, node=grid.slack.argmax(), status=1, u_ref=1)
    add("sym_gen", len(active), node=active, status=1, type=0, p_specified=0, q_specified=0)
    v, v_sigma = readings(Kind.V)
    add("sym_voltage_sensor", len(v), measured_object=buses, u_measured=v * VOLTS, u_sigma=v_sigma * VOLTS)
    (p_inj, s_inj), (q_inj, _), (p_flow, s_flow), (q_flow, _) = map(readings, KINDS[1:])
    sides = pgm.MeasuredTerminalType
    add(
        "sym_power_sensor",
        len(active) + 2 * count,
        measured_object=np.r_[active, branches, branches],
        measured_terminal_type=np.repeat([sides.node, sides.branch_from, sides.branch_to], [len(active), count, count]),
        p_measured=np.r_[p_inj[active], p_flow] * va / grid.base_mva,
        q_measured=np.r_[q_inj[active], q_flow] * va / grid.base_mva,
        **dict.fromkeys(("p_sigma", "q_sigma"), np.r_[s_inj[active], s_flow] * va / grid.base_mva),
    )
    return pgm.PowerGridModel(tables)


def beside_power_grid_model(name):
    grid = case(name)
    scans, flat, tracking = scans_of(grid), Estimator(grid, tracking=False), Estimator(grid)
    peer, rounds = peer_model(grid, scans[-1]), []
    options = {"calculation_method": "newton_raphson", "error_tolerance": 1e-5, "output_component_types": ["node"]}
    for scan in scans:
        peer_s, theirs = timed(peer.calculate_state_estimation, **options)
        (flat_s, ours), (tracking_s, followed) = timed(flat.estimate, scan), timed(tracking.estimate, scan)
        rounds.append((peer_s, flat_s, tracking_s))
    apart = max(np.abs(each.vm_pu - theirs["node"]["u_pu"]).max() for each in (ours, followed))
    assert apart < 2e-4, apart  # a tenth of a meter's sigma
    peer_s, flat_s, tracking_s = np.median(rounds[2:], axis=0)
    print(
        f"{name}: power-grid-model {peer_s * 1e3:.2f} ms; from a flat start {flat_s * 1e3:.2f} ms, "
        f"{peer_s / flat_s:.1f} times as fast; tracking {tracking_s * 1e3:.2f} ms, {peer_s / tracking_s:.1f} times"
    )


def spoiled(scan, row, value):
    return replace(scan, values=np.where(np.arange(len(scan.values)) == row, value, scan.values))


def beside_pandapower():
    """Its own copy of the case, with the same meters, noise and error."""
    import pandapower
    import pandapower.networks
    from pandapower.estimation import remove_bad_data

    grid = case("case118")
    scans, estimator, rounds = scans_of(grid), Estimator(grid, tracking=False), []
    flows, sigma = scans[0].points.of(Kind.P_FLOW), scans[0].sigma[scans[0].points.of(Kind.P_FLOW)[0]]
    for scan, row in zip(scans, flows[::20], strict=False):
        seconds, estimate = timed(estimator.estimate, spoiled(scan, row, scan.values[row] + 30 * sigma))
        assert estimate.bad_data == (scan.points[row].name,)
        rounds.append(seconds)

    net, random = pandapower.networks.case118(), np.random.default_rng(1)
    pandapower.runpp(net, numba=False)
    injected = net.res_bus[["p_mw", "q_mvar"]].sub(net.res_shunt.groupby(net.shunt.bus).sum(), fill_value=0)
    meters = [("v", "bus", v, 0.002, bus, None) for bus, v in net.res_bus.vm_pu.items()]
    for kind, unit in (("p", "mw"), ("q", "mvar")):
        meters += [(kind, "bus", value, sigma, bus, None) for bus, value in injected[f"{kind}_{unit}"].items()]
        for table, side in (("line", "from"), ("line", "to"), ("trafo", "hv"), ("trafo", "lv")):
            meters += [
                (kind, table, x, sigma, k, side) for k, x in net[f"res_{table}"][f"{kind}_{side}_{unit}"].items()
            ]
    for k, (kind, table, value, spread, element, side) in enumerate(meters):
        value += spread * (np.clip(random.normal(), -3, 3) + 30 * (k == 300))
        pandapower.create_measurement(net, kind, table, value, spread, element, side=side)
    peer_s = timed(remove_bad_data, net, init="flat", rn_max_threshold=4.5)[0]
    assert set(range(len(meters))) - set(net.measurement.index) == {300}
    own_s = np.median(rounds[1:])
    print(f"One gross error at 118 buses: {own_s * 1e3:.1f} ms, {peer_s / own_s:.0f} times as fast as pandapower")


def naming_a_breaker():
    grid = case("case1354pegase")
    scans, estimator, rounds, named = scans_of(grid, set(Kind)), Estimator(grid), [], 0
    estimator.prepare(scans[0])
    estimator.estimate(scans[0])
    loaded = [p for p in scans[0].points if p.kind is Kind.P_FLOW and abs(scans[0].value(p.name)) > 20 * p.sigma]
    for scan, flow in zip(scans, loaded[:: len(loaded) // SCANS], strict=False):
        name = flow.name.replace("p_flow", "status")
        seconds, estimate = timed(estimator.estimate, spoiled(scan, scan.points.find(name), 0))
        rounds.append(seconds * 1e3)
        named += estimate.wrong_status == (name,)
    print(
        f"A false status at 1,354 buses: {named} of {SCANS} named, "
        f"in {np.median(rounds):.0f} ms; at most {max(rounds):.0f}"
    )


if __name__ == "__main__":
    for name in ("case118", "case1354pegase", "case9241pegase"):
        beside_power_grid_model(name)
    print(f"Peak memory, the peer's included: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
    naming_a_breaker()
    warnings.simplefilter("ignore")
    logging.disable()
    beside_pandapower()
