"""Capacitors and reactors, in shunt or in series, and the controls of capacitors."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...feeder.records import PHASES
from ..builder import Fields
from .case import DssCase, Element, round_significant
from .conductors import Conductors, Span, impedance_matrix
from .wiring import ROOT_3, Leg, leg_kv, legs_of, split_into_records

# Our quantity for each `type` of CapControl that is modelled.
_CONTROL_QUANTITIES = {"voltage": "v_pu", "current": "i_a", "kvar": "q_kvar", "time": "hour"}
_DEFAULT_DELAY_OFF_S = 15
_RELATIVE_TOLERANCE = 1e-9


def add_bank(conductors: Conductors, case: DssCase, bank: Element) -> None:
    """Add a capacitor or a reactor.

    Equal legs at one bus become a capacitor for each step, if they have no losses or have a control. Anything else
    becomes a line.
    """
    y_primitive = bank.admittance
    bus, nodes = bank.terminals[0]
    is_delta = len(bank.terminals) == 1
    if is_delta:
        to_bus = bus
        legs = legs_of(nodes, bank.phases, is_delta=True)
        y_legs = -y_primitive[0, 1] * np.eye(len(legs))
    else:
        to_bus, to_nodes = bank.terminals[1]
        legs = list(zip(nodes, to_nodes, strict=True))
        y_legs = -y_primitive[len(nodes) :]
    y_leg = complex(y_legs[0, 0])
    is_capacitor = bank.kind == "capacitor"
    step_states = bank.numbers("states") if is_capacitor else [1.0]
    step_sizes = np.array(bank.numbers("cuf") if len(step_states) > 1 else [1.0])
    has_equal_legs = np.allclose(y_legs, y_leg * np.eye(len(legs)), rtol=_RELATIVE_TOLERANCE, atol=0)
    has_losses = abs(y_leg.real) > _RELATIVE_TOLERANCE * abs(y_leg)
    controls = case.elements["capcontrol"].values()
    is_controlled = is_capacitor and any(control.text("capacitor") == bank.name for control in controls)
    is_shunt = to_bus == bus and has_equal_legs and all(start in PHASES for start, _ in legs)
    if is_shunt and not y_leg:
        case.remark("unused", "capacitors of no kvar", bank)
    elif is_shunt and (is_controlled or not has_losses):
        if has_losses:
            case.remark("approximated", "capacitors with a control have no losses", bank)
        kv = leg_kv(bank.number("kv"), bank.phases, is_delta)
        step_kvars = y_leg.imag * kv**2 * 1e3 * len(legs) * step_sizes / step_sizes.sum()
        _add_steps(case, bank, legs=legs, kv=kv, step_kvars=step_kvars, step_states=step_states)
    else:
        if any(step_states):
            y_legs = y_legs * (step_sizes @ step_states / step_sizes.sum())
        else:
            bank.enabled = False
        if 0 < sum(step_states) < len(step_states):
            case.remark("approximated", "the closed steps of a series capacitor or a filter are one fixed branch", bank)
        starts, ends = zip(*legs, strict=True)
        conductors.add_span(bank, Span((bus, starts), (to_bus, ends), impedance_matrix(bank, y_legs)))


def _add_steps(
    case: DssCase, bank: Element, *, legs: list[Leg], kv: float, step_kvars: Floats, step_states: list[float]
) -> None:
    is_open = not bank.enabled or len(bank.open_conductors) >= bank.phases
    if bank.open_conductors and not is_open:
        raise bank.error("only some of its conductors are open; define a bank for each phase instead")
    bus, _ = bank.terminals[0]
    for step, (kvar, state) in enumerate(zip(step_kvars.tolist(), step_states, strict=True), 1):
        step_name = bank.name if step == 1 else f"{bank.name}.step{step}"
        for name, share, connection in split_into_records(step_name, legs, kv):
            case.add_with_id(
                "capacitors",
                bank,
                name,
                bus=bus,
                q_kvar=round_significant(kvar * share, digits=10),
                closed=bool(state) and not is_open,
                **connection,
            )


def add_capacitor_control(case: DssCase, control: Element) -> None:
    """Give a CapControl to each step of its bank. Each step waits one delay longer than the step before."""
    bank = case.find(f"capacitor.{control.text('capacitor')}")
    monitored = case.find(control.text("element"))
    steps = case.records_in("capacitors", bank) if bank else []
    quantity = _CONTROL_QUANTITIES.get(control.text("type"))
    if bank is None or not steps or quantity is None or (monitored is None and quantity != "hour"):
        case.remark("ignored", "capacitor controls by power factor or by a signal, or of a series capacitor", control)
        return
    if steps[0].get("control", {}).get("automatic"):
        case.remark("ignored", "a capacitor's second control", control)
        return
    is_delta = steps[0].get("connection") == "delta"
    settings = _control_settings(case, control, monitored or bank, quantity, is_delta)
    if settings is None:
        return
    if len(steps) > 1:
        text = "each step of a bank has its own control, and they open in the order that they close"
        case.remark("approximated", text, control)
    delay_s = control.number("delay")
    if control.number("delayoff") not in (delay_s, _DEFAULT_DELAY_OFF_S):
        case.remark("approximated", "a capacitor opens after the same delay as it closes", control)
    automatic = control.enabled and bank.enabled and case.controls_enabled
    for number, step in enumerate(steps, 1):
        step["control"] = settings | {"delay_s": round_significant(number * delay_s), "automatic": automatic}


def _control_settings(
    case: DssCase, control: Element, monitored: Element, quantity: str, is_delta: bool
) -> Fields | None:
    """Return what a control measures and its thresholds, or None with a remark if it cannot be modelled."""
    bus, nodes = monitored.terminals[int(control.number("terminal")) - 1]
    measures_flow = quantity in ("i_a", "q_kvar")
    branch = case.branch_id(monitored) if measures_flow else None
    if bus not in case.base_kv or (measures_flow and branch is None):
        case.remark("ignored", "capacitor controls that watch the flow of what is not a branch", control)
        return None
    phase = control.text("ctphase" if quantity == "i_a" else "ptphase")
    has_override = control.flag("voltoverride")
    if not phase.isdigit():
        text = "a capacitor's control watches its first phase, not the mean, highest or lowest"
        case.remark("approximated", text, control)
    if is_delta and (quantity == "v_pu" or has_override):
        case.remark("approximated", "the control of a delta bank watches a voltage to earth, times root 3", control)
    if has_override and control.text("vbus"):
        case.remark("approximated", "a capacitor's voltage override watches the same bus as its control", control)
    # The settings are in the secondary volts and amperes of the instrument transformers.
    pu_per_volt = control.number("ptratio") / 1e3 / case.base_kv[bus] * (1 if is_delta else ROOT_3)
    scale = {"v_pu": pu_per_volt, "i_a": control.number("ctratio")}.get(quantity, 1.0)
    close_at = round_significant(control.number("onsetting") * scale)
    open_at = round_significant(control.number("offsetting") * scale)
    lacks_dead_band = close_at >= open_at if quantity == "v_pu" else close_at <= open_at
    if quantity != "hour" and lacks_dead_band:
        case.remark("ignored", "capacitor controls whose settings leave no dead band", control)
        return None
    names_a_phase = phase.isdigit() and 0 < int(phase) <= monitored.phases
    node = nodes[int(phase) - 1] if names_a_phase else nodes[0]
    settings = {"by": quantity, "close_at": close_at, "open_at": open_at, "bus": bus, "branch": branch, "phase": node}
    if has_override:
        settings["v_min_pu"] = round_significant(control.number("vmin") * pu_per_volt) or None
        settings["v_max_pu"] = round_significant(control.number("vmax") * pu_per_volt) or None
    return settings
