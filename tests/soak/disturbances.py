"""The scenario of a soak: seeded random faults on the grid, its meters and its links, each of which ends."""

import random
from itertools import chain

import numpy as np

from gridloop.grid.powerflow import operating_point, solve_power_flow
from gridloop.grid.telemetry.kinds import BINARY, Kind
from gridloop.scenarios import events
from gridloop.scenarios.plants import plant_model_of

SHORT_CIRCUITS = ("three-phase", "phase-earth", "phase-phase", "two-phase-earth")
# A line is left alone if the grid, without it, has a voltage this far from the case's own.
MOST_SAG_PU = 0.1
QUIET_END_S = 10.0
# In the warm-up, false statuses come so many times as often. They fill the estimator's cache of topologies.
WARM_UP_SPEEDUP = 6
WARM_UP_S = 450.0


class Disturbances:
    """Draws the events of a soak.

    The grid, the meters, the statuses and the links each have one fault at a time, on average `every_s` apart.

    The four overlap by chance. Each goes through all its kinds before any comes again. The `spare` line, the one that
    carries least, is the outside client's to switch.
    """

    def __init__(self, scenario, every_s, end_s):
        self._grid = scenario.grid
        self._points = scenario.points
        self._step_s = scenario.step_s
        self._random = random.Random(scenario.plan.seed)
        self._every_s = every_s
        self._end_s = end_s
        self._scan_s = 1 / scenario.plan.scans_per_s
        self.spare, self._lines = _lines_to_switch(self._grid)

    def events(self):
        lanes = [self._lane(kinds) for kinds in (self._of_grid(), self._of_meters(), self._of_links())]
        return sorted(chain(*lanes, self._lane(self._of_statuses(), WARM_UP_SPEEDUP)), key=lambda event: event.at_s)

    def _lane(self, kinds, warm_up_speedup=1):
        draw = self._random
        t = 0.0
        while True:
            for kind in draw.sample(kinds, len(kinds)):
                every_s = self._every_s / (warm_up_speedup if t < min(self._end_s / 4, WARM_UP_S) else 1)
                rest_s, for_s = (self._on_step(draw.uniform(*of) * every_s) for of in ((0.5, 1.1), (0.1, 0.3)))
                start = round(t + rest_s, 6)
                t = round(t + rest_s + for_s, 6)
                if t + for_s + QUIET_END_S > self._end_s:
                    return
                yield from kind(start, for_s)

    def _on_step(self, seconds):
        return round(round(seconds / self._step_s) * self._step_s, 6)

    def _named(self, kind):
        return [self._points[row] for row in self._points.of(kind).tolist()]

    def _of_grid(self):
        grid = self._grid
        draw = self._random
        governed = [(p, grid.network.generators[p.element].p_mw) for p in self._named(Kind.P_SET) if p.accepts]
        governed = [(point.name, p_mw) for point, p_mw in governed if p_mw > 0]

        def short_circuit(t, **keys):
            for_s = self._on_step(draw.uniform(0.05, 0.1))
            return events.Fault(at_s=t, for_s=for_s, kind=draw.choice(SHORT_CIRCUITS), x_pu=0.02, **keys)

        def line_fault(t, for_s):
            line = draw.choice(self._lines)
            yield short_circuit(t, branch=line, position=round(draw.uniform(0.1, 0.9), 2), trip=True)
            yield events.Switch(at_s=t + for_s, do="close", branch=line)

        def bus_fault(t, _):
            yield short_circuit(t, bus=grid.buses[grid.from_bus[grid.find_branch(draw.choice(self._lines))]])

        def switching(t, for_s):
            line = draw.choice(self._lines)
            yield events.Switch(at_s=t, do="open", branch=line)
            yield events.Switch(at_s=t + for_s, do="close", branch=line)

        def load_step(t, for_s):
            load = draw.choice(grid.loads.names)
            scale = draw.uniform(0.85, 1.15)
            yield events.ChangeLoad(at_s=t, load=load, scale=scale)
            yield events.ChangeLoad(at_s=t + for_s, load=load, scale=1 / scale)

        def load_ramp(t, for_s):
            scale = draw.uniform(0.98, 1.02)
            yield events.ChangeLoad(at_s=t, scale=scale, over_s=for_s / 2)
            yield events.ChangeLoad(at_s=t + for_s, scale=1 / scale, over_s=for_s / 2)

        def generation(t, for_s):
            point, p_mw = draw.choice(governed)
            yield events.Set(at_s=t, point=point, value=p_mw * draw.uniform(0.9, 0.99))
            yield events.Set(at_s=t + for_s, point=point, value=p_mw)

        def pole_block(t, for_s):
            converter = draw.choice(grid.dc.converters)
            yield events.Block(at_s=t, do="block", converter=converter)
            yield events.Block(at_s=t + for_s, do="deblock", converter=converter)

        def dc_fault(t, _):
            yield events.DcFault(at_s=t, for_s=0.1, dc_line=draw.choice(grid.dc.lines), position=draw.random())

        possible = (
            (self._lines, (line_fault, bus_fault, switching)),
            (grid.loads.names, (load_step, load_ramp)),
            (governed, (generation,)),
            (grid.dc.converters, (pole_block,)),
            (grid.dc.lines, (dc_fault,)),
        )
        return [kind for needed, kinds in possible if needed for kind in kinds]

    def _of_meters(self):
        draw = self._random
        meters = [p for p in self._points if p.sigma > 0 and p.kind not in BINARY]

        def error(keys):
            def spoil(t, for_s):
                meter = draw.choice(meters)
                size = draw.choice((-1, 1)) * draw.uniform(3, 50) * meter.sigma
                yield events.MeterError(at_s=t, for_s=for_s, point=meter.name, **keys(size, for_s))

            return spoil

        return [
            error(lambda size, _: {"bias": size}),
            error(lambda size, for_s: {"drift_per_s": size / for_s}),
            error(lambda size, _: {"spike": size, "every_s": 3 * self._scan_s}),
            error(lambda *_: {"scale": draw.uniform(0.5, 1.5)}),
            error(lambda *_: {"reversed": True}),
            error(lambda *_: {"stuck": True}),
        ]

    def _of_statuses(self):
        draw = self._random
        statuses = [point.name for point in self._named(Kind.STATUS)]

        def false(mode):
            return lambda t, for_s: [events.FalseStatus(at_s=t, for_s=for_s, breaker=draw.choice(statuses), mode=mode)]

        return [false(mode) for mode in ("inverted", "stuck", "chattering")]

    def _of_links(self):
        draw = self._random
        rtus = list(self._points.rtus)

        def fault(protocols=(None, "modbus", "mqtt"), **ranges):
            def spoil(t, for_s):
                keys = {key: draw.uniform(*of) if isinstance(of, tuple) else of for key, of in ranges.items()}
                rtu = draw.choice(rtus) if draw.random() < 0.75 else None
                yield events.LinkFault(at_s=t, for_s=for_s, rtu=rtu, protocol=draw.choice(protocols), **keys)

            return spoil

        return [
            fault(delay_s=(0.05, 1.5)),
            fault(jitter_s=(0.05, 1.5)),
            fault(loss_pct=(5, 50)),
            fault(duplicate_pct=(20, 100)),
            fault(reorder_pct=(10, 50)),
            fault(outage=True),
            fault(("modbus",), exception=6, exception_pct=(20, 100)),
            fault(clock_skew_s=(-30, 30)),
            lambda t, for_s: [events.Silence(at_s=t, for_s=for_s, rtu=draw.choice(rtus))],
        ]


def _lines_to_switch(grid):
    """Return the spare line's status point, or None, and the other lines that the grid can do without meanwhile."""
    start = operating_point(grid).solution
    lines = range(len(grid.network.lines))

    def can_do_without(*out):
        closed = grid.closed.copy()
        closed[[breaker for k in out for breaker in plant_model_of(grid).breakers("branch", grid.ends[k])]] = False
        state = solve_power_flow(grid, q_limits=False, fixed_controls=True, closed=closed).solution
        if not state:
            return False
        islands = [len(set(each.topology.island[each.topology.bus_node])) for each in (start, state)]
        return (
            islands[0] == islands[1] and np.nanmax(abs(abs(state.bus_voltage) - abs(start.bus_voltage))) < MOST_SAG_PU
        )

    by_current = sorted((k for k in lines if abs(start.end_current[k])), key=lambda k: abs(start.end_current[k]))
    sound = [k for k in by_current if can_do_without(k)]
    if beside_spare := [grid.ends[k] for k in sound[1:] if can_do_without(sound[0], k)]:
        return "status:" + grid.switches[plant_model_of(grid).breakers("branch", grid.ends[sound[0]])[0]], beside_spare
    return None, [grid.ends[k] for k in sound]
