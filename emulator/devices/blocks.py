"""The blocks that controls are made of. Each takes its input, sets the rate of state k, and returns its output."""

from __future__ import annotations

from ...grid.arrays import Floats
from ...grid.runtime.compiled import equation
from .base import V_REF, VS, VT


@equation
def limit(u: float, low: float, high: float) -> float:
    return min(max(u, low), high)


@equation
def lag(u: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """Apply 1 / (1 + s T). With T = 0 the input passes straight through."""
    if time_s == 0.0:
        dx[k] = 0.0
        return u
    dx[k] = (u - x[k]) / time_s
    return float(x[k])


@equation
def limited_lag(u: float, time_s: float, low: float, high: float, x: Floats, dx: Floats, k: int) -> float:
    """Apply a lag that cannot wind up, for limits that move. Fixed limits are left to the integrator."""
    if (x[k] >= high and high < u) or (x[k] <= low and low > u):
        u = limit(u, low, high)
    return limit(lag(u, time_s, x, dx, k), low, high)


@equation
def lead_lag(u: float, lead_s: float, lag_s: float, x: Floats, dx: Floats, k: int) -> float:
    """Apply (1 + s T_lead) / (1 + s T_lag). As in PSS/E, the input passes through if T_lag is 0."""
    return lag(u, lag_s, x, dx, k) + lead_s * float(dx[k])


@equation
def derivative(u: float, gain: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """Apply s K / (1 + s T)."""
    lag(u, time_s, x, dx, k)
    return gain * float(dx[k])


@equation
def washout(u: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """Apply s T / (1 + s T). The input passes through if T is 0."""
    lagged = lag(u, time_s, x, dx, k)
    return u - lagged if time_s else u


@equation
def washout_or_lag(u: float, gain_s: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """Apply s T_gain / (1 + s T). As in PSS/E, it is a plain lag if T_gain is 0."""
    lagged = lag(u, time_s, x, dx, k)
    return gain_s * float(dx[k]) if gain_s else lagged


@equation
def voltage_error(s: Floats, tr_s: float, x: Floats, dx: Floats, k: int) -> float:
    """Return what an exciter acts on: Vref + Vs less the terminal voltage, measured through the lag of state k."""
    return float(s[V_REF] + s[VS] - lag(s[VT], tr_s, x, dx, k))
