"""Every dynamic model by name, and the compiled switch that calls one by its number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...grid.arrays import Floats
from ...grid.runtime.compiled import equation
from . import (
    dc_exciter,
    esst3a,
    gen5,
    gencls,
    genrou,
    gensal,
    hydro,
    ieeeg1,
    ieeest,
    pi_exciter,
    pss2a,
    sexs,
    st2cut,
    stab1,
    static_exciter,
    tgov1,
)
from .base import Parameters

Equations = Callable[[Floats, Floats, Floats, Floats], None]
Switch = Callable[[int, Floats, Floats, Floats, Floats], None]


class Model(NamedTuple):
    parameters: type[Parameters]
    rates: Equations
    source: Equations | None = None


MODELS = {
    "GENCLS": Model(gencls.Gencls, gencls.rates, gencls.source),
    "GENROU": Model(genrou.Genrou, genrou.rates, genrou.source),
    "GENROE": Model(genrou.Genroe, genrou.rates, genrou.source),
    "GENSAL": Model(gensal.Gensal, gensal.rates, gensal.source),
    "GEN5": Model(gen5.Gen5, gen5.rates, gen5.source),
    "SEXS": Model(sexs.Sexs, sexs.rates),
    "IEEET1": Model(dc_exciter.DcExciter, dc_exciter.rates),
    "IEEEX1": Model(dc_exciter.DcExciter, dc_exciter.rates),
    "ESDC1A": Model(dc_exciter.DcExciter, dc_exciter.rates),
    "EXDC2": Model(dc_exciter.TerminalFedDcExciter, dc_exciter.rates),
    "ESDC2A": Model(dc_exciter.TerminalFedDcExciter, dc_exciter.rates),
    "EXST1": Model(static_exciter.Exst1, static_exciter.rates),
    "ESST1A": Model(static_exciter.Esst1a, static_exciter.rates),
    "ESST3A": Model(esst3a.Esst3a, esst3a.rates),
    "EXPI": Model(pi_exciter.PiExciter, pi_exciter.rates),
    "TGOV1": Model(tgov1.Tgov1, tgov1.rates),
    "IEEEG1": Model(ieeeg1.Ieeeg1, ieeeg1.rates),
    "HYGOV": Model(hydro.Hygov, hydro.hygov_rates),
    "HYPI": Model(hydro.Hypi, hydro.hypi_rates),
    "STAB1": Model(stab1.Stab1, stab1.rates),
    "IEEEST": Model(ieeest.Ieeest, ieeest.rates),
    "ST2CUT": Model(st2cut.St2cut, st2cut.rates),
    "PSS2A": Model(pss2a.Pss2a, pss2a.rates),
}


def _switch(name: str, cases: Sequence[tuple[int, Equations]]) -> Switch:
    """A tree of plain calls, because numba cannot cache code that holds a table of functions."""
    half, only = len(cases) // 2, cases[0][1]
    if half:
        pivot, below, above = cases[half][0], _switch(f"{name}0", cases[:half]), _switch(f"{name}1", cases[half:])

    def leaf(code: int, p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
        only(p, x, dx, s)

    def branch(code: int, p: Floats, x: Floats, dx: Floats, s: Floats) -> None:
        if code < pivot:
            below(code, p, x, dx, s)
        else:
            above(code, p, x, dx, s)

    # Cached kernels are linked by symbol name, so namesakes that two processes have compiled would be mixed up.
    node = branch if half else leaf
    node.__name__ = node.__qualname__ = name
    return equation(node)


_DISTINCT = list({model.rates: model for model in MODELS.values()}.values())
CODES = {model.parameters: [each.rates for each in _DISTINCT].index(model.rates) for model in MODELS.values()}
device_rates = _switch("rates", [(code, model.rates) for code, model in enumerate(_DISTINCT)])
machine_source = _switch("source", [(code, model.source) for code, model in enumerate(_DISTINCT) if model.source])
