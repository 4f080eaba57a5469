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
from ..hvdc.system import TYPICAL_ANGLE_DEG
from ..timeline import Timeline

# The steps that stand in where a position is continuous. That of a shunt is a share of its range.
TAP_STEP_PU, SHIFT_STEP_DEG, SHUNT_STEP, CONVERTER_TAP_STEP_PU = 0.00625, 0.5, 0.05, 0.0125
ANGLE_BAND_DEG = 2.5
# Under this voltage they wait: it is a fault, or the bus is dead.
BLOCKED_BELOW_PU = 0.6

# The kinds of setting, in the order in which a `Grid` has them.
_TAP, _SHIFT, _SHUNT = range(3)


class _Steppers:
    """Each keeps a value in a band, which is widened to hold the start, and whenever one step jumps right over it."""

    def __init__(self, timings: list[Stepping], low: Floats, high: Floats, start: Floats) -> None:
        self.on = np.ones(len(low), np.bool_)
        self.low, self.high = np.fmin(low, start - 1e-4 * np.abs(start)), np.fmax(high, start + 1e-4 * np.abs(start))
        self._first_s, self._next_s = floats(t.first_s for t in timings), floats(t.next_s for t in timings)
        self._side, self._due_s, self._since_s = np.zeros(len(low)), np.zeros(len(low)), np.full(len(low), np.inf)

    def due(self, value: Floats, able: Bools, seconds: float) -> list[tuple[int, bool]]:
        """Those that step now, and whether their value must rise."""
        side = ((value < self.low) * 1.0 - (value > self.high)) * (able & self.on)
        self._since_s += seconds
        jumped = (side * self._side < 0) & (self._since_s <= 1.5 * seconds)
        room = 0.1 * (self.high - self.low)
        self.low[jumped], self.high[jumped] = (
            np.minimum(self.low, value - room)[jumped],
            np.maximum(self.high, value + room)[jumped],
        )
        side[jumped] = 0
        self._due_s[:] = np.where(side == self._side, self._due_s - seconds, self._first_s)
        self._side[:], now = side, np.flatnonzero((side != 0) & (self._due_s < 1e-9))
        self._due_s[now], self._since_s[now] = self._next_s[now], 0
        return [(k, side[k] > 0) for k in now.tolist()]


def _stepped(positions: Range, present: float, upward: bool, usual_step: float) -> float:
    step = 1e-4 if positions.levels else positions.step or usual_step
    return positions.beyond(present + (step if upward else -step), upward)


class NetworkSteppers:
    """The controls of transformers and shunts."""

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline, grid = core, timeline, core.grid
        network, branches = grid.network, len(grid.branches)
        self._setting = ints(core.controllers[k].element for k in core.controllers.of_kind("setting"))
        self._ranges: list[Range] = []
        bands, buses, timings = [], [], []
        for setting in self._setting.tolist():
            if setting < 2 * branches:
                transformer = network.transformers[setting % branches - len(network.lines)]
                control, own, timing = transformer.control, transformer.to_bus, network.automation.taps
                positions = shift_range(transformer) if setting >= branches else tap_range(transformer)
            else:
                shunt = network.shunts[setting - 2 * branches]
                control, own, timing = shunt.control, shunt.bus, network.automation.shunts
                positions = shunt_range(shunt)
                if shunt.filter_band_mvar:
                    bands.append(("filter", -shunt.filter_band_mvar, shunt.filter_band_mvar))
                    control = None
            bands += [control.band] if control else []
            buses.append(grid.buses.find(control.bus if control and control.bus else own))
            timings.append(timing)
            self._ranges += [positions] if positions else []
        self._what, self._bus = np.array([band[0] for band in bands], str), ints(buses)
        self.steppers = _Steppers(timings, floats(b[1] for b in bands), floats(b[2] for b in bands), self._values())

    def tick(self, seconds: float) -> None:
        if not len(self._setting):
            return
        core, topology = self._core, self._core.topology
        own = np.r_[topology.from_node, topology.from_node, topology.shunt_node][self._setting]
        far = np.r_[topology.to_node, topology.to_node, topology.shunt_node][self._setting]
        kept = topology.bus_node[self._bus]
        connected = (
            np.isin(own, topology.bus_node) & np.isin(far, topology.bus_node)
            if topology.closed.sum() < len(topology.closed)
            else True
        )
        able = (
            connected
            & (topology.island[own] == topology.island[kept])
            & (np.abs(core.network.voltage[kept]) > BLOCKED_BELOW_PU)
        )
        for k, must_rise in self.steppers.due(self._values(), able, seconds):
            setting, positions = int(self._setting[k]), self._ranges[k]
            usual = (TAP_STEP_PU, SHIFT_STEP_DEG, SHUNT_STEP * (positions.high - positions.low))[self._kind(setting)]
            value = _stepped(positions, core.settings[setting], must_rise == self._rises_with(k), usual)
            if abs(value - core.settings[setting]) > 1e-9:
                core.change_setting(setting, round(value, 6))
                self._timeline.say(f"{core.grid.setting_name(setting)} steps to {value:.5g}")

    def _kind(self, setting: int) -> int:
        branches = len(self._core.grid.branches)
        return _TAP if setting < branches else _SHIFT if setting < 2 * branches else _SHUNT

    def _values(self) -> Floats:
        """A filter keeps what the shunts at its bus give, less what the converters there draw."""
        core, topology, grid = self._core, self._core.topology, self._core.grid
        vm = np.abs(core.network.voltage)
        values = vm[topology.bus_node[self._bus]]
        if (on_flow := (self._what == "p") | (self._what == "q")).any():
            flow = core.end_power()[self._setting[on_flow] % len(grid.branches)] * grid.base_mva
            values[on_flow] = np.where(self._what[on_flow] == "p", flow.real, flow.imag)
        if (filters := self._what == "filter").any():
            given = core.admittances.shunt.imag * vm[topology.shunt_node] ** 2 * grid.base_mva
            buses, mvar = np.r_[grid.shunts.bus, grid.converters.bus], np.r_[given, -core.hvdc.converters.power.imag]
            values[filters] = sum_at(buses, mvar, len(grid.buses)).real[self._bus[filters]]
        return values

    def _rises_with(self, k: int) -> bool:
        """Whether the kept value rises with the setting. A tap raises the voltage on its from side."""
        setting, grid = int(self._setting[k]), self._core.grid
        if self._kind(setting) == _SHUNT or self._what[k] != "v":
            return self._kind(setting) == _SHUNT
        ends = [grid.from_bus[setting], grid.to_bus[setting]]
        if self._bus[k] in ends:
            return bool(self._bus[k] == ends[0])
        graph = coo_array((np.abs(grid.impedance), (grid.from_bus, grid.to_bus)), shape=(len(grid.buses),) * 2)
        near, far = dijkstra(graph.tocsr(), directed=False, indices=self._bus[[k]])[0, ends]
        return bool(near < far)


class ConverterTaps:
    """A converter that holds a current keeps its angle in a band. Any other keeps its DC voltage within a step."""

    def __init__(self, core: Core, timeline: Timeline) -> None:
        self._core, self._timeline, network = core, timeline, core.grid.network
        self._converters = ints(core.controllers[k].element for k in core.controllers.of_kind("converter_tap"))
        records, self._by_angle = (
            [network.converters[k] for k in self._converters],
            ~core.hvdc.converters.sets_voltage[self._converters],
        )
        self._ranges = [tap_range(record) for record in records]
        step, kv = (
            floats(r.step or CONVERTER_TAP_STEP_PU for r in self._ranges),
            core.hvdc.converters.vd_normal[self._converters],
        )
        wanted, most = (
            floats(r.angle_deg or TYPICAL_ANGLE_DEG for r in records),
            floats(r.angle_max_deg for r in records),
        )
        least = np.degrees(core.grid.dc.angle_min[self._converters])
        low = np.where(np.isnan(most), np.maximum(wanted - ANGLE_BAND_DEG, least), least) + 0.01
        low, high = np.where(
            self._by_angle,
            [low, np.where(np.isnan(most), wanted + ANGLE_BAND_DEG, most)],
            [kv * (1 - step), kv * (1 + step)],
        )
        self.steppers = _Steppers([network.automation.converter_taps] * len(records), low, high, self._values())

    def tick(self, seconds: float) -> None:
        if not len(self._converters):
            return
        core, c = self._core, self._core.hvdc.converters
        able = c.running & np.isnan(c.forced) & (np.abs(core.network.voltage[c.node]) > BLOCKED_BELOW_PU)
        values, pole = self._values(), c.pole[self._converters]
        taken_over = (c.running & c.sets_voltage & (np.abs(c.shortfall) >= 0.5 * c.own_margin))[self._converters]
        # While its current controller has stepped in, a converter cannot raise the voltage. If that is too high, it
        # steps down to hand the current back, and the others wait: else they would chase its voltage upward.
        yielding = taken_over & ~self._by_angle & self.steppers.on & (values > self.steppers.high)
        waiting = (taken_over & ~yielding) | (self._by_angle & np.isin(pole, pole[yielding]))
        for k, must_rise in self.steppers.due(values, able[self._converters] & ~waiting, seconds):
            converter = self._converters[k]
            value = _stepped(self._ranges[k], c.tap[converter], not must_rise, CONVERTER_TAP_STEP_PU)
            if abs(value - c.tap[converter]) > 1e-9:
                c.tap[converter] = value
                core.touch()
                self._timeline.say(f"converter_tap:{core.grid.dc.converters[converter]} steps to {value:.5g}")

    def _values(self) -> Floats:
        core, dc = self._core, self._core.grid.dc
        state = core.hvdc.state(core.x_dc)
        kv = dc.role * (state.node_kv[dc.cathode] - state.node_kv[dc.anode])
        running = core.hvdc.converters.running[self._converters]
        return np.where(
            running,
            np.where(self._by_angle, np.degrees(state.angle_rad)[self._converters], kv[self._converters]),
            np.nan,
        )
