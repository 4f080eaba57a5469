"""The primitive admittance matrices of single pieces of equipment, between their own terminals and in per unit.

The base is 1 MVA for each phase, and each node's voltage to earth. So an admittance in siemens is multiplied by the
base kV of both its nodes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from .records import EARTH, Capacitor, LineCode, Matrix, Source, Transformer

# No series impedance is taken as less. It costs a millionth of a per unit of voltage for each MVA.
MIN_IMPEDANCE_PU = 1e-6
ROOT_3 = 3**0.5


class Primitive(NamedTuple):
    """The primitive admittance matrix of an element, Y = y[0] + y[1] u + y[2] u^2.

    Here u is one over the regulated tap, or a capacitor's state. `terminals` are pairs (winding, node). Each row of
    `coils` gives the voltage that drives one series current from those of the terminals, as coils[0] + coils[1] u.
    `linked_terminals` has the groups of terminals that one conductor, or one leg of the core, ties together.
    """

    terminals: list[tuple[int, int]]
    y: Complexes
    coils: Floats
    linked_terminals: list[list[int]]


def code_matrices(code: LineCode, frequency_hz: float) -> tuple[Complexes, Complexes]:
    """Return the series impedance in ohms, and the shunt admittance in siemens, of one km."""
    size = len(code.r_ohm_per_km)
    r_ohm = _symmetric_matrix(code.r_ohm_per_km, size)
    x_ohm = _symmetric_matrix(code.x_ohm_per_km, size)
    c_nf = _symmetric_matrix(code.c_nf_per_km, size)
    return r_ohm + 1j * x_ohm, np.asarray(2e-9j * np.pi * frequency_hz * c_nf, np.complex128)


def series_admittance(impedance_pu: Complexes) -> Complexes:
    """Return the inverse of each of a stack of matrices, with their diagonals raised to `MIN_IMPEDANCE_PU`."""
    diagonal = np.abs(np.diagonal(impedance_pu, axis1=-2, axis2=-1))
    added = np.maximum(MIN_IMPEDANCE_PU - diagonal, 0)[..., None] * np.eye(diagonal.shape[-1])
    return np.asarray(np.linalg.inv(impedance_pu + added), np.complex128)


def pi_sections(series: Complexes, shunt: Complexes) -> Complexes:
    """Return the admittance matrices of a stack of pi sections, from their series and total shunt admittances."""
    self_admittance = series + shunt / 2
    return np.block([[self_admittance, -series], [-series, self_admittance]])


def conductor_primitive(conductor_count: int, terminals: Ints) -> Primitive:
    """Return what lines and switches with the same connections share. Each has its own matrix, so `y` is empty.

    The conductors' ends are numbered first at one bus and then at the other. `terminals` are those not at earth.
    """
    incidence = np.c_[np.eye(conductor_count), -np.eye(conductor_count)][:, terminals]
    return Primitive(
        terminals=[],
        y=np.zeros((3, 0, 0), complex),
        coils=np.array([incidence, np.zeros(incidence.shape)]),
        linked_terminals=[np.flatnonzero(conductor).tolist() for conductor in incidence],
    )


def source_primitive(source: Source, base_kv: float) -> Primitive:
    """Return a source's internal admittance, from its sequence impedances. It is constant, so `y` has one matrix."""
    z1_ohm = complex(source.r1_ohm, source.x1_ohm)
    r0_ohm = source.r1_ohm if source.r0_ohm is None else source.r0_ohm
    x0_ohm = source.x1_ohm if source.x0_ohm is None else source.x0_ohm
    sequence_pu = np.array([z1_ohm, complex(r0_ohm, x0_ohm)]) * 3 / base_kv**2
    z1, z0 = (z if abs(z) > MIN_IMPEDANCE_PU else 1j * MIN_IMPEDANCE_PU for z in sequence_pu)
    identity = np.eye(len(source.phases))
    y = np.asarray(np.linalg.inv((z0 - z1) / 3 + z1 * identity), np.complex128)
    return Primitive(terminals=[], y=y[None], coils=np.array([identity, 0 * identity]), linked_terminals=[])


def capacitor_primitive(bank: Capacitor, base_kv: float) -> Primitive:
    """Return a bank's admittance, which is proportional to its state."""
    terminals = list(dict.fromkeys((0, node) for leg in bank.legs for node in leg if node != EARTH))
    nodes = [node for _, node in terminals]
    incidence = incidence_matrix(bank.legs, np.array(nodes))
    leg_admittance = 1e-3j * bank.q_kvar / len(bank.legs) * (base_kv / ROOT_3 / bank.leg_kv(base_kv)) ** 2
    y = np.zeros((3, len(terminals), len(terminals)), np.complex128)
    y[1] = leg_admittance * incidence.T @ incidence
    return Primitive(terminals, y, coils=np.zeros((2, 0, len(terminals))), linked_terminals=[])


def incidence_matrix(pairs: Sequence[tuple[int, int]], nodes: Ints) -> Floats:
    """Return a row for each pair of nodes, with 1 in the column of its first node and -1 in that of its second."""
    return np.array([(nodes == first).astype(float) - (nodes == second) for first, second in pairs])


def transformer_primitive(transformer: Transformer, base_kv: Sequence[float], regulated: int | None) -> Primitive:
    """Return a transformer's admittance. `base_kv` is by winding, and `regulated` is the winding whose tap can move.

    Each leg is a single-phase unit, whose short-circuit impedances join the windings at their tapped voltages. The
    core's losses are at the second winding.
    """
    windings = transformer.windings
    legs = winding_legs(transformer, base_kv)
    leg_count = len(legs[0])
    leg_mva = transformer.kva / 1e3 / leg_count
    all_nodes = ((w, node) for w in range(len(windings)) for leg_nodes in legs[w] for node in leg_nodes)
    terminals = [(w, node) for w, node in dict.fromkeys(all_nodes) if node != EARTH]
    column = {terminal: k for k, terminal in enumerate(terminals)}

    # Row (power of u, leg, winding) gives that winding's voltage in per unit of its tapped rating.
    turns = np.zeros((2, leg_count, len(windings), len(terminals)))
    leak_to_earth = np.zeros(len(terminals), np.complex128)
    for w, winding in enumerate(windings):
        ratio = base_kv[w] / ROOT_3 / winding.leg_kv(base_kv[w])
        leak = -0.5e-6j * transformer.leak_ppm * leg_mva * ratio**2
        polarity = (-1, 1) if winding.reversed else (1, -1)
        for leg, leg_nodes in enumerate(legs[w]):
            for node, sign in zip(leg_nodes, polarity, strict=True):
                if node == EARTH:
                    continue
                if w == regulated:
                    turns[1, leg, w, column[w, node]] = sign * ratio
                else:
                    turns[0, leg, w, column[w, node]] = sign * ratio / winding.tap_pu
                leak_to_earth[column[w, node]] += leak
        # As in OpenDSS, a neutral leaks once more. Where there is no other earth, that moves the voltages to earth.
        if winding.connection == "wye" and winding.neutral != EARTH:
            leak_to_earth[column[w, winding.neutral]] += leak

    # Each row gives the voltage of the first winding less that of one of the others.
    differences = np.c_[np.ones(len(windings) - 1), -np.eye(len(windings) - 1)]
    leg_admittance = differences.T @ series_admittance(_short_circuit_impedance(transformer) / leg_mva) @ differences
    leg_admittance[1, 1] += complex(transformer.no_load_loss_pct, -transformer.magnetising_pct) / 100 * leg_mva
    # Block (a, b) is the part of the matrix that goes with u to the power a + b.
    blocks = np.einsum("alwi,wv,blvj->abij", turns, leg_admittance, turns)
    return Primitive(
        terminals,
        y=np.array([blocks[0, 0] + np.diag(leak_to_earth), blocks[0, 1] + blocks[1, 0], blocks[1, 1]]),
        coils=(differences @ turns).reshape(2, -1, len(terminals)),
        linked_terminals=[
            [column[w, node] for w in range(len(windings)) for node in legs[w][leg] if node != EARTH]
            for leg in range(leg_count)
        ],
    )


def winding_legs(transformer: Transformer, base_kv: Sequence[float]) -> list[list[tuple[int, int]]]:
    """Return the two nodes of each leg of each winding, connected for the transformer's phase shift.

    A delta's legs lead its phases by 30 degrees, or lag if each goes to the phase before instead of the phase after.
    """
    first, second = transformer.windings[:2]
    high_side = first if (first.kv or base_kv[0]) >= (second.kv or base_kv[1]) else second
    delta_lags = first.connection != second.connection and (high_side.connection == "delta") != transformer.lead
    legs = []
    for winding in transformer.windings:
        phases = winding.phases
        if delta_lags and winding.connection == "delta" and len(phases) == 3:
            legs.append(list(zip(phases, phases[2:] + phases[:2], strict=True)))
        else:
            legs.append(winding.legs)
    return legs


def _short_circuit_impedance(transformer: Transformer) -> Complexes:
    """Return the impedance matrix of the other windings with the first one shorted, in per unit of the rating."""
    r_pct = [winding.r_pct for winding in transformer.windings]
    z12 = complex(r_pct[0] + r_pct[1], transformer.x_pct[0]) / 100
    if len(transformer.windings) == 2:
        return np.array([[z12]])
    z13 = complex(r_pct[0] + r_pct[2], transformer.x_pct[1]) / 100
    z23 = complex(r_pct[1] + r_pct[2], transformer.x_pct[2]) / 100
    mutual = (z12 + z13 - z23) / 2
    return np.array([[z12, mutual], [mutual, z13]])


def _symmetric_matrix(rows: Matrix, size: int) -> Floats:
    """Return the symmetric matrix that has the lower triangle of these rows."""
    matrix = np.zeros((size, size))
    for i, row in enumerate(rows):
        matrix[i, : i + 1] = row[: i + 1]
        matrix[: i + 1, i] = row[: i + 1]
    return matrix
