"""From a fit to the bus voltages of an estimate."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..grid.arrays import Bools, Floats, Ints
from ..grid.runtime.compiled import kernel
from ..grid.telemetry.scans import Scan
from .detail import Detail
from .errors.plausibility import AGREE_SIGMAS
from .estimate import Estimate, Status
from .observability import Observability
from .solver.wls import Fit

# A bus whose standard deviation is above either of these counts as unobservable.
LOOSEST_PU, LOOSEST_DEG = 0.05, 10.0


class _Buses(NamedTuple):
    """For each: its block or -1, that of its island's reference, and the bus whose angle that reference has."""

    block: Ints
    reference: Ints
    datum_bus: Ints
    datum_rad: Floats
    floating: Ints
    island: Ints
    unobservable: tuple[str, ...]
    dead: tuple[str, ...]


_BUSES: WeakKeyDictionary[Observability, _Buses] = WeakKeyDictionary()


def state_of(scan: Scan, fit: Fit, last_good: Estimate | None, withhold_loose: bool = True) -> Estimate:
    """Each island's angles count from the power flow's reference. If that cannot be seen, they carry on."""
    buses = _BUSES.get(fit.seen) or _BUSES.setdefault(fit.seen, _buses(fit.seen))
    datum, out = buses.datum_rad, np.empty((4, len(buses.block)))
    if last_good is not None and len(buses.floating):
        datum, before = datum.copy(), np.radians(last_good.va_deg[buses.datum_bus[buses.floating]])
        datum[buses.floating] = np.where(np.isnan(before), datum[buses.floating], before)
    loose = _voltages(fit.x, fit.gain.state_sigma, buses.block, buses.reference, datum, fit.converged, out)
    status = Status.UNOBSERVABLE if buses.unobservable and not len(fit.seen.known_blocks) else Status.GOOD
    objective, grid = fit.objective if fit.converged else math.nan, fit.model.grid
    estimate = Estimate(
        t=scan.t, status=status, grid=grid, points=scan.points, vm_pu=out[0], va_deg=out[1], vm_sigma_pu=out[2],
        va_sigma_deg=out[3], island=buses.island, objective=objective, degrees_of_freedom=fit.freedom,
        unobservable=buses.unobservable, dead=buses.dead, detail=Detail(fit),
    )  # fmt: skip
    return withhold(estimate, (out[2] > LOOSEST_PU) | (out[3] > LOOSEST_DEG)) if loose and withhold_loose else estimate


@kernel
def _voltages(
    x: Floats, sigma: Floats, block: Ints, reference: Ints, datum: Floats, converged: bool, out: Floats
) -> bool:
    """V, angle and their deviations. Returns whether any is too loose."""
    loose = False
    for k in range(len(block)):
        if block[k] < 0 or not converged:
            out[0, k] = out[1, k] = out[2, k] = out[3, k] = np.nan
        else:
            degrees = math.degrees(x[block[k], 1] - x[reference[k], 1] + datum[k])
            out[0, k], out[1, k] = x[block[k], 0], degrees - 360.0 * np.rint(degrees / 360.0)
            out[2, k], out[3, k] = sigma[block[k], 0], math.degrees(sigma[block[k], 1])
            loose |= out[2, k] > LOOSEST_PU or out[3, k] > LOOSEST_DEG
    return loose


def _buses(seen: Observability) -> _Buses:
    model, topology, grid = seen.model, seen.model.topology, seen.model.grid
    node = topology.bus_node
    reference = seen.reference[topology.island[node]]
    fixed = topology.reference_bus[reference]
    at = np.where(fixed >= 0, fixed, topology.node_bus[reference])
    return _Buses(
        block=np.where(seen.known[node], model.ac[node], -1),
        reference=model.ac[reference],
        datum_bus=at,
        datum_rad=grid.stored_va[at],
        floating=np.flatnonzero((fixed < 0) & seen.known[node]),
        island=topology.island[node],
        unobservable=chosen(grid.buses, (topology.live & ~seen.known)[node] & ~grid.internal),
        dead=chosen(grid.buses, ~topology.live[node] & ~grid.internal),
    )


def disputed(estimate: Estimate, rival: Estimate) -> Bools:
    """The buses on which two equally good explanations differ."""
    close = np.abs(estimate.vm_pu - rival.vm_pu) <= AGREE_SIGMAS * estimate.vm_sigma_pu
    # A bus that the rival cuts off from its island has no angle in common with the rest.
    tied = np.bincount(estimate.island)[estimate.island] <= 2 * np.bincount(rival.island)[rival.island]
    agreed = close & tied
    agreed[[estimate.grid.buses.position[bus] for bus in set(estimate.dead) & set(rival.dead)]] = True
    return np.asarray(~agreed)


def withhold(estimate: Estimate, buses: Bools) -> Estimate:
    """Call these buses unobservable, with whatever is measured at them."""
    if not buses.any():
        return estimate
    grid, blank, detail = estimate.grid, np.where(buses, np.nan, 1.0), estimate.detail
    unknown = buses.copy()
    unknown[[grid.buses.position[bus] for bus in estimate.unobservable]] = True
    nothing_left = np.isnan(estimate.vm_pu * blank).all() and estimate.status is Status.GOOD
    return replace(
        estimate,
        status=Status.UNOBSERVABLE if nothing_left else estimate.status,
        vm_pu=estimate.vm_pu * blank,
        va_deg=estimate.va_deg * blank,
        vm_sigma_pu=estimate.vm_sigma_pu * blank,
        va_sigma_deg=estimate.va_sigma_deg * blank,
        unobservable=chosen(grid.buses, unknown & ~grid.internal),
        dead=tuple(bus for bus in estimate.dead if not buses[grid.buses.position[bus]]),
        detail=replace(detail, withheld=unknown),
    )


def chosen(names: tuple[str, ...], mask: Bools) -> tuple[str, ...]:
    return tuple(names[k] for k in np.flatnonzero(mask))
