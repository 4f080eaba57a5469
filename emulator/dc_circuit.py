"""The DC network in time: converters, lines and electrodes as R-L branches, in kV, kA, ohm and henry.

Each branch obeys L di/dt = drive + v_from - v_to, where the drive is its source less R i. The node voltages are those
for which the rates of the currents at each node add up to zero. The last node is the earth.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grid.arrays import Bools, Complexes, Floats, Ints, floats
from ..grid.compiled import equation
from ..grid.model import Grid
from ..grid.sparse.complex_lu import ComplexLu, assemble, factorise, solve
from ..grid.sparse.pattern import analyse

# Time constants L/R that stand in for missing inductances: those of Itaipu (Oliveira, 1996, table 2).
TYPICAL_LINE_S = 0.066
TYPICAL_CONVERTER_S = 0.018
ELECTRODE_S = 0.01

_LEAK = 1e-10  # 1/H from every node to earth, which holds a floating conductor at zero
_EARTH = 1e15


class DcCircuit(NamedTuple):
    """The branches are the converters, the lines and the electrodes. `slot` is each one's place in the nodal matrix."""

    from_node: Ints
    to_node: Ints
    ohm: Floats
    per_henry: Floats
    conducting: Bools
    slot: Ints
    lu: ComplexLu
    potential: Complexes


def build_circuit(grid: Grid, running: Bools) -> DcCircuit:
    dc, network = grid.dc, grid.network
    earth = len(dc.nodes)
    a = np.r_[dc.anode, dc.line_from, dc.electrode_node]
    b = np.r_[dc.cathode, dc.line_to, np.full(len(dc.electrode_node), earth)]
    stated = floats([*(c.l_h for c in network.converters), *(line.l_h for line in network.dc_lines)])
    typical = np.r_[np.maximum(dc.rc_ohm * TYPICAL_CONVERTER_S, 0.05), dc.line_ohm * TYPICAL_LINE_S]
    pattern, nothing = analyse(earth + 1, a, b), np.zeros(earth + 1, np.complex128)
    return DcCircuit(
        from_node=a,
        to_node=b,
        ohm=np.r_[dc.r_ohm, dc.line_ohm, dc.electrode_ohm],
        per_henry=1 / np.r_[np.where(np.isnan(stated), typical, stated), dc.electrode_ohm * ELECTRODE_S],
        conducting=np.r_[running, np.ones(len(a) - len(running), np.bool_)],
        slot=pattern.slots(a, b),
        lu=assemble(pattern, nothing, a[:0], b[:0], nothing[:0]),
        potential=nothing,
    )


@equation
def refactor(c: DcCircuit) -> None:
    """Call this whenever `conducting` has changed."""
    lu = c.lu
    for p in range(len(lu.row)):
        lu.lower[p] = lu.upper[p] = 0.0
    for node in range(len(lu.diagonal)):
        lu.diagonal[node] = _LEAK
    lu.diagonal[-1] = _EARTH
    for k in range(len(c.ohm)):
        if c.conducting[k]:
            lu.diagonal[c.from_node[k]] += c.per_henry[k]
            lu.diagonal[c.to_node[k]] += c.per_henry[k]
            lu.lower[c.slot[k]] -= c.per_henry[k]
            lu.upper[c.slot[k]] -= c.per_henry[k]
    factorise(lu)


@equation
def balance(c: DcCircuit, flow: Floats) -> None:
    """Add (v_from - v_to) / L to each conducting branch's `flow`, with the potentials that balance every node.

    Given drive / L, this yields the rates and the node voltages. Given currents, it yields those which flow just
    after a branch has opened, with the flux of every remaining loop kept.
    """
    for node in range(len(c.potential)):
        c.potential[node] = 0.0
    for k in range(len(flow)):
        if not c.conducting[k]:
            flow[k] = 0.0
        c.potential[c.from_node[k]] -= flow[k]
        c.potential[c.to_node[k]] += flow[k]
    solve(c.lu, c.potential)
    for k in range(len(flow)):
        if c.conducting[k]:
            flow[k] += c.per_henry[k] * (c.potential[c.from_node[k]].real - c.potential[c.to_node[k]].real)
