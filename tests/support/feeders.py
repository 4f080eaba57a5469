"""Feeders for the tests and the benchmarks, and scans of them."""

from dataclasses import replace
from functools import cache

import numpy as np

from gridloop.grid import Feeder, FeederNetwork, Kind, Quality, Scan, load_case, true_values
from gridloop.grid.feeder.circuit import Circuit
from gridloop.grid.feeder.flow import solve_feeder
from gridloop.grid.feeder.metering import Metering
from gridloop.grid.feeder.model import Topology
from gridloop.grid.telemetry.kinds import AT_ENDS
from gridloop.grid.telemetry.points import Points

CODES = [
    {
        "id": "three",
        "r_ohm_per_km": [[0.29], [0.1, 0.28], [0.09, 0.1, 0.29]],
        "x_ohm_per_km": [[0.66], [0.29, 0.65], [0.25, 0.33, 0.66]],
        "c_nf_per_km": [[9.4], [-2.1, 10.3], [-1.2, -3.0, 9.8]],
    },
    {"id": "one", "r_ohm_per_km": [0.82], "x_ohm_per_km": [0.85], "c_nf_per_km": [7.5]},
]
bundled = cache(lambda: load_case("feeder"))


def build(**tables):
    return Feeder(FeederNetwork.model_validate(tables))


def changed(feeder, **changes):
    """Each is a key with its new value; or a table, with the changes to some of its records by their first key."""
    tables = feeder.network.model_dump(exclude_defaults=True)
    for key, change in changes.items():
        by_name = isinstance(change, dict) and isinstance(tables.get(key), tuple)
        tables[key] = (
            [row | change.get(row.get("id", row.get("transformer")), {}) for row in tables[key]] if by_name else change
        )
    return build(**tables)


def generated(nodes, *, laterals=True, reclosers=4, switch_km=None, seed=0):
    """A radial 12.47 kV feeder with 6 MW on two in three of its nodes, and with reclosers along its trunk."""
    random = np.random.default_rng(seed)
    trunk = max(int(nodes**0.5 / 2), reclosers + 2)
    parent, phases, count = [-1, *range(trunk)], [(1, 2, 3)] * (trunk + 1), 3 * trunk + 3
    while count < nodes:
        above = len(parent) - 1 if random.random() < 0.9 else int(random.integers(2, trunk + 1))
        thin = laterals and len(phases[above]) == 3 and random.random() < 0.15
        parent.append(above)
        phases.append((int(random.integers(1, 4)),) if thin else phases[above])
        count += len(phases[-1])
    switched = {1, *np.linspace(1, trunk, reclosers + 2)[1:-1].round().astype(int).tolist()}
    ends = [
        {"id": f"l{k}", "from_bus": f"b{parent[k]}", "to_bus": f"b{k}", "phases": phases[k]} for k in range(len(parent))
    ]
    loaded = [(k, phase) for k in range(2, len(parent)) for phase in phases[k] if random.random() < 2 / 3]
    kw = random.lognormal(0, 0.5, len(loaded))
    kw *= 6000 / kw.sum()
    return build(
        line_codes=CODES,
        buses=[{"id": f"b{k}", "base_kv": 12.47} for k in range(len(parent))],
        sources=[{"id": "grid", "bus": "b0", "vm_pu": 1.04, "r1_ohm": 0.05, "x1_ohm": 0.5}],
        switches=[
            ends[k] | {"kind": "recloser"} | ({"code": "three", "length_km": switch_km} if switch_km else {})
            for k in sorted(switched)
        ],
        lines=[
            end
            | {"code": "three" if len(end["phases"]) == 3 else "one", "length_km": 7 / trunk if k <= trunk else 0.15}
            for k, end in enumerate(ends)
            if k and k not in switched
        ],
        loads=[
            {"id": f"c{k}.{phase}", "bus": f"b{k}", "phases": phase, "p_kw": p, "q_kvar": 0.35 * p, "v_min_pu": 0.7}
            for (k, phase), p in zip(loaded, kw.tolist(), strict=True)
        ],
    )


def truth(feeder, *, error=0.0, seed=0, level=1.0, **positions):
    """The state where each customer is off its pseudo-measurement by this deviation, with the taps of the case's own
    power flow. `positions` are by device."""
    legs, settings = feeder.legs, _settled(feeder).copy()
    names = [feeder.setting_name(k).partition(":")[2] for k in range(len(settings))]
    settings[[names.index(name) for name in positions]] = list(positions.values())
    off = 1 + error * np.random.default_rng(seed).standard_normal(len(legs.customers))
    power = legs.assumed * legs.curves(0) * off[legs.owner] * np.where(legs.is_generator, 1, level)
    closed = settings[feeder.breakers] > 0.5
    topology = feeder.normal_topology if (closed == feeder.closed).all() else Topology(feeder, closed)
    return Circuit(topology, settings, power).solve(power)


_settled = cache(lambda feeder: solve_feeder(feeder).state.settings)


def everywhere(feeder, *kinds):
    """These kinds at every node, or at the first end of every branch."""
    metering, found = Metering(feeder), []
    for kind in kinds:
        if kind in AT_ENDS:
            ends = ((name, end) for k, name in enumerate(feeder.branches) for end in feeder.ends_at(k, None))
            found += [metering.named(f"{kind}:{name}.{feeder.node_phase[feeder.end_node[end]]}") for name, end in ends]
        else:
            found += [metering.named(f"{kind}:{name}") for name in feeder.voltage_names]
    return found


def positions_of(feeder):
    return [point for point in Metering(feeder).points if point.kind in (Kind.STATUS, Kind.TAP)]


def scan_of(points, state, *, seed=None, sigma=None, t=0.0):
    """Exact without a seed. `sigma` replaces the deviations, in pu and MW."""
    points = points if isinstance(points, Points) else Points(points)
    spread, values = points.sigma.copy(), true_values(points, state)
    if sigma is not None:
        spread[spread > 0] = sigma
    if seed is not None:
        values = values + spread * np.random.default_rng([seed, 1]).standard_normal(len(points))
    return Scan(t, points, values, spread, np.full(len(points), Quality.GOOD, np.uint8))


def spoiled(scan, point, *, scale=1.0, bias=0.0):
    values = scan.values.copy()
    values[scan.points.find(point)] = scan.value(point) * scale + bias
    return replace(scan, values=values)
