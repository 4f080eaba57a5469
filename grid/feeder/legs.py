"""Loads and generators, leg by leg, and how their power follows the voltage and the time of day."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints, bools, floats, ints
from ..errors import Origin
from ..names import Names
from ..runtime.compiled import equation
from .elements import KEYS_PER_BUS
from .records import EARTH, CustomerClass, FeederNetwork, Generator, Load, VoltageModel

BILLING_PERIOD_H = 30 * 24

# The regions of a voltage model, which v_low, v_min and v_max divide.
BELOW_V_LOW = 0
BELOW_BAND = 1
IN_BAND = 2
ABOVE_BAND = 3

# The model divides by v_min, so it is never taken as less than this.
_LOWEST_V_MIN_PU = 1e-3
_DEFAULT_CLASS = CustomerClass(id="-")
_DEFAULT_MODEL = VoltageModel()
_CONSTANT_POWER_ZIP = (0, 0, 1)


class VoltageModelTable(NamedTuple):
    """The voltage dependence of the legs, as a table of the distinct models.

    For each leg, `model` has its row in the table, and `rated` its rated voltage in per unit. A row of `coefficients`
    has (z, i, p, n) for P and then for Q, which give the factor z u^2 + i u + p u^n. A row of `band` has v_low, v_min
    and v_max.
    """

    model: Ints
    rated: Floats
    coefficients: Floats
    band: Floats


@equation
def voltage_region(shapes: VoltageModelTable, leg: int, u: float) -> int:
    """Return the region of its voltage model that a leg is in, at u times its rated voltage."""
    model = shapes.model[leg]
    if u <= shapes.band[model, 0]:
        return BELOW_V_LOW
    if u <= shapes.band[model, 1]:
        return BELOW_BAND
    if u <= shapes.band[model, 2]:
        return IN_BAND
    return ABOVE_BAND


@equation
def voltage_dependence(shapes: VoltageModelTable, leg: int, part: int, u: float, region: int) -> tuple[float, float]:
    """Return what multiplies the rated P (part 0) or Q (part 1) at u times the rated voltage, and its derivative by u.

    In the band it is z u^2 + i u + p u^n. Above the band the leg is the impedance that draws, at the band's edge, what
    the ZIP shares give there; an exponent counts as constant power in that. Below the band the current falls in a
    straight line to that of the rated impedance at v_low, and below v_low the leg is that impedance.
    """
    model = shapes.model[leg]
    z = shapes.coefficients[model, part, 0]
    i = shapes.coefficients[model, part, 1]
    p = shapes.coefficients[model, part, 2]
    n = shapes.coefficients[model, part, 3]
    v_low, v_min, v_max = shapes.band[model, 0], shapes.band[model, 1], shapes.band[model, 2]
    if region == IN_BAND:
        power = p * u**n if n else p
        return (z * u + i) * u + power, 2 * z * u + i + n * power / u
    if region == BELOW_BAND:
        slope = (z * v_min + i + p / v_min - v_low) / (v_min - v_low)
        current = v_low + slope * (u - v_low)
        return u * current, current + u * slope
    admittance = 1.0 if region == BELOW_V_LOW else z + (i + p / v_max) / v_max
    return admittance * u * u, 2 * admittance * u


class Legs:
    """The legs of all customers: first those of the loads, and then those of the generators.

    The legs of customer k start at `first[k]`, and `owner` has the customer of each leg. A leg draws current at its
    first node and returns it at its second; `keys` has the keys of both, with -1 for earth. `rated` is the power that
    it draws, in per unit, at its rated voltage and where its load curve is 1. `assumed` is the same power as the
    control centre knows it.
    """

    def __init__(self, network: FeederNetwork, buses: Names, origin: Origin) -> None:
        self.customers: Sequence[Load | Generator] = (*network.loads, *network.generators)
        # A customer without a class has class -1, which selects the default.
        self._classes = (*network.classes, _DEFAULT_CLASS)
        self._start_hour = network.hour
        self.loads = Names.of("load", (load.id for load in network.loads), origin, lambda k: ("loads", k))
        self.generators = Names.of(
            "generator", (unit.id for unit in network.generators), origin, lambda k: ("generators", k)
        )
        classes = Names.of("class", (record.id for record in network.classes), origin, lambda k: ("classes", k))

        def resolve(names: Names, key: str) -> Ints:
            tables = ("loads", "generators")
            return np.concatenate([names.resolve(getattr(network, table), table, key, origin) for table in tables])

        customer_bus = resolve(buses, "bus")
        customer_class = resolve(classes, "customer_class")

        customer_legs = [customer.legs for customer in self.customers]
        leg_count = ints(map(len, customer_legs))
        self.first: Ints = np.r_[0, np.cumsum(leg_count)]
        self.owner: Ints = np.repeat(np.arange(len(self.customers)), leg_count)
        self._leg_class = customer_class[self.owner]
        self.is_generator = self.owner >= len(self.loads)
        holds_voltage = bools(isinstance(customer, Generator) and bool(customer.vm_pu) for customer in self.customers)
        self.holds_voltage = holds_voltage[self.owner]
        nodes = np.array([leg for legs in customer_legs for leg in legs], np.int64).reshape(-1, 2)
        self.keys: Ints = np.where(nodes == EARTH, -1, customer_bus[self.owner, None] * KEYS_PER_BUS + nodes)

        customer_kva = [
            _rated_and_assumed_kva(customer, self._classes[k])
            for customer, k in zip(self.customers, customer_class.tolist(), strict=True)
        ]
        rated, assumed = np.array(customer_kva, complex).reshape(-1, 2).T / leg_count / 1e3
        self.rated: Complexes = rated[self.owner]
        self.assumed: Complexes = assumed[self.owner]

        base_kv = floats(bus.base_kv for bus in network.buses)[customer_bus]
        rated_kv = floats(customer.leg_kv(kv) for customer, kv in zip(self.customers, base_kv.tolist(), strict=True))
        self.voltage_models = self._voltage_models(rated_pu=(rated_kv * 3**0.5 / base_kv)[self.owner])

    def __len__(self) -> int:
        return len(self.owner)

    def of(self, customer: int) -> slice:
        """Return the legs of a customer."""
        return slice(self.first[customer], self.first[customer + 1])

    def hour(self, t: float) -> float | None:
        """Return the time of day, in hours, at `t` seconds into the run. It is None if the case has no `hour`."""
        return None if self._start_hour is None else self._start_hour + t / 3600

    def curves(self, t: float) -> Floats:
        """Return the value of each leg's load curve at `t` seconds into the run."""
        hour = self.hour(t)
        if hour is None:
            return np.ones(len(self))
        class_values = np.ones(len(self._classes))
        for k, customer_class in enumerate(self._classes[:-1]):
            curve = customer_class.curve
            sample, fraction = divmod(hour / customer_class.period_h * len(curve), 1)
            before = curve[int(sample) % len(curve)]
            after = curve[(int(sample) + 1) % len(curve)]
            class_values[k] = before * (1 - fraction) + after * fraction
        return np.asarray(class_values[self._leg_class])

    def _voltage_models(self, rated_pu: Floats) -> VoltageModelTable:
        row_of_model: dict[tuple[VoltageModel | None, float, float, float], int] = {}
        customer_rows = []
        for customer in self.customers:
            v_low_pu = customer.v_low_pu if isinstance(customer, Load) else 0.0
            key = (customer.model, v_low_pu, customer.v_min_pu, customer.v_max_pu)
            customer_rows.append(row_of_model.setdefault(key, len(row_of_model)))
        coefficients = [_coefficients(model or _DEFAULT_MODEL) for model, *_ in row_of_model]
        band = np.array([key[1:] for key in row_of_model], np.float64).reshape(-1, 3)
        band[:, 1] = np.maximum(band[:, 1], _LOWEST_V_MIN_PU)
        return VoltageModelTable(
            model=ints(customer_rows)[self.owner],
            rated=rated_pu,
            coefficients=np.array(coefficients, np.float64).reshape(-1, 2, 4),
            band=band,
        )


def _coefficients(model: VoltageModel) -> list[tuple[float, ...]]:
    """Return (z, i, p, n) for P and for Q."""
    return [
        (*(model.p_zip or _CONSTANT_POWER_ZIP), model.p_exponent),
        (*(model.q_zip or _CONSTANT_POWER_ZIP), model.q_exponent),
    ]


def _rated_and_assumed_kva(customer: Load | Generator, customer_class: CustomerClass) -> tuple[complex, complex]:
    """Return the power that a customer draws in the plant, and the power that the control centre assumes for it."""
    if isinstance(customer, Generator):
        drawn_kva = -complex(customer.p_kw, customer.q_kvar)
        return drawn_kva, drawn_kva
    has_billing_data = customer.billed_kwh is not None or customer.connected_kva is not None
    if customer.p_kw is not None and customer.q_kvar is not None and not has_billing_data:
        drawn_kva = complex(customer.p_kw, customer.q_kvar)
        return drawn_kva, drawn_kva

    if customer.billed_kwh is not None:
        curve_mean = sum(customer_class.curve) / len(customer_class.curve)
        assumed_kw = customer.billed_kwh / BILLING_PERIOD_H / (curve_mean or 1.0)
    elif customer.connected_kva is not None:
        assumed_kw = customer.connected_kva * customer_class.utilisation * customer_class.power_factor
    else:
        assumed_kw = customer.p_kw or 0.0
    kva_per_kw = complex(1, math.tan(math.acos(customer_class.power_factor)))
    rated_kw = assumed_kw if customer.p_kw is None else customer.p_kw
    rated_kva = rated_kw * kva_per_kw if customer.q_kvar is None else complex(rated_kw, customer.q_kvar)
    return rated_kva, assumed_kw * kva_per_kw
