"""The Newton iteration, for one state of the limits and controls.

The unknowns are the angles, the magnitudes, the Q of each group of plants, the DC unknowns, and each island's
shortfall. The equations, in the same order, are P, Q, the groups' voltages and the DC equations. Those that do not
apply, such as of dead nodes, keep their places in this numbering, and are left out of the Jacobian.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from .. import bridge
from ..admittance import Admittances
from ..arrays import Bools, Complexes, Floats, Ints, sum_at
from ..topology import Topology
from .dc import TOLERANCE as DC_TOLERANCE
from .dc import DcEquations
from .regulation import Groups

MAX_ITERATIONS = 40
# The iteration has diverged after more than this many steps that do not improve on the least mismatch so far.
MAX_STEPS_WITHOUT_PROGRESS = 6
# The factors of the Jacobian serve again after a step that has left less than this share of the mismatch.
REUSE_FACTORS_BELOW = 0.03
POWER_TOLERANCE_PU = 1e-9
VOLTAGE_TOLERANCE_PU = 1e-11
# Rounding alone leaves this mismatch for each per unit of self admittance, which tells next to a very small impedance.
ROUNDING_PER_ADMITTANCE = 1e-14
# A full step from far away can land on a low-voltage solution, or a whole turn off.
LONGEST_STEP_PU = 0.25
LONGEST_STEP_RAD = 1.0
# Every node counts as having this much load, so that an island without any can still share out its shortfall.
LEAST_DEMAND_PU = 1e-9
# This slope keeps the Jacobian regular where a plant has no effect on the node that it regulates.
REGULARISING_SLOPE_PU = 1e-10
# Sensitivities are solved for this many columns at a time, which bounds the size of the dense right-hand side.
COLUMNS_PER_SOLVE = 64

# The rows, columns and values of some entries of the Jacobian.
_Entries = tuple[ArrayLike, ArrayLike, ArrayLike]


@dataclass(frozen=True)
class Iterate:
    """The value of every unknown.

    Attributes:
        va, vm: By node, the angle in radians and the magnitude in per unit.
        group_q: By group of plants, its reactive power.
        dc: The unknowns of `DcEquations`.
        shortfall: By island, the power that its loads give up together while its slack does not yet balance it.
    """

    va: Floats
    vm: Floats
    group_q: Floats
    dc: Floats
    shortfall: Floats

    @property
    def voltage(self) -> Complexes:
        return np.asarray(self.vm * np.exp(1j * self.va), np.complex128)

    @property
    def first_dc(self) -> int:
        """The number of the first DC unknown, which is also that of the first DC equation."""
        return 2 * len(self.va) + len(self.group_q)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.first_dc + len(self.dc) + len(self.shortfall)

    def moved(self, step: Floats) -> Iterate:
        """Return this iterate plus a step, which has one entry for every unknown."""
        parts = (self.va, self.vm, self.group_q, self.dc, self.shortfall)
        changes = np.split(step, np.cumsum([len(part) for part in parts[:-1]]))
        return Iterate(*(part + change for part, change in zip(parts, changes, strict=True)))


class DivergedError(Exception):
    """The iteration found no solution. The message says where the mismatch was largest at the closest approach."""


class Newton:
    """The power flow equations for one topology, one set of settings, and one state of the reactive limits.

    `reference` marks the nodes whose angle is fixed. Row n of `demand` is the load of each node in proportion to V^n,
    and `net_injection` is the scheduled generation less that load. With `loads_balance`, each island that has one
    reference is balanced by its loads in place of its slack. `iterations` counts the factorisations made for steps.
    """

    def __init__(
        self,
        topology: Topology,
        *,
        reference: Bools,
        admittances: Admittances,
        dc: DcEquations,
        groups: Groups,
        demand: Complexes,
        loads_balance: bool = False,
    ) -> None:
        self.topology = topology
        self.admittances = admittances
        self.dc = dc
        self.groups = groups
        self.net_injection: Complexes = groups.fixed_power - demand
        self.iterations = 0
        self._factors: SuperLU[np.float64] | None = None
        self._y_bus = admittances.matrix(topology).tocoo()
        self._base_mva = topology.grid.base_mva
        island = topology.island
        load = np.maximum(demand.sum(0).real, 0) + LEAST_DEMAND_PU
        self._share_of_shortfall = load / np.bincount(island, load)[island]

        has_shortfall = (np.bincount(island, reference) == 1) & loads_balance
        has_free_angle = topology.live & ~reference
        has_p_equation = has_free_angle | has_shortfall[island]
        others_in_use = (topology.live, groups.active, np.ones(dc.unknown_count, np.bool_))
        self._unknowns = np.flatnonzero(np.concatenate((has_free_angle, *others_in_use, has_shortfall)))
        self._equations = np.flatnonzero(np.concatenate((has_p_equation, *others_in_use)))
        power_tolerance = POWER_TOLERANCE_PU + ROUNDING_PER_ADMITTANCE * np.abs(self._y_bus.diagonal())
        other_tolerances = np.repeat([VOLTAGE_TOLERANCE_PU, DC_TOLERANCE], [len(groups.node), dc.unknown_count])
        self._tolerance = np.r_[power_tolerance, power_tolerance, other_tolerances][self._equations]

    def adapt(self, x: Iterate, plant_q: Floats | None = None) -> Iterate:
        """Return `x` as a start for these equations: with no shortfall, and each group's Q summed from `plant_q`."""
        group_count = len(self.groups.node)
        group_q = np.zeros(group_count) if plant_q is None else np.bincount(self.groups.of_plant, plant_q, group_count)
        return replace(x, group_q=group_q.astype(np.float64), shortfall=np.zeros(self.topology.island_count))

    def converter_power(self, x: Iterate) -> Complexes:
        """Return the power that the converters draw from each node."""
        if not self.dc.running_count:
            return np.zeros(self.topology.node_count, np.complex128)
        p_mw = self.dc.quantity(x.vm, x.dc, bridge.ACTIVE).value
        q_mvar = self.dc.quantity(x.vm, x.dc, bridge.REACTIVE).value
        return sum_at(self.dc.ac_node, p_mw + 1j * q_mvar, self.topology.node_count) / self._base_mva

    def power_mismatch(self, x: Iterate) -> Complexes:
        """Return the power that the network and the converters take from each node, less what is injected there."""
        voltage = x.voltage
        net = self.net_injection
        injected = net[0] + x.vm * (net[1] + x.vm * net[2]) + 1j * (self.groups.q_to_nodes @ x.group_q)
        injected += self._share_of_shortfall * x.shortfall[self.topology.island]
        return np.asarray(voltage * (self._y_bus @ voltage).conj() + self.converter_power(x) - injected, np.complex128)

    def solve(self, x: Iterate) -> Iterate:
        """Iterate from `x` and return the solution. Raise `DivergedError` if none is found."""
        closest = x
        least_error = np.inf
        last_error = np.inf
        steps_without_progress = 0
        for _ in range(MAX_ITERATIONS):
            mismatch = self._mismatch(x)
            if np.all(np.abs(mismatch) <= self._tolerance):
                return x
            error = float(np.abs(mismatch).max())
            if error < least_error:
                closest = x
                least_error = error
                steps_without_progress = 0
            else:
                steps_without_progress += 1
            if not np.isfinite(error) or steps_without_progress > MAX_STEPS_WITHOUT_PROGRESS:
                break
            step = self.step(x, mismatch, reuse_factors=error < REUSE_FACTORS_BELOW * last_error)
            if step is None:
                break
            last_error = error
            x = x.moved(self._shortened(step))
            if (x.vm[self.topology.live] <= 0).any():
                break
        raise DivergedError(self._describe_mismatch(closest))

    def step(self, x: Iterate, mismatch: Floats | None = None, reuse_factors: bool = False) -> Floats | None:
        """Return the full Newton step from `x`, or None if the Jacobian is singular."""
        if not reuse_factors or self._factors is None:
            self._factors = self._factorise(x)
            self.iterations += 1
        if self._factors is None:
            return None
        if mismatch is None:
            mismatch = self._mismatch(x)
        step = np.zeros(x.size)
        step[self._unknowns] = self._factors.solve(-mismatch)
        return step if np.isfinite(step).all() else None

    def sensitivities(
        self, x: Iterate, extra_load: sparse.csc_array[np.float64], gradients: sparse.csr_array[np.float64]
    ) -> Floats:
        """Return how much each of some quantities (rows) changes under each of some extra loads (columns).

        A column of `extra_load` holds the P and then the Q that each node takes. A row of `gradients` holds a
        quantity's derivatives by the angles and then the magnitudes. The result is zero if the Jacobian is singular.
        """
        load_count = extra_load.shape[1]
        result = np.zeros((gradients.shape[0], load_count))
        factors = self._factors or self._factorise(x)
        if factors is None:
            return result
        power_equations = self._equations[self._equations < 2 * len(x.va)]
        voltage_unknowns = self._unknowns[self._unknowns < 2 * len(x.va)]
        extra_load = extra_load[power_equations]
        gradients = gradients[:, voltage_unknowns]
        for first in range(0, load_count, COLUMNS_PER_SOLVE):
            last = min(first + COLUMNS_PER_SOLVE, load_count)
            right_side = np.zeros((len(self._equations), last - first), order="F")
            right_side[: len(power_equations)] = -extra_load[:, first:last].toarray()
            result[:, first:last] = np.asarray(gradients @ factors.solve(right_side)[: len(voltage_unknowns)])
        return result

    def _shortened(self, step: Floats) -> Floats:
        """Scale a step down until it changes no magnitude, and no angle across a branch, by more than is allowed."""
        topology = self.topology
        vm_change = np.abs(step[topology.node_count : 2 * topology.node_count]).max()
        angle_change = np.abs(step[topology.from_node] - step[topology.to_node]).max(initial=0)
        divisor: float = max(vm_change / LONGEST_STEP_PU, angle_change / LONGEST_STEP_RAD, 1.0)
        return step / divisor

    def _mismatch(self, x: Iterate) -> Floats:
        """Return the mismatch of the equations that are in use."""
        groups = self.groups
        power = self.power_mismatch(x)
        voltage_error = x.vm[groups.node] + groups.slope * x.group_q - groups.v_set
        dc_mismatch = self.dc.mismatch(x.vm, x.dc).value
        return np.concatenate((power.real, power.imag, voltage_error, dc_mismatch))[self._equations]

    def _factorise(self, x: Iterate) -> SuperLU[np.float64] | None:
        """Return the factors of the Jacobian at `x`, or None if it is singular."""
        try:
            return splu(self._jacobian(x), relax=1, panel_size=1)
        except RuntimeError:
            return None

    def _jacobian(self, x: Iterate) -> sparse.csc_array[np.float64]:
        """Return the derivatives of the equations that are in use by the unknowns that are in use."""
        by_shortfall = (
            np.arange(self.topology.node_count),
            x.first_dc + len(x.dc) + self.topology.island,
            -self._share_of_shortfall,
        )
        entries = [*self._network_entries(x), *self._group_entries(), by_shortfall, *self._dc_entries(x)]
        row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        row = _renumbering(self._equations, x.size)[row]
        column = _renumbering(self._unknowns, x.size)[column]
        in_use = (row >= 0) & (column >= 0)
        shape = len(self._equations), len(self._unknowns)
        return sparse.csc_array((value[in_use], (row[in_use], column[in_use])), shape=shape)

    def _network_entries(self, x: Iterate) -> list[_Entries]:
        """Return the derivatives of P and Q by the angles and the magnitudes.

        In S_i = V_i conj(sum_j Y_ij V_j), each V_j of the sum gives an entry at (i, j), and V_i gives one at (i, i).
        """
        size = self.topology.node_count
        nodes = np.arange(size)
        i, j = self._y_bus.coords
        phasor = np.exp(1j * x.va)
        voltage = x.vm * phasor
        from_sum = voltage[i] * (self._y_bus.data * phasor[j]).conj()
        from_factor = phasor * (self._y_bus @ voltage).conj()
        row = np.r_[i, nodes]
        column = np.r_[j, nodes]
        by_va = 1j * np.r_[-from_sum, from_factor] * x.vm[column]
        by_vm = np.r_[from_sum, from_factor - self.net_injection[1] - 2 * x.vm * self.net_injection[2]]
        return [
            (row, column, by_va.real),
            (row, size + column, by_vm.real),
            (size + row, column, by_va.imag),
            (size + row, size + column, by_vm.imag),
        ]

    def _group_entries(self) -> list[_Entries]:
        """Return the derivatives of the nodes' Q by the groups' Q, and those of the groups' voltage equations."""
        size = self.topology.node_count
        groups = self.groups
        group_numbers = 2 * size + np.arange(len(groups.node))
        q_to_nodes = groups.q_to_nodes.tocoo()
        node, group = q_to_nodes.coords
        return [
            (size + node, 2 * size + group, -q_to_nodes.data),
            (group_numbers, size + groups.node, np.ones(len(group_numbers))),
            (group_numbers, group_numbers, groups.slope + REGULARISING_SLOPE_PU),
        ]

    def _dc_entries(self, x: Iterate) -> list[_Entries]:
        """Return the derivatives of the converters' P and Q, and those of the DC equations."""
        size = self.topology.node_count
        dc = self.dc
        dc_numbers = x.first_dc + np.arange(len(x.dc))
        columns = np.r_[size + dc.ac_node, dc_numbers]
        entries: list[_Entries] = []
        for rows, block in (
            (dc.ac_node, dc.quantity(x.vm, x.dc, bridge.ACTIVE).jacobian / self._base_mva),
            (size + dc.ac_node, dc.quantity(x.vm, x.dc, bridge.REACTIVE).jacobian / self._base_mva),
            (dc_numbers, dc.mismatch(x.vm, x.dc).jacobian),
        ):
            i, j = block.nonzero()
            entries.append((rows[i], columns[j], block[i, j]))
        return entries

    def _describe_mismatch(self, x: Iterate) -> str:
        """Say where the mismatch is largest, and where the voltage is lowest."""
        topology = self.topology
        size = topology.node_count
        mismatch = np.nan_to_num(np.abs(self._mismatch(x)), nan=np.inf)
        equation = int(self._equations[mismatch.argmax()])

        def bus(node: int) -> str:
            return f"bus {topology.grid.buses[topology.node_bus[node]]}"

        if equation >= x.first_dc:
            place = f"at {self.dc.equation_name(equation - x.first_dc)}"
        elif equation >= 2 * size:
            place = f"{mismatch.max():.3g} pu from the set-point of {bus(self.groups.node[equation - 2 * size])}"
        else:
            unit = "MW" if equation < size else "Mvar"
            place = f"{mismatch.max() * self._base_mva:.4g} {unit} at {bus(equation % size)}"
        lowest = int(np.where(topology.live, x.vm, np.inf).argmin())
        return f"the largest mismatch is {place}, and the lowest voltage is {x.vm[lowest]:.3f} pu at {bus(lowest)}"


def _renumbering(chosen: Ints, total: int) -> NDArray[np.int32]:
    """Return the place of each of `total` numbers among the chosen, or -1, in the index type that SuperLU takes."""
    places = np.full(total, -1, np.int32)
    places[chosen] = np.arange(len(chosen))
    return places
