"""Turns a fit into the bus voltages of an estimate, and withholds those that cannot be relied on."""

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
MAX_SIGMA_PU = 0.05
MAX_SIGMA_DEG = 10.0


class _BusMap(NamedTuple):
    """Where each bus is in the state, for one observability analysis.

    `block` is the bus's own, or -1 if it is not solved, and `reference_block` is that of its island's reference node.
    That node is given the angle `datum_rad`, which the case stores for `datum_bus`. The `floating` buses are in islands
    where the power flow's reference cannot be seen.
    """

    block: Ints
    reference_block: Ints
    datum_bus: Ints
    datum_rad: Floats
    floating: Ints
    island: Ints
    unobservable: tuple[str, ...]
    dead: tuple[str, ...]


_BUS_MAPS: WeakKeyDictionary[Observability, _BusMap] = WeakKeyDictionary()


def estimate_from_fit(scan: Scan, fit: Fit, last_good: Estimate | None, withhold_imprecise: bool = True) -> Estimate:
    """Return the estimate that a fit gives, as yet without findings.

    Each island's angles count from the power flow's reference. If that cannot be seen, they carry on from `last_good`.
    """
    observability = fit.observability
    buses = _BUS_MAPS.get(observability)
    if buses is None:
        buses = _BUS_MAPS[observability] = _bus_map(observability)
    datum_rad = buses.datum_rad
    if last_good is not None and len(buses.floating):
        last_rad = np.radians(last_good.va_deg[buses.datum_bus[buses.floating]])
        datum_rad = datum_rad.copy()
        datum_rad[buses.floating] = np.where(np.isnan(last_rad), datum_rad[buses.floating], last_rad)
    voltages = np.empty((4, len(buses.block)))
    any_imprecise = _fill_voltages(
        fit.x, fit.gain.state_sigma, buses.block, buses.reference_block, datum_rad, fit.converged, voltages=voltages
    )
    is_unobservable = buses.unobservable and not len(observability.observable_blocks)
    estimate = Estimate(
        t=scan.t,
        status=Status.UNOBSERVABLE if is_unobservable else Status.GOOD,
        grid=fit.model.grid,
        points=scan.points,
        vm_pu=voltages[0],
        va_deg=voltages[1],
        vm_sigma_pu=voltages[2],
        va_sigma_deg=voltages[3],
        island=buses.island,
        objective=fit.objective if fit.converged else math.nan,
        degrees_of_freedom=fit.degrees_of_freedom,
        unobservable=buses.unobservable,
        dead=buses.dead,
        detail=Detail(fit),
    )
    if any_imprecise and withhold_imprecise:
        return withhold(estimate, (estimate.vm_sigma_pu > MAX_SIGMA_PU) | (estimate.va_sigma_deg > MAX_SIGMA_DEG))
    return estimate


@kernel
def _fill_voltages(
    x: Floats, sigma: Floats, block: Ints, reference: Ints, datum_rad: Floats, converged: bool, voltages: Floats
) -> bool:
    """Fill four rows with V, the angle in degrees, and their sigmas. Return whether any sigma is too large."""
    any_imprecise = False
    for k in range(len(block)):
        if block[k] < 0 or not converged:
            voltages[0, k] = voltages[1, k] = voltages[2, k] = voltages[3, k] = np.nan
        else:
            degrees = math.degrees(x[block[k], 1] - x[reference[k], 1] + datum_rad[k])
            voltages[0, k] = x[block[k], 0]
            voltages[1, k] = degrees - 360.0 * np.rint(degrees / 360.0)
            voltages[2, k] = sigma[block[k], 0]
            voltages[3, k] = math.degrees(sigma[block[k], 1])
            any_imprecise |= voltages[2, k] > MAX_SIGMA_PU or voltages[3, k] > MAX_SIGMA_DEG
    return any_imprecise


def _bus_map(observability: Observability) -> _BusMap:
    model = observability.model
    topology = model.topology
    grid = model.grid
    node = topology.bus_node
    is_observable = observability.observable[node]
    is_live = topology.live[node]
    reference_node = observability.reference[topology.island[node]]
    reference_bus = topology.reference_bus[reference_node]
    datum_bus = np.where(reference_bus >= 0, reference_bus, topology.node_bus[reference_node])
    return _BusMap(
        block=np.where(is_observable, model.node_blocks[node], -1),
        reference_block=model.node_blocks[reference_node],
        datum_bus=datum_bus,
        datum_rad=grid.stored_va_rad[datum_bus],
        floating=np.flatnonzero((reference_bus < 0) & is_observable),
        island=topology.island[node],
        unobservable=names_where(grid.buses, is_live & ~is_observable & ~grid.internal),
        dead=names_where(grid.buses, ~is_live & ~grid.internal),
    )


def disputed_buses(estimate: Estimate, rival: Estimate) -> Bools:
    """Return the buses on which the estimates of two equally good hypotheses differ."""
    agrees = np.abs(estimate.vm_pu - rival.vm_pu) <= AGREE_SIGMAS * estimate.vm_sigma_pu
    # A bus that the rival cuts off from most of its island has no angle in common with the rest.
    island_size = np.bincount(estimate.island)[estimate.island]
    rival_island_size = np.bincount(rival.island)[rival.island]
    agrees &= island_size <= 2 * rival_island_size
    agrees[[estimate.grid.buses.position[bus] for bus in set(estimate.dead) & set(rival.dead)]] = True
    return np.asarray(~agrees)


def withhold(estimate: Estimate, buses: Bools) -> Estimate:
    """Return the estimate with these buses called unobservable, and with no value for what is measured at them."""
    if not buses.any():
        return estimate
    grid = estimate.grid
    nan_if_withheld = np.where(buses, np.nan, 1.0)
    vm_pu = estimate.vm_pu * nan_if_withheld
    is_unknown = buses.copy()
    is_unknown[[grid.buses.position[bus] for bus in estimate.unobservable]] = True
    has_nothing_left = np.isnan(vm_pu).all() and estimate.status is Status.GOOD
    return replace(
        estimate,
        status=Status.UNOBSERVABLE if has_nothing_left else estimate.status,
        vm_pu=vm_pu,
        va_deg=estimate.va_deg * nan_if_withheld,
        vm_sigma_pu=estimate.vm_sigma_pu * nan_if_withheld,
        va_sigma_deg=estimate.va_sigma_deg * nan_if_withheld,
        unobservable=names_where(grid.buses, is_unknown & ~grid.internal),
        dead=tuple(bus for bus in estimate.dead if not buses[grid.buses.position[bus]]),
        detail=replace(estimate.detail, withheld=is_unknown),
    )


def names_where(names: tuple[str, ...], mask: Bools) -> tuple[str, ...]:
    """Return the names that the mask marks."""
    return tuple(names[position] for position in np.flatnonzero(mask))
