"""Capacitor-commutated converters, which the readers turn into conventional ones."""

from __future__ import annotations

import math

from .builder import Builder, Fields


def add_capacitors(builder: Builder, line: int, converter: Fields, ohm: float, current_ka: float) -> None:
    """Stand in for `ohm` in series with each phase of each bridge, by a shunt that gives as much at this current."""
    q_mvar = converter["bridges"] * 3 * ohm * (math.sqrt(6) / math.pi * current_ka) ** 2
    on = converter["in_service"]
    builder.attach("shunts", line, f"{converter['id']}.capacitors", bus=converter["bus"], q_mvar=q_mvar, in_service=on)
    builder.say("approximated", "commutation capacitors are shunts that give as many Mvar at the ordered current", line)
