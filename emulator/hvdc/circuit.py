"""The DC network in time: converters, lines and electrodes as R-L branches, in kV, kA, ohm, henry and farad.

Each branch obeys L di/dt = drive + v_from - v_to, where the drive is its source less R i. The node voltages are those
for which the rates of the currents at each node add up to zero, except that a capacitor's is a state.

A line is two halves, with its capacitance and the path of a fault at the node between them. The nodes are those of
the case, then these middles, then the earth. The states are the branch currents, and then the middles' voltages.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Complexes, Floats, Ints, floats
from ...grid.model import Grid
from ...grid.runtime.compiled import equation
from ...grid.sparse.complex_lu import ComplexLu, assemble, factorise, solve
from ...grid.sparse.pattern import analyse

# Time constants L/R that stand in for missing inductances: those of Itaipu (Oliveira, 1996, table 2).
TYPICAL_LINE_S = 0.066
TYPICAL_CONVERTER_S = 0.018
# The least that stands in for a converter's inductance: L Id / Vd, and henry.
MIN_SMOOTHING_S = 0.001
MIN_SMOOTHING_H = 0.05
# The time constant L/R of an electrode or of a fault's path.
EARTH_PATH_S = 0.01

_LEAK = 1e-10  # 1/H from every node to earth, which holds a floating conductor at zero
_FIXED = 1e15  # 1/H at a node whose voltage is given: the earth, or a capacitor


class DcCircuit(NamedTuple):
    """The arrays of the DC network, as the kernels take them.

    `slot` is each branch's place in the nodal matrix. `per_farad` is by line, and zero without a capacitance.
    `potential` holds the node voltages, as complex numbers because the sparse solver is complex.
    """

    from_node: Ints
    to_node: Ints
    ohm: Floats
    per_henry: Floats
    per_farad: Floats
    conducting: Bools
    slot: Ints
    lu: ComplexLu
    potential: Complexes
    work: Complexes


class Branches(NamedTuple):
    """The place of each kind among the branches. The converters come first. `near` and `far` are halves of lines."""

    near: slice
    far: slice
    faults: slice
    electrodes: slice


def branches_of(grid: Grid) -> Branches:
    lines = len(grid.dc.lines)
    near = len(grid.dc.converters)
    far = near + lines
    faults = far + lines
    electrodes = faults + lines
    return Branches(
        near=slice(near, far),
        far=slice(far, faults),
        faults=slice(faults, electrodes),
        electrodes=slice(electrodes, electrodes + len(grid.dc.electrode_node)),
    )


def line_henry(grid: Grid) -> Floats:
    """Return each line's inductance, as the case has it or else typical."""
    return floats(line.l_h or line.r_ohm * TYPICAL_LINE_S for line in grid.network.dc_lines)


def build_circuit(grid: Grid, rated_ohm: Floats) -> DcCircuit:
    """Return the circuit with only its electrodes conducting. `rated_ohm` is each converter's voltage over current."""
    dc = grid.dc
    lines = len(dc.lines)
    electrodes = len(dc.electrode_node)
    middle = len(dc.nodes) + np.arange(lines)
    earth = len(dc.nodes) + lines
    from_node = np.r_[dc.anode, dc.line_from, middle, middle, dc.electrode_node]
    to_node = np.r_[dc.cathode, middle, dc.line_to, np.full(lines + electrodes, earth)]

    typical_h = np.maximum(np.maximum(dc.rc_ohm * TYPICAL_CONVERTER_S, rated_ohm * MIN_SMOOTHING_S), MIN_SMOOTHING_H)
    given_h = floats(converter.l_h for converter in grid.network.converters)
    converter_h = np.where(np.isnan(given_h), typical_h, given_h)
    to_earth_ohm = np.r_[np.ones(lines), dc.electrode_ohm]
    henry = np.r_[converter_h, np.tile(line_henry(grid) / 2, 2), to_earth_ohm * EARTH_PATH_S]

    pattern = analyse(earth + 1, from_node, to_node)
    zeros = np.zeros(earth + 1, np.complex128)
    return DcCircuit(
        from_node=from_node,
        to_node=to_node,
        ohm=np.r_[dc.r_ohm, np.tile(dc.line_ohm / 2, 2), to_earth_ohm],
        per_henry=1 / henry,
        per_farad=1e6 / floats((line.c_uf for line in grid.network.dc_lines), np.inf),
        conducting=np.r_[np.zeros(len(from_node) - electrodes, np.bool_), np.ones(electrodes, np.bool_)],
        slot=pattern.slots(from_node, to_node),
        # The matrix starts empty, and `refactor` fills it.
        lu=assemble(pattern, zeros, from_node[:0], to_node[:0], zeros[:0]),
        potential=zeros,
        work=zeros.copy(),
    )


@equation
def refactor(c: DcCircuit) -> None:
    """Build and factorise the nodal matrix. Call this whenever `conducting` or an inductance has changed."""
    lu, first_middle = c.lu, len(c.lu.diagonal) - 1 - len(c.per_farad)
    for p in range(len(lu.row)):
        lu.lower[p] = lu.upper[p] = 0.0
    for node in range(len(lu.diagonal) - 1):
        lu.diagonal[node] = _FIXED if node >= first_middle and c.per_farad[node - first_middle] else _LEAK
    lu.diagonal[-1] = _FIXED
    for k in range(len(c.ohm)):
        if c.conducting[k]:
            lu.diagonal[c.from_node[k]] += c.per_henry[k]
            lu.diagonal[c.to_node[k]] += c.per_henry[k]
            lu.lower[c.slot[k]] -= c.per_henry[k]
            lu.upper[c.slot[k]] -= c.per_henry[k]
    factorise(lu)


@equation
def _balance(c: DcCircuit, flow: Floats, potential: Complexes) -> None:
    """Add (v_from - v_to) / L to each conducting branch's `flow`, with the potentials that balance every node."""
    for k in range(len(flow)):
        if not c.conducting[k]:
            flow[k] = 0.0
        potential[c.from_node[k]] -= flow[k]
        potential[c.to_node[k]] += flow[k]
    solve(c.lu, potential)
    for k in range(len(flow)):
        if c.conducting[k]:
            flow[k] += c.per_henry[k] * (potential[c.from_node[k]].real - potential[c.to_node[k]].real)


@equation
def circuit_rates(c: DcCircuit, sources_kv: Floats, x: Floats, dx: Floats) -> None:
    """Set the rates of the currents and of the capacitors' voltages, and leave the node voltages in `potential`."""
    converters, branches, lines = len(sources_kv), len(c.ohm), len(c.per_farad)
    for k in range(branches):
        dx[k] = c.per_henry[k] * ((sources_kv[k] if k < converters else 0.0) - c.ohm[k] * x[k])
    for node in range(len(c.potential)):
        c.potential[node] = 0.0
    for line in range(lines):
        near = converters + line
        dx[branches + line] = c.per_farad[line] * (x[near] - x[near + lines] - x[near + 2 * lines])
        if c.per_farad[line]:
            c.potential[c.to_node[near]] = _FIXED * x[branches + line]
    _balance(c, dx[:branches], c.potential)


@equation
def conserve_flux(c: DcCircuit, currents: Floats) -> None:
    """Make the currents those which flow just after a branch has opened, with the flux of every remaining loop kept."""
    for node in range(len(c.work)):
        c.work[node] = 0.0
    _balance(c, currents, c.work)
