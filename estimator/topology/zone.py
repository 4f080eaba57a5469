"""An anomaly zone at the level of bus sections, in per unit.

The states come in pairs. First are V and the angle of each vertex, which is a section of the zone or a node just
outside it. Then come P and Q through each breaker, from each generator and load, and into each converter.

The rows are the meters, then the structural constraints, which balance each section, and then each breaker's
operational constraints: those that hold if it is open, and those that hold if it is closed.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...grid.arrays import Bools, Floats, Ints, matching_pairs
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.points import Points
from ..solver.model import MeasurementModel
from ..solver.wls import Fit

# How closely a constraint on a flow holds, as a share of the best meter's sigma.
FLOW_SIGMA_SHARE = 0.1
# How closely the voltages and the angles on the two sides of a closed breaker agree.
CLOSED_SIGMA_PU = 3e-5
# The a-priori deviation of a voltage or an angle; and that of a flow, in multiples of the zone's large flows.
PRIOR_VOLTAGE_SIGMA_PU = 0.5
PRIOR_FLOW_MULTIPLE = 10.0
# The zone's large flows are taken to be at least so many sigmas of its best meter.
LEAST_LARGE_FLOW_SIGMAS = 100
# A power of this many times the zone's large flows, or a voltage of this size, is wrong on any topology.
ABSURD_FLOW_MULTIPLE = 50.0
ABSURD_VOLTAGE_PU = 2.0
START_VOLTAGE_RANGE_PU = (0.9, 1.1)

# The kinds of meter for P, which is the first state of a pair, and for Q.
_POWER_METERS = ((Kind.P_FLOW, Kind.P_INJ, Kind.CONVERTER_P), (Kind.Q_FLOW, Kind.Q_INJ, Kind.CONVERTER_Q))


class Zone:
    """The generalised measurement model of the buses that are `inside`.

    `meters` are rows of the scan, and `absurd` marks those that no topology could explain. `rows_if_open` and
    `rows_if_closed` have two rows for each of the `breakers`, which join the vertices `breaker_from` and `breaker_to`.
    `terminals` are the sections that have equipment or a voltmeter.
    """

    def __init__(self, fit: Fit, values: Floats, usable: Bools, inside: Bools) -> None:
        model = fit.model
        topology = model.topology
        grid = model.grid
        yards = grid.yards
        self.sections = np.flatnonzero(inside[yards.section_bus])
        self.breakers = np.flatnonzero(inside[yards.section_bus[yards.from_section]])
        self.closed: Bools = topology.closed[self.breakers]

        far_node = np.r_[topology.to_node, topology.from_node]
        outside_nodes = np.unique(far_node[inside[grid.end_bus] & ~inside[grid.far_bus]])
        self.vertex_count = len(self.sections) + len(outside_nodes)
        vertex_of_node = np.full(topology.node_count, -1)
        vertex_of_node[outside_nodes] = np.arange(len(self.sections), self.vertex_count)
        self._section_vertex = vertex_of_node[topology.section_node]
        self._section_vertex[self.sections] = np.arange(len(self.sections))
        self.breaker_from = self._section_vertex[yards.from_section[self.breakers]]
        self.breaker_to = self._section_vertex[yards.to_section[self.breakers]]

        self._place_equipment(model, inside)
        self._write_rows(model.points, usable)
        self._set_readings(values[self.meters], fit.readings.sigma[self.meters], grid.base_mva)

        # Each section starts from its bus, since the first stage may have had it on the wrong side of a breaker.
        nodes = np.concatenate((topology.bus_node[yards.section_bus[self.sections]], outside_nodes))
        is_solved = fit.converged and fit.observability.observable[nodes].all()
        voltages = (fit.x if is_solved else model.flat_start)[model.node_blocks[nodes]]
        voltages[:, 0] = np.clip(voltages[:, 0], *START_VOLTAGE_RANGE_PU)
        self.start = np.zeros(self.state_count)
        self.start[: 2 * self.vertex_count] = voltages.ravel()

    def evaluate(self, x: Floats) -> tuple[Floats, Ints, Ints, Floats]:
        """Return z - h(x), and the rows, the columns and the values of the Jacobian H."""
        vm = x[: 2 * self.vertex_count : 2]
        unit_phasor = np.exp(1j * x[1 : 2 * self.vertex_count : 2])
        near_vm = vm[self._near]
        far_vm = vm[self._far]
        self_term = self._self_admittance.conj()
        mutual_term = self._mutual_admittance.conj() * unit_phasor[self._near] * unit_phasor[self._far].conj()
        power = near_vm * (self_term * near_vm + mutual_term * far_vm)
        by_near_vm = 2 * self_term * near_vm + mutual_term * far_vm
        by_near_angle = 1j * mutual_term * near_vm * far_vm
        by_far_vm = mutual_term * near_vm
        terms = np.array([power, by_near_vm, by_near_angle, by_far_vm, -by_near_angle])
        flows, *derivatives = np.where(self._flow_is_q, terms.imag[:, self._flow_end], terms.real[:, self._flow_end])

        fitted = np.bincount(self._flow_row, flows, self.row_count)
        fitted = fitted + np.bincount(self._linear_row, self._linear_sign * x[self._linear_state], self.row_count)
        near_state = 2 * self._near[self._flow_end]
        far_state = 2 * self._far[self._flow_end]
        rows = np.concatenate((np.tile(self._flow_row, len(derivatives)), self._linear_row))
        columns = np.concatenate((near_state, near_state + 1, far_state, far_state + 1, self._linear_state))
        return self.z - fitted, rows, columns, np.concatenate((*derivatives, self._linear_sign))

    def _place_equipment(self, model: MeasurementModel, inside: Bools) -> None:
        """Find the vertices of the branch ends, shunts, injectors and converters, and number the states of flows."""
        grid = model.grid
        admittances = model.admittances
        terminal_vertex = self._section_vertex[grid.yards.terminal_section]
        near = terminal_vertex[: len(grid.ends)]
        far = np.roll(near, len(grid.branches))
        self._ends = ends = np.flatnonzero((near >= 0) & (far >= 0))
        # A shunt is a branch end with nothing across it.
        shunts = np.flatnonzero(inside[grid.shunts.bus])
        shunt_vertex = terminal_vertex[grid.shunts.terminals][shunts]
        self._near = np.concatenate((near[ends], shunt_vertex))
        self._far = np.concatenate((far[ends], shunt_vertex))
        self._self_admittance = np.concatenate((admittances.self_admittance[ends], admittances.shunt[shunts]))
        self._mutual_admittance = np.concatenate((admittances.transfer_admittance[ends], np.zeros(len(shunts))))

        injector_bus = grid.terminal_bus[grid.injector_terminals]
        injectors = np.flatnonzero(inside[injector_bus])
        self._injector_bus = injector_bus[injectors]
        self._injector_vertex = terminal_vertex[grid.injector_terminals][injectors]
        self._converters = np.flatnonzero(inside[grid.converters.bus])
        self._converter_vertex = terminal_vertex[grid.converters.terminals][self._converters]

        pair_counts = np.cumsum([self.vertex_count, len(self.breakers), len(injectors), len(self._converters)])
        p_states = [2 * np.arange(first, end) for first, end in pairwise(pair_counts)]
        self._breaker_state, self._injector_state, self._converter_state = p_states
        self.state_count = 2 * int(pair_counts[-1])

    def _write_rows(self, points: Points, usable: Bools) -> None:
        """Write each row as a sum of flows into branch ends, and of states with a sign."""
        flow_terms: list[tuple[Ints, Ints, int]] = []
        linear_terms: list[tuple[Ints, Ints, int]] = []
        meters: list[Ints] = []

        def add_meters(kind: Kind, elements: Ints) -> tuple[Ints, Ints]:
            """Give rows to the meters on these elements. Return pairs of a row and a position among `elements`."""
            scan_rows = points.of(kind)[usable[points.of(kind)]]
            meter, position = matching_pairs(points.element[scan_rows], elements)
            in_zone, row = np.unique(meter, return_inverse=True)
            first_row = sum(map(len, meters))
            meters.append(scan_rows[in_zone])
            return first_row + row, position

        sections = np.flatnonzero(self._section_vertex >= 0)
        rows, position = add_meters(Kind.V, sections)
        voltmeter_vertex = self._section_vertex[sections[position]]
        self._voltmeter_count = len(rows)
        linear_terms.append((rows, 2 * voltmeter_vertex, 1))
        for part, (flow_kind, injection_kind, converter_kind) in enumerate(_POWER_METERS):
            rows, position = add_meters(flow_kind, self._ends)
            flow_terms.append((rows, position, part))
            rows, position = add_meters(injection_kind, self._injector_bus)
            linear_terms.append((rows, self._injector_state[position] + part, 1))
            rows, position = add_meters(converter_kind, self._converters)
            linear_terms.append((rows, self._converter_state[position] + part, 1))
        self.meters: Ints = np.concatenate(meters)

        section_count = len(self.sections)
        breaker_count = len(self.breakers)
        first_balance = len(self.meters)
        first_operational = first_balance + 2 * section_count
        self.rows_if_open = first_operational + np.arange(2 * breaker_count).reshape(-1, 2)
        self.rows_if_closed = self.rows_if_open + 2 * breaker_count
        self.row_count = first_operational + 4 * breaker_count
        ends_inside = np.flatnonzero(self._near < section_count)
        outflows = (
            (self.breaker_from, self._breaker_state, 1),
            (self.breaker_to, self._breaker_state, -1),
            (self._injector_vertex, self._injector_state, -1),
            (self._converter_vertex, self._converter_state, 1),
        )
        for part in (0, 1):
            flow_terms.append((first_balance + 2 * self._near[ends_inside] + part, ends_inside, part))
            for vertex, state, sign in outflows:
                linear_terms.append((first_balance + 2 * vertex + part, state + part, sign))
            linear_terms.append((self.rows_if_open[:, part], self._breaker_state + part, 1))
            linear_terms.append((self.rows_if_closed[:, part], 2 * self.breaker_from + part, 1))
            linear_terms.append((self.rows_if_closed[:, part], 2 * self.breaker_to + part, -1))
        self._flow_row, self._flow_end, self._flow_is_q = _concatenate_terms(flow_terms)
        self._linear_row, self._linear_state, self._linear_sign = _concatenate_terms(linear_terms)

        metered_sections = voltmeter_vertex[voltmeter_vertex < section_count]
        equipped = (self._near[ends_inside], self._injector_vertex, self._converter_vertex, metered_sections)
        self.terminals = np.unique(np.concatenate(equipped))

    def _set_readings(self, values: Floats, sigma: Floats, base_mva: float) -> None:
        """Set z and sigma of each row in per unit, mark the absurd meters, and set the a-priori sigma of each state."""
        meter_count = len(self.meters)
        is_voltmeter = np.arange(meter_count) < self._voltmeter_count
        base = np.where(is_voltmeter, 1.0, base_mva)
        self.z = np.zeros(self.row_count)
        self.z[:meter_count] = values / base
        self.sigma = np.full(self.row_count, CLOSED_SIGMA_PU)
        self.sigma[:meter_count] = sigma / base

        power_meters = slice(self._voltmeter_count, meter_count)
        best_sigma = self.sigma[power_meters].min(initial=1.0)
        self.sigma[meter_count : self.row_count - self.rows_if_closed.size] = FLOW_SIGMA_SHARE * best_sigma
        # The third largest reading stands for the large flows, since the two largest may be gross errors.
        powers = np.sort(np.abs(self.z[power_meters]))
        large_flow = max(float(powers[-3]) if len(powers) > 2 else 1.0, LEAST_LARGE_FLOW_SIGMAS * best_sigma)
        absurd_above = np.where(is_voltmeter, ABSURD_VOLTAGE_PU, ABSURD_FLOW_MULTIPLE * large_flow)
        self.absurd: Bools = np.abs(self.z[:meter_count]) > absurd_above
        is_voltage_state = np.arange(self.state_count) < 2 * self.vertex_count
        self.prior_sigma = np.where(is_voltage_state, PRIOR_VOLTAGE_SIGMA_PU, PRIOR_FLOW_MULTIPLE * large_flow)


def _concatenate_terms(terms: list[tuple[Ints, Ints, int]]) -> tuple[Ints, Ints, Floats]:
    """Return the rows and the elements of all the terms, and each term's number once for each of its rows."""
    rows, elements, numbers = zip(*terms, strict=True)
    repeated = np.repeat(np.array(numbers, np.float64), [len(term_rows) for term_rows in rows])
    return np.concatenate(rows), np.concatenate(elements), repeated
