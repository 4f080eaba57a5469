"""Every dynamic model by name, and the compiled switch that calls one by its number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import lower_builtin, type_callable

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

Equations = Callable[[Any, Floats, Floats, Floats], None]
Switch = Callable[[int, Floats, Floats, Floats, Floats], None]


class Model(NamedTuple):
    """A model's parameters and equations. Only a machine has a `source`, which sets its subtransient voltage."""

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


class _Case(NamedTuple):
    """One outcome of the switch: the equations to call for a code, and the names of their parameters."""

    code: int
    equations: Equations
    layout: np.dtype[np.void]


def _named_view(layout: np.dtype[np.void]) -> Callable[[Floats], Any]:
    """Return a function that shows a device's numbers as a record. Compiled, it only casts a pointer."""
    record = numba.from_dtype(layout)

    def view(numbers: Floats) -> Any:
        return numbers.view((np.record, layout))[0]

    def result_type(context: Any) -> Any:
        return lambda numbers: record

    def cast_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.bitcast(numbers.data, context.get_value_type(record))

    type_callable(view)(result_type)
    lower_builtin(view, numba.types.Array)(cast_pointer)  # type: ignore[no-untyped-call]
    return view


def _switch(name: str, cases: Sequence[_Case]) -> Switch:
    """Build a binary tree of plain calls, because numba cannot cache code that holds a table of functions."""
    if len(cases) == 1:
        equations = cases[0].equations
        by_name = _named_view(cases[0].layout)

        def node(code: int, numbers: Floats, x: Floats, dx: Floats, s: Floats) -> None:
            equations(by_name(numbers), x, dx, s)

    else:
        half = len(cases) // 2
        pivot = cases[half].code
        below = _switch(f"{name}0", cases[:half])
        above = _switch(f"{name}1", cases[half:])

        def node(code: int, numbers: Floats, x: Floats, dx: Floats, s: Floats) -> None:
            if code < pivot:
                below(code, numbers, x, dx, s)
            else:
                above(code, numbers, x, dx, s)

    # Cached kernels are linked by symbol name, so namesakes that two processes have compiled would be mixed up.
    node.__name__ = node.__qualname__ = name
    return equation(node)


def _number_models() -> tuple[dict[type[Parameters], int], list[_Case], list[_Case]]:
    """Return the code of each class of parameters, the cases of the rates, and those of the machines' sources.

    Models with the same equations and the same layout share a code, so that they are compiled once.
    """
    codes: dict[type[Parameters], int] = {}
    known: dict[tuple[Equations, Equations | None, np.dtype[np.void]], int] = {}
    rates: list[_Case] = []
    sources: list[_Case] = []
    for model in MODELS.values():
        layout = model.parameters.layout()
        key = (model.rates, model.source, layout)
        if key not in known:
            known[key] = len(known)
            rates.append(_Case(known[key], model.rates, layout))
            if model.source:
                sources.append(_Case(known[key], model.source, layout))
        codes[model.parameters] = known[key]
    return codes, rates, sources


CODES, _RATES, _SOURCES = _number_models()
device_rates = _switch("rates", _RATES)
machine_source = _switch("source", _SOURCES)
