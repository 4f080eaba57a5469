"""An anomaly zone at the level of bus sections, in per unit.

The states come in pairs: V and angle for each section and for each node just outside; then P and Q through each
breaker, from each generator and load, and into each converter. The rows are the meters; the structural constraints,
which balance each section; and each breaker's operational constraints, both those if open and those if closed.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...grid.arrays import Bools, Floats, Ints, matches
from ...grid.telemetry.kinds import Kind
from ..solver.wls import Fit

# How closely an operational constraint holds: a flow as a share of the best meter's sigma, and a voltage or an angle.
OPEN_SIGMA, CLOSED_SIGMA_PU = 0.1, 3e-5
PRIOR_PU, PRIOR_FLOWS = 0.5, 10.0
# A reading this many times the large ones of its zone is wrong on any topology.
ABSURD_TIMES, ABSURD_PU = 50.0, 2.0


class Zone:
    """`meters` are rows of the scan. `if_open` and `if_closed` have two rows for each of `breakers`."""

    def __init__(self, fit: Fit, values: Floats, usable: Bools, inside: Bools) -> None:
        model, topology, grid = fit.model, fit.model.topology, fit.model.grid
        yards, points, base = grid.yards, model.points, grid.base_mva
        self.sections = sections = np.flatnonzero(inside[yards.section_bus])
        self.breakers = np.flatnonzero(inside[yards.section_bus[yards.from_section]])
        self.closed: Bools = topology.closed[self.breakers]
        far_node = np.r_[topology.to_node, topology.from_node]
        outside = np.unique(far_node[inside[grid.end_bus] & ~inside[grid.far_bus]])
        self.vertices = vertices = len(sections) + len(outside)
        of_node = np.full(topology.size, -1)
        of_node[outside] = np.arange(len(sections), vertices)
        vertex = of_node[topology.section_node]
        vertex[sections] = np.arange(len(sections))
        at = vertex[yards.terminal_section]
        self.ends_of_breakers = vertex[yards.from_section[self.breakers]], vertex[yards.to_section[self.breakers]]

        # A shunt is a branch end with nothing across it.
        near, far = at[: len(grid.ends)], np.roll(at[: len(grid.ends)], len(grid.branches))
        ends, shunts = np.flatnonzero((near >= 0) & (far >= 0)), np.flatnonzero(inside[grid.shunts.bus])
        self._near, self._far = (
            np.concatenate((side[ends], at[grid.shunts.terminals][shunts])) for side in (near, far)
        )
        self._own = np.concatenate((model.admittances.own[ends], model.admittances.shunt[shunts]))
        self._across = np.concatenate((model.admittances.across[ends], np.zeros(len(shunts))))
        injector_bus = grid.terminal_bus[grid.injectors]
        injectors, converters = np.flatnonzero(inside[injector_bus]), np.flatnonzero(inside[grid.converters.bus])
        first = np.cumsum([vertices, len(self.breakers), len(injectors), len(converters)])
        through, given, drawn = (2 * np.arange(a, b) for a, b in pairwise(first))
        self.states = 2 * int(first[-1])

        flows: list[tuple[Ints, Ints, int]] = []
        linear: list[tuple[Ints, Ints, float]] = []
        meters: list[Ints] = []

        def metered(kind: Kind, present: Ints) -> tuple[Ints, Ints]:
            """The new rows of its meters, each with every one of the `present` elements that it sees."""
            rows = points.of(kind)[usable[points.of(kind)]]
            which, seen = matches(points.element[rows], present)
            used, which = np.unique(which, return_inverse=True)
            meters.append(rows[used])
            return sum(map(len, meters[:-1])) + which, seen

        rows, seen = metered(Kind.V, with_vertex := np.flatnonzero(vertex >= 0))
        linear.append((rows, 2 * vertex[with_vertex[seen]], 1.0))
        self.busbars, voltmeters = linear[0][1] // 2, len(rows)
        for part, kinds in enumerate(
            ((Kind.P_FLOW, Kind.P_INJ, Kind.CONVERTER_P), (Kind.Q_FLOW, Kind.Q_INJ, Kind.CONVERTER_Q))
        ):
            flows.append((*metered(kinds[0], ends), part))
            for kind, present, states in ((kinds[1], injector_bus[injectors], given), (kinds[2], converters, drawn)):
                rows, seen = metered(kind, present)
                linear.append((rows, states[seen] + part, 1.0))
        self.meters: Ints = np.concatenate(meters)

        count, (a, b) = len(self.meters), self.ends_of_breakers
        self.if_open = count + 2 * len(sections) + np.arange(2 * len(self.breakers)).reshape(-1, 2)
        self.if_closed = self.if_open + 2 * len(self.breakers)
        self.size, own = count + 2 * len(sections) + 4 * len(self.breakers), np.flatnonzero(self._near < len(sections))
        fed, feeding = at[grid.injectors][injectors], at[grid.converters.terminals][converters]
        for part in (0, 1):
            flows.append((count + 2 * self._near[own] + part, own, part))
            for section, states, sign in ((a, through, 1), (b, through, -1), (fed, given, -1), (feeding, drawn, 1)):
                linear.append((count + 2 * section + part, states + part, sign))
            linear.append((self.if_open[:, part], through + part, 1))
            linear += [(self.if_closed[:, part], 2 * side + part, sign) for side, sign in ((a, 1), (b, -1))]
        self._flow_row, self._flow, self._part = _joined(flows)
        self._linear_row, self._linear_state, self._sign = _joined(linear)
        self.terminals = np.unique(
            np.concatenate((self._near[own], fed, feeding, self.busbars[self.busbars < len(sections)]))
        )

        unit = np.where(np.arange(count) < voltmeters, 1.0, base)
        self.z, self.sigma = np.zeros(self.size), np.full(self.size, CLOSED_SIGMA_PU)
        self.z[:count], self.sigma[:count] = values[self.meters] / unit, fit.readings.sigma[self.meters] / unit
        powers, best = np.sort(np.abs(self.z[voltmeters:count])), self.sigma[voltmeters:count].min(initial=1.0)
        self.sigma[count : self.size - 2 * len(self.breakers)] = OPEN_SIGMA * best
        large = max(float(powers[-3]) if len(powers) > 2 else 1.0, 100 * best)
        self.absurd: Bools = np.abs(self.z[:count]) > np.where(unit == base, ABSURD_TIMES * large, ABSURD_PU)
        self.absurd[:voltmeters] = np.abs(self.z[:voltmeters]) > ABSURD_PU
        self.prior = np.where(np.arange(self.states) < 2 * vertices, PRIOR_PU, PRIOR_FLOWS * large)

        # Each section starts from its bus, since the first stage may have had it on the wrong side of a breaker.
        node = np.concatenate((topology.bus_node[yards.section_bus[sections]], outside))
        solved = fit.converged and fit.seen.known[node].all()
        self.start = np.zeros(self.states)
        self.start[: 2 * vertices] = (fit.x if solved else model.flat_start)[model.ac[node]].ravel()
        self.start[: 2 * vertices : 2] = np.clip(self.start[: 2 * vertices : 2], 0.9, 1.1)

    def evaluate(self, x: Floats) -> tuple[Floats, Ints, Ints, Floats]:
        """z - h(x), and the rows, columns and values of H."""
        vm, turn = x[: 2 * self.vertices : 2], np.exp(1j * x[1 : 2 * self.vertices : 2])
        near, far = vm[self._near], vm[self._far]
        own, across = self._own.conj(), self._across.conj() * turn[self._near] * turn[self._far].conj()
        by_angle = 1j * across * near * far
        terms = np.array(
            [near * (own * near + across * far), 2 * own * near + across * far, by_angle, across * near, -by_angle]
        )
        terms = np.where(self._part, terms.imag[:, self._flow], terms.real[:, self._flow])
        h = np.bincount(self._flow_row, terms[0], self.size)
        h = h + np.bincount(self._linear_row, self._sign * x[self._linear_state], self.size)
        a, b = 2 * self._near[self._flow], 2 * self._far[self._flow]
        rows = np.concatenate((*[self._flow_row] * 4, self._linear_row))
        return (
            self.z - h,
            rows,
            np.concatenate((a, a + 1, b, b + 1, self._linear_state)),
            np.concatenate((*terms[1:], self._sign)),
        )


def _joined(terms: list[tuple[Ints, Ints, int]] | list[tuple[Ints, Ints, float]]) -> tuple[Ints, Ints, Floats]:
    rows, elements, numbers = zip(*terms, strict=True)
    return (
        np.concatenate(rows),
        np.concatenate(elements),
        np.repeat(np.array(numbers, np.float64), [len(r) for r in rows]),
    )
