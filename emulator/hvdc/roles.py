"""Which converters of a solved case hold the current, and which set the voltage."""

from __future__ import annotations

import math

import numpy as np

from ...grid.arrays import Ints, ints
from ...grid.state import GridState

# A converter this close to its least angle has no room to control.
AT_LIMIT_RAD = math.radians(0.01)


def handovers(solved: GridState) -> Ints:
    """Rows of a converter with an order, and the one that holds the current for it.

    Between two terminals that is the rectifier, at whichever end the order is stated, unless it starts at its least
    angle. Then it is the inverter, if that has room.
    """
    dc, running, rows = solved.topology.dc, solved.topology.running, []
    room = np.where(running, solved.dc.angle_rad - dc.angle_min, np.nan)
    for pole in np.unique(dc.pole):
        members = np.flatnonzero(dc.pole == pole)
        if len(members) == 2 and running[members].all():
            rectifier_first = members[np.argsort(-dc.role[members])]
            holder = next((k for k in rectifier_first if room[k] > AT_LIMIT_RAD), None)
            if holder is not None and np.isnan(dc.order[holder]):
                rows += [members.sum() - holder, holder]
    return ints(rows).reshape(-1, 2)
