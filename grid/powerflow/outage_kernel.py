"""The power flow after the loss of branches, compiled, on the pattern and the ordering of the whole grid.

The equations are those of `newton.py` and the rules those of `regulation.py`. Each node has one block: P and Q, by the
angle and by the logarithm of the magnitude. A group's equation V + slope Q = V_set is solved for the change in its Q,
which then leaves the matrix. `STIFF` stands in for a slope of zero there, and so in no residual.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..arrays import Bools, Complexes, Floats, Ints
from ..runtime.compiled import equation, kernel
from ..sparse import block_lu
from ..sparse.blocks import put
from ..sparse.graph import root
from ..sparse.pattern import Pattern
from .regulation import Plants

SOLVED, DIVERGED, DIVERGED_AT_LIMITS, NOT_COVERED = range(4)
MAX_ITERATIONS, MAX_LIMIT_ROUNDS, MAX_RELEASES = 30, 30, 3
# The factors serve again after a step that has left less than this share of the mismatch.
KEEP_FACTORS = 0.2
LONGEST_STEP_PU, LONGEST_STEP_RAD = 0.25, 1.0
STIFF, PINNED = 1e-9, 1e30


class Mesh(NamedTuple):
    """The solved grid. Its nodal matrix `y` is by rows, and `slot` is where each entry's block goes.

    `own` and `across` are those of `Admittances`, and `own_at` and `across_at` their places in `y`. A `fragile` node
    cannot die without a change elsewhere. Islands are counted among the `counted` nodes.
    """

    pattern: Pattern
    first: Ints
    column: Ints
    slot: Ints
    y: Complexes
    end_node: Ints
    own: Complexes
    across: Complexes
    own_at: Ints
    across_at: Ints
    reference: Bools
    fragile: Bools
    counted: Bools
    tolerance: Floats
    vm: Floats
    unit: Complexes


class Sources(NamedTuple):
    """Row n of `net` is what each node is given in proportion to V^n, besides the Q of the plants.

    An island without a reference takes the first of `candidate` that it has, which must be `plain`.
    """

    net: Complexes
    plants: Plants
    far_slot: Ints
    candidate: Ints
    plain: Bools


class Work(NamedTuple):
    """The solution, and what leads to it. The first arrays are by node, the next by plant, and the last by group."""

    y: Complexes
    blocks: Floats
    in_use: Bools
    end_mva: Floats
    island: Ints
    reference: Bools
    live: Bools
    seen: Bools
    vm: Floats
    unit: Complexes
    voltage: Complexes
    power: Complexes
    step: Floats
    target: Ints
    group: Ints
    weight: Floats
    side: Floats
    releases: Ints
    group_q: Floats
    group_set: Floats
    group_share: Floats
    group_off: Floats
    group_vm: Floats
    group_active: Bools


@equation
def _weaken(mesh: Mesh, w: Work, out: Ints, left: float) -> None:
    for p in range(len(w.y)):
        w.y[p] = mesh.y[p]
    for b in out:
        for end in (b, len(w.in_use) + b):
            w.y[mesh.own_at[end]] -= (1.0 - left) * mesh.own[end]
            w.y[mesh.across_at[end]] -= (1.0 - left) * mesh.across[end]


@equation
def _cut(mesh: Mesh, sources: Sources, w: Work, out: Ints) -> bool:
    """Find the islands without these branches, and their references."""
    branches, size = len(w.in_use), len(w.vm)
    for b in range(branches):
        w.in_use[b] = True
    for b in out:
        w.in_use[b] = False
    for k in range(size):
        w.island[k], w.reference[k], w.seen[k] = k, mesh.reference[k], False
    for b in range(branches):
        if w.in_use[b]:
            i, j = root(w.island, mesh.end_node[b]), root(w.island, mesh.end_node[branches + b])
            w.island[min(i, j)] = max(i, j)
    for k in range(size - 1, -1, -1):
        w.island[k] = w.island[w.island[k]]
        w.seen[w.island[k]] |= w.reference[k]
    for g in range(len(sources.candidate)):
        if not w.seen[w.island[sources.candidate[g]]]:
            if not sources.plain[g]:
                return False
            w.seen[w.island[sources.candidate[g]]] = w.reference[sources.candidate[g]] = True
    for k in range(size):
        w.live[k] = w.seen[w.island[k]]
        if mesh.fragile[k] and not w.live[k]:
            return False
        w.vm[k], w.unit[k] = mesh.vm[k] * w.live[k], mesh.unit[k]
    return True


@equation
def _regroup(plants: Plants, w: Work) -> None:
    for g in range(len(w.group_q)):
        w.group_q[g] = w.group_share[g] = 0.0
    for k in range(len(plants.node)):
        node, far = plants.node[k], plants.far[k]
        unlimited = w.reference[node] and plants.slope[k] == 0
        w.target[k] = far if w.island[far] == w.island[node] and not w.reference[far] and not unlimited else node
        w.group[k] = g = w.target[k] if plants.slope[k] == 0 else len(w.vm) + k
        w.weight[k] = plants.share[k] * w.live[node]
        w.side[k], w.releases[k] = 0.0 if unlimited else plants.side[k], 0
        if w.weight[k]:
            w.group_set[g] = plants.v_set[k]
            w.group_share[g] += w.weight[k]
            w.group_q[g] += plants.q[k]
    for k in range(len(plants.node)):
        if w.weight[k]:
            w.weight[k] /= w.group_share[w.group[k]]


@equation
def _limit(limits: Floats, k: int, vm: float) -> float:
    return float(limits[k, 0] + vm * (limits[k, 1] + vm * limits[k, 2]))


@equation
def _plant_q(plants: Plants, w: Work, k: int) -> float:
    if w.side[k] == 0:
        return float(w.weight[k] * w.group_q[w.group[k]])
    return _limit(plants.q_max if w.side[k] > 0 else plants.q_min, k, w.vm[plants.node[k]])


@equation
def _mismatch(mesh: Mesh, sources: Sources, w: Work) -> float:
    """Leave the right-hand side in `step`, and return the largest mismatch as a multiple of its tolerance."""
    largest, plants = 0.0, sources.plants
    for i in range(len(w.vm)):
        w.voltage[i] = complex(w.vm[i] * w.unit[i].real, w.vm[i] * w.unit[i].imag)
    for i in range(len(w.vm)):
        current, vm = 0j, w.vm[i]
        for e in range(mesh.first[i], mesh.first[i + 1]):
            current += w.y[e] * w.voltage[mesh.column[e]]
        w.power[i] = power = w.voltage[i] * current.conjugate()
        a, b, c = sources.net[0, i], sources.net[1, i], sources.net[2, i]
        w.step[i, 0] = (a.real + vm * (b.real + vm * c.real) - power.real) * (w.live[i] and not w.reference[i])
        w.step[i, 1] = (a.imag + vm * (b.imag + vm * c.imag) - power.imag) * w.live[i]
    for k in range(len(plants.node)):
        if w.weight[k]:
            w.step[plants.node[k], 1] += _plant_q(plants, w, k)
    for i in range(len(w.vm)):
        bound, p, q = largest * mesh.tolerance[i], abs(w.step[i, 0]), abs(w.step[i, 1])
        if not (p <= bound and q <= bound):
            if not math.isfinite(p + q):
                return math.inf
            largest = max(p, q) / mesh.tolerance[i]
    for k in range(len(plants.node)):
        if w.weight[k] and w.side[k] == 0:
            g = w.group[k]
            w.group_off[g] = off = w.vm[w.target[k]] + plants.slope[k] * w.group_q[g] - w.group_set[g]
            w.step[plants.node[k], 1] -= w.weight[k] * off / (plants.slope[k] + STIFF)
            largest = max(largest, abs(off) * 1e9)
    return largest


@equation
def _factorise(mesh: Mesh, sources: Sources, w: Work) -> None:
    blocks, own, plants = w.blocks, len(mesh.pattern.row), sources.plants
    for p in range(len(blocks)):
        put(blocks, p, (0.0, 0.0, 0.0, 0.0))
    for i in range(len(w.vm)):
        for p in range(mesh.first[i], mesh.first[i + 1]):
            t = w.voltage[i] * (w.y[p] * w.voltage[mesh.column[p]]).conjugate()
            put(blocks, mesh.slot[p], (t.imag, t.real, -t.real, t.imag))
        by_vm = w.power[i] - w.vm[i] * (sources.net[1, i] + 2 * w.vm[i] * sources.net[2, i])
        blocks[own + i, 0] += PINNED * (w.reference[i] or not w.live[i]) - w.power[i].imag
        blocks[own + i, 1] += by_vm.real
        blocks[own + i, 2] += w.power[i].real
        blocks[own + i, 3] += PINNED * (not w.live[i]) + by_vm.imag
    for k in range(len(plants.node)):
        node = plants.node[k]
        if w.weight[k] and w.side[k] == 0:
            w.group_vm[w.group[k]] = w.vm[w.target[k]]
            slot = own + node if w.target[k] == node else sources.far_slot[k]
            blocks[slot, 3] += w.weight[k] * w.vm[w.target[k]] / (plants.slope[k] + STIFF)
        elif w.weight[k]:
            limits = plants.q_max if w.side[k] > 0 else plants.q_min
            blocks[own + node, 3] -= w.vm[node] * (limits[k, 1] + 2 * w.vm[node] * limits[k, 2])
    block_lu.factorise(mesh.pattern, blocks)


@equation
def _move(mesh: Mesh, plants: Plants, w: Work) -> None:
    longest, widest, branches = 1.0, 0.0, len(w.in_use)
    for i in range(len(w.vm)):
        longest, widest = max(longest, abs(w.step[i, 1]) * (1 / LONGEST_STEP_PU)), max(widest, abs(w.step[i, 0]))
    if 2 * widest > LONGEST_STEP_RAD:
        for b in range(branches):
            turn = w.step[mesh.end_node[b], 0] - w.step[mesh.end_node[branches + b], 0]
            longest = max(longest, abs(turn) * w.in_use[b] / LONGEST_STEP_RAD)
    share = 1.0 / longest
    for k in range(len(plants.node)):
        if w.weight[k] and w.side[k] == 0:
            g = w.group[k]
            w.group_q[g] -= (
                share * (w.group_off[g] + w.group_vm[g] * w.step[w.target[k], 1]) / (plants.slope[k] + STIFF)
            )
            w.group_off[g] = w.group_vm[g] * -w.step[w.target[k], 1]  # so the group's other plants add nothing
    for i in range(len(w.vm)):
        w.vm[i] *= 1.0 + share * w.step[i, 1]
        angle = share * w.step[i, 0]
        if widest > 0.05:
            w.unit[i] *= complex(math.cos(angle), math.sin(angle))
        else:
            # Cayley's form is a pure rotation, by very nearly that angle.
            scale = 1.0 / (4.0 + angle * angle)
            w.unit[i] *= complex((4.0 - angle * angle) * scale, 4.0 * angle * scale)


@equation
def _newton(mesh: Mesh, sources: Sources, w: Work) -> bool:
    least, last, growing = math.inf, 0.0, 0
    for _ in range(MAX_ITERATIONS):
        size = _mismatch(mesh, sources, w)
        if size <= 1:
            if not last:
                _factorise(mesh, sources, w)
            return True
        least, growing = (size, 0) if size < least else (least, growing + 1)
        if growing > 6 or size == math.inf:
            break
        if size > KEEP_FACTORS * last:
            _factorise(mesh, sources, w)
        last = size
        block_lu.solve(mesh.pattern, w.blocks, w.step)
        _move(mesh, sources.plants, w)
    return False


@equation
def _switch(plants: Plants, w: Work) -> bool:
    """Whether any plant meets or leaves a limit."""
    changed = False
    for k in range(len(plants.node)):
        w.group_active[w.group[k]] = False
    for k in range(len(plants.node)):
        w.group_active[w.group[k]] |= w.weight[k] > 0 and w.side[k] == 0
    for k in range(len(plants.node)):
        node, g = plants.node[k], w.group[k]
        if not w.weight[k] or (w.reference[node] and plants.slope[k] == 0):
            continue
        q, least, most = (
            _plant_q(plants, w, k),
            _limit(plants.q_min, k, w.vm[node]),
            _limit(plants.q_max, k, w.vm[node]),
        )
        if w.side[k] == 0:
            w.side[k] = 1.0 * (q > most + 1e-8) - 1.0 * (q < least - 1e-8)
            changed |= w.side[k] != 0
            continue
        off = w.vm[w.target[k]] - w.group_set[g] + plants.slope[k] * q
        surplus = q - w.weight[k] * w.group_q[g] if w.group_active[g] else off
        if w.side[k] * surplus > 1e-8 and least < most:
            w.side[k], changed = 0.0, True
            w.releases[k] += 1
    return changed


@kernel
def solve(
    mesh: Mesh, sources: Sources, w: Work, out: Ints, left: float, q_limits: bool, again: bool
) -> tuple[int, int, bool]:
    """How it ended, the number of islands, and the sign of the Jacobian, which turns on the lower half of a PV curve.

    The branches that are `out` have this share `left` of their admittance. With `again` it goes on from the last
    solution.
    """
    _weaken(mesh, w, out, left)
    if not again:
        if not _cut(mesh, sources, w, out):
            return NOT_COVERED, 0, True
        _regroup(sources.plants, w)
    for rounds in range(MAX_LIMIT_ROUNDS + 1):
        if rounds == MAX_LIMIT_ROUNDS or not _newton(mesh, sources, w):
            return DIVERGED_AT_LIMITS if rounds else DIVERGED, 0, True
        if not q_limits or not _switch(sources.plants, w):
            break
        for k in range(len(w.releases)):
            if w.releases[k] > MAX_RELEASES:
                return NOT_COVERED, 0, True
    branches, islands = len(w.in_use), 0
    for b in range(branches):
        for end, other in ((b, branches + b), (branches + b, b)):
            near = w.voltage[mesh.end_node[end]]
            current = mesh.own[end] * near + mesh.across[end] * w.voltage[mesh.end_node[other]]
            w.end_mva[end] = w.in_use[b] * w.vm[mesh.end_node[end]] * math.sqrt(current.real**2 + current.imag**2)
    for k in range(len(w.vm)):
        w.seen[k] = False
    for k in range(len(w.vm)):
        if mesh.counted[k] and not w.seen[w.island[k]]:
            w.seen[w.island[k]] = True
            islands += 1
    return SOLVED, islands, block_lu.is_positive(mesh.pattern, w.blocks)
