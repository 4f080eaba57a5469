"""Tap changers, phase shifters, switched shunts and filters, and converter taps: one step at a time, after a delay."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ...grid.arrays import Bools, Floats, floats, ints, sum_at
from ...grid.records.automation import Stepping
from ...grid.telemetry.points import Range
from ...grid.telemetry.ranges import shift_range, shunt_range, tap_range
from ..core import Core
from ..hvdc.start import TYPICAL_ANGLE_DEG
from ..timeline import Timeline

# The steps that stand in where a position is continuous. That of a shunt is a share of its range.
TAP_STEP_PU = 0.00625
SHIFT_STEP_DEG = 0.5
SHUNT_STEP = 0.05
CONVERTER_TAP_STEP_PU = 0.0125
# A converter keeps its angle within this of the nominal one, unless the case gives a band.
ANGLE_BAND_DEG = 2.5
# Under this voltage they wait: it is a fault, or the bus is dead.
BLOCKED_BELOW_PU = 0.6

# The kinds of setting, in the order in which a `Grid` has them.
_TAP, _SHIFT, _SHUNT = range(3)


class _StepTimers:
    """Times the steps of controls that each keep a value in a band from `low` to `high`.

    A band is widened to hold the start, and whenever one step jumps right over it.
    """

    def __init__(self, timings: list[Stepping], low: Floats, high: Floats, start: Floats) -> None:
        count = len(low)
        self.on = np.ones(count, np.bool_)
        self.low = np.fmin(low, start - 1e-4 * np.abs(start))
        self.high = np.fmax(high, start + 1e-4 * np.abs(start))
        self._first_delay_s = floats(timing.first_s for timing in timings)
        self._next_delay_s = floats(timing.next_s for timing in timings)
        self._direction = np.zeros(count)  # 1 where the value must rise, and -1 where it must fall
        self._remaining_s = np.zeros(count)
        self._since_step_s = np.full(count, np.inf)

    def due(self, value: Floats, enabled: Bools, seconds: float) -> list[tuple[int, bool]]:
        """Let `seconds` pass. Return the controls that step now, each with whether its value must rise."""
        direction = ((value < self.low) * 1.0 - (value > self.high)) * (enabled & self.on)
        self._since_step_s += seconds
        jumped = (direction * self._direction < 0) & (self._since_step_s <= 1.5 * seconds)
        margin = 0.1 * (self.high - self.low)
        self.low[jumped] = np.minimum(self.low, value - margin)[jumped]
        self.high[jumped] = np.maximum(self.high, value + margin)[jumped]
        direction[jumped] = 0

        self._remaining_s[:] = np.where(direction == self._direction, self._remaining_s - seconds, self._first_delay_s)
        self._direction[:] = direction
        stepping = np.flatnonzero((direction != 0) & (self._remaining_s < 1e-9))
        self._remaining_s[stepping] = self._next_delay_s[stepping]
        self._since_step_s[stepping] = 0
        return [(k, direction[k] > 0) for k in stepping.tolist()]


def _next_position(positions: Range, present: float, upward: bool, typical_step: float) -> float:
    """Return the position one step from the present one. Among listed levels, any small move reaches the next."""
    step = 1e-4 if positions.levels else positions.step or typical_step
    return positions.next_position(present + (step if upward else -step), upward)


class NetworkSteppers:
    """Runs the controls of transformers and shunts.

    Each regulates one quantity: `v` at a bus, `p` or `q` in its transformer, or the reactive balance of a `filter`.
    """

    def __init__(self, core: Core, timeline: Timeline) -> None:
        grid = core.grid
        network = grid.network
        branch_count = len(grid.branches)
        self._core = core
        self._timeline = timeline
        self._setting = ints(core.controllers[k].element for k in core.controllers.of_kind("setting"))
        self._ranges: list[Range] = []
        bands = []
        buses = []
        timings: list[Stepping] = []
        for setting in self._setting.tolist():
            kind = self._kind(setting)
            if kind == _SHUNT:
                shunt = network.shunts[setting - 2 * branch_count]
                control = shunt.control
                local_bus = shunt.bus
                positions = shunt_range(shunt)
                timings.append(network.automation.shunts)
                if shunt.filter_band_mvar:
                    bands.append(("filter", -shunt.filter_band_mvar, shunt.filter_band_mvar))
                    control = None
            else:
                transformer = network.transformers[setting % branch_count - len(network.lines)]
                control = transformer.control
                local_bus = transformer.to_bus
                positions = shift_range(transformer) if kind == _SHIFT else tap_range(transformer)
                timings.append(network.automation.taps)
            if control:
                bands.append(control.band)
            if positions:
                self._ranges.append(positions)
            buses.append(grid.buses.find(control.bus if control and control.bus else local_bus))
        self._quantity = np.array([quantity for quantity, _, _ in bands], str)
        self._regulated_bus = ints(buses)
        self.timers = _StepTimers(
            timings,
            low=floats(low for _, low, _ in bands),
            high=floats(high for _, _, high in bands),
            start=self._regulated_values(),
        )

    def tick(self, seconds: float) -> None:
        if not len(self._setting):
            return
        core = self._core
        for k, must_rise in self.timers.due(self._regulated_values(), self._enabled(), seconds):
            setting = int(self._setting[k])
            positions = self._ranges[k]
            typical_steps = {
                _TAP: TAP_STEP_PU,
                _SHIFT: SHIFT_STEP_DEG,
                _SHUNT: SHUNT_STEP * (positions.high - positions.low),
            }
            upward = must_rise == self._rises_with_setting(k)
            position = _next_position(positions, core.settings[setting], upward, typical_steps[self._kind(setting)])
            if abs(position - core.settings[setting]) > 1e-9:
                core.change_setting(setting, round(position, 6))
                self._timeline.report_message(f"{core.grid.setting_name(setting)} steps to {position:.5g}")

    def _enabled(self) -> Bools:
        """Return which controls are connected, in the island of their regulated bus, and not blocked by low voltage."""
        topology = self._core.topology
        near_node = np.r_[topology.from_node, topology.from_node, topology.shunt_node][self._setting]
        far_node = np.r_[topology.to_node, topology.to_node, topology.shunt_node][self._setting]
        regulated_node = topology.bus_node[self._regulated_bus]
        enabled: Bools = topology.island[near_node] == topology.island[regulated_node]
        enabled &= np.abs(self._core.network.voltage[regulated_node]) > BLOCKED_BELOW_PU
        if not topology.closed.all():
            enabled &= np.isin(near_node, topology.bus_node) & np.isin(far_node, topology.bus_node)
        return enabled

    def _kind(self, setting: int) -> int:
        branch_count = len(self._core.grid.branches)
        if setting < branch_count:
            return _TAP
        return _SHIFT if setting < 2 * branch_count else _SHUNT

    def _regulated_values(self) -> Floats:
        """Return what each control regulates.

        For a filter, that is what the shunts at its bus give, less what the converters there draw.
        """
        core = self._core
        topology = core.topology
        grid = core.grid
        vm_pu = np.abs(core.network.voltage)
        values = vm_pu[topology.bus_node[self._regulated_bus]]
        on_flow = (self._quantity == "p") | (self._quantity == "q")
        if on_flow.any():
            flow_mva = core.end_power()[self._setting[on_flow] % len(grid.branches)] * grid.base_mva
            values[on_flow] = np.where(self._quantity[on_flow] == "p", flow_mva.real, flow_mva.imag)
        is_filter = self._quantity == "filter"
        if is_filter.any():
            shunt_mvar = core.admittances.shunt.imag * vm_pu[topology.shunt_node] ** 2 * grid.base_mva
            buses = np.r_[grid.shunts.bus, grid.converters.bus]
            given_mvar = np.r_[shunt_mvar, -core.hvdc.converters.power.imag]
            values[is_filter] = sum_at(buses, given_mvar, len(grid.buses)).real[self._regulated_bus[is_filter]]
        return values

    def _rises_with_setting(self, k: int) -> bool:
        """Return whether the regulated value rises with the setting. A tap raises the voltage on its from side."""
        setting = int(self._setting[k])
        if self._kind(setting) == _SHUNT:
            return True
        if self._quantity[k] != "v":
            return False
        grid = self._core.grid
        ends = [grid.from_bus[setting], grid.to_bus[setting]]
        if self._regulated_bus[k] in ends:
            return bool(self._regulated_bus[k] == grid.from_bus[setting])
        # A remote bus is on the side to which it has the path of least impedance.
        graph = coo_array((np.abs(grid.impedance), (grid.from_bus, grid.to_bus)), shape=(len(grid.buses),) * 2)
        to_from_side, to_to_side = dijkstra(graph.tocsr(), directed=False, indices=self._regulated_bus[[k]])[0, ends]
        return bool(to_from_side < to_to_side)


class ConverterTaps:
    """Runs the tap changers of the converter transformers.

    A converter that holds a current keeps its angle in a band. Any other keeps its DC voltage within a step.
    """

    def __init__(self, core: Core, timeline: Timeline) -> None:
        network = core.grid.network
        self._core = core
        self._timeline = timeline
        self._converters = ints(core.controllers[k].element for k in core.controllers.of_kind("converter_tap"))
        records = [network.converters[k] for k in self._converters]
        self._by_angle = ~core.hvdc.converters.sets_voltage[self._converters]
        self._ranges = [tap_range(record) for record in records]

        nominal_deg = floats(record.angle_deg or TYPICAL_ANGLE_DEG for record in records)
        min_deg = np.degrees(core.grid.dc.angle_min_rad[self._converters])
        max_deg = floats(record.angle_max_deg for record in records)
        # The band starts just above the least angle, so that a converter which rests on it steps.
        low_deg = np.where(np.isnan(max_deg), np.maximum(nominal_deg - ANGLE_BAND_DEG, min_deg), min_deg) + 0.01
        high_deg = np.where(np.isnan(max_deg), nominal_deg + ANGLE_BAND_DEG, max_deg)
        step_pu = floats(positions.step or CONVERTER_TAP_STEP_PU for positions in self._ranges)
        normal_kv = core.hvdc.converters.vd_normal[self._converters]
        self.timers = _StepTimers(
            [network.automation.converter_taps] * len(records),
            low=np.where(self._by_angle, low_deg, normal_kv * (1 - step_pu)),
            high=np.where(self._by_angle, high_deg, normal_kv * (1 + step_pu)),
            start=self._regulated_values(),
        )

    def tick(self, seconds: float) -> None:
        if not len(self._converters):
            return
        core = self._core
        converters = core.hvdc.converters
        has_voltage = np.abs(core.network.voltage[converters.node]) > BLOCKED_BELOW_PU
        enabled = (converters.running & np.isnan(converters.forced_alpha) & has_voltage)[self._converters]
        values = self._regulated_values()
        pole = converters.pole[self._converters]
        # While its current controller has stepped in, a converter cannot raise the voltage. If that is too high, it
        # steps down to hand the current back, and the others wait: else they would chase its voltage upward.
        is_at_margin = np.abs(converters.shortfall) >= 0.5 * converters.active_margin
        took_current = (converters.running & converters.sets_voltage & is_at_margin)[self._converters]
        handing_back = took_current & ~self._by_angle & self.timers.on & (values > self.timers.high)
        waiting = (took_current & ~handing_back) | (self._by_angle & np.isin(pole, pole[handing_back]))
        for k, must_rise in self.timers.due(values, enabled & ~waiting, seconds):
            converter = self._converters[k]
            tap = _next_position(self._ranges[k], converters.tap[converter], not must_rise, CONVERTER_TAP_STEP_PU)
            if abs(tap - converters.tap[converter]) > 1e-9:
                converters.tap[converter] = tap
                core.mark_changed()
                self._timeline.report_message(f"converter_tap:{core.grid.dc.converters[converter]} steps to {tap:.5g}")

    def _regulated_values(self) -> Floats:
        """Return each converter's angle in degrees or its DC voltage in kV, or NaN if it is not running."""
        core = self._core
        dc = core.grid.dc
        state = core.hvdc.state(core.x_dc)
        kv = dc.mode_sign * (state.node_kv[dc.cathode] - state.node_kv[dc.anode])
        values = np.where(self._by_angle, np.degrees(state.angle_rad)[self._converters], kv[self._converters])
        return np.where(core.hvdc.converters.running[self._converters], values, np.nan)
