"""The admittance matrices of single pieces of equipment, between their own terminals and in per unit.

The base is 1 MVA for each phase, and each node's voltage to earth. So an admittance in siemens is multiplied by the
base kV of both its nodes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from .records import EARTH, Capacitor, LineCode, Matrix, Source, Transformer

# No series impedance is taken as less. It costs a millionth of a per unit of voltage for each MVA.
LEAST_IMPEDANCE_PU = 1e-6
ROOT_3 = 3**0.5


class Primitive(NamedTuple):
    """Y = y[0] + y[1] u + y[2] u^2, where u is one over the regulated tap, or a capacitor's state.

    `terminals` are (winding, node). Each row of `coils` gives the voltage that drives one series current, by the same
    powers of u. `legs` has the terminals that each leg of the core or of the bank ties together.
    """

    terminals: list[tuple[int, int]]
    y: Complexes
    coils: Floats
    legs: list[list[int]]


def code_matrices(code: LineCode, frequency_hz: float) -> tuple[Complexes, Complexes]:
    """The series impedance and the shunt admittance of one km."""
    size = len(code.r_ohm_per_km)
    r, x, c = (_symmetric(rows, size) for rows in (code.r_ohm_per_km, code.x_ohm_per_km, code.c_nf_per_km))
    return r + 1j * x, np.asarray(2e-9j * np.pi * frequency_hz * c, np.complex128)


def series_admittance(impedance_pu: Complexes) -> Complexes:
    """The inverse of each of a stack of matrices."""
    least = np.abs(np.diagonal(impedance_pu, axis1=-2, axis2=-1))
    added = np.maximum(LEAST_IMPEDANCE_PU - least, 0)[..., None] * np.eye(least.shape[-1])
    return np.asarray(np.linalg.inv(impedance_pu + added), np.complex128)


def pi_sections(series: Complexes, shunt: Complexes) -> Complexes:
    own = series + shunt / 2
    return np.block([[own, -series], [-series, own]])


def source_admittance(source: Source, base_kv: float) -> Complexes:
    z1 = complex(source.r1_ohm, source.x1_ohm)
    z0 = complex(
        z1.real if source.r0_ohm is None else source.r0_ohm, z1.imag if source.x0_ohm is None else source.x0_ohm
    )
    z1, z0 = (
        z if abs(z) > LEAST_IMPEDANCE_PU else 1j * LEAST_IMPEDANCE_PU for z in np.array([z1, z0]) * 3 / base_kv**2
    )
    return np.asarray(np.linalg.inv((z0 - z1) / 3 + z1 * np.eye(len(source.phases))), np.complex128)


def capacitor_primitive(bank: Capacitor, base_kv: float) -> Primitive:
    terminals = list(dict.fromkeys((0, node) for leg in bank.legs for node in leg if node != EARTH))
    across = np.array([[(node == a) - (node == b) for _, node in terminals] for a, b in bank.legs], np.float64)
    each = 1e-3j * bank.q_kvar / len(bank.legs) * (base_kv / ROOT_3 / bank.leg_kv(base_kv)) ** 2
    y = np.zeros((3, len(terminals), len(terminals)), np.complex128)
    y[1] = each * across.T @ across
    return Primitive(terminals, y, np.zeros((2, 0, len(terminals))), [])


def transformer_primitive(transformer: Transformer, base_kv: Sequence[float], regulated: int | None) -> Primitive:
    """Each leg is a single-phase unit, whose short-circuit impedances join the windings at their tapped voltages.

    The core's losses are at the second winding.
    """
    windings, legs = transformer.windings, _winding_legs(transformer, base_kv)
    terminals = [(w, n) for w, own in enumerate(legs) for n in dict.fromkeys(sum(own, ())) if n != EARTH]
    place, mva = {terminal: k for k, terminal in enumerate(terminals)}, transformer.kva / 1e3 / len(legs[0])
    leaks = np.zeros(len(terminals), np.complex128)
    # Row (u, leg, winding) gives that winding's voltage in per unit of its tapped rating.
    turns = np.zeros((2, len(legs[0]), len(windings), len(terminals)))
    for w, (winding, own) in enumerate(zip(windings, legs, strict=True)):
        ratio = base_kv[w] / ROOT_3 / winding.leg_kv(base_kv[w])
        for leg, ends in enumerate(own):
            for node, sign in zip(ends, (-1, 1) if winding.reversed else (1, -1), strict=True):
                if node != EARTH:
                    tap = 1.0 if w == regulated else winding.tap_pu
                    turns[int(w == regulated), leg, w, place[w, node]] = sign * ratio / tap
                    leaks[place[w, node]] += -0.5e-6j * transformer.leak_ppm * mva * ratio**2
        # As in OpenDSS, a neutral leaks once more. Where there is no other earth, that moves the voltages to earth.
        if winding.connection == "wye" and winding.neutral != EARTH:
            leaks[place[w, winding.neutral]] += -0.5e-6j * transformer.leak_ppm * mva * ratio**2
    against_first = np.c_[np.ones(len(windings) - 1), -np.eye(len(windings) - 1)]
    core = against_first.T @ series_admittance(_short_circuit(transformer) / mva) @ against_first
    core[1, 1] += complex(transformer.no_load_loss_pct, -transformer.magnetising_pct) / 100 * mva
    (fixed, both), (mirrored, tapped) = np.einsum("alwi,wv,blvj->abij", turns, core, turns)
    tied = [[place[w, n] for w, own in enumerate(legs) for n in own[leg] if n != EARTH] for leg in range(len(legs[0]))]
    coils = (against_first @ turns).reshape(2, -1, len(terminals))
    return Primitive(terminals, np.array([fixed + np.diag(leaks), both + mirrored, tapped]), coils, tied)


def winding_leg(transformer: Transformer, base_kv: Sequence[float], winding: int, leg: int) -> tuple[int, int]:
    return _winding_legs(transformer, base_kv)[winding][leg]


def _winding_legs(transformer: Transformer, base_kv: Sequence[float]) -> list[list[tuple[int, int]]]:
    """A delta's legs lead its phases by 30 degrees, or lag if they are taken the other way round."""
    first, second = transformer.windings[:2]
    high = first if (first.kv or base_kv[0]) >= (second.kv or base_kv[1]) else second
    turned = first.connection != second.connection and (high.connection == "delta") != transformer.lead
    return [
        list(zip(w.phases, w.phases[2:] + w.phases[:2], strict=True))
        if turned and w.connection == "delta" and len(w.phases) == 3
        else w.legs
        for w in transformer.windings
    ]


def _short_circuit(transformer: Transformer) -> Complexes:
    """The impedance matrix of the other windings, with the first shorted."""
    r = [winding.r_pct for winding in transformer.windings]
    z = [complex(r[a] + r[b], x) / 100 for (a, b), x in zip(((0, 1), (0, 2), (1, 2)), transformer.x_pct, strict=False)]
    mutual = (z[0] + z[1] - z[2]) / 2 if len(z) > 1 else 0
    return np.array([[z[0], mutual], [mutual, z[1]]] if len(z) > 1 else [z])


def _symmetric(rows: Matrix, size: int) -> Floats:
    matrix = np.zeros((size, size))
    for i, row in enumerate(rows):
        matrix[i, : i + 1] = matrix[: i + 1, i] = row[: i + 1]
    return matrix
