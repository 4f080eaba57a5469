"""What switch controls, fuses, reclosers and relays make of the lines that they switch."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...records.automation import CURVES
from ..builder import Fields
from .case import Case, Element, numbers, tidy

_FITTED_AT = np.geomspace(1.5, 15, 12)
_KINDS = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker"}
UNSTATED_A = 1.0
MOST_SHOTS = 10


def switchgear(case: Case) -> dict[Element, Fields]:
    """The keys of the switch that each switched element becomes."""
    found: dict[Element, Fields] = {}

    def take(case: Case, device: Element) -> None:
        line = case.find(device.text("switchedobj"))
        if line is None or line.kind not in ("line", "reactor"):
            case.say("ignored", f"{device.kind} elements that switch something other than a line", device)
            return
        gear, acts = found.setdefault(line, {"kind": "switch"}), device.enabled and case.controls_act
        if device.kind == "swtcontrol":
            if acts and device.text("action") == "open" and not device.flag("lock"):
                gear["closed"] = False
        elif "protection" in gear:
            case.say("ignored", "a line's second protective device", device)
        else:
            gear["kind"] = _KINDS[device.kind]
            if acts and (protection := _protection(case, device)):
                gear["protection"] = protection

    for kind in ("swtcontrol", "recloser", "relay", "fuse"):
        case.each(kind, take, disabled_too=True)
    return found


def _protection(case: Case, device: Element) -> Fields | None:
    is_fuse, is_relay = device.kind == "fuse", device.kind == "relay"
    if is_relay and device.text("type") != "current":
        case.say("ignored", "relays other than for overcurrent, whose lines are plain breakers", device)
        return None
    amperes = device.number("ratedcurrent" if is_fuse else "phasetrip")
    curve, dial = {"fuse": ("fusecurve", ""), "relay": ("phasecurve", "tdphase")}.get(
        device.kind, ("phasedelayed", "tdphdelayed")
    )
    added_s = device.number("delay") + (device.number("breakertime") if is_relay else 0.0)
    table = case.circuit["tcc_curve"].get(device.text(curve))
    if table and amperes > UNSTATED_A:
        pickup = numbers(table["c_array"])[0]
        times = _times(table, pickup) * (device.number(dial) if dial else 1.0) + added_s
        name = min(CURVES, key=lambda name: float(np.std(np.log(times / _shape(name)))))
        fields: Fields = {"pickup_a": tidy(amperes * pickup), "curve": name, "delay_s": _multiplier(times, name)}
        if device.kind == "recloser" and (fast := case.circuit["tcc_curve"].get(device.text("phasefast"))):
            fields["fast_trips"] = min(int(device.number("numfast")), MOST_SHOTS)
            fields["fast_s"] = _multiplier(_times(fast, pickup) * device.number("tdphfast") + added_s, "definite")
    elif not is_fuse and device.number("phaseinst") > 0:
        fields = {"pickup_a": device.number("phaseinst"), "delay_s": tidy(0.01 + added_s)}
    else:
        case.say("ignored", "protection without a phase curve and its amperes, which never trips", device)
        return None
    text = "protection is one phase element on the nearest IEC curve, which trips all phases of the line that it is in"
    case.say("approximated", text, device)
    if not is_fuse:
        shots = min(max(int(device.number("shots")) - 1, 0), MOST_SHOTS)
        intervals = device.numbers("recloseintervals")[:shots] if shots else []
        fields |= {"reclose_s": intervals, "reset_s": device.number("reset")}
    return fields


def _times(table: Fields, pickup: float) -> Floats:
    multiples, seconds = (np.log(numbers(table[key])) for key in ("c_array", "t_array"))
    return np.exp(np.interp(np.log(_FITTED_AT * pickup), multiples, seconds))


def _shape(name: str) -> Floats:
    k, n = CURVES[name]
    return np.asarray(k / (_FITTED_AT**n - 1)) if k else np.ones(len(_FITTED_AT))


def _multiplier(times: Floats, name: str) -> float:
    return tidy(float(np.exp(np.log(times / _shape(name)).mean())), 3)
