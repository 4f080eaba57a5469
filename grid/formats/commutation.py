"""Capacitor-commutated converters, which the readers turn into conventional ones."""

from __future__ import annotations

import math

from .builder import Fields, NetworkBuilder


def add_commutation_capacitors(
    builder: NetworkBuilder, line: int, converter: Fields, reactance_ohm: float, dc_current_ka: float
) -> None:
    """Add a shunt that gives as many Mvar as a converter's series capacitors do at this DC current.

    `reactance_ohm` is in series with each phase of each bridge.
    """
    ac_current_ka = math.sqrt(6) / math.pi * dc_current_ka
    builder.add_with_id(
        "shunts",
        line,
        f"{converter['id']}.capacitors",
        bus=converter["bus"],
        q_mvar=converter["bridges"] * 3 * reactance_ohm * ac_current_ka**2,
        in_service=converter["in_service"],
    )
    text = "commutation capacitors are shunts that give as many Mvar at the ordered current"
    builder.remark("approximated", text, line)
