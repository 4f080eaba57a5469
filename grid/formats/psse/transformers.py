"""Two- and three-winding transformers.

PSS/E has a ratio at each winding, in per unit of its bus's base, with the impedance between them. Two ratios t1 and t2
around Z equal one ratio t1 / t2 before Z t2^2. Three windings are three such branches to an internal star bus.
"""

from __future__ import annotations

import math

from ..builder import MIN_VOLTAGE_TARGET_PU, Fields, parse_number, positive_or_none
from .case import THREE_WINDING_TERMINAL, RawCase
from .deck import RawRecord
from .records import Row

# The control modes of a winding, COD.
_VOLTAGE, _REACTIVE_POWER, _ACTIVE_POWER, _DC_QUANTITY, _ASYMMETRIC_ACTIVE_POWER = range(1, 6)
_PHASE_SHIFT_MODES = (_ACTIVE_POWER, _ASYMMETRIC_ACTIVE_POWER)
# The units of a winding's ratio, CW.
_PU_OF_BUS_BASE, _KILOVOLTS, _PU_OF_NOMINAL_VOLTAGE = range(1, 4)
# The units of an impedance, CZ. The first is also that of the magnetising admittance, CM.
_SYSTEM_BASE, _WINDING_BASE, _LOSS_AND_MAGNITUDE = range(1, 4)
# The value of STAT that takes only the first, the second or the third winding out of service.
_STATUS_WITH_WINDING_OUT = (4, 2, 3)
# A range of taps that goes beyond these is not one of ratios.
_MIN_PLAUSIBLE_TAP_PU = 0.2
_MAX_PLAUSIBLE_TAP_PU = 5
# An impedance correction table whose positions go beyond these is by angle.
_MIN_TABLE_RATIO_PU = 0.5
_MAX_TABLE_RATIO_PU = 1.5

# The scaling factor at each ratio or angle, in rising order.
_CorrectionTable = list[tuple[float, complex]]


def add_transformers(case: RawCase) -> None:
    correction_tables = {
        entry.head.integer("I"): _correction_table(case, entry) for entry in case.deck.sections["impedance correction"]
    }
    for entry in case.deck.sections["transformer"]:
        transformer = _TransformerRecord(case, entry, correction_tables)
        if len(entry.parts["winding"]) == 2:
            transformer.add_two_windings()
        else:
            transformer.add_three_windings()


def _correction_table(case: RawCase, entry: RawRecord) -> _CorrectionTable:
    """Return the points of an impedance correction table. From version 34, its factors are complex."""
    values = [*entry.head.values[1:], *(value for row in entry.parts["points"] for value in row.values)]
    numbers = [parse_number(value or "0") for value in values]
    if any(map(math.isnan, numbers)):
        raise entry.head.error("a point of the table is not a number")
    width = 3 if case.deck.version >= 34 else 2
    points = (numbers[start : start + width] for start in range(0, len(numbers) - width + 1, width))
    return sorted({position: complex(*factor) for position, *factor in points if factor[0]}.items())


class _TransformerRecord:
    """Adds one transformer to a case. Windings are counted from 0.

    `far_ratio` is the ratio at the other end of a winding's branch: t2 of two windings, or 1 at a star bus.
    """

    def __init__(self, case: RawCase, entry: RawRecord, correction_tables: dict[int, _CorrectionTable]) -> None:
        self._case = case
        self._correction_tables = correction_tables
        self._head = entry.head
        self._impedance_row = entry.parts["impedance"][0]
        self._winding_rows = entry.parts["winding"]
        self._buses = [case.bus(entry.head, field) for field in "IJK"[: len(self._winding_rows)]]
        self._circuit = entry.head.identifier("CKT")
        self._status = entry.head.integer("STAT", 1, among=range(5))
        self._ratio_units = entry.head.integer("CW", _PU_OF_BUS_BASE, among=range(1, 4))

    def add_two_windings(self) -> None:
        from_bus, to_bus = self._buses
        far_ratio = self._ratio_pu(1)
        record = self._add_branch(
            0,
            to_bus=to_bus,
            z_pu=self._impedance_pu("1-2") * far_ratio**2,
            far_ratio=far_ratio,
            in_service=self._status > 0 and self._case.buses_in_service(from_bus, to_bus),
        )
        self._case.note_branch_terminals(record, from_bus, to_bus, self._circuit)

    def add_three_windings(self) -> None:
        case = self._case
        row = self._impedance_row
        star_bus = case.add_with_id(
            "buses",
            row.line,
            "star." + ".".join((*self._buses, self._circuit)),
            name=self._head.text("NAME"),
            area=case.buses[self._buses[0]]["area"],
            internal=True,
            vm_pu=positive_or_none(row.number("VMSTAR", 1)),
            va_deg=row.number("ANSTAR", 0),
        )
        if self._head.integer("ZCOD", 0) and any(winding.integer("TAB", 0) for winding in self._winding_rows):
            case.remark("approximated", "impedance corrections between buses are applied to single windings", row.line)
        z12, z23, z31 = (self._impedance_pu(pair) for pair in ("1-2", "2-3", "3-1"))
        star_impedances = ((z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2)
        for winding, bus in enumerate(self._buses):
            in_service = self._status not in (0, _STATUS_WITH_WINDING_OUT[winding]) and case.buses_in_service(bus)
            record = self._add_branch(
                winding, to_bus=star_bus["id"], z_pu=star_impedances[winding], far_ratio=1.0, in_service=in_service
            )
            other_buses = sorted(set(self._buses) - {bus})
            case.terminals[bus, THREE_WINDING_TERMINAL, *other_buses, self._circuit] = record, "from_section"

    def _add_branch(self, winding: int, *, to_bus: str, z_pu: complex, far_ratio: float, in_service: bool) -> Fields:
        row = self._winding_rows[winding]
        magnetising_pu = self._magnetising_admittance_pu() if winding == 0 else 0j
        return self._case.add_branch(
            "transformers",
            self._head.line if winding == 0 else row.line,
            from_bus=self._buses[winding],
            to_bus=to_bus,
            circuit=self._circuit,
            z_pu=z_pu,
            name=self._head.text("NAME"),
            g_from_pu=magnetising_pu.real,
            b_from_pu=magnetising_pu.imag,
            tap_pu=self._ratio_pu(winding) / far_ratio,
            shift_deg=row.number("ANG", 0),
            rating_mva=positive_or_none(row.limit("RATE1", 0)),
            in_service=in_service,
            **self._tap_changer(winding, far_ratio),
            **self._impedance_correction(row, far_ratio),
        )

    def _base_kv(self, winding: int) -> float:
        bus = self._buses[winding]
        base_kv = self._case.buses[bus].get("base_kv")
        if not base_kv:
            raise self._winding_rows[winding].error(f"a voltage in kV needs the BASKV of bus {bus}")
        return float(base_kv)

    def _nominal_voltage_pu(self, winding: int) -> float:
        """Return a winding's nominal voltage, in per unit of its bus's base."""
        nominal_kv = positive_or_none(self._winding_rows[winding].number("NOMV", 0))
        return nominal_kv / self._base_kv(winding) if nominal_kv else 1.0

    def _ratio_to_pu(self, winding: int) -> float:
        """Return the factor that turns a winding's ratios, in the units that CW gives, into pu of its bus's base."""
        if self._ratio_units == _PU_OF_BUS_BASE:
            return 1.0
        if self._ratio_units == _KILOVOLTS:
            return 1 / self._base_kv(winding)
        return self._nominal_voltage_pu(winding)

    def _ratio_pu(self, winding: int) -> float:
        row = self._winding_rows[winding]
        # MATPOWER writes 0 for the nominal ratio.
        if not row.number("WINDV", 0):
            return self._nominal_voltage_pu(winding) if self._ratio_units == _PU_OF_NOMINAL_VOLTAGE else 1.0
        return row.above_zero("WINDV") * self._ratio_to_pu(winding)

    def _impedance_pu(self, pair: str) -> complex:
        """Return the impedance between a pair of windings, such as `1-2`, on the system base.

        CZ says how the file gives it: on the system base, on the pair's own, or as load loss in watts and magnitude.
        """
        row = self._impedance_row
        units = self._head.integer("CZ", _SYSTEM_BASE, among=range(1, 4))
        r = row.number(f"R{pair}", 0)
        x = row.number(f"X{pair}")
        if units == _SYSTEM_BASE:
            return complex(r, x)
        winding_mva = row.above_zero(f"SBASE{pair}", self._case.base_mva)
        if units == _LOSS_AND_MAGNITUDE:
            r = r / 1e6 / winding_mva
            if abs(x) < abs(r):
                raise row.error(f"the load loss R{pair} needs more than the whole impedance X{pair}")
            x = math.copysign(math.sqrt(x**2 - r**2), x)
        return complex(r, x) * self._case.base_mva / winding_mva

    def _magnetising_admittance_pu(self) -> complex:
        """Return the magnetising admittance on the system base.

        CM says how the file gives it: on that base, or as no-load loss in watts and current at the nominal voltage.
        """
        case = self._case
        mag1 = self._head.number("MAG1", 0)
        mag2 = self._head.number("MAG2", 0)
        if self._head.integer("CM", _SYSTEM_BASE, among=range(1, 3)) == _SYSTEM_BASE or not (mag1 or mag2):
            return complex(mag1, mag2)
        loss_mw = mag1 / 1e6
        exciting_mva = mag2 * self._impedance_row.above_zero("SBASE1-2", case.base_mva)
        if abs(exciting_mva) < abs(loss_mw):
            case.remark("suspect", "no-load losses that exceed what the exciting current can carry", self._head.line)
        exciting_mvar = math.sqrt(max(exciting_mva**2 - loss_mw**2, 0))
        return complex(loss_mw, -exciting_mvar) / case.base_mva / self._nominal_voltage_pu(0) ** 2

    def _tap_changer(self, winding: int, far_ratio: float) -> Fields:
        """Return the keys for the range of a tap or a shift, and its control. A negative COD turns the control off."""
        case = self._case
        row = self._winding_rows[winding]
        mode = row.integer("COD", 0, among=range(-5, 6))
        range_min, range_max = sorted((row.number("RMI", 0.9), row.number("RMA", 1.1)))
        band_min, band_max = sorted((row.limit("VMI", 0.9), row.limit("VMA", 1.1)))
        if mode == _DC_QUANTITY:
            case.remark("approximated", "transformers that control a DC quantity keep their stored taps", row.line)
        if mode == _ASYMMETRIC_ACTIVE_POWER:
            case.remark("approximated", "asymmetric phase shifters move their angle at a constant ratio", row.line)
        if abs(mode) in _PHASE_SHIFT_MODES:
            flow_control = {"p_min_mw": band_min, "p_max_mw": band_max} if mode > 0 else None
            return {"shift_min_deg": range_min, "shift_max_deg": range_max, "control": flow_control}

        # The default range is in per unit, whatever CW says.
        to_tap_pu = (self._ratio_to_pu(winding) if row.text("RMA") else 1.0) / far_ratio
        tap_min_pu = range_min * to_tap_pu
        tap_max_pu = range_max * to_tap_pu
        positions = row.integer("NTP", 33)
        is_plausible = _MIN_PLAUSIBLE_TAP_PU < tap_min_pu * far_ratio < tap_max_pu * far_ratio < _MAX_PLAUSIBLE_TAP_PU
        if abs(mode) == _DC_QUANTITY or not is_plausible:
            if mode in (_VOLTAGE, _REACTIVE_POWER) and tap_min_pu != tap_max_pu:
                case.remark("ignored", "tap controls whose RMI and RMA are no range of ratios", row.line)
            return {}
        control: Fields | None = None
        if mode == _REACTIVE_POWER:
            control = {"q_min_mvar": band_min, "q_max_mvar": band_max}
        elif mode == _VOLTAGE and band_max > 0:
            control = self._voltage_control(row, band_min, band_max)
        tap_step_pu = (tap_max_pu - tap_min_pu) / (positions - 1) if positions > 1 else None
        return {"tap_min_pu": tap_min_pu, "tap_max_pu": tap_max_pu, "tap_step_pu": tap_step_pu, "control": control}

    def _voltage_control(self, row: Row, v_min_pu: float, v_max_pu: float) -> Fields | None:
        bus = self._case.controlled_bus(row, "CONT")
        if not bus:
            return None
        self._case.remark_on_regulated_node(row, "NODE")
        if row.number("CR", 0) or row.number("CX", 0):
            self._case.remark("ignored", "the load drop compensation of tap controls", row.line)
        return {"bus": bus, "v_min_pu": max(v_min_pu, MIN_VOLTAGE_TARGET_PU), "v_max_pu": v_max_pu}

    def _impedance_correction(self, row: Row, far_ratio: float) -> Fields:
        """Return the key for a winding's impedance correction table, if it has one.

        A table is by angle on a phase shifter, and wherever its positions cannot be ratios.
        """
        number = row.integer("TAB", 0)
        if not number:
            return {}
        table = self._correction_tables.get(number)
        if not table:
            self._case.remark("ignored", "impedance correction tables that are named but not in the file", row.line)
            return {}
        could_be_ratios = table[0][0] >= _MIN_TABLE_RATIO_PU and table[-1][0] <= _MAX_TABLE_RATIO_PU
        is_by_angle = abs(row.integer("COD", 0)) in _PHASE_SHIFT_MODES or not could_be_ratios
        points = [
            {
                "at": position if is_by_angle else position / far_ratio,
                "factor": factor.real,
                "factor_imaginary": factor.imag,
            }
            for position, factor in table
        ]
        return {"correction_by_shift" if is_by_angle else "correction_by_tap": points}
