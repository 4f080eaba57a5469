"""Chooses the control mode of each converter: which values it holds, once taps and angles have met their limits.

A pole of n converters can hold 2n values. They are taken in this order, each if it is independent of those before:
taps that cannot move, angles at their minimum, orders, DC voltages, the angles that the case wants, and stored taps.

Here a converter's index counts the running converters only. `vm` and `y` are as in `dc.py`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import null_space

from .. import bridge
from ..arrays import Floats, first_true
from ..telemetry.ranges import tap_range
from .dc import DcEquations, Hold

# The range of a free tap whose case gives it no limits.
UNLIMITED_TAP_MIN = 0.01
UNLIMITED_TAP_MAX = 100.0
# The AC voltage answers a change of mode, and can undo it. After so many changes, limits that are met stay met.
MAX_CHANGES = 12
# The number of modes, for each running converter, that one update tries before it gives up.
MAX_TRIALS_PER_CONVERTER = 8
# Differences up to these sizes are rounding.
CURRENT_TOLERANCE_KA = 1e-9
TAP_LIMIT_TOLERANCE = 1e-9
TAP_MOVE_TOLERANCE = 1e-6
COSINE_TOLERANCE = 1e-7
TAP_DECIMALS = 9
# A control equation is independent of the chosen ones if this much of its unit gradient lies outside theirs.
INDEPENDENCE = 1e-8
# Keeps a division finite at an angle of 90 degrees.
MIN_COSINE = 1e-3


class NoDcSolutionError(Exception):
    """The DC equations have no solution in any mode that was tried."""


@dataclass
class _Mode:
    """The control mode of all running converters.

    Attributes:
        held_taps: The tap of each converter whose tap is not free to move.
        at_min_angle: The converters that are at their least firing or extinction angle.
        on_current_order: The converters whose power order has fallen back to a current order.
    """

    held_taps: dict[int, float]
    at_min_angle: set[int] = field(default_factory=set)
    on_current_order: set[int] = field(default_factory=set)


class DcModes:
    """Sets `DcEquations.holds` to suit the AC voltages. `changes` counts how often it has changed them."""

    def __init__(self, equations: DcEquations, fixed_controls: bool, taps: Floats | None = None) -> None:
        """Start with the held taps at `taps`, which is indexed among all converters, or else as the case has them."""
        dc = equations.dc
        running = equations.running
        self._equations = equations
        self._records = [equations.grid.network.converters[converter] for converter in running]
        self._pole = dc.pole[running]
        self._role = dc.mode_sign[running]
        self._order = dc.order[running].copy()
        self._cos_min_angle = np.cos(dc.angle_min_rad[running])
        self._tap_ranges = [tap_range(record) for record in self._records]
        # These taps are held in every mode. A free tap is held only while it is at the end of its range.
        self._fixed_taps = {
            k: self._tap_ranges[k].anchor if taps is None else round(float(taps[running[k]]), TAP_DECIMALS)
            for k, record in enumerate(self._records)
            if not record.tap_free or (fixed_controls and record.tap_pu)
        }
        self._with_stepping_tap = [
            k for k in self._fixed_taps if self._records[k].angle_max_deg is not None and not fixed_controls
        ]
        self._mode = _Mode(dict(self._fixed_taps))
        self.changes = 0
        self._free_directions = {pole: self._find_free_directions(pole) for pole in np.unique(self._pole).tolist()}
        for pole in self._free_directions:
            on_pole = self._pole == pole
            if not np.isnan(self._order[on_pole]).any():
                # The converter that should take the balance is out, so the first inverter does.
                self._order[np.flatnonzero(on_pole & (self._role < 0))[0]] = np.nan

    def update(self, vm: Floats, one_limit: bool = False) -> Floats | None:
        """Set the holds that suit these AC voltages. If they have changed, return the DC solution with them.

        `one_limit` passes over the narrow mode with two converters at their least angles, which a weak AC grid can
        leave without a solution.
        """
        if not self._records:
            return None
        holds_before = self._equations.holds
        if self.changes < MAX_CHANGES:
            mode = _Mode(dict(self._fixed_taps))
        else:
            mode = self._mode
            self._with_stepping_tap = []
        once_limited: set[int] = set()
        for _ in range(MAX_TRIALS_PER_CONVERTER * len(self._records)):
            self._equations.holds = self._choose_holds(mode, vm)
            y = self._equations.solve_alone(vm)
            if y is None:
                raise NoDcSolutionError(self._describe_failure(mode, vm))
            # Only the first kind of change that applies is made, since it alters what the others would find.
            mode_changed = (
                self._move_taps(mode, vm, y)
                or self._limit_angles(mode, vm, y, once_limited=once_limited, one_limit=one_limit)
                or self._fall_back_to_current(mode, vm, y)
            )
            if not mode_changed:
                break
        else:
            raise NoDcSolutionError("the converters at their limits keep changing")
        self._mode = mode
        if self._equations.holds == holds_before:
            return None
        self.changes += 1
        return y

    def check_currents(self, vm: Floats, y: Floats) -> None:
        """Raise `NoDcSolutionError` if the current of any converter is negative."""
        current_ka = self._equations.quantity(vm, y, bridge.CURRENT).value
        backwards = first_true(current_ka < -CURRENT_TOLERANCE_KA)
        if backwards is not None:
            name = self._equations.converter_id(backwards)
            raise NoDcSolutionError(f"converter {name} would have to conduct backwards")

    def notes(self) -> list[str]:
        """Return a sentence for each converter that is not in the mode that the case asks for."""
        mode = self._mode
        at_tap_limit = [k for k in mode.held_taps if k not in self._fixed_taps]
        return [
            f"Converter {self._equations.converter_id(k)} {text}."
            for converters, text in (
                (sorted(mode.at_min_angle), "is at its least angle, so its pole runs at a lower voltage"),
                (sorted(mode.on_current_order), "has too low a voltage for a power order, and holds its current"),
                (at_tap_limit, "has its tap at the end of its range"),
            )
            for k in converters
        ]

    def _describe_failure(self, mode: _Mode, vm: Floats) -> str:
        """Name the converter with the lowest AC voltage, among those at their least angle if there are any."""
        ac_vm = vm[self._equations.ac_node]
        weakest = min(mode.at_min_angle or range(len(self._records)), key=lambda k: ac_vm[k])
        return f"converter {self._equations.converter_id(weakest)} cannot carry its order at {ac_vm[weakest]:.3f} pu"

    def _converters_on(self, pole: int) -> list[int]:
        return [int(k) for k in np.flatnonzero(self._pole == pole)]

    def _find_free_directions(self, pole: int) -> Floats:
        """Return a basis of the changes in `y` that keep Kirchhoff's law and leave other poles' converters alone."""
        may_change = np.r_[np.ones(self._equations.dc_node_count, np.bool_), np.tile(self._pole == pole, 2)]
        reduced_basis = null_space(self._equations.nodal[:, may_change])
        basis = np.zeros((len(may_change), reduced_basis.shape[1]))
        basis[may_change] = reduced_basis
        return basis

    def _choose_holds(self, mode: _Mode, vm: Floats) -> list[Hold]:
        """Return two holds for each converter: pole by pole, the first candidates that are independent."""
        holds = []
        start = self._equations.start()
        for pole, free_directions in self._free_directions.items():
            converters = self._converters_on(pole)
            needed = 2 * len(converters)
            candidates = self._candidate_holds(mode, converters)
            gradients = self._equations.evaluate(vm, start, candidates).jacobian[:, len(self._records) :]
            gradients = gradients / np.linalg.norm(gradients, axis=1, keepdims=True) @ free_directions
            chosen: list[Hold] = []
            for hold, gradient in zip(candidates, gradients, strict=True):
                if len(chosen) == needed:
                    break
                length = np.linalg.norm(gradient)
                if length > INDEPENDENCE:
                    chosen.append(hold)
                    # As in Gram-Schmidt, the later candidates keep only what is orthogonal to this one.
                    gradients -= np.outer(gradients @ gradient / length**2, gradient)
            if len(chosen) < needed:
                name = self._equations.converter_id(converters[0])
                raise NoDcSolutionError(f"what the pole of converter {name} holds does not fix its state")
            holds += chosen
        return holds

    def _candidate_holds(self, mode: _Mode, converters: list[int]) -> list[Hold]:
        """Return all that the converters of one pole could hold, in the order of priority."""
        with_order = [k for k in converters if not np.isnan(self._order[k])]
        without_order = [k for k in converters if k not in with_order]
        holds = [Hold(k, bridge.TAP, mode.held_taps[k]) for k in converters if k in mode.held_taps]
        holds += [Hold(k, bridge.COSINE, self._cos_min_angle[k]) for k in converters if k in mode.at_min_angle]
        holds += self._order_holds(mode, converters, with_order)
        for k in converters:
            record = self._records[k]
            if record.vd_kv:
                holds.append(Hold(k, bridge.VOLTAGE, record.vd_kv, per_ka=record.compounding_ohm))
        for k in without_order + with_order:
            angle_deg = self._records[k].angle_deg
            if angle_deg is not None:
                holds.append(Hold(k, bridge.COSINE, math.cos(math.radians(angle_deg))))
        holds += [Hold(k, bridge.TAP, self._tap_ranges[k].anchor) for k in converters]
        holds += [Hold(k, bridge.COSINE, self._cos_min_angle[k]) for k in without_order]
        return holds

    def _order_holds(self, mode: _Mode, converters: list[int], with_order: list[int]) -> list[Hold]:
        """Return the power and current orders of one pole. Those of converters at their least angle come last."""
        dc = self._equations.dc
        # A rectifier that has run out of angle leaves the current to an inverter, whose order is lower by the margin.
        limited_rectifiers = [k for k in converters if k in mode.at_min_angle and self._role[k] > 0]
        reduced = [k for k in with_order if k in limited_rectifiers]
        if limited_rectifiers and not reduced:
            reduced = with_order
        scheduled_kv = max(self._records[k].vd_kv or 0.0 for k in converters)
        holds = []
        for k in sorted(with_order, key=lambda k: k in mode.at_min_angle):
            order = self._order[k]
            if k in reduced:
                order *= 1 - self._records[k].margin_pct / 100
            if k in mode.on_current_order:
                normal_kv = scheduled_kv or dc.base_kv[dc.pole_node[self._equations.running[k]]]
                holds.append(Hold(k, bridge.CURRENT, order / normal_kv))
            elif self._records[k].p_mw is not None:
                holds.append(Hold(k, bridge.DC_POWER, order))
            else:
                holds.append(Hold(k, bridge.CURRENT, order))
        return holds

    def _move_taps(self, mode: _Mode, vm: Floats, y: Floats) -> bool:
        """Stop free taps at the ends of their ranges, and step held ones until their angles are within their bands.

        Return whether any held tap has changed.
        """
        tap = self._equations.quantity(vm, y, bridge.TAP).value
        cosine = self._equations.quantity(vm, y, bridge.COSINE).value
        taps_before = dict(mode.held_taps)
        for k, record in enumerate(self._records):
            low = record.tap_min_pu or UNLIMITED_TAP_MIN
            high = record.tap_max_pu or UNLIMITED_TAP_MAX
            if k not in mode.held_taps and not low - TAP_LIMIT_TOLERANCE <= tap[k] <= high + TAP_LIMIT_TOLERANCE:
                mode.held_taps[k] = min(max(tap[k], low), high)
        for k in set(self._with_stepping_tap) - mode.at_min_angle:
            # At a given DC voltage and current, the cosine is in proportion to the tap.
            tap_per_cosine = tap[k] / max(cosine[k], MIN_COSINE)
            cos_max_angle = math.cos(math.radians(self._records[k].angle_max_deg or 0))
            lowest = self._tap_ranges[k].next_position(cos_max_angle * tap_per_cosine, upward=True)
            highest = self._tap_ranges[k].next_position(self._cos_min_angle[k] * tap_per_cosine, upward=False)
            position = min(max(mode.held_taps[k], lowest), highest)
            if abs(position - mode.held_taps[k]) > TAP_MOVE_TOLERANCE:
                mode.held_taps[k] = position
                self._fixed_taps[k] = position
        return mode.held_taps != taps_before

    def _limit_angles(self, mode: _Mode, vm: Floats, y: Floats, once_limited: set[int], one_limit: bool) -> bool:
        """Put the converter of each pole that is furthest under its least angle at that angle. Return whether any was.

        That converter then sets the voltage of its pole, and takes over from the one that did. If that one falls under
        its own limit again, which `once_limited` records, both stay there, and the current is what the two voltages
        give.
        """
        excess = self._equations.quantity(vm, y, bridge.COSINE).value / self._cos_min_angle - 1
        changed = False
        for pole in self._free_directions:
            converters = self._converters_on(pole)
            worst = max(converters, key=lambda k: excess[k])
            meets_limit = excess[worst] > COSINE_TOLERANCE and worst not in mode.at_min_angle
            if not meets_limit or (one_limit and worst in once_limited):
                continue
            if worst not in once_limited and self.changes < MAX_CHANGES:
                mode.at_min_angle -= set(converters)
                for k in set(converters) - set(self._fixed_taps) - {worst}:
                    mode.held_taps.pop(k, None)
            once_limited.add(worst)
            mode.at_min_angle.add(worst)
            changed = True
        return changed

    def _fall_back_to_current(self, mode: _Mode, vm: Floats, y: Floats) -> bool:
        """Turn a power order into a current order where the DC voltage is too low. Return whether any was turned."""
        vd_kv = self._equations.quantity(vm, y, bridge.VOLTAGE).value
        too_low = {
            k
            for k, record in enumerate(self._records)
            if record.p_mw and record.current_order_below_kv and vd_kv[k] < record.current_order_below_kv
        }
        changed = not too_low.issubset(mode.on_current_order)
        mode.on_current_order |= too_low
        return changed
