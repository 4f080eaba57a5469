"""Every dynamic model by name, and the compiled switch that calls one by its number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...grid.arrays import Floats
from ...grid.compiled import equation
from . import genrou, sexs, stab1, tgov1
from .base import Parameters

Equations = Callable[[Floats, Floats, Floats, Floats], None]
Switch = Callable[[int, Floats, Floats, Floats, Floats], None]


class Model(NamedTuple):
    parameters: type[Parameters]
    rates: Equations
    source: Equations | None = None


MODELS = {
    "GENROU": Model(genrou.Genrou, genrou.rates, genrou.source),
    "GENROE": Model(genrou.Genroe, genrou.rates, genrou.source),
    "SEXS": Model(sexs.Sexs, sexs.rates),
    "STAB1": Model(stab1.Stab1, stab1.rates),
    "TGOV1": Model(tgov1.Tgov1, tgov1.rates),
}


def _switch(cases: Sequence[tuple[int, Equations]]) -> Switch:
    """A tree of plain calls, because numba cannot cache code that holds a table of functions."""
    if len(cases) == 1:
        only = cases[0][1]

        @equation
        def leaf(code: int, p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
            only(p, x, dx, s)

        return leaf

    half = len(cases) // 2
    pivot, below, above = cases[half][0], _switch(cases[:half]), _switch(cases[half:])

    @equation
    def branch(code: int, p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
        if code < pivot:
            below(code, p, x, dx, s)
        else:
            above(code, p, x, dx, s)

    return branch


CODES = {model.parameters: code for code, model in enumerate(MODELS.values())}
device_rates = _switch([(code, model.rates) for code, model in enumerate(MODELS.values())])
machine_source = _switch([(code, model.source) for code, model in enumerate(MODELS.values()) if model.source])
