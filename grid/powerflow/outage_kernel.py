"""The power flow after the loss of branches, compiled, on the pattern and the ordering of the whole grid.

The equations are those of `newton.py` and the rules those of `regulation.py`. Each node has one block: P and Q, by the
angle and by the logarithm of the magnitude. A group's equation V + slope Q = V_set is solved for the change in its Q,
which then leaves the matrix. `LEAST_SLOPE` stands in for a slope of zero there, and so in no residual.

The loops over all nodes or branches multiply by a flag in place of a test, so that they have no branches.
"""

from __future__ import annotations

import math

from ..arrays import Floats, Ints
from ..runtime.compiled import equation, kernel
from ..sparse import block_lu
from ..sparse.blocks import put
from ..sparse.graph import root
from .outage_arrays import BaseCase, Sources, Workspace
from .regulation import Plants

# How a solution can end.
SOLVED = 0
DIVERGED = 1  # before any plant met or left a limit
DIVERGED_AT_LIMITS = 2  # after one did
NOT_COVERED = 3  # the outage needs a rule that only the general solver has

# The constants that kernels read stand here, since only a change to a kernel file renews the compiled code.
MAX_ITERATIONS = 30
MAX_STEPS_WITHOUT_PROGRESS = 6
MAX_LIMIT_ROUNDS = 30
MAX_RELEASES = 3
# The factors serve again after a step that has left less than this share of the mismatch.
REUSE_FACTORS_BELOW = 0.2
LONGEST_STEP_PU = 0.25
LONGEST_STEP_RAD = 1.0
# A step whose angles are all below this turns the phasors without trigonometric functions.
SMALL_ANGLE_RAD = 0.05
# A plant meets or leaves a limit only if it is past it by more than this.
LIMIT_TOLERANCE_PU = 1e-8
# The inverse of the tolerance of a group's voltage equation.
PER_VOLTAGE_TOLERANCE = 1e9
LEAST_SLOPE = 1e-9
# A diagonal entry of this size keeps an unknown from moving, with no change to the pattern.
PINNED = 1e30


@equation
def _scale_lost_branches(base: BaseCase, work: Workspace, lost: Ints, remaining: float) -> None:
    """Form the admittance matrix in which the lost branches have only the share `remaining` of their admittance."""
    for entry in range(len(work.y_bus)):
        work.y_bus[entry] = base.y_bus[entry]
    for branch in lost:
        for end in (branch, len(work.in_service) + branch):
            work.y_bus[base.self_entry[end]] -= (1.0 - remaining) * base.y_self[end]
            work.y_bus[base.transfer_entry[end]] -= (1.0 - remaining) * base.y_transfer[end]


@equation
def _find_islands(base: BaseCase, sources: Sources, work: Workspace, lost: Ints) -> bool:
    """Find the islands without the lost branches, give each a reference, and start from the base case's voltages.

    Return False if the result is one that the kernel does not cover.
    """
    branch_count = len(work.in_service)
    node_count = len(work.vm)
    has_reference = work.marked
    for branch in range(branch_count):
        work.in_service[branch] = True
    for branch in lost:
        work.in_service[branch] = False
    for i in range(node_count):
        work.island[i] = i
        work.reference[i] = base.reference[i]
        has_reference[i] = False
    for branch in range(branch_count):
        if work.in_service[branch]:
            from_root = root(work.island, base.end_node[branch])
            to_root = root(work.island, base.end_node[branch_count + branch])
            work.island[min(from_root, to_root)] = max(from_root, to_root)
    # A parent comes after its children, so one pass from the end leaves every node with its root.
    for i in range(node_count - 1, -1, -1):
        work.island[i] = work.island[work.island[i]]
        has_reference[work.island[i]] |= work.reference[i]
    for candidate in range(len(sources.candidate_node)):
        node = sources.candidate_node[candidate]
        if not has_reference[work.island[node]]:
            if not sources.candidate_is_simple[candidate]:
                return False
            has_reference[work.island[node]] = True
            work.reference[node] = True
    for i in range(node_count):
        work.live[i] = has_reference[work.island[i]]
        if base.must_stay_live[i] and not work.live[i]:
            return False
        work.vm[i] = base.vm[i] * work.live[i]
        work.phasor[i] = base.phasor[i]
    return True


@equation
def _form_groups(plants: Plants, work: Workspace) -> None:
    """Give each plant the node that it can hold in the new islands, its group, and its weight in that group."""
    for group in range(len(work.group_q)):
        work.group_q[group] = 0.0
        work.group_share[group] = 0.0
    for k in range(len(plants.node)):
        node = plants.node[k]
        remote = plants.remote_node[k]
        unlimited = work.reference[node] and plants.slope[k] == 0
        can_hold_remote = work.island[remote] == work.island[node] and not work.reference[remote] and not unlimited
        work.held_node[k] = remote if can_hold_remote else node
        group = work.held_node[k] if plants.slope[k] == 0 else len(work.vm) + k
        work.group[k] = group
        work.weight[k] = plants.share[k] if work.live[node] else 0.0
        work.at_limit[k] = 0.0 if unlimited else plants.at_limit[k]
        work.releases[k] = 0
        if work.weight[k]:
            work.group_v_set[group] = plants.v_set[k]
            work.group_share[group] += work.weight[k]
            work.group_q[group] += plants.q[k]
    for k in range(len(plants.node)):
        if work.weight[k]:
            work.weight[k] /= work.group_share[work.group[k]]


@equation
def _q_limit(limits: Floats, k: int, vm: float) -> float:
    """Return the reactive limit of plant `k` at the voltage `vm`."""
    return float(limits[k, 0] + vm * (limits[k, 1] + vm * limits[k, 2]))


@equation
def _plant_q(plants: Plants, work: Workspace, k: int) -> float:
    """Return the Q of plant `k`: its share of its group's, or its limit if it is at one."""
    if work.at_limit[k] == 0:
        return float(work.weight[k] * work.group_q[work.group[k]])
    return _q_limit(plants.q_max if work.at_limit[k] > 0 else plants.q_min, k, work.vm[plants.node[k]])


@equation
def _mismatch(base: BaseCase, sources: Sources, work: Workspace) -> float:
    """Leave the right-hand side in `step`, and return the largest mismatch as a multiple of its tolerance.

    At each node the mismatch is a + b V + c V^2 + j Q_plants - V conj(I), where a, b and c are its net injection.
    """
    plants = sources.plants
    for i in range(len(work.vm)):
        work.voltage[i] = complex(work.vm[i] * work.phasor[i].real, work.vm[i] * work.phasor[i].imag)
    for i in range(len(work.vm)):
        vm = work.vm[i]
        current = 0j
        for entry in range(base.row_start[i], base.row_start[i + 1]):
            current += work.y_bus[entry] * work.voltage[base.column[entry]]
        power = work.voltage[i] * current.conjugate()
        work.power[i] = power
        a, b, c = sources.net_injection[0, i], sources.net_injection[1, i], sources.net_injection[2, i]
        has_free_angle = work.live[i] and not work.reference[i]
        work.step[i, 0] = (a.real + vm * (b.real + vm * c.real) - power.real) * has_free_angle
        work.step[i, 1] = (a.imag + vm * (b.imag + vm * c.imag) - power.imag) * work.live[i]
    for k in range(len(plants.node)):
        if work.weight[k]:
            work.step[plants.node[k], 1] += _plant_q(plants, work, k)
    largest = 0.0
    for i in range(len(work.vm)):
        bound = largest * base.tolerance[i]
        p = abs(work.step[i, 0])
        q = abs(work.step[i, 1])
        # The test is written this way round so that a NaN passes it.
        if not (p <= bound and q <= bound):
            if not math.isfinite(p + q):
                return math.inf
            largest = max(p, q) / base.tolerance[i]
    for k in range(len(plants.node)):
        if work.weight[k] and work.at_limit[k] == 0:
            group = work.group[k]
            error = work.vm[work.held_node[k]] + plants.slope[k] * work.group_q[group] - work.group_v_set[group]
            work.group_error[group] = error
            work.step[plants.node[k], 1] -= work.weight[k] * error / (plants.slope[k] + LEAST_SLOPE)
            largest = max(largest, abs(error) * PER_VOLTAGE_TOLERANCE)
    return largest


@equation
def _factorise_jacobian(base: BaseCase, sources: Sources, work: Workspace) -> None:
    """Form the Jacobian at the voltages of the last `_mismatch`, and replace it by its factors.

    With t = V_i conj(Y_ij V_j), block (i, j) is (Im t, Re t, -Re t, Im t). A diagonal block has further terms from
    the node's own power and from its plants.
    """
    jacobian = work.jacobian
    diagonal = len(base.pattern.row)
    plants = sources.plants
    net = sources.net_injection
    for slot in range(len(jacobian)):
        put(jacobian, slot, (0.0, 0.0, 0.0, 0.0))
    for i in range(len(work.vm)):
        for entry in range(base.row_start[i], base.row_start[i + 1]):
            t = work.voltage[i] * (work.y_bus[entry] * work.voltage[base.column[entry]]).conjugate()
            put(jacobian, base.block_slot[entry], (t.imag, t.real, -t.real, t.imag))
        by_vm = work.power[i] - work.vm[i] * (net[1, i] + 2 * work.vm[i] * net[2, i])
        is_dead = not work.live[i]
        has_fixed_angle = work.reference[i] or is_dead
        jacobian[diagonal + i, 0] += PINNED * has_fixed_angle - work.power[i].imag
        jacobian[diagonal + i, 1] += by_vm.real
        jacobian[diagonal + i, 2] += work.power[i].real
        jacobian[diagonal + i, 3] += PINNED * is_dead + by_vm.imag
    for k in range(len(plants.node)):
        node = plants.node[k]
        if work.weight[k] and work.at_limit[k] == 0:
            held_node = work.held_node[k]
            work.group_vm[work.group[k]] = work.vm[held_node]
            slot = diagonal + node if held_node == node else sources.remote_slot[k]
            jacobian[slot, 3] += work.weight[k] * work.vm[held_node] / (plants.slope[k] + LEAST_SLOPE)
        elif work.weight[k]:
            limits = plants.q_max if work.at_limit[k] > 0 else plants.q_min
            jacobian[diagonal + node, 3] -= work.vm[node] * (limits[k, 1] + 2 * work.vm[node] * limits[k, 2])
    block_lu.factorise(base.pattern, jacobian)


@equation
def _take_step(base: BaseCase, plants: Plants, work: Workspace) -> None:
    """Move the voltages and the groups' Q by the Newton step, shortened if it is too long."""
    branch_count = len(work.in_service)
    divisor = 1.0
    largest_angle = 0.0
    for i in range(len(work.vm)):
        divisor = max(divisor, abs(work.step[i, 1]) * (1 / LONGEST_STEP_PU))
        largest_angle = max(largest_angle, abs(work.step[i, 0]))
    # The angle across a branch cannot change by more than twice the largest change at a node.
    if 2 * largest_angle > LONGEST_STEP_RAD:
        for branch in range(branch_count):
            across = work.step[base.end_node[branch], 0] - work.step[base.end_node[branch_count + branch], 0]
            divisor = max(divisor, abs(across) * work.in_service[branch] / LONGEST_STEP_RAD)
    fraction = 1.0 / divisor
    for k in range(len(plants.node)):
        if work.weight[k] and work.at_limit[k] == 0:
            group = work.group[k]
            error_after_step = work.group_error[group] + work.group_vm[group] * work.step[work.held_node[k], 1]
            work.group_q[group] -= fraction * error_after_step / (plants.slope[k] + LEAST_SLOPE)
            # This cancels the error, so that the group's other plants do not correct it again.
            work.group_error[group] = work.group_vm[group] * -work.step[work.held_node[k], 1]
    for i in range(len(work.vm)):
        work.vm[i] *= 1.0 + fraction * work.step[i, 1]
        angle = fraction * work.step[i, 0]
        if largest_angle > SMALL_ANGLE_RAD:
            work.phasor[i] *= complex(math.cos(angle), math.sin(angle))
        else:
            # Cayley's form is a pure rotation, by very nearly that angle.
            scale = 1.0 / (4.0 + angle * angle)
            work.phasor[i] *= complex((4.0 - angle * angle) * scale, 4.0 * angle * scale)


@equation
def _iterate(base: BaseCase, sources: Sources, work: Workspace) -> bool:
    """Run Newton's method under the present limits, and return whether it converges."""
    least_error = math.inf
    last_error = 0.0
    steps_without_progress = 0
    for iteration in range(MAX_ITERATIONS):
        error = _mismatch(base, sources, work)
        if error <= 1:
            if iteration == 0:
                # The caller reads the sign of the Jacobian from its factors, even if no step was needed.
                _factorise_jacobian(base, sources, work)
            return True
        if error < least_error:
            least_error = error
            steps_without_progress = 0
        else:
            steps_without_progress += 1
        if steps_without_progress > MAX_STEPS_WITHOUT_PROGRESS or error == math.inf:
            break
        if error > REUSE_FACTORS_BELOW * last_error:
            _factorise_jacobian(base, sources, work)
        last_error = error
        block_lu.solve(base.pattern, work.jacobian, work.step)
        _take_step(base, sources.plants, work)
    return False


@equation
def _switch_q_limits(plants: Plants, work: Workspace) -> bool:
    """Put plants that are past a limit at it, release those that should leave one, and return whether any changed."""
    changed = False
    for k in range(len(plants.node)):
        work.group_active[work.group[k]] = False
    for k in range(len(plants.node)):
        work.group_active[work.group[k]] |= work.weight[k] > 0 and work.at_limit[k] == 0
    for k in range(len(plants.node)):
        node = plants.node[k]
        group = work.group[k]
        if not work.weight[k] or (work.reference[node] and plants.slope[k] == 0):
            continue
        q = _plant_q(plants, work, k)
        q_min = _q_limit(plants.q_min, k, work.vm[node])
        q_max = _q_limit(plants.q_max, k, work.vm[node])
        if work.at_limit[k] == 0:
            if q > q_max + LIMIT_TOLERANCE_PU:
                work.at_limit[k] = 1.0
                changed = True
            elif q < q_min - LIMIT_TOLERANCE_PU:
                work.at_limit[k] = -1.0
                changed = True
            continue
        voltage_error = work.vm[work.held_node[k]] - work.group_v_set[group] + plants.slope[k] * q
        surplus = q - work.weight[k] * work.group_q[group] if work.group_active[group] else voltage_error
        if work.at_limit[k] * surplus > LIMIT_TOLERANCE_PU and q_min < q_max:
            work.at_limit[k] = 0.0
            work.releases[k] += 1
            changed = True
    return changed


@equation
def _compute_flows(base: BaseCase, work: Workspace) -> None:
    """Fill `end_flow` with |V| |I| at each branch end."""
    branch_count = len(work.in_service)
    for branch in range(branch_count):
        for end, far_end in ((branch, branch_count + branch), (branch_count + branch, branch)):
            node = base.end_node[end]
            near_voltage = work.voltage[node]
            current = base.y_self[end] * near_voltage + base.y_transfer[end] * work.voltage[base.end_node[far_end]]
            work.end_flow[end] = work.in_service[branch] * work.vm[node] * math.sqrt(current.real**2 + current.imag**2)


@equation
def _count_islands(base: BaseCase, work: Workspace) -> int:
    island_count = 0
    for i in range(len(work.vm)):
        work.marked[i] = False
    for i in range(len(work.vm)):
        if base.counted[i] and not work.marked[work.island[i]]:
            work.marked[work.island[i]] = True
            island_count += 1
    return island_count


@kernel
def solve(
    base: BaseCase, sources: Sources, work: Workspace, lost: Ints, remaining: float, q_limits: bool, resume: bool
) -> tuple[int, int, bool]:
    """Solve the power flow in which the `lost` branches have only the share `remaining` of their admittance.

    The solution is left in `work`. With `resume`, the iteration goes on from the one that is there. Return how it
    ended, the number of islands, and whether the Jacobian's determinant is positive. That sign changes between the
    upper and the lower half of a PV curve.
    """
    _scale_lost_branches(base, work, lost, remaining)
    if not resume:
        if not _find_islands(base, sources, work, lost):
            return NOT_COVERED, 0, True
        _form_groups(sources.plants, work)
    for limit_round in range(MAX_LIMIT_ROUNDS):
        if not _iterate(base, sources, work):
            return DIVERGED if limit_round == 0 else DIVERGED_AT_LIMITS, 0, True
        if not q_limits or not _switch_q_limits(sources.plants, work):
            _compute_flows(base, work)
            return SOLVED, _count_islands(base, work), block_lu.has_positive_determinant(base.pattern, work.jacobian)
        for k in range(len(work.releases)):
            if work.releases[k] > MAX_RELEASES:
                return NOT_COVERED, 0, True
    return DIVERGED_AT_LIMITS, 0, True
