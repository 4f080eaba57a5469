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
    """1 / (1 + s T). With T = 0 the input passes straight through."""
    if time_s == 0.0:
        dx[k] = 0.0
        return u
    dx[k] = (u - x[k]) / time_s
    return float(x[k])


@equation
def limited_lag(u: float, time_s: float, low: float, high: float, x: Floats, dx: Floats, k: int) -> float:
    """A lag that cannot wind up, for limits that move. Fixed ones are left to the integrator."""
    if x[k] >= high < u or x[k] <= low > u:
        u = limit(u, low, high)
    return limit(lag(u, time_s, x, dx, k), low, high)


@equation
def lead_lag(u: float, lead_s: float, lag_s: float, x: Floats, dx: Floats, k: int) -> float:
    """(1 + s T_lead) / (1 + s T_lag). As in PSS/E, it is passed through if T_lag is 0."""
    return lag(u, lag_s, x, dx, k) + lead_s * float(dx[k])


@equation
def derivative(u: float, gain: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """s K / (1 + s T)."""
    lag(u, time_s, x, dx, k)
    return gain * float(dx[k])


@equation
def washout(u: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """s T / (1 + s T). It is passed through if T is 0."""
    passed = lag(u, time_s, x, dx, k)
    return u - passed if time_s else u


@equation
def washout_or_lag(u: float, gain_s: float, time_s: float, x: Floats, dx: Floats, k: int) -> float:
    """s T_gain / (1 + s T). As in PSS/E, it is a plain lag if T_gain is 0."""
    passed = lag(u, time_s, x, dx, k)
    return gain_s * float(dx[k]) if gain_s else passed


@equation
def voltage_error(tr_s: float, x: Floats, dx: Floats, s: Floats) -> float:
    """What every exciter acts on. Its first state is the voltage transducer."""
    return float(s[V_REF] + s[VS] - lag(s[VT], tr_s, x, dx, 0))
