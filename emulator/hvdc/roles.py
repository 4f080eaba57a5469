"""Which converters of a solved case hold the current, and which set the voltage."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Ints, ints
from ...grid.state import GridState

# A converter this close to its least angle has no room to control.
AT_LIMIT_RAD = math.radians(0.01)


def handovers(solved: GridState) -> Ints:
    """Return rows of two converters: one that has an order, and the other one, which holds the current for it.

    Between two terminals the rectifier holds the current, at whichever end the order is given, unless it starts at its
    least angle. Then the inverter does, if that has room.
    """
    dc = solved.topology.dc
    running = solved.topology.running
    room_rad = np.where(running, solved.dc.angle_rad - dc.angle_min_rad, np.nan)
    pairs = []
    for pole in np.unique(dc.pole):
        members = np.flatnonzero(dc.pole == pole)
        if len(members) == 2 and running[members].all():
            rectifier_first = members[np.argsort(-dc.mode_sign[members])]
            holder = next((k for k in rectifier_first if room_rad[k] > AT_LIMIT_RAD), None)
            if holder is not None and np.isnan(dc.order[holder]):
                other = members.sum() - holder
                pairs += [other, holder]
    return ints(pairs).reshape(-1, 2)
