"""Voltage sources."""

from __future__ import annotations

import math

import numpy as np

from .case import DssCase, Element, round_significant
from .conductors import impedance_matrix
from .wiring import ROOT_3


def add_source(case: DssCase, source: Element) -> None:
    """Add a Vsource without its voltage, which `set_source_voltages` gives it once the base of its bus is known."""
    bus, nodes = source.terminals[0]
    _, return_nodes = source.terminals[1]
    sequence = source.text("sequence")
    if any(return_nodes) or source.phases > 3 or (sequence == "zero" and source.phases > 1):
        raise source.error("a source here has up to three balanced phases against earth")
    if source.open_conductors:
        raise source.error("it is open; disable it, or open a switch next to it")
    if abs(source.number("frequency") - case.frequency_hz) > 1e-6:
        raise source.error(
            f"it has {source.number('frequency'):g} Hz in a circuit of {case.frequency_hz:g} Hz; "
            "put `Set DefaultBaseFrequency` before `New Circuit`"
        )
    z = impedance_matrix(source, source.admittance[: source.phases])
    if not np.allclose(z, z.T, rtol=1e-6, atol=0):
        case.remark("approximated", "a negative-sequence impedance is averaged with the positive", source)
    mutual = (z[0, 1] + z[1, 0]) / 2 if source.phases > 1 else 0
    z1 = z[0, 0] - mutual
    z0 = z[0, 0] + 2 * mutual
    ohms = {"r1_ohm": z1.real, "x1_ohm": z1.imag, "r0_ohm": z0.real, "x0_ohm": z0.imag}
    if min(ohms.values()) < -1e-9 * abs(z1):
        case.remark("approximated", "a source's negative resistance or reactance is zero", source)
    if source.text("daily") or source.text("yearly"):
        case.remark("unused", "the load shapes of sources", source)
    if sequence == "negative":
        nodes = (nodes[0], *reversed(nodes[1:]))
    case.add_with_id(
        "sources",
        source,
        source.name,
        bus=bus,
        phases=nodes,
        va_deg=source.number("angle"),
        **{key: round_significant(max(value, 0.0), digits=10) for key, value in ohms.items()},
    )


def rated_kv(source: Element) -> float:
    """Return root 3 times a source's rated voltage to earth.

    `basekv` is the voltage between neighbouring phases, or that to earth if there is only one phase.
    """
    basekv_over_phase_kv = 2 * math.sin(math.pi / source.phases) if source.phases > 1 else 1.0
    kv = source.number("basekv") / basekv_over_phase_kv * ROOT_3
    if not kv > 0:
        raise source.error("its basekv must be above zero")
    return kv


def set_source_voltages(case: DssCase) -> None:
    for record, source in zip(case.tables["sources"], case.elements_behind["sources"], strict=True):
        record["vm_pu"] = round_significant(source.number("pu") * rated_kv(source) / case.base_kv[record["bus"]])
