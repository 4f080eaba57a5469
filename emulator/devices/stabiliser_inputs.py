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
    """The signal at the start, and the state of its transducer."""
    measured = {FREQUENCY: math.atan2(s[VD], s[VQ]), VOLTAGE_RATE: s[VT]}
    state = lag_state(measured.get(code, 0.0), TRANSDUCER_S * (code in measured))
    return {SPEED: s[SLIP], FREQUENCY: s[SLIP], POWER: s[PE], VOLTAGE: s[VT]}.get(code, 0.0), state


@equation
def read_input(code: float, at_rest: float, x: Floats, dx: Floats, k: int, s: Floats) -> float:
    dx[k], value = 0.0, 0.0
    if code == SPEED:
        value = s[SLIP]
    elif code == FREQUENCY:
        # The bus turns with the rotor, less the change of the angle between them.
        behind = x[k] + (math.atan2(s[VD], s[VQ]) - x[k] + math.pi) % (2 * math.pi) - math.pi
        value = s[SLIP] - derivative(behind, 1.0 / s[RAD_PER_S], TRANSDUCER_S, x, dx, k)
    elif code == POWER:
        value = s[PE]
    elif code == ACCELERATING_POWER:
        value = s[PM] - s[PE]
    elif code == VOLTAGE:
        value = s[VT]
    elif code == VOLTAGE_RATE:
        value = derivative(s[VT], 1.0, TRANSDUCER_S, x, dx, k)
    return value - at_rest
