"""The signals that a stabiliser can take, by PSS/E's codes, each as its change since the start."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import Field

from ...grid.arrays import Floats
from ...grid.runtime.compiled import equation
from .base import PE, PM, RAD_PER_S, SLIP, VD, VQ, VT, State, lag_state
from .blocks import derivative

NOTHING, SPEED, FREQUENCY, POWER, ACCELERATING_POWER, VOLTAGE, VOLTAGE_RATE = range(7)
Input = Annotated[int, Field(ge=NOTHING, le=VOLTAGE_RATE)]
# The lag through which a bus's frequency and the rate of its voltage are measured.
TRANSDUCER_S = 0.02


def input_at_rest(code: int, s: Floats) -> tuple[float, State]:
    """Return the signal at the start, and the state of its transducer, which only two of the signals use."""
    if code == FREQUENCY:
        return s[SLIP], lag_state(math.atan2(s[VD], s[VQ]), TRANSDUCER_S)
    if code == VOLTAGE_RATE:
        return 0.0, lag_state(s[VT], TRANSDUCER_S)
    return {SPEED: s[SLIP], POWER: s[PE], VOLTAGE: s[VT]}.get(code, 0.0), State(0.0)


@equation
def read_input(code: float, at_rest: float, x: Floats, dx: Floats, k: int, s: Floats) -> float:
    """Return the signal less its value `at_rest`. State k is its transducer."""
    dx[k] = 0.0
    value = 0.0
    if code == SPEED:
        value = s[SLIP]
    elif code == FREQUENCY:
        # The bus turns with the rotor, less the change of the angle between them.
        load_angle = x[k] + (math.atan2(s[VD], s[VQ]) - x[k] + math.pi) % (2 * math.pi) - math.pi
        value = s[SLIP] - derivative(load_angle, 1.0 / s[RAD_PER_S], TRANSDUCER_S, x, dx, k)
    elif code == POWER:
        value = s[PE]
    elif code == ACCELERATING_POWER:
        value = s[PM] - s[PE]
    elif code == VOLTAGE:
        value = s[VT]
    elif code == VOLTAGE_RATE:
        value = derivative(s[VT], 1.0, TRANSDUCER_S, x, dx, k)
    return value - at_rest
