"""From a fit to an estimate: its voltages with their deviations, and the buses that have none."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.kernels import size
from ...grid.runtime.compiled import kernel
from ..estimate import Status
from .estimate import FeederEstimate
from .explanation import Explanation
from .fit import Fit


def voltages_of(
    best: Explanation, fit: Fit, status: Status, withheld: Bools, solved: FeederState | None = None
) -> FeederEstimate:
    """Another method's deviations are those of the fit, widened by how far its voltages are from the fit's."""
    (feeder, scan, *_), topology = best.evidence, fit.layout.topology
    place, live = topology.place[: feeder.shown], topology.live[: feeder.shown]
    found, v = np.empty((4, feeder.shown)), fit.v
    is_given = np.zeros_like(live) if status is Status.DIVERGED else live & ~withheld
    variances = fit.variances.own, fit.variances.across
    _voltages(place, is_given, fit.layout.node_block, v, solved.v if solved else v, *variances, found)
    return FeederEstimate(
        t=scan.t,
        status=status,
        grid=feeder,
        points=scan.points,
        vm_pu=found[0],
        va_deg=found[1],
        vm_sigma_pu=found[2],
        va_sigma_deg=found[3],
        objective=fit.objective,
        degrees_of_freedom=fit.freedom,
        unobservable=_buses(best, withheld, some=True),
        dead=_buses(best, ~live & ~withheld, some=False),
        fit=fit,
        withheld=withheld,
        solved=solved,
    )


@kernel
def _voltages(
    place: Ints,
    is_given: Bools,
    block: Ints,
    fitted: Complexes,
    solved: Complexes,
    own: Floats,
    across: Floats,
    out: Floats,
) -> None:
    for node in range(len(place)):
        if is_given[node]:
            v, k = solved[place[node]], block[place[node]]
            vm = max(size(v), 1e-12)
            c, s, apart = v.real / vm, v.imag / vm, (v - fitted[place[node]]) * v.conjugate() / vm
            rr, ii, ri = own[4 * k], own[4 * k + 1], 2 * across[k] * c * s
            out[0, node], out[1, node] = vm, math.degrees(math.atan2(s, c))
            out[2, node] = math.sqrt(abs(rr * c * c + ii * s * s + ri) + apart.real**2)
            out[3, node] = math.degrees(math.sqrt(abs(rr * s * s + ii * c * c - ri) + apart.imag**2) / vm)
        else:
            out[0, node] = out[1, node] = out[2, node] = out[3, node] = math.nan


def _buses(best: Explanation, nodes: Bools, *, some: bool) -> tuple[str, ...]:
    """Those with some of these nodes, or with no others."""
    if not nodes.any():
        return ()
    feeder = best.evidence.feeder
    bus = feeder.node_bus[: feeder.shown]
    return tuple(
        feeder.buses[k] for k in (np.unique(bus[nodes]) if some else np.setdiff1d(bus[nodes], bus[~nodes])).tolist()
    )
