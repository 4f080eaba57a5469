"""Voltage sources."""

from __future__ import annotations

import math

import numpy as np

from .case import Case, Element, tidy
from .conductors import impedance
from .wiring import ROOT_3


def add_source(case: Case, source: Element) -> None:
    """Its voltage waits for the base of its bus, and `set_voltages`."""
    (bus, nodes), (_, returns) = source.terminals
    sequence = source.text("sequence")
    if any(returns) or source.phases > 3 or (sequence == "zero" and source.phases > 1):
        raise source.error("a source here has up to three balanced phases against earth")
    if source.open:
        raise source.error("it is open; disable it, or open a switch next to it")
    if abs(source.number("frequency") - case.frequency_hz) > 1e-6:
        raise source.error(
            f"it has {source.number('frequency'):g} Hz in a circuit of {case.frequency_hz:g} Hz; "
            "put `Set DefaultBaseFrequency` before `New Circuit`"
        )
    z = impedance(source, source.admittance[: source.phases])
    if not np.allclose(z, z.T, 1e-6, 0):
        case.say("approximated", "a negative-sequence impedance is averaged with the positive", source)
    mutual = (z[0, 1] + z[1, 0]) / 2 if source.phases > 1 else 0
    z1, z0 = z[0, 0] - mutual, z[0, 0] + 2 * mutual
    ohms = {"r1_ohm": z1.real, "x1_ohm": z1.imag, "r0_ohm": z0.real, "x0_ohm": z0.imag}
    if min(ohms.values()) < -1e-9 * abs(z1):
        case.say("approximated", "a source's negative resistance or reactance is zero", source)
    if source.text("daily") or source.text("yearly"):
        case.say("unused", "the load shapes of sources", source)
    case.attach(
        "sources",
        source,
        source.name,
        bus=bus,
        phases=nodes[:1] + nodes[:0:-1] if sequence == "negative" else nodes,
        va_deg=source.number("angle"),
        **{key: tidy(max(value, 0.0), 10) for key, value in ohms.items()},
    )


def rated_kv(source: Element) -> float:
    """Root 3 times the voltage to earth. `basekv` is that between neighbouring phases, or that of a lone one."""
    across = 2 * math.sin(math.pi / source.phases) if source.phases > 1 else 1.0
    if not (kv := source.number("basekv") / across * ROOT_3) > 0:
        raise source.error("its basekv must be above zero")
    return kv


def set_voltages(case: Case) -> None:
    for record, source in zip(case.tables["sources"], case.owners["sources"], strict=True):
        record["vm_pu"] = tidy(source.number("pu") * rated_kv(source) / case.base_kv[record["bus"]])
