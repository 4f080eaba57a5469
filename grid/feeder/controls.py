"""What regulators and capacitor controls see in a state, and what each would do about it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Floats, bools, floats
from ..errors import InputError, located
from ..telemetry.points import Range
from .primitives import winding_leg
from .records import Capacitor, CapacitorControl, Regulator

if TYPE_CHECKING:
    from .circuit import FeederState
    from .model import Feeder
    from .topology import Topology

RELAY_V = 120.0


class TapRelay(NamedTuple):
    """It sees `volts` times the voltage across `nodes`, plus `drop` times the current into `end`.

    A tap raises the voltage of bus `far`, and by `volts_per_tap`, unless that is fed the other way round from `near`.
    """

    record: Regulator
    nodes: tuple[int, int]
    volts: float
    end: int
    drop: complex
    volts_per_tap: float
    near: int
    far: int
    accepts: Range

    def reads_v(self, state: FeederState) -> float:
        a, b = self.nodes
        return float(abs(self.volts * (state.voltage[a] - state.voltage[b]) + self.drop * state.end_current[self.end]))

    def can_act(self, topology: Topology) -> bool:
        """One that is dead holds its tap. So does one that is fed from its regulated side, or it would run away."""
        return bool(topology.live[self.nodes[0]]) and not topology.feeds(self.far, self.near)

    def steps_off(self, state: FeederState) -> int:
        """To the middle of the band, whatever its range, if it is outside the band."""
        record, error_v = self.record, self.record.v_set_v - self.reads_v(state)
        if abs(error_v) <= record.band_v / 2 or not self.can_act(state.topology):
            return 0
        return int(max(round(abs(error_v) / self.volts_per_tap / record.tap_step_pu), 1) * np.sign(error_v))

    def steps_wanted(self, state: FeederState, tap: float) -> int:
        """To the middle of the band or to the end of its range, if it is outside the band."""
        steps, step_pu = self.steps_off(state), self.record.tap_step_pu
        return steps and round((self.accepts.snap(tap + steps * step_pu) - tap) / step_pu)


class BankRelay(NamedTuple):
    """It sees the voltage of `node`, and the currents of `ends`."""

    record: CapacitorControl
    node: int
    ends: list[int]

    def wants(self, state: FeederState, hour: float | None) -> bool | None:
        """Closed or open, or None if either will do."""
        record, vm = self.record, float(abs(state.voltage[self.node]))
        if not vm:
            return None
        if not (record.v_min_pu or 0.0) <= vm <= (record.v_max_pu or np.inf):
            return vm < (record.v_min_pu or 0.0)
        if record.by == "hour":
            return None if hour is None else (hour - record.close_at) % 24 < (record.open_at - record.close_at) % 24
        if record.by == "v_pu":
            return True if vm < record.close_at else False if vm > record.open_at else None
        seen = 1e3 * state.end_power[self.ends].imag.sum() if record.by == "q_kvar" else state.end_amperes[self.ends[0]]
        return True if seen > record.close_at else False if seen < record.open_at else None


class Controls:
    """`taps` are the stored ones. `banks` has the relays by their setting, and `automatic` is by setting."""

    def __init__(self, feeder: Feeder) -> None:
        network = feeder.network
        self.tap_element: list[int] = []
        self.regulators: list[TapRelay] = []
        self.banks: dict[int, BankRelay] = {}
        taps = []
        for k, record in enumerate(network.regulators):
            with located(feeder.origin, "regulators", k):
                self.regulators.append(self._tap_relay(feeder, record))
            transformer = network.transformers[self.tap_element[-1] - feeder.elements.transformers.start]
            taps.append(transformer.windings[record.winding - 1].tap_pu)
        self.taps: Floats = floats(taps)
        for k, bank in enumerate(network.capacitors):
            with located(feeder.origin, "capacitors", k, "control"):
                if bank.control:
                    self.banks[len(network.switches) + k] = _bank_relay(feeder, bank, bank.control)
        on = (
            *(bool(switch.protection and switch.protection.reclose_s) for switch in network.switches),
            *(bool(bank.control and bank.control.automatic) for bank in network.capacitors),
            *(regulator.automatic for regulator in network.regulators),
        )
        self.automatic = bools(on)

    def _tap_relay(self, feeder: Feeder, record: Regulator) -> TapRelay:
        k = feeder.branches.find(record.transformer)
        if k not in feeder.elements.transformers or k in self.tap_element:
            raise InputError(f"{record.transformer} is not a transformer, or has another regulator above")
        transformer = feeder.network.transformers[k - feeder.elements.transformers.start]
        if record.winding > len(transformer.windings) or record.leg > len(transformer.windings[0].legs):
            raise InputError(f"{record.transformer} has no leg {record.leg} of a winding {record.winding}")
        self.tap_element.append(k)
        at = [feeder.buses.position[winding.bus] for winding in transformer.windings]
        base_kv, w = [feeder.network.buses[bus].base_kv for bus in at], record.winding - 1
        phases, rated_kv = (
            winding_leg(transformer, base_kv, w, record.leg - 1),
            transformer.windings[w].leg_kv(base_kv[w]),
        )
        phases = phases if phases[0] else phases[::-1]
        a, b = (feeder.find_node(at[w] if record.bus is None else feeder.buses.find(record.bus), n) for n in phases)
        end = next(e for e in feeder.elements.ends(k) if feeder.end_node[e] == feeder.find_node(at[w], phases[0]))
        ratio, watched_kv = record.pt_ratio, rated_kv * feeder.node_kv[a] / feeder.node_kv[feeder.end_node[end]]
        per_kv = 1e3 / ratio if ratio else RELAY_V / watched_kv
        drop = complex(record.r_v, record.x_v) * 1e3 / feeder.node_kv[a] / record.ct_a if record.bus is None else 0j
        accepts = Range(record.tap_min_pu, record.tap_max_pu, record.tap_step_pu, transformer.windings[w].tap_pu)
        volts = float(per_kv * feeder.node_kv[a])
        return TapRelay(record, (a, b), volts, end, drop, per_kv * watched_kv, at[int(w == 0)], at[w], accepts)


def _bank_relay(feeder: Feeder, bank: Capacitor, record: CapacitorControl) -> BankRelay:
    if record.branch is None:
        bus = feeder.buses.find(record.bus or bank.bus)
        return BankRelay(record, feeder.find_node(bus, record.phase or bank.phases[0]), [])
    ends = feeder.ends_at(feeder.find_branch(record.branch), record.bus)
    node = feeder.find_node(feeder.end_bus[ends[0]], record.phase or feeder.node_phase[feeder.end_node[ends[0]]])
    return BankRelay(record, node, sorted(ends, key=lambda end: bool(feeder.end_node[end] != node)))
