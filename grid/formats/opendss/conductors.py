"""Lines and all else that is an impedance between nodes, from the admittances that the engine has given them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ..builder import Fields, positive_or_none
from .case import DssCase, Element, round_significant

KM_PER_UNIT = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 0.3048e-3,
    "in": 0.0254e-3,
    "cm": 1e-5,
    "mm": 1e-6,
}
DEFAULT_RATING_A = 400.0
# The length of what has none, such as a reactor.
TOKEN_LENGTH_KM = 1e-3
_SIGNIFICANT_DIGITS = 10
# A shunt susceptance is the difference of two much larger admittances, and is known to about this part of them.
_RELATIVE_NOISE = 4e-15
# A span is compared with only so many of the latest line codes that have its impedance.
_MAX_CODES_COMPARED = 20

# A bus, and the node of each conductor.
Terminal = tuple[str, Sequence[int]]


class Span(NamedTuple):
    """Conductors between two terminals, with the series impedance and shunt susceptance of their whole length.

    The susceptance is known to within `noise_siemens`.
    """

    from_terminal: Terminal
    to_terminal: Terminal
    z_ohm: Complexes
    b_siemens: Floats | None = None
    noise_siemens: float = 0.0
    length_km: float = TOKEN_LENGTH_KM

    def subset(self, conductors: list[int]) -> Span:
        """Return a span of only these conductors."""
        from_bus, from_nodes = self.from_terminal
        to_bus, to_nodes = self.to_terminal
        block = np.ix_(conductors, conductors)
        return self._replace(
            from_terminal=(from_bus, [from_nodes[conductor] for conductor in conductors]),
            to_terminal=(to_bus, [to_nodes[conductor] for conductor in conductors]),
            z_ohm=self.z_ohm[block],
            b_siemens=None if self.b_siemens is None else self.b_siemens[block],
        )


class _KnownCode(NamedTuple):
    """A line code that has been added, with its capacitances and how well those are known."""

    id: str
    c_nf_per_km: Floats
    noise_nf_per_km: float


class Conductors:
    """Adds lines and switches to a case. Spans with the same matrices for a km share a line code.

    `switchgear` has the keys of the switch that each switched element becomes.
    """

    def __init__(self, case: DssCase, switchgear: dict[Element, Fields]) -> None:
        self._case = case
        self._switchgear = switchgear
        self._codes_by_impedance: dict[tuple[int, bytes], list[_KnownCode]] = {}

    def add_line(self, case: DssCase, line: Element) -> None:
        y_primitive = line.admittance
        from_terminal, to_terminal = line.terminals
        conductor_count = len(from_terminal[1])
        y_self = y_primitive[:conductor_count]
        y_transfer = y_primitive[conductor_count:]
        code = line.text("linecode")
        code_units = case.circuit["linecode"].get(code, {}).get("units", "")
        km_per_unit = KM_PER_UNIT.get(line.text("units")) or KM_PER_UNIT.get(code_units)
        if not km_per_unit and not line.flag("switch"):
            case.remark("unused", "lengths without a unit are called km, which changes no impedance", line)
        length_km = line.number("length") * (km_per_unit or 1.0)
        if not length_km > 0:
            raise line.error("its length must be above zero")
        rating_a = line.number("normamps")
        with_rating = case.script.objects_with_rating
        is_rated = (
            rating_a != DEFAULT_RATING_A or ("line", line.name) in with_rating or ("linecode", code) in with_rating
        )
        span = Span(
            from_terminal,
            to_terminal,
            z_ohm=impedance_matrix(line, -y_transfer),
            b_siemens=2 * (y_self + y_transfer).imag,
            noise_siemens=_RELATIVE_NOISE * float(np.abs(y_self).max()),
            length_km=length_km,
        )
        self.add_span(
            line, span, is_switch=line.flag("switch"), rating_a=positive_or_none(rating_a) if is_rated else None
        )

    def add_span(self, element: Element, span: Span, is_switch: bool = False, rating_a: float | None = None) -> None:
        """Add a span as a line, or as a switch if it is one, if it is open, or if something can open it."""
        case = self._case
        switch_keys = self._switchgear.get(element, {})
        from_bus, from_nodes = span.from_terminal
        to_bus, to_nodes = span.to_terminal
        used = [index for index, node in enumerate(from_nodes) if (from_bus, node) != (to_bus, to_nodes[index])]
        is_all_open = not element.enabled or not switch_keys.get("closed", True)
        opened = [index for index in used if is_all_open or index in element.open_conductors]
        closed = [index for index in used if index not in opened]
        if len(used) < len(span.z_ohm):
            case.remark("ignored", "conductors that have both their ends at one node", element)
        if opened and closed:
            text = "the open conductors of a line are a switch beside it, with no coupling"
            case.remark("approximated", text, element)
        elif element.open_conductors and element.kind == "line" and not is_switch:
            case.remark("approximated", "a line that is open at one end is open at both, and takes no charge", element)
        if closed:
            table = "switches" if is_switch or switch_keys else "lines"
            closed_span = span if len(closed) == len(span.z_ohm) else span.subset(closed)
            self.add_record(table, element, element.name, closed_span, rating_a=rating_a, **switch_keys)
        if opened:
            name = f"{element.name}.open" if closed else element.name
            open_keys = switch_keys | {"closed": False}
            self.add_record("switches", element, name, span.subset(opened), rating_a=rating_a, **open_keys)

    def add_record(self, table: str, element: Element, name: str, span: Span, /, **fields: object) -> None:
        from_bus, phases = span.from_terminal
        to_bus, to_phases = span.to_terminal
        self._case.add_with_id(
            table,
            element,
            name,
            from_bus=from_bus,
            to_bus=to_bus,
            phases=phases,
            to_phases=None if tuple(phases) == tuple(to_phases) else to_phases,
            code=self._line_code(element, span),
            length_km=round_significant(span.length_km),
            **fields,
        )

    def _line_code(self, element: Element, span: Span) -> str:
        """Return the id of a line code with a span's matrices for a km, and add one if there is none yet."""
        z_ohm_per_km = span.z_ohm / span.length_km
        to_nf_per_km = 1e9 / (2 * math.pi * self._case.frequency_hz * span.length_km)
        c_nf_per_km = np.zeros(z_ohm_per_km.shape) if span.b_siemens is None else span.b_siemens * to_nf_per_km
        noise = span.noise_siemens * to_nf_per_km
        # The odd factor keeps round values away from the step between two exponents.
        exponent = math.ceil(math.log10(1.0123 * np.abs(z_ohm_per_km).max()))
        z_scaled = z_ohm_per_km / 10.0**exponent
        # Adding zero gives a negative zero the same bytes as zero.
        same_impedance = self._codes_by_impedance.setdefault((exponent, (z_scaled.round(8) + 0.0).tobytes()), [])
        for known in same_impedance[-_MAX_CODES_COMPARED:]:
            tolerance = noise + known.noise_nf_per_km
            # A code from a much shorter span has capacitances that are too rough for this one.
            is_precise_enough = tolerance <= 1e3 * noise + 1e-6
            if is_precise_enough and np.abs(known.c_nf_per_km - c_nf_per_km).max() <= tolerance:
                return known.id
        if np.abs(z_scaled - z_scaled.T).max() > 1e-6:
            self._case.remark("approximated", "a negative-sequence impedance is averaged with the positive", element)
        z_symmetric = ((z_scaled + z_scaled.T) / 2).round(_SIGNIFICANT_DIGITS + 2) * 10.0**exponent
        is_above_noise = np.abs(c_nf_per_km) > noise
        name_in_script = element.text("linecode") if element.kind == "line" else ""
        record = self._case.add_with_id(
            "line_codes",
            element,
            name_in_script or element.name,
            r_ohm_per_km=_lower_triangle(z_symmetric.real),
            x_ohm_per_km=_lower_triangle(z_symmetric.imag),
            c_nf_per_km=_lower_triangle(c_nf_per_km * is_above_noise) if is_above_noise.any() else None,
        )
        rounding = 1e-9 * float(np.abs(c_nf_per_km).max())
        same_impedance.append(_KnownCode(record["id"], c_nf_per_km, noise + rounding))
        return str(record["id"])


def impedance_matrix(element: Element, y_series: Complexes) -> Complexes:
    """Invert an element's series admittance matrix."""
    with contextlib.suppress(np.linalg.LinAlgError):
        z_ohm = np.linalg.inv(y_series)
        if np.isfinite(z_ohm).all():
            return np.asarray(z_ohm, np.complex128)
    raise element.error("its impedance is zero or infinite, or its matrix has no inverse")


def _lower_triangle(matrix: Floats) -> list[list[float]]:
    return [
        [round_significant(value, _SIGNIFICANT_DIGITS) for value in row[: index + 1]]
        for index, row in enumerate(matrix.tolist())
    ]
