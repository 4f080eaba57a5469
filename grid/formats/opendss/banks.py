"""Capacitors and reactors, in shunt or in series, and the controls of capacitors."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...feeder.records import PHASES
from ..builder import Fields
from .case import Case, Element, tidy
from .conductors import Conductors, Span, impedance
from .wiring import ROOT_3, leg_kv, legs_of, parts

_QUANTITIES = {"voltage": "v_pu", "current": "i_a", "kvar": "q_kvar", "time": "hour"}


def add_bank(conductors: Conductors, case: Case, bank: Element) -> None:
    """Equal legs at one bus are a capacitor for each step, if they have no losses. Anything else is a line."""
    y, terminals, is_capacitor = bank.admittance, bank.terminals, bank.kind == "capacitor"
    (bus, nodes), delta = terminals[0], len(terminals) == 1
    if delta:
        legs, far_bus = legs_of(nodes, bank.phases, True), bus
        series = -y[0, 1] * np.eye(len(legs))
    else:
        legs, far_bus, series = [*zip(nodes, terminals[1][1], strict=True)], terminals[1][0], -y[len(nodes) :]
    each, states = complex(series[0, 0]), bank.numbers("states") if is_capacitor else [1.0]
    sizes = np.array(bank.numbers("cuf") if len(states) > 1 else [1.0])
    is_even = np.allclose(series, each * np.eye(len(legs)), 1e-9, 0)
    has_losses = abs(each.real) > 1e-9 * abs(each)
    is_controlled = is_capacitor and any(x.text("capacitor") == bank.name for x in case.elements["capcontrol"].values())
    is_shunt = far_bus == bus and is_even and all(a in PHASES for a, _ in legs)
    if is_shunt and not each:
        case.say("unused", "capacitors of no kvar", bank)
    elif is_shunt and (is_controlled or not has_losses):
        if has_losses:
            case.say("approximated", "capacitors with a control have no losses", bank)
        kv = leg_kv(bank.number("kv"), bank.phases, delta)
        _add_steps(case, bank, legs, kv, each.imag * kv**2 * 1e3 * len(legs) * sizes / sizes.sum(), states)
    else:
        if any(states):
            series = series * (sizes @ states / sizes.sum())
        else:
            bank.enabled = False
        if 0 < sum(states) < len(states):
            case.say("approximated", "the closed steps of a series capacitor or a filter are one fixed branch", bank)
        starts, ends = zip(*legs, strict=True)
        conductors.add(bank, Span((bus, starts), (far_bus, ends), impedance(bank, series)))


def _add_steps(
    case: Case, bank: Element, legs: list[tuple[int, int]], kv: float, kvars: Floats, states: list[float]
) -> None:
    is_open = not bank.enabled or len(bank.open) >= bank.phases
    if bank.open and not is_open:
        raise bank.error("only some of its conductors are open; define a bank for each phase instead")
    for step, (kvar, state) in enumerate(zip(kvars.tolist(), states, strict=True), 1):
        for name, share, wired in parts(bank.name + f".step{step}" * (step > 1), legs, kv):
            closed = bool(state) and not is_open
            case.attach(
                "capacitors",
                bank,
                name,
                bus=bank.terminals[0][0],
                q_kvar=tidy(kvar * share, 10),
                closed=closed,
                **wired,
            )


def add_control(case: Case, control: Element) -> None:
    """Each step of a bank gets it, and waits one delay longer than the step before."""
    bank, watched = case.find(f"capacitor.{control.text('capacitor')}"), case.find(control.text("element"))
    steps = [record for table, record in case.made[bank] if table == "capacitors"] if bank else []
    by = _QUANTITIES.get(control.text("type"))
    if bank is None or not steps or by is None or (watched is None and by != "hour"):
        case.say("ignored", "capacitor controls by power factor or by a signal, or of a series capacitor", control)
        return
    if steps[0].get("control", {}).get("automatic"):
        case.say("ignored", "a capacitor's second control", control)
        return
    if (settings := _settings(case, control, watched or bank, by, steps[0].get("connection") == "delta")) is None:
        return
    if len(steps) > 1:
        case.say(
            "approximated",
            "each step of a bank has its own control, and they open in the order that they close",
            control,
        )
    if control.number("delay") != control.number("delayoff") and control.number("delayoff") != 15:
        case.say("approximated", "a capacitor opens after the same delay as it closes", control)
    automatic = control.enabled and bank.enabled and case.controls_act
    for k, step in enumerate(steps, 1):
        step["control"] = settings | {"delay_s": tidy(k * control.number("delay")), "automatic": automatic}


def _settings(case: Case, control: Element, watched: Element, by: str, delta: bool) -> Fields | None:
    bus, nodes = watched.terminals[int(control.number("terminal")) - 1]
    branch = case.branch_id(watched) if by in ("i_a", "q_kvar") else None
    if bus not in case.base_kv or (branch is None and by in ("i_a", "q_kvar")):
        case.say("ignored", "capacitor controls that watch the flow of what is not a branch", control)
        return None
    phase, overrides = control.text("ctphase" if by == "i_a" else "ptphase"), control.flag("voltoverride")
    if not phase.isdigit():
        case.say(
            "approximated", "a capacitor's control watches its first phase, not the mean, highest or lowest", control
        )
    if delta and (by == "v_pu" or overrides):
        case.say("approximated", "the control of a delta bank watches a voltage to earth, times root 3", control)
    if overrides and control.text("vbus"):
        case.say("approximated", "a capacitor's voltage override watches the same bus as its control", control)
    per_volt = control.number("ptratio") / 1e3 / case.base_kv[bus] * (1 if delta else ROOT_3)
    scale = {"v_pu": per_volt, "i_a": control.number("ctratio")}.get(by, 1.0)
    close_at, open_at = (tidy(control.number(key) * scale) for key in ("onsetting", "offsetting"))
    if by != "hour" and (close_at >= open_at if by == "v_pu" else close_at <= open_at):
        case.say("ignored", "capacitor controls whose settings leave no dead band", control)
        return None
    node = nodes[int(phase) - 1 if phase.isdigit() and 0 < int(phase) <= watched.phases else 0]
    settings = {"by": by, "close_at": close_at, "open_at": open_at, "bus": bus, "branch": branch, "phase": node}
    if overrides:
        settings |= {f"v_{end}_pu": tidy(control.number(f"v{end}") * per_volt) or None for end in ("min", "max")}
    return settings
