"""Loads, generators, solar and storage units, and their load shapes as classes."""

from __future__ import annotations

import math

import numpy as np

from ..builder import Fields
from .case import Case, Element, tidy
from .wiring import leg_kv, legs_of, parts

MOST_POINTS, MOST_HOURS = 100_000, 1e5
NO_LIMIT_PU = 10.0
_IMPEDANCE = (1.0, 0.0, 0.0)


class Customers:
    def __init__(self) -> None:
        self._classes: dict[tuple[str, float], str | None] = {}

    def add_load(self, case: Case, load: Element) -> None:
        """`loadmult` is for the variable ones, and not for a fixed Q."""
        model = int(load.number("model"))
        scale = float(case.circuit["options"]["loadmult"]) if load.text("status") == "variable" else 1.0
        power = complex(load.number("kw") * scale, load.number("kvar") * (1.0 if model in (6, 7) else scale))
        if load.number("rneut") >= 0 and load.text("conn") == "wye" and load.terminals[0][1][-1]:
            case.say("ignored", "a load's rneut and xneut, which OpenDSS's power flow also cancels", load)
        self._add(case, "loads", load, power, {"v_low_pu": load.number("vlowpu")} | _load_model(case, load, model))

    def add_generator(self, case: Case, unit: Element) -> None:
        """The engine has applied `genmult`, which is not for a fixed Q."""
        model, power = int(unit.number("model")), complex(unit.number("kw"), unit.number("kvar"))
        fields: Fields = {"model": "impedance"} if model == 2 else {}
        if unit.kind != "generator":
            if unit.flag("balanced") or unit.flag("limitcurrent") or unit.text("controlmode") == "gfm":
                case.say("approximated", "inverters follow the grid, phase by phase, with no current limit", unit)
            if unit.kind == "storage":
                case.say("approximated", "storage keeps its stated power, and never fills or empties", unit)
        elif model == 3:
            limits = {"q_min_kvar": unit.number("minkvar"), "q_max_kvar": unit.number("maxkvar")}
            fields = {"vm_pu": unit.number("vpu"), "v_min_pu": 0.0, "v_max_pu": NO_LIMIT_PU} | limits
        elif model == 5:
            fields = {"model": {"q_zip": _IMPEDANCE}}
        elif model in (4, 7):
            case.say("approximated", "outside their voltage band, generators of model 4 or 7 are as model 1", unit)
        if unit.kind == "generator" and model in (4, 5):
            power = complex(power.real, unit.number("stated_kvar"))
        if model == (6 if unit.kind == "generator" else 3):
            case.say("approximated", "generators with a model of the user's own give constant power", unit)
        self._add(case, "generators", unit, power, fields)

    def _add(self, case: Case, table: str, element: Element, power: complex, fields: Fields) -> None:
        if element.open:
            if len(element.open) < element.phases:
                raise element.error("only some of its conductors are open; define one for each phase instead")
            case.say("unused", f"{element.kind} elements that are open", element)
            return
        (bus, nodes), delta = element.terminals[0], element.text("conn") == "delta"
        legs, kv = legs_of(nodes, element.phases, delta), leg_kv(element.number("kv"), element.phases, delta)
        if any(a == b for a, b in legs):
            case.say("suspect", "legs that have both their ends at one node, and so no power", element)
        band = {"v_min_pu": element.number("vminpu"), "v_max_pu": element.number("vmaxpu") or NO_LIMIT_PU}
        for name, share, wired in parts(element.name, legs, kv):
            powers = {"p_kw": power.real, "q_kvar": power.imag} | {
                k: v for k, v in fields.items() if k.endswith("kvar")
            }
            shared = band | fields | wired | {key: tidy(value * share) for key, value in powers.items()}
            case.attach(table, element, name, bus=bus, customer_class=self._class(case, element), **shared)

    def _class(self, case: Case, element: Element) -> str | None:
        """A shape in actual kW makes a class for each size of customer."""
        name = element.text("daily") or element.text("yearly")
        if not (shape := case.circuit["shapes"].get(name)) or element.fields.get("status", "").lower() == "fixed":
            return None
        key = name, element.number("kw") if shape["actual"] else 1.0
        if key not in self._classes:
            curve = _curve(shape, key[1])
            if curve is None or shape["has_q"]:
                case.say("unused", "the Q of load shapes, and shapes that are empty or last for years", element)
            self._classes[key] = case.attach("classes", element, name, **curve)["id"] if curve else None
        return self._classes[key]


def _load_model(case: Case, load: Element, model: int) -> Fields:
    """Under their band, models 6 and 7 are an impedance, which is a straight line from no voltage."""
    match model:
        case 2:
            return {"model": "impedance"}
        case 3:
            return {"model": {"q_exponent": 2.0}}
        case 4:
            return {"model": {"p_exponent": load.number("cvrwatts"), "q_exponent": load.number("cvrvars")}}
        case 5:
            return {"model": "current"}
        case 6:
            case.say("approximated", "outside its voltage band, the Q of a load of model 6 has no jump", load)
            return {"v_low_pu": 0.0}
        case 7:
            return {"model": {"q_zip": _IMPEDANCE}, "v_low_pu": 0.0}
        case 8:
            *shares, cut_off = load.numbers("zipv")
            if cut_off > 0:
                case.say("approximated", "ZIP loads do not drop out under their cut-off voltage", load)
            return {"model": {"p_zip": shares[:3], "q_zip": shares[3:]}}
    return {}


def _curve(shape: Fields, unit: float) -> Fields | None:
    """OpenDSS's first point is one step after midnight, and its last is at midnight too."""
    values = np.array(shape["values"], np.float64)
    hours = np.array(shape["hours"]) if shape["hours"] else shape["step_h"] * np.arange(1, len(values) + 1)
    if not unit or not len(values) or len(hours) != len(values) or not 0 < (period_h := float(hours[-1])) <= MOST_HOURS:
        return None
    steps = np.diff(np.r_[0, hours])
    count = min(math.ceil(period_h / steps[steps > 0].min() - 1e-6), MOST_POINTS)
    if hours[0] > 0:
        hours, values = np.r_[0, hours], np.r_[values[-1], values]
    curve = np.interp(np.arange(count) * period_h / count, hours, values / unit)
    return {"curve": [tidy(value, 8) for value in curve.tolist()], "period_h": tidy(period_h)}
