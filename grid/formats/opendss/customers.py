"""Loads, generators, solar and storage units, and their load shapes as classes."""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from ...feeder.records import EARTH
from ..builder import Fields
from .case import DssCase, Element, round_significant
from .wiring import leg_kv, legs_of, split_into_records

MAX_CURVE_POINTS = 100_000
MAX_PERIOD_H = 1e5
NO_LIMIT_PU = 10.0
_ZIP_ALL_IMPEDANCE = (1.0, 0.0, 0.0)


class _LoadModel(IntEnum):
    """The values of a load's `model`, other than 1 for constant power."""

    CONSTANT_IMPEDANCE = 2
    QUADRATIC_Q = 3
    EXPONENTIAL = 4
    CONSTANT_CURRENT = 5
    FIXED_Q = 6
    FIXED_REACTANCE = 7
    ZIPV = 8


class _GeneratorModel(IntEnum):
    """The values of a generator's `model`, other than 1 for constant power."""

    CONSTANT_ADMITTANCE = 2
    CONSTANT_VOLTAGE = 3
    FIXED_Q = 4
    FIXED_REACTANCE = 5
    USER_WRITTEN = 6
    CURRENT_LIMITED = 7


# Solar and storage units share a generator's first two models, and have this one next.
_USER_WRITTEN_INVERTER_MODEL = 3


class Customers:
    """Adds loads and generators to a case. Those with the same load shape share a customer class."""

    def __init__(self) -> None:
        self._class_ids: dict[tuple[str, float], str | None] = {}

    def add_load(self, case: DssCase, load: Element) -> None:
        """Add a load. `loadmult` applies to those of variable status, but not to a fixed Q."""
        model = int(load.number("model"))
        p_scale = float(case.circuit["options"]["loadmult"]) if load.text("status") == "variable" else 1.0
        q_scale = 1.0 if model in (_LoadModel.FIXED_Q, _LoadModel.FIXED_REACTANCE) else p_scale
        power_kva = complex(load.number("kw") * p_scale, load.number("kvar") * q_scale)
        if load.number("rneut") >= 0 and load.text("conn") == "wye":
            _, nodes = load.terminals[0]
            if nodes[-1] != EARTH:
                case.remark("ignored", "a load's rneut and xneut, which OpenDSS's power flow also cancels", load)
        fields = {"v_low_pu": load.number("vlowpu")} | _load_model_keys(case, load, model)
        self._add_records(case, "loads", load, power_kva, fields)

    def add_generator(self, case: DssCase, unit: Element) -> None:
        model = int(unit.number("model"))
        # The engine has applied `genmult` to these, though it is not meant for a fixed Q.
        p_kw = unit.number("kw")
        q_kvar = unit.number("kvar")
        if model in (_GeneratorModel.FIXED_Q, _GeneratorModel.FIXED_REACTANCE):
            q_kvar = unit.number("stated_kvar")
        self._add_records(case, "generators", unit, complex(p_kw, q_kvar), _generator_model_keys(case, unit, model))

    def add_inverter(self, case: DssCase, unit: Element) -> None:
        """Add a solar or storage unit as a generator."""
        model = int(unit.number("model"))
        power_kva = complex(unit.number("kw"), unit.number("kvar"))
        if unit.flag("balanced") or unit.flag("limitcurrent") or unit.text("controlmode") == "gfm":
            case.remark("approximated", "inverters follow the grid, phase by phase, with no current limit", unit)
        if unit.kind == "storage":
            case.remark("approximated", "storage keeps its stated power, and never fills or empties", unit)
        if model == _USER_WRITTEN_INVERTER_MODEL:
            _remark_on_user_written_model(case, unit)
        fields = {"model": "impedance"} if model == _GeneratorModel.CONSTANT_ADMITTANCE else {}
        self._add_records(case, "generators", unit, power_kva, fields)

    def _add_records(self, case: DssCase, table: str, element: Element, power_kva: complex, fields: Fields) -> None:
        """Add one record, or one for each leg, among which the power and the limits on Q are then shared."""
        if element.open_conductors:
            if len(element.open_conductors) < element.phases:
                raise element.error("only some of its conductors are open; define one for each phase instead")
            case.remark("unused", f"{element.kind} elements that are open", element)
            return
        bus, nodes = element.terminals[0]
        is_delta = element.text("conn") == "delta"
        legs = legs_of(nodes, element.phases, is_delta)
        kv = leg_kv(element.number("kv"), element.phases, is_delta)
        if any(start == end for start, end in legs):
            case.remark("suspect", "legs that have both their ends at one node, and so no power", element)
        band = {"v_min_pu": element.number("vminpu"), "v_max_pu": element.number("vmaxpu") or NO_LIMIT_PU}
        q_limits = {key: value for key, value in fields.items() if key.endswith("kvar")}
        totals = {"p_kw": power_kva.real, "q_kvar": power_kva.imag} | q_limits
        for name, share, connection in split_into_records(element.name, legs, kv):
            shares = {key: round_significant(total * share) for key, total in totals.items()}
            keys = band | fields | connection | shares
            case.add_with_id(table, element, name, bus=bus, customer_class=self._customer_class(case, element), **keys)

    def _customer_class(self, case: DssCase, element: Element) -> str | None:
        """Return the id of the class for an element's load shape, and add the class if it is new.

        A shape in actual kW makes a class for each size of customer.
        """
        shape_name = element.text("daily") or element.text("yearly")
        shape = case.circuit["shapes"].get(shape_name)
        if not shape or element.fields.get("status", "").lower() == "fixed":
            return None
        shape_base = element.number("kw") if shape["actual"] else 1.0
        key = shape_name, shape_base
        if key not in self._class_ids:
            curve = _curve_keys(shape, shape_base)
            if curve is None or shape["has_q"]:
                case.remark("unused", "the Q of load shapes, and shapes that are empty or last for years", element)
            self._class_ids[key] = case.add_with_id("classes", element, shape_name, **curve)["id"] if curve else None
        return self._class_ids[key]


def _load_model_keys(case: DssCase, load: Element, model: int) -> Fields:
    """Return the keys for a load's voltage dependence.

    Under their band, the two models with a fixed Q are an impedance, whose current is a straight line from no voltage.
    """
    match model:
        case _LoadModel.CONSTANT_IMPEDANCE:
            return {"model": "impedance"}
        case _LoadModel.QUADRATIC_Q:
            return {"model": {"q_exponent": 2.0}}
        case _LoadModel.EXPONENTIAL:
            return {"model": {"p_exponent": load.number("cvrwatts"), "q_exponent": load.number("cvrvars")}}
        case _LoadModel.CONSTANT_CURRENT:
            return {"model": "current"}
        case _LoadModel.FIXED_Q:
            case.remark("approximated", "outside its voltage band, the Q of a load of model 6 has no jump", load)
            return {"v_low_pu": 0.0}
        case _LoadModel.FIXED_REACTANCE:
            return {"model": {"q_zip": _ZIP_ALL_IMPEDANCE}, "v_low_pu": 0.0}
        case _LoadModel.ZIPV:
            *shares, cut_off_pu = load.numbers("zipv")
            if cut_off_pu > 0:
                case.remark("approximated", "ZIP loads do not drop out under their cut-off voltage", load)
            return {"model": {"p_zip": shares[:3], "q_zip": shares[3:]}}
    return {}


def _generator_model_keys(case: DssCase, unit: Element, model: int) -> Fields:
    """Return the keys for a generator's voltage dependence or voltage control."""
    match model:
        case _GeneratorModel.CONSTANT_ADMITTANCE:
            return {"model": "impedance"}
        case _GeneratorModel.CONSTANT_VOLTAGE:
            return {
                "vm_pu": unit.number("vpu"),
                "v_min_pu": 0.0,
                "v_max_pu": NO_LIMIT_PU,
                "q_min_kvar": unit.number("minkvar"),
                "q_max_kvar": unit.number("maxkvar"),
            }
        case _GeneratorModel.FIXED_REACTANCE:
            return {"model": {"q_zip": _ZIP_ALL_IMPEDANCE}}
        case _GeneratorModel.FIXED_Q | _GeneratorModel.CURRENT_LIMITED:
            case.remark("approximated", "outside their voltage band, generators of model 4 or 7 are as model 1", unit)
        case _GeneratorModel.USER_WRITTEN:
            _remark_on_user_written_model(case, unit)
    return {}


def _remark_on_user_written_model(case: DssCase, unit: Element) -> None:
    case.remark("approximated", "generators with a model of the user's own give constant power", unit)


def _curve_keys(shape: Fields, shape_base: float) -> Fields | None:
    """Resample a load shape at even steps from midnight, in per unit of `shape_base`. Return None if it is unusable.

    OpenDSS's first point is one step after midnight, and its last is at midnight too.
    """
    values = np.array(shape["values"], np.float64)
    hours = np.array(shape["hours"]) if shape["hours"] else shape["step_h"] * np.arange(1, len(values) + 1)
    if not shape_base or not len(values) or len(hours) != len(values):
        return None
    period_h = float(hours[-1])
    if not 0 < period_h <= MAX_PERIOD_H:
        return None
    steps_h = np.diff(np.r_[0, hours])
    point_count = min(math.ceil(period_h / steps_h[steps_h > 0].min() - 1e-6), MAX_CURVE_POINTS)
    if hours[0] > 0:
        hours = np.r_[0, hours]
        values = np.r_[values[-1], values]
    curve = np.interp(np.arange(point_count) * period_h / point_count, hours, values / shape_base)
    return {
        "curve": [round_significant(value, digits=8) for value in curve.tolist()],
        "period_h": round_significant(period_h),
    }
