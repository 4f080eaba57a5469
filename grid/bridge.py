"""The steady-state equations of a line-commutated converter, shared by power flow, plant and estimator.

In kV, kA, ohm and MW, with the current Id never negative and Vc the voltage along that current, so that Vc is
negative at an inverter:

    Vdo = K V / tap        Vb = Vdo cos(alpha) - Rc Id        Vc = Vb - R Id        P = Vb Id

V is the AC voltage in per unit, Vdo the ideal no-load DC voltage, and Vb the voltage of the bridge itself. Rc is the
equivalent commutation resistance, and R the transformer's resistance as seen from the DC side.

Source: M. Prais, Estimação de Estado em Sistemas de Potência CA/CC, COPPE/UFRJ, 1984, equations II.40 to II.47.
"""

from __future__ import annotations

import math

from .runtime.compiled import equation

# The quantities that `quantity` can give.
CURRENT = 0  # the DC current
VOLTAGE = 1  # the DC voltage, positive in normal operation at a rectifier and at an inverter
ACTIVE = 2  # the active power drawn from the AC bus
REACTIVE = 3  # the reactive power drawn from the AC bus
COSINE = 4  # the cosine of the firing angle at a rectifier, or of the extinction angle at an inverter
TAP = 5  # the tap of the converter transformer
DC_POWER = 6  # the power at the DC terminals, with the sign of VOLTAGE

# These floors keep Q and its derivatives finite where a cosine reaches 1.
MIN_SINE_SQUARED = 1e-8
MIN_SINE_IN_DERIVATIVE = 0.02
# Below this value of Rc Id / Vdo the exact formula would divide by nearly zero, and the approximate one equals it.
NEGLIGIBLE_OVERLAP = 1e-6


@equation
def _sine(cosine: float) -> float:
    return math.sqrt(max(1.0 - cosine * cosine, MIN_SINE_SQUARED))


@equation
def _sine_integral(cosine: float) -> float:
    """Return the integral of sqrt(1 - u^2) from 0 to `cosine`."""
    u = min(max(cosine, -1.0), 1.0)
    return 0.5 * (u * math.sqrt(1.0 - u * u) + math.asin(u))


@equation
def reactive(vc: float, current: float, vdo: float, rc: float, exact: bool) -> tuple[float, float, float, float]:
    """Return the Q drawn from the AC bus, and its derivatives by Vc, Id and Vdo.

    Q = Vdo Id s. The approximate formula takes cos(phi) = c = Vc / Vdo, so s = sqrt(1 - c^2). The overlap-exact one,
    s = (2 mu + sin 2 alpha - sin 2 delta) / (4 (cos alpha - cos delta)), is the mean of sqrt(1 - u^2) as u runs from
    cos(delta) = c - e to cos(alpha) = c + e, where e = Rc Id / Vdo. That form holds at an inverter too.
    """
    c = vc / vdo
    e = rc * current / vdo
    if exact and abs(e) > NEGLIGIBLE_OVERLAP:
        s = (_sine_integral(c + e) - _sine_integral(c - e)) / (2.0 * e)
        by_c = (_sine(c + e) - _sine(c - e)) / (2.0 * e)
        by_e = (0.5 * (_sine(c + e) + _sine(c - e)) - s) / e
    else:
        s = _sine(c)
        by_c = -c / max(s, MIN_SINE_IN_DERIVATIVE)
        by_e = 0.0
    return vdo * current * s, current * by_c, vdo * (s + e * by_e), current * (s - c * by_c - e * by_e)


@equation
def quantity(
    which: int,
    vm: float,
    vc: float,
    current: float,
    vdo: float,
    k: float,
    rc: float,
    r: float,
    role: float,
    exact: bool,
) -> tuple[float, float, float, float, float]:
    """Return the quantity `which` of a converter, and its derivatives by V, Vc, Id and Vdo.

    The symbols are those of the module's equations, and `vm` is V. `role` is 1 at a rectifier and -1 at an inverter.
    `exact` chooses the formula for Q, as in `reactive`.
    """
    if which == CURRENT:
        return current, 0.0, 0.0, 1.0, 0.0
    if which == VOLTAGE:
        return role * vc, 0.0, role, 0.0, 0.0
    if which == DC_POWER:
        return role * vc * current, 0.0, role * current, role * vc, 0.0
    vb = vc + r * current
    if which == ACTIVE:
        return vb * current, 0.0, current, vb + r * current, 0.0
    if which == REACTIVE:
        q, by_vb, by_current, by_vdo = reactive(vb, current, vdo, rc, exact)
        return q, 0.0, by_vb, by_current + r * by_vb, by_vdo
    if which == COSINE:
        cosine = (role * vb + rc * current) / vdo
        return cosine, 0.0, role / vdo, (rc + role * r) / vdo, -cosine / vdo
    return k * vm / vdo, k / vdo, 0.0, 0.0, -k * vm / (vdo * vdo)
