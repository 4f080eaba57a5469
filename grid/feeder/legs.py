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
from .elements import KEY
from .records import EARTH, CustomerClass, FeederNetwork, Generator, Load, VoltageModel

BILLED_HOURS = 30 * 24
_PLAIN_CLASS, _CONSTANT_POWER = CustomerClass(id="-"), VoltageModel()


class Shapes(NamedTuple):
    """The voltage models. Each leg has a row `of` them, and its `rated` voltage in per unit.

    A row of `terms` has, for P and for Q, the factor z u^2 + i u + p u^n as (z, i, p, n). One of `band` has
    v_low, v_min and v_max.
    """

    of: Ints
    rated: Floats
    terms: Floats
    band: Floats


@equation
def piece_of(shapes: Shapes, leg: int, u: float) -> int:
    m = shapes.of[leg]
    return 0 if u <= shapes.band[m, 0] else 1 if u <= shapes.band[m, 1] else 2 if u <= shapes.band[m, 2] else 3


@equation
def factor(shapes: Shapes, leg: int, part: int, u: float, piece: int) -> tuple[float, float]:
    """What multiplies the rated P (part 0) or Q at u times the rated voltage, and its derivative.

    Above the band it is the impedance that draws at the band's edge what the shares give there, and an exponent counts
    as constant power. Below, the current falls in a straight line to that of the rated impedance at v_low.
    """
    m = shapes.of[leg]
    z, i, p, n = shapes.terms[m, part, 0], shapes.terms[m, part, 1], shapes.terms[m, part, 2], shapes.terms[m, part, 3]
    low, least, most = shapes.band[m, 0], shapes.band[m, 1], shapes.band[m, 2]
    if piece == 2:
        power = p * u**n if n else p
        return (z * u + i) * u + power, 2 * z * u + i + n * power / u
    if piece == 1:
        slope = (z * least + i + p / least - low) / (least - low)
        current = low + slope * (u - low)
        return u * current, current + u * slope
    admittance = z + (i + p / most) / most if piece else 1.0
    return admittance * u * u, 2 * admittance * u


class Legs:
    """Those of the loads and then those of the generators, which together are the customers.

    A leg draws current at its first node and returns it at its second. `rated` is what it draws, in per unit, at its
    rated voltage where its curve is 1. `assumed` is the same as the control centre knows it.
    """

    def __init__(self, network: FeederNetwork, buses: Names, origin: Origin) -> None:
        self.customers: Sequence[Load | Generator] = (*network.loads, *network.generators)
        self._classes, self._hour = (*network.classes, _PLAIN_CLASS), network.hour
        self.loads, self.generators = (
            Names.of(table[:-1], (each.id for each in getattr(network, table)), origin, lambda k, t=table: (t, k))  # type: ignore[misc]
            for table in ("loads", "generators")
        )
        classes = Names.of("class", (each.id for each in network.classes), origin, lambda k: ("classes", k))
        bus, of_class = (
            np.concatenate([names.resolve(getattr(network, t), t, key, origin) for t in ("loads", "generators")])
            for names, key in ((buses, "bus"), (classes, "customer_class"))
        )
        own = [each.legs for each in self.customers]
        count = ints(map(len, own))
        self.first: Ints = np.r_[0, np.cumsum(count)]
        self.owner: Ints = np.repeat(np.arange(len(own)), count)
        self.of_class, self.is_generator = of_class[self.owner], self.owner >= len(self.loads)
        self.holds_voltage = bools(isinstance(each, Generator) and bool(each.vm_pu) for each in self.customers)[
            self.owner
        ]
        nodes = np.array([leg for legs in own for leg in legs], np.int64).reshape(-1, 2)
        self.keys: Ints = np.where(nodes == EARTH, -1, bus[self.owner, None] * KEY + nodes)
        base_kv = floats(each.base_kv for each in network.buses)[bus]
        rated_kv = floats(each.leg_kv(kv) for each, kv in zip(self.customers, base_kv.tolist(), strict=True))
        powers = [
            self._powers(each, self._classes[k]) for each, k in zip(self.customers, of_class.tolist(), strict=True)
        ]
        self.rated: Complexes
        self.assumed: Complexes
        self.rated, self.assumed = (np.array(powers, complex).reshape(-1, 2).T / count / 1e3)[:, self.owner].copy()
        self.shapes = self._shapes((rated_kv * 3**0.5 / base_kv)[self.owner])

    def __len__(self) -> int:
        return len(self.owner)

    def of(self, customer: int) -> slice:
        return slice(self.first[customer], self.first[customer + 1])

    def hour(self, t: float) -> float | None:
        return None if self._hour is None else self._hour + t / 3600

    def curves(self, t: float) -> Floats:
        """What the curve of each leg's class is at this time of the run."""
        if (hour := self.hour(t)) is None:
            return np.ones(len(self))
        values = np.ones(len(self._classes))
        for k, each in enumerate(self._classes[:-1]):
            at, between = divmod(hour / each.period_h * len(each.curve), 1)
            values[k] = sum(
                each.curve[(int(at) + j) % len(each.curve)] * w for j, w in enumerate((1 - between, between))
            )
        return np.asarray(values[self.of_class])

    @staticmethod
    def _powers(customer: Load | Generator, kind: CustomerClass) -> tuple[complex, complex]:
        if isinstance(customer, Generator):
            return (-complex(customer.p_kw, customer.q_kvar),) * 2
        if customer.p_kw is not None and customer.q_kvar is not None:
            stated = complex(customer.p_kw, customer.q_kvar)
            if customer.billed_kwh is None and customer.connected_kva is None:
                return stated, stated
        per_kw = complex(1, math.tan(math.acos(kind.power_factor)))
        if customer.billed_kwh is not None:
            known = customer.billed_kwh / BILLED_HOURS / (sum(kind.curve) / len(kind.curve) or 1.0)
        elif customer.connected_kva is not None:
            known = customer.connected_kva * kind.utilisation * kind.power_factor
        else:
            known = customer.p_kw or 0.0
        p_kw = known if customer.p_kw is None else customer.p_kw
        return p_kw * per_kw if customer.q_kvar is None else complex(p_kw, customer.q_kvar), known * per_kw

    def _shapes(self, rated: Floats) -> Shapes:
        rows: dict[tuple[VoltageModel | None, float, float, float], int] = {}
        keys = ((c.model, c.v_low_pu if isinstance(c, Load) else 0.0, c.v_min_pu, c.v_max_pu) for c in self.customers)
        of = ints(rows.setdefault(key, len(rows)) for key in keys)
        models = [model or _CONSTANT_POWER for model, *_ in rows]
        terms = [[(*(m.p_zip or (0, 0, 1)), m.p_exponent), (*(m.q_zip or (0, 0, 1)), m.q_exponent)] for m in models]
        band = np.array([key[1:] for key in rows], np.float64).reshape(-1, 3)
        band[:, 1] = np.maximum(band[:, 1], 1e-3)
        return Shapes(of[self.owner], rated, np.array(terms, np.float64).reshape(-1, 2, 4), band)
