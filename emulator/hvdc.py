"""The DC system of a plant between steps: its start from the power flow, blocking, and what its meters see."""

from __future__ import annotations

import math

import numpy as np

from ..grid.arrays import Bools, Floats, floats
from ..grid.metering import DEFAULT_OVERLOAD
from ..grid.state import DcState, GridState
from .converters import EXTINCTION_LAG_S, FAST_FILTER_S, RECTIFIER_ALPHA_MAX, SLOW_FILTER_S, Converters
from .dc_circuit import build_circuit
from .devices.base import State

# The current margin is a share of the rated current, but leaves a lightly loaded link some current.
MARGIN_OF_RATED, MARGIN_OF_PRESENT = 0.1, 0.3
INVERTER_ALPHA_MIN = math.radians(100)
# Where the case gives no gains: the current loop's bandwidth, and ki / kp as at Foz (Oliveira, 1996, table 1).
TYPICAL_BANDWIDTH_RAD_S = 40.0
TYPICAL_RESET_PER_S = 25.0


class Hvdc:
    def __init__(self, solved: GridState) -> None:
        topology, start = solved.topology, solved.dc
        grid, running = topology.grid, topology.running
        self.dc = dc = grid.dc
        records, count = grid.network.converters, len(running)
        self.circuit = build_circuit(grid, running)

        # A converter that starts blocked is given the operating point that it would have at 1 pu.
        order, ordered, rectifier = start.order, ~np.isnan(dc.order), dc.role > 0
        angle = np.where(running, start.angle_rad, np.radians(floats(c.angle_deg or 17 for c in records)))
        vdo = dc.k_kv / start.tap * np.where(running, np.abs(solved.voltage[topology.converter_node]), 1)
        vd = np.where(running, dc.role * (start.node_kv[dc.cathode] - start.node_kv[dc.anode]), 0.9 * vdo)
        planned = self._shares(np.ones(count, np.bool_)) @ np.nan_to_num(np.where(dc.by_power, order / vd, order))
        current = np.where(running, start.current_ka, planned)
        alpha = np.where(rectifier, angle, np.arccos(2 * dc.rc_ohm * start.current_ka / vdo - np.cos(angle)))
        least = np.where(ordered, np.minimum(dc.angle_min, angle), angle)
        highest = np.where(
            rectifier, RECTIFIER_ALPHA_MAX, np.arccos(2 * dc.rc_ohm * start.current_ka / vdo - np.cos(least))
        )
        kp = floats(c.kp_rad_per_ka for c in records)
        kp = np.where(
            np.isnan(kp), TYPICAL_BANDWIDTH_RAD_S * self._loop_henry() / (vdo * np.maximum(np.sin(alpha), 0.25)), kp
        )
        ki = floats(c.ki_rad_per_ka_s for c in records)
        rated = np.fmax(floats(c.rated_a for c in records) / 1e3, current)
        rated = np.where([c.rated_a is None for c in records], 1.1 * DEFAULT_OVERLOAD * current, rated)

        self.converters = Converters(
            node=topology.converter_node.copy(),
            running=running.copy(),
            role=dc.role,
            k_kv=dc.k_kv,
            rc_ohm=dc.rc_ohm,
            tap=start.tap.copy(),
            by_power=dc.by_power,
            order=order.copy(),
            share=self._shares(running),
            margin=np.where(ordered, 0, np.minimum(MARGIN_OF_RATED * rated, MARGIN_OF_PRESENT * current)),
            current_max=rated,
            vd_normal=vd,
            alpha_min=np.where(rectifier, least, np.minimum(INVERTER_ALPHA_MIN, alpha - 0.1)),
            cos_gamma=np.cos(least),
            kp=kp,
            ki=np.where(np.isnan(ki), TYPICAL_RESET_PER_S * kp, ki),
            target=np.zeros(count),
            error=np.zeros(count),
            alpha=alpha,
            vdo=vdo,
            vc=dc.role * vd + dc.r_ohm * start.current_ka,
            power=np.zeros(count, np.complex128),
            exact_q=dc.exact_q,
            base_mva=grid.base_mva,
        )
        self.states = [
            *(State(value) for value in np.r_[start.current_ka, start.line_ka, start.electrode_ka]),
            *(State(value, 0.0, low) for value, low in zip(alpha, self.converters.alpha_min, strict=True)),
            *(State(value, 1 / EXTINCTION_LAG_S) for value in highest),
            *(State(value, 1 / FAST_FILTER_S) for value in vd * running),
            *(State(value, 1 / SLOW_FILTER_S) for value in vd),
        ]

    @property
    def longest_step_s(self) -> float:
        """The time constant of the fastest current loop, with all its converters at 90 degrees and in control.

        An explicit step twice as long is unstable, and high AC voltage or a weak grid speeds the loop up further.
        """
        c = self.converters
        return 1 / float(np.bincount(self.dc.pole, (c.kp * c.vdo + c.rc_ohm) / self._loop_henry()).max(initial=1))

    def set_running(self, running: Bools, x: Floats) -> None:
        """A converter that is deblocked starts from zero voltage, and its order then rises with the voltage."""
        c = self.converters
        if (running != c.running).any():
            integral = x[len(self.circuit.ohm) :][: len(running)]
            integral[running & ~c.running] = np.maximum(c.alpha_min, math.pi / 2)[running & ~c.running]
            c.running[:], c.share[:] = running, self._shares(running)

    def state(self, x: Floats) -> DcState:
        c, count, lines = self.converters, len(self.dc.converters), len(self.dc.line_ohm)
        current = np.maximum(x[:count], 0)
        cosine = np.clip((c.role * c.vc + c.rc_ohm * current) / c.vdo, -1, 1)
        return DcState(
            node_kv=self.circuit.potential.real[:-1].copy(),
            line_ka=x[count : count + lines].copy(),
            electrode_ka=x[count + lines : len(self.circuit.ohm)].copy(),
            current_ka=current,
            p_mw=c.power.real.copy(),
            q_mvar=c.power.imag.copy(),
            angle_rad=np.where(current > 1e-5, np.arccos(cosine), np.nan),
            tap=c.tap.copy(),
            order=c.order.copy(),
        )

    def _shares(self, running: Bools) -> Floats:
        """The current of each converter for a unit order at each: the others take it as voltage sources behind Rc."""
        dc = self.dc
        incidence, ordered = dc.incidence(), ~np.isnan(dc.order)
        passive = (running & ~ordered) / np.maximum(dc.rc_ohm, 1e-3)
        matrix = dc.conductance(running & ~ordered) + incidence @ (passive[:, None] * incidence.T)
        voltage = np.linalg.solve(matrix, incidence * (running & ordered))
        return np.asarray(np.diag(ordered * 1.0) - passive[:, None] * (incidence.T @ voltage), np.float64)

    def _loop_henry(self) -> Floats:
        """The inductance that each converter drives, with every branch conducting."""
        c, count = self.circuit, len(self.dc.converters)
        nodes = np.arange(len(self.dc.nodes))[:, None]
        weighted = ((c.from_node == nodes) * 1.0 - (c.to_node == nodes)) * np.sqrt(c.per_henry)
        through_others = np.diag(np.linalg.pinv(weighted) @ weighted)[:count]
        return np.asarray(1 / (c.per_henry[:count] * (1 - through_others)), np.float64)
