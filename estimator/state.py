"""From a fit to the voltages, flows and point values of an estimate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..grid.arrays import Bools, Floats
from ..grid.points import Kind
from ..grid.scans import Scan
from .bad_data import AGREE_SIGMAS
from .estimate import Estimate, Status
from .wls import KNEE_SIGMAS, Fit


def state_of(scan: Scan, fit: Fit, last_good: Estimate | None) -> Estimate:
    grid, model, topology = fit.model.grid, fit.model, fit.model.topology
    node, known = topology.bus_node, fit.seen.known & fit.converged
    state, sigma = (np.where(known[:, None], values[model.ac], np.nan) for values in (fit.x, fit.state_sigma))
    voltage = np.where(topology.live, state[:, 0] * np.exp(1j * state[:, 1]), 0)
    # Each island's angles count from the power flow's reference. If that cannot be seen, they carry on from the last
    # estimate.
    fixed = topology.reference_bus[fit.seen.reference]
    at = np.where(fixed >= 0, fixed, topology.node_bus[fit.seen.reference])
    datum = grid.stored_va[at]
    if last_good is not None:
        before = np.radians(last_good.va_deg[at])
        datum = np.where((fixed >= 0) | np.isnan(before), datum, before)
    datum = datum - fit.x[model.ac[fit.seen.reference], 1]
    island = model.islands[topology.island[node]]
    critical = fit.active & np.isinf(fit.residual_sigma) & fit.converged
    return Estimate(
        t=scan.t,
        status=Status.GOOD,
        grid=grid,
        points=scan.points,
        vm_pu=state[node, 0],
        va_deg=np.degrees(np.angle(voltage * np.exp(1j * datum[topology.island])))[node] + 0 * state[node, 0],
        vm_sigma_pu=sigma[node, 0],
        va_sigma_deg=np.degrees(sigma[node, 1]),
        frequency_hz=np.where(fit.seen.pinned[island, 0] | (not fit.converged), np.nan, fit.x[island, 0]),
        island=topology.island[node],
        end_mva=np.abs(voltage[topology.end_node] * model.admittances.currents(topology, voltage)) * grid.base_mva,
        values=_point_values(fit),
        objective=fit.objective if fit.converged else np.nan,
        freedom=fit.freedom,
        unobservable=_chosen(grid.buses, (topology.live & ~fit.seen.known)[node] & ~grid.internal),
        dead=_chosen(grid.buses, ~topology.live[node] & ~grid.internal),
        critical=tuple(scan.points[k].name for k in np.flatnonzero(critical[: len(scan.points)])),
    )


def disputed(estimate: Estimate, rival: Estimate) -> Bools:
    """The buses on which two equally good explanations differ."""
    close = np.abs(estimate.vm_pu - rival.vm_pu) <= AGREE_SIGMAS * estimate.vm_sigma_pu
    # A bus that the rival cuts off from its island has no angle in common with the rest.
    tied = np.bincount(estimate.island)[estimate.island] <= 2 * np.bincount(rival.island)[rival.island]
    return np.asarray(~(close & tied) & ~np.isin(estimate.grid.buses, list(set(estimate.dead) & set(rival.dead))))


def withhold(estimate: Estimate, buses: Bools) -> Estimate:
    """Call these buses unobservable, with whatever is measured at them."""
    if not buses.any():
        return estimate
    grid, blank = estimate.grid, np.where(buses, np.nan, 1.0)
    unknown = _chosen(grid.buses, (buses & ~grid.internal) | np.isin(grid.buses, estimate.unobservable))
    return replace(
        estimate,
        vm_pu=estimate.vm_pu * blank,
        va_deg=estimate.va_deg * blank,
        vm_sigma_pu=estimate.vm_sigma_pu * blank,
        va_sigma_deg=estimate.va_sigma_deg * blank,
        frequency_hz=estimate.frequency_hz * blank,
        end_mva=estimate.end_mva * blank[grid.end_bus],
        values=np.where(np.isin([point.bus for point in estimate.points], unknown), np.nan, estimate.values),
        unobservable=unknown,
        dead=tuple(bus for bus in estimate.dead if bus not in unknown),
    )


def _chosen(names: tuple[str, ...], mask: Bools) -> tuple[str, ...]:
    return tuple(names[k] for k in np.flatnonzero(mask))


def _point_values(fit: Fit) -> Floats:
    model, points = fit.model, fit.model.points
    shown = model.in_use & fit.seen.relevant & fit.converged
    shown[list(model.merged)] = False
    values = np.where(shown, fit.readings.z - fit.residual, np.nan)[: len(points)]
    angles, ammeters = points.of(Kind.CONVERTER_ANGLE), points.of(Kind.I_FLOW)
    values[angles] = np.degrees(np.arccos(np.clip(values[angles], -1, 1)))
    soft, knee = values[ammeters], KNEE_SIGMAS * fit.readings.sigma[ammeters]
    values[ammeters] = np.where(soft >= knee, soft, np.sqrt(np.maximum(2 * knee * soft - knee**2, 0)))
    statuses = points.of(Kind.STATUS)
    values[statuses] = model.topology.closed[points.element[statuses]]
    return values
