"""Two- and three-winding transformers.

PSS/E has a ratio at each winding, in per unit of its bus's base, with the impedance between them. Two ratios t1 and t2
around Z equal one ratio t1 / t2 before Z t2^2. Three windings are three such branches to an internal star bus.
"""

from __future__ import annotations

import math

from ..builder import Fields, positive, to_number
from .case import Case
from .deck import Entry
from .records import Row

VOLTAGE, REACTIVE_POWER, ACTIVE_POWER, DC_QUANTITY, ASYMMETRIC = 1, 2, 3, 4, 5
Table = list[tuple[float, complex]]


def add_transformers(case: Case) -> None:
    tables = {entry.head.whole("I"): _table(case, entry) for entry in case.deck.sections["impedance correction"]}
    for entry in case.deck.sections["transformer"]:
        transformer = _Transformer(case, entry, tables)
        if len(entry.parts["winding"]) == 2:
            transformer.add_two_windings()
        else:
            transformer.add_three_windings()


def _table(case: Case, entry: Entry) -> Table:
    values = [*entry.head.values[1:], *(value for row in entry.parts["points"] for value in row.values)]
    numbers, width = [to_number(value or "0") for value in values], 3 if case.deck.version >= 34 else 2
    if any(map(math.isnan, numbers)):
        raise entry.head.error("a point of the table is not a number")
    points = (numbers[k : k + width] for k in range(0, len(numbers) - width + 1, width))
    return sorted({at: complex(*factor) for at, *factor in points if factor[0]}.items())


class _Transformer:
    def __init__(self, case: Case, entry: Entry, tables: dict[int, Table]) -> None:
        self.case, self.head, self.tables = case, entry.head, tables
        self.impedances, self.windings = entry.parts["impedance"][0], entry.parts["winding"]
        self.buses = [case.bus(self.head, name) for name in "IJK"[: len(self.windings)]]
        self.circuit, self.status = self.head.label("CKT"), self.head.whole("STAT", 1, range(5))
        self.cw = self.head.whole("CW", 1, range(1, 4))

    def add_two_windings(self) -> None:
        (a, b), second = self.buses, self._ratio(1)
        record = self._branch(
            0, b, self._impedance("1-2") * second**2, second, self.status > 0 and self.case.energisable(a, b)
        )
        self.case.terminals[a, "B", b, self.circuit] = record, "from_section"
        self.case.terminals[b, "B", a, self.circuit] = record, "to_section"

    def add_three_windings(self) -> None:
        case, row = self.case, self.impedances
        star = case.attach(
            "buses",
            row.line,
            "star." + ".".join((*self.buses, self.circuit)),
            name=self.head.text("NAME"),
            area=case.buses[self.buses[0]]["area"],
            internal=True,
            vm_pu=positive(row.number("VMSTAR", 1)),
            va_deg=row.number("ANSTAR", 0),
        )["id"]
        if self.head.whole("ZCOD", 0) and any(winding.whole("TAB", 0) for winding in self.windings):
            case.say("approximated", "impedance corrections between buses are applied to single windings", row.line)
        z12, z23, z31 = (self._impedance(pair) for pair in ("1-2", "2-3", "3-1"))
        legs = ((z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2)
        # Status 2 takes winding 2 out, 3 winding 3, and 4 winding 1.
        for k, (bus, leg, out) in enumerate(zip(self.buses, legs, (4, 2, 3), strict=True)):
            record = self._branch(k, star, leg, 1.0, self.status not in (0, out) and case.energisable(bus))
            case.terminals[bus, "3", *sorted(set(self.buses) - {bus}), self.circuit] = record, "from_section"

    def _branch(self, k: int, far: str, impedance: complex, far_ratio: float, on: bool) -> Fields:
        winding, magnetising = self.windings[k], self._magnetising() if k == 0 else 0j
        return self.case.branch(
            "transformers",
            winding.line if k else self.head.line,
            self.buses[k],
            far,
            self.circuit,
            impedance,
            name=self.head.text("NAME"),
            g_from_pu=magnetising.real,
            b_from_pu=magnetising.imag,
            tap_pu=self._ratio(k) / far_ratio,
            shift_deg=winding.number("ANG", 0),
            rating_mva=positive(winding.limit("RATE1", 0)),
            in_service=on,
            **self._changer(k, far_ratio),
            **self._correction(winding, far_ratio),
        )

    def _base_kv(self, k: int) -> float:
        if not (base := self.case.buses[self.buses[k]].get("base_kv")):
            raise self.windings[k].error(f"a voltage in kV needs the BASKV of bus {self.buses[k]}")
        return float(base)

    def _nominal(self, k: int) -> float:
        """The winding's nominal voltage, in per unit of its bus's base."""
        stated = positive(self.windings[k].number("NOMV", 0))
        return stated / self._base_kv(k) if stated else 1.0

    def _per_unit(self, k: int) -> float:
        """CW gives ratios in per unit of the bus's base (1), in kV (2), or in per unit of the nominal voltage (3)."""
        return 1.0 if self.cw == 1 else 1 / self._base_kv(k) if self.cw == 2 else self._nominal(k)

    def _ratio(self, k: int) -> float:
        """MATPOWER writes 0 for the nominal ratio."""
        if not self.windings[k].number("WINDV", 0):
            return self._nominal(k) if self.cw == 3 else 1.0
        return self.windings[k].above_zero("WINDV") * self._per_unit(k)

    def _impedance(self, pair: str) -> complex:
        """CZ gives it on the system base (1), on the pair's own (2), or as load loss in watts and magnitude (3)."""
        row, cz = self.impedances, self.head.whole("CZ", 1, range(1, 4))
        r, x = row.number(f"R{pair}", 0), row.number(f"X{pair}")
        if cz == 1:
            return complex(r, x)
        own_mva = row.above_zero(f"SBASE{pair}", self.case.base_mva)
        if cz == 3:
            r = r / 1e6 / own_mva
            if abs(x) < abs(r):
                raise row.error(f"the load loss R{pair} needs more than the whole impedance X{pair}")
            x = math.copysign(math.sqrt(x**2 - r**2), x)
        return complex(r, x) * self.case.base_mva / own_mva

    def _magnetising(self) -> complex:
        """CM gives it on the system base (1), or as no-load loss in watts and current at the nominal voltage (2)."""
        first, second = self.head.number("MAG1", 0), self.head.number("MAG2", 0)
        if self.head.whole("CM", 1, range(1, 3)) == 1 or not (first or second):
            return complex(first, second)
        loss_mw, whole_mva = first / 1e6, second * self.impedances.above_zero("SBASE1-2", self.case.base_mva)
        if abs(whole_mva) < abs(loss_mw):
            self.case.say("suspect", "no-load losses that exceed what the exciting current can carry", self.head.line)
        return (
            complex(loss_mw, -math.sqrt(max(whole_mva**2 - loss_mw**2, 0))) / self.case.base_mva / self._nominal(0) ** 2
        )

    def _changer(self, k: int, far_ratio: float) -> Fields:
        """The range of the tap or shift, and its control. A negative COD states the range, with the control off."""
        row, case = self.windings[k], self.case
        code = row.whole("COD", 0, range(-5, 6))
        least, most = sorted((row.number("RMI", 0.9), row.number("RMA", 1.1)))
        low, high = sorted((row.limit("VMI", 0.9), row.limit("VMA", 1.1)))
        if code == DC_QUANTITY:
            case.say("approximated", "transformers that control a DC quantity keep their stored taps", row.line)
        if code == ASYMMETRIC:
            case.say("approximated", "asymmetric phase shifters move their angle at a constant ratio", row.line)
        if abs(code) in (ACTIVE_POWER, ASYMMETRIC):
            control = {"p_min_mw": low, "p_max_mw": high} if code > 0 else None
            return {"shift_min_deg": least, "shift_max_deg": most, "control": control}
        unit = (self._per_unit(k) if row.text("RMA") else 1.0) / far_ratio
        least, most, positions = least * unit, most * unit, row.whole("NTP", 33)
        if abs(code) == DC_QUANTITY or not 0.2 < least * far_ratio < most * far_ratio < 5:
            if code in (VOLTAGE, REACTIVE_POWER) and least != most:
                case.say("ignored", "tap controls whose RMI and RMA are no range of ratios", row.line)
            return {}
        band: Fields | None = None
        if code == REACTIVE_POWER:
            band = {"q_min_mvar": low, "q_max_mvar": high}
        elif code == VOLTAGE and high > 0 and (bus := case.controlled_bus(row, "CONT")):
            band = {"bus": bus, "v_min_pu": max(low, 1e-3), "v_max_pu": high}
            case.pass_over_node(row, "NODE")
            if row.number("CR", 0) or row.number("CX", 0):
                case.say("ignored", "the load drop compensation of tap controls", row.line)
        step = (most - least) / (positions - 1) if positions > 1 else None
        return {"tap_min_pu": least, "tap_max_pu": most, "tap_step_pu": step, "control": band}

    def _correction(self, row: Row, far_ratio: float) -> Fields:
        """A table is by angle on a phase shifter, and wherever its positions cannot be ratios."""
        if not (number := row.whole("TAB", 0)):
            return {}
        if not (table := self.tables.get(number)):
            self.case.say("ignored", "impedance correction tables that are named but not in the file", row.line)
            return {}
        by_shift = abs(row.whole("COD", 0)) in (ACTIVE_POWER, ASYMMETRIC) or table[0][0] < 0.5 or table[-1][0] > 1.5
        points = [
            {"at": at if by_shift else at / far_ratio, "factor": factor.real, "factor_imaginary": factor.imag}
            for at, factor in table
        ]
        return {"correction_by_shift" if by_shift else "correction_by_tap": points}
