"""Which values the converters hold, once taps and angles have met their limits.

A pole of n converters can hold 2n values. They are taken in this order, each if it is independent of those before:
taps that cannot move, angles at their minimum, orders, DC voltages, the angles that the case wants, and stored taps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import null_space

from .. import bridge
from ..arrays import Floats
from ..telemetry.ranges import tap_range
from .dc import DcEquations, Hold

ANY_TAP = (0.01, 100.0)
# The AC voltage answers a change of mode, and can undo it. After so many changes, limits that are met stay met.
MAX_CHANGES = 12


class NoDcSolutionError(Exception):
    pass


@dataclass
class _Mode:
    """By running converter: the taps that are held, and who is at its least angle or has fallen back to current."""

    taps: dict[int, float]
    limited: set[int] = field(default_factory=set)
    by_current: set[int] = field(default_factory=set)


class DcModes:
    def __init__(self, equations: DcEquations, fixed_controls: bool, taps: Floats | None = None) -> None:
        """The held taps start at `taps`, or else as the case has them."""
        self._equations, dc, running = equations, equations.dc, equations.running
        self._records = records = [equations.grid.network.converters[c] for c in running]
        self._pole, self._role, self._order = dc.pole[running], dc.role[running], dc.order[running].copy()
        self._cos_min = np.cos(dc.angle_min[running])
        self._ranges = [tap_range(record) for record in records]
        self._taps = {
            k: self._ranges[k].anchor if taps is None else round(float(taps[running[k]]), 9)
            for k, r in enumerate(records)
            if not r.tap_free or (fixed_controls and r.tap_pu)
        }
        self._stepping = [k for k in self._taps if records[k].angle_max_deg is not None and not fixed_controls]
        self._mode, self.changes = _Mode(dict(self._taps)), 0
        self._freedom = {pole: self._freedom_of(pole) for pole in np.unique(self._pole).tolist()}
        for pole in self._freedom:
            if not np.isnan(self._order[self._pole == pole]).any():
                # The converter that should take the balance is out, so an inverter does.
                self._order[np.flatnonzero((self._pole == pole) & (self._role < 0))[0]] = np.nan

    def update(self, vm: Floats, one_limit: bool = False) -> Floats | None:
        """Set the holds that suit these AC voltages. If they have changed, return the DC solution with them.

        `one_limit` passes over the narrow mode with two converters at their least angles, which a weak AC grid can
        leave without a solution.
        """
        if not self._records:
            return None
        before, mode, passed = self._equations.holds, _Mode(dict(self._taps)), set[int]()
        if self.changes >= MAX_CHANGES:
            mode, self._stepping = self._mode, []
        for _ in range(8 * len(self._records)):
            self._equations.holds = self._holds(mode, vm)
            if (y := self._equations.solve_alone(vm)) is None:
                raise NoDcSolutionError(self._too_weak(mode, vm))
            if not (
                self._move_taps(mode, vm, y)
                or self._limit_angles(mode, passed, one_limit, vm, y)
                or self._fall_back(mode, vm, y)
            ):
                break
        else:
            raise NoDcSolutionError("the converters at their limits keep changing")
        self._mode = mode
        if self._equations.holds == before:
            return None
        self.changes += 1
        return y

    def check(self, vm: Floats, y: Floats) -> None:
        for k in np.flatnonzero(self._equations.of_each(vm, y, bridge.CURRENT).value < -1e-9).tolist():
            raise NoDcSolutionError(f"{self._equations.name(k)} would have to conduct backwards")

    def notes(self) -> list[str]:
        mode, name = self._mode, self._equations.name
        said = [(k, "is at its least angle, so its pole runs at a lower voltage") for k in sorted(mode.limited)]
        said += [(k, "has too low a voltage for a power order, and holds its current") for k in sorted(mode.by_current)]
        said += [(k, "has its tap at the end of its range") for k in mode.taps if k not in self._taps]
        return [f"{name(k)[0].upper()}{name(k)[1:]} {text}." for k, text in said]

    def _too_weak(self, mode: _Mode, vm: Floats) -> str:
        k = min(mode.limited or range(len(self._records)), key=lambda k: vm[self._equations.ac_node[k]])
        return f"{self._equations.name(k)} cannot carry its order at {vm[self._equations.ac_node[k]]:.3f} pu"

    def _freedom_of(self, pole: int) -> Floats:
        """A basis of the changes that keep Kirchhoff's law and leave the converters of other poles alone."""
        nodal = self._equations.nodal
        own = np.r_[np.ones(self._equations.nodes, np.bool_), np.tile(self._pole == pole, 2)]
        inner = null_space(nodal[:, own])
        basis = np.zeros((len(own), inner.shape[1]))
        basis[own] = inner
        return basis

    def _holds(self, mode: _Mode, vm: Floats) -> list[Hold]:
        holds, at = [], self._equations.start()
        for pole, freedom in self._freedom.items():
            members = np.flatnonzero(self._pole == pole).tolist()
            candidates = self._candidates(mode, members)
            rows = self._equations.evaluate(vm, at, candidates).jacobian[:, len(self._records) :]
            rows = rows / np.linalg.norm(rows, axis=1, keepdims=True) @ freedom
            chosen: list[Hold] = []
            for hold, row in zip(candidates, rows, strict=True):
                if len(chosen) < 2 * len(members) and (size := np.linalg.norm(row)) > 1e-8:
                    chosen.append(hold)
                    rows -= np.outer(rows @ row / size**2, row)
            if len(chosen) < 2 * len(members):
                raise NoDcSolutionError(
                    f"what the pole of {self._equations.name(members[0])} holds does not fix its state"
                )
            holds += chosen
        return holds

    def _candidates(self, mode: _Mode, members: list[int]) -> list[Hold]:
        records = {k: self._records[k] for k in members}
        ordered = sorted((k for k in members if not np.isnan(self._order[k])), key=lambda k: k in mode.limited)
        # A rectifier that has run out of angle leaves the current to an inverter, whose order is lower by the margin.
        short = [k for k in members if k in mode.limited and self._role[k] > 0]
        cut = [k for k in ordered if k in short] or (ordered if short else [])
        normal_kv = max((r.vd_kv for r in records.values() if r.vd_kv), default=None)
        orders = []
        for k in ordered:
            value = self._order[k] * (1 - records[k].margin_pct / 100 * (k in cut))
            if k in mode.by_current:
                value /= (
                    normal_kv or self._equations.dc.base_kv[self._equations.dc.pole_node[self._equations.running[k]]]
                )
            by_power = records[k].p_mw is not None and k not in mode.by_current
            orders.append(Hold(k, bridge.DC_POWER if by_power else bridge.CURRENT, value))
        return [
            *(Hold(k, bridge.TAP, mode.taps[k]) for k in members if k in mode.taps),
            *(Hold(k, bridge.COSINE, self._cos_min[k]) for k in members if k in mode.limited),
            *orders,
            *(Hold(k, bridge.VOLTAGE, r.vd_kv, r.compounding_ohm) for k, r in records.items() if r.vd_kv),
            *(
                Hold(k, bridge.COSINE, math.cos(math.radians(angle)))
                for k in sorted(members, key=lambda k: k in ordered)
                if (angle := records[k].angle_deg) is not None
            ),
            *(Hold(k, bridge.TAP, self._ranges[k].anchor) for k in members),
            *(Hold(k, bridge.COSINE, self._cos_min[k]) for k in members if k not in ordered),
        ]

    def _move_taps(self, mode: _Mode, vm: Floats, y: Floats) -> bool:
        """Stop free taps at the ends of their ranges, and step held ones until their angles are within their bands."""
        tap, cosine = (self._equations.of_each(vm, y, which).value for which in (bridge.TAP, bridge.COSINE))
        before = dict(mode.taps)
        for k, record in enumerate(self._records):
            low, high = record.tap_min_pu or ANY_TAP[0], record.tap_max_pu or ANY_TAP[1]
            if k not in mode.taps and not low - 1e-9 <= tap[k] <= high + 1e-9:
                mode.taps[k] = min(max(tap[k], low), high)
        for k in set(self._stepping) - mode.limited:
            # At a given DC voltage and current, the cosine is in proportion to the tap.
            positions, per_cosine = self._ranges[k], tap[k] / max(cosine[k], 1e-3)
            cos_max = math.cos(math.radians(self._records[k].angle_max_deg or 0))
            highest = positions.beyond(self._cos_min[k] * per_cosine, upward=False)
            wanted = min(max(mode.taps[k], positions.beyond(cos_max * per_cosine, upward=True)), highest)
            if abs(wanted - mode.taps[k]) > 1e-6:
                mode.taps[k] = self._taps[k] = wanted
        return mode.taps != before

    def _limit_angles(self, mode: _Mode, passed: set[int], one_limit: bool, vm: Floats, y: Floats) -> bool:
        """The converter that is furthest under its least angle sets the voltage of its pole.

        It takes over from the one that did. If that one then falls under its own limit again, both stay there, and
        the current is what the two voltages give.
        """
        excess = self._equations.of_each(vm, y, bridge.COSINE).value / self._cos_min - 1
        changed = False
        for pole in self._freedom:
            members = np.flatnonzero(self._pole == pole).tolist()
            worst = max(members, key=lambda k: excess[k])
            if excess[worst] > 1e-7 and worst not in mode.limited and not (one_limit and worst in passed):
                if worst not in passed and self.changes < MAX_CHANGES:
                    mode.limited -= set(members)
                    for k in set(members) - set(self._taps) - {worst}:
                        mode.taps.pop(k, None)
                passed.add(worst)
                mode.limited.add(worst)
                changed = True
        return changed

    def _fall_back(self, mode: _Mode, vm: Floats, y: Floats) -> bool:
        vd = self._equations.of_each(vm, y, bridge.VOLTAGE).value
        low = {k for k, r in enumerate(self._records) if r.p_mw and vd[k] < (r.current_order_below_kv or -math.inf)}
        changed = not low <= mode.by_current
        mode.by_current |= low
        return changed
