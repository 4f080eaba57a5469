"""What switch controls, fuses, reclosers and relays make of the lines that they switch."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...arrays import Floats
from ...records.automation import CURVES
from ..builder import Fields
from .case import DssCase, Element, parse_array, round_significant

# The multiples of the pickup current at which a TCC curve is compared with ours.
_FIT_MULTIPLES = np.geomspace(1.5, 15, 12)
_SWITCH_KINDS = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker"}
# For each class, the properties that give its phase curve, that curve's multiplier in amperes, and its time dial.
_CURVE_PROPERTIES = {
    "fuse": ("fusecurve", "ratedcurrent", None),
    "relay": ("phasecurve", "phasetrip", "tdphase"),
    "recloser": ("phasedelayed", "phasetrip", "tdphdelayed"),
}
# OpenDSS's default multiplier, which shows that the script states none.
_DEFAULT_MULTIPLIER_A = 1.0
_INSTANTANEOUS_TRIP_S = 0.01
MAX_SHOTS = 10


def find_switchgear(case: DssCase) -> dict[Element, Fields]:
    """Return the keys of the switch that each switched element becomes."""
    switchgear: dict[Element, Fields] = {}
    for kind in ("swtcontrol", "recloser", "relay", "fuse"):
        case.convert_all(kind, partial(_add_device, switchgear), include_disabled=True)
    return switchgear


def _add_device(switchgear: dict[Element, Fields], case: DssCase, device: Element) -> None:
    line = case.find(device.text("switchedobj"))
    if line is None or line.kind not in ("line", "reactor"):
        case.remark("ignored", f"{device.kind} elements that switch something other than a line", device)
        return
    switch = switchgear.setdefault(line, {"kind": "switch"})
    is_active = device.enabled and case.controls_enabled
    if device.kind == "swtcontrol":
        if is_active and device.text("action") == "open" and not device.flag("lock"):
            switch["closed"] = False
    elif "protection" in switch:
        case.remark("ignored", "a line's second protective device", device)
    else:
        switch["kind"] = _SWITCH_KINDS[device.kind]
        protection = _protection_keys(case, device) if is_active else None
        if protection:
            switch["protection"] = protection


def _protection_keys(case: DssCase, device: Element) -> Fields | None:
    """Return the overcurrent and reclosing settings of a device, or None with a remark if it has none that we model."""
    is_fuse = device.kind == "fuse"
    is_relay = device.kind == "relay"
    if is_relay and device.text("type") != "current":
        case.remark("ignored", "relays other than for overcurrent, whose lines are plain breakers", device)
        return None
    curve_property, multiplier_property, dial_property = _CURVE_PROPERTIES[device.kind]
    multiplier_a = device.number(multiplier_property)
    fixed_delay_s = device.number("delay") + (device.number("breakertime") if is_relay else 0.0)
    tcc_curves = case.circuit["tcc_curve"]
    tcc = tcc_curves.get(device.text(curve_property))
    fields: Fields
    if tcc and multiplier_a > _DEFAULT_MULTIPLIER_A:
        pickup_multiple = parse_array(tcc["c_array"])[0]
        time_dial = device.number(dial_property) if dial_property else 1.0
        times_s = _trip_times_s(tcc, pickup_multiple) * time_dial + fixed_delay_s
        curve = min(CURVES, key=lambda name: float(np.std(np.log(times_s / _curve_shape(name)))))
        fields = {
            "pickup_a": round_significant(multiplier_a * pickup_multiple),
            "curve": curve,
            "delay_s": _fit_time_multiplier(times_s, curve),
        }
        fast_tcc = tcc_curves.get(device.text("phasefast")) if device.kind == "recloser" else None
        if fast_tcc:
            fields["fast_trips"] = min(int(device.number("numfast")), MAX_SHOTS)
            fast_times_s = _trip_times_s(fast_tcc, pickup_multiple) * device.number("tdphfast") + fixed_delay_s
            fields["fast_s"] = _fit_time_multiplier(fast_times_s, "definite")
    elif not is_fuse and device.number("phaseinst") > 0:
        fields = {
            "pickup_a": device.number("phaseinst"),
            "delay_s": round_significant(_INSTANTANEOUS_TRIP_S + fixed_delay_s),
        }
    else:
        case.remark("ignored", "protection without a phase curve and its amperes, which never trips", device)
        return None
    text = "protection is one phase element on the nearest IEC curve, which trips all phases of the line that it is in"
    case.remark("approximated", text, device)
    if not is_fuse:
        # `shots` counts the trips to lockout, and the last of them has no reclosure.
        reclosures = min(max(int(device.number("shots")) - 1, 0), MAX_SHOTS)
        fields["reclose_s"] = device.numbers("recloseintervals")[:reclosures] if reclosures else []
        fields["reset_s"] = device.number("reset")
    return fields


def _trip_times_s(tcc: Fields, pickup_multiple: float) -> Floats:
    """Return a TCC curve's times at `_FIT_MULTIPLES` of the pickup, interpolated on log-log axes."""
    log_multiples = np.log(parse_array(tcc["c_array"]))
    log_times = np.log(parse_array(tcc["t_array"]))
    return np.exp(np.interp(np.log(_FIT_MULTIPLES * pickup_multiple), log_multiples, log_times))


def _curve_shape(curve: str) -> Floats:
    """Return the times k / (M^n - 1) of one of our curves at `_FIT_MULTIPLES`, or ones for definite time."""
    k, n = CURVES[curve]
    return np.asarray(k / (_FIT_MULTIPLES**n - 1)) if k else np.ones(len(_FIT_MULTIPLES))


def _fit_time_multiplier(times_s: Floats, curve: str) -> float:
    """Return the geometric mean of the ratios of these times to a curve's."""
    return round_significant(float(np.exp(np.log(times_s / _curve_shape(curve)).mean())), digits=3)
