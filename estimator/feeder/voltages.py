"""Turns a fit into an estimate: the voltages with their deviations, and the buses that have none."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints
from ...grid.feeder.circuit import FeederState
from ...grid.feeder.kernels import fast_abs
from ...grid.runtime.compiled import kernel
from ..estimate import Status
from .estimate import FeederEstimate
from .fit import Fit
from .hypothesis import Hypothesis


def estimate_from_fit(
    best: Hypothesis, fit: Fit, status: Status, withheld: Bools, solved: FeederState | None = None
) -> FeederEstimate:
    """Return the estimate of a fit, without findings. The `withheld` nodes get no voltage.

    `solved` is the state of another method. Its deviations are those of the fit, widened by how far its voltages are
    from the fit's.
    """
    feeder, scan, *_ = best.evidence
    topology = fit.layout.topology
    place = topology.place[: feeder.phase_node_count]
    live = topology.live[: feeder.phase_node_count]
    polar = np.empty((4, feeder.phase_node_count))
    v = fit.v
    has_voltage = np.zeros_like(live) if status is Status.DIVERGED else live & ~withheld
    variances = fit.variances.diagonal, fit.variances.off_diagonal
    _polar_voltages(place, has_voltage, fit.layout.node_block, v, solved.v if solved else v, *variances, polar)
    return FeederEstimate(
        t=scan.t,
        status=status,
        grid=feeder,
        points=scan.points,
        vm_pu=polar[0],
        va_deg=polar[1],
        vm_sigma_pu=polar[2],
        va_sigma_deg=polar[3],
        objective=fit.objective,
        degrees_of_freedom=fit.degrees_of_freedom,
        unobservable=_buses(best, withheld, any_node=True),
        dead=_buses(best, ~live & ~withheld, any_node=False),
        fit=fit,
        withheld=withheld,
        solved=solved,
    )


@kernel
def _polar_voltages(
    place: Ints,
    has_voltage: Bools,
    block: Ints,
    fitted: Complexes,
    solved: Complexes,
    diagonal: Floats,
    off_diagonal: Floats,
    out: Floats,
) -> None:
    """Fill the four rows of `out`: the magnitude, the angle in degrees, and the deviation of each.

    The covariance of the real and imaginary parts is rotated by the voltage's angle, whose cosine is c and sine is s.
    """
    for node in range(len(place)):
        if has_voltage[node]:
            v = solved[place[node]]
            k = block[place[node]]
            vm = max(fast_abs(v), 1e-12)
            c = v.real / vm
            s = v.imag / vm
            difference = (v - fitted[place[node]]) * v.conjugate() / vm
            rr = diagonal[4 * k]
            ii = diagonal[4 * k + 1]
            ri = 2 * off_diagonal[k] * c * s
            out[0, node] = vm
            out[1, node] = math.degrees(math.atan2(s, c))
            out[2, node] = math.sqrt(abs(rr * c * c + ii * s * s + ri) + difference.real**2)
            out[3, node] = math.degrees(math.sqrt(abs(rr * s * s + ii * c * c - ri) + difference.imag**2) / vm)
        else:
            out[0, node] = out[1, node] = out[2, node] = out[3, node] = math.nan


def _buses(best: Hypothesis, nodes: Bools, *, any_node: bool) -> tuple[str, ...]:
    """Return the buses with any of these nodes or, without `any_node`, those that have no other nodes."""
    if not nodes.any():
        return ()
    feeder = best.evidence.feeder
    bus = feeder.node_bus[: feeder.phase_node_count]
    buses = np.unique(bus[nodes]) if any_node else np.setdiff1d(bus[nodes], bus[~nodes])
    return tuple(feeder.buses[k] for k in buses.tolist())
