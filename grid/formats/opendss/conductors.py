"""Lines and all else that is an impedance between nodes, from the admittances that the engine has given them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ..builder import Fields, positive
from .case import Case, Element, tidy

KM = {"mi": 1.609344, "kft": 0.3048, "km": 1.0, "m": 1e-3, "ft": 0.3048e-3, "in": 0.0254e-3, "cm": 1e-5, "mm": 1e-6}
DEFAULT_RATING_A = 400.0
# The length of what has none, such as a reactor.
TOKEN_KM = 1e-3
DIGITS = 10

Terminal = tuple[str, Sequence[int]]


class Span(NamedTuple):
    """`z` is the whole series impedance, and `shunt` the whole susceptance, which is known to within `noise`."""

    near: Terminal
    far: Terminal
    z: Complexes
    shunt: Floats | None = None
    noise: float = 0.0
    length_km: float = TOKEN_KM

    def only(self, kept: list[int]) -> Span:
        near, far = ((bus, [nodes[k] for k in kept]) for bus, nodes in (self.near, self.far))
        block = np.ix_(kept, kept)
        return self._replace(
            near=near, far=far, z=self.z[block], shunt=None if self.shunt is None else self.shunt[block]
        )


class Conductors:
    """Spans with the same matrices for a km share a line code."""

    def __init__(self, case: Case, switchgear: dict[Element, Fields]) -> None:
        self._case, self._switchgear = case, switchgear
        self._codes: dict[tuple[int, bytes], list[tuple[str, Floats, float]]] = {}

    def add_line(self, case: Case, line: Element) -> None:
        y, (near, far), code = line.admittance, line.terminals, line.text("linecode")
        own, mutual = y[: len(near[1])], y[len(near[1]) :]
        unit = KM.get(line.text("units")) or KM.get(case.circuit["linecode"].get(code, {}).get("units", ""))
        if not unit and not line.flag("switch"):
            case.say("unused", "lengths without a unit are called km, which changes no impedance", line)
        if not (length_km := line.number("length") * (unit or 1.0)) > 0:
            raise line.error("its length must be above zero")
        rating = line.number("normamps")
        is_stated = rating != DEFAULT_RATING_A or bool({("line", line.name), ("linecode", code)} & case.script.rated)
        noise = 4e-15 * float(np.abs(own).max())
        span = Span(near, far, impedance(line, -mutual), 2 * (own + mutual).imag, noise, length_km)
        self.add(line, span, line.flag("switch"), positive(rating) if is_stated else None)

    def add(self, element: Element, span: Span, is_switch: bool = False, rating_a: float | None = None) -> None:
        """As a switch if it is one, or if it is open or something can open it."""
        case, gear = self._case, dict(self._switchgear.get(element, {}))
        used = [k for k, node in enumerate(span.near[1]) if (span.near[0], node) != (span.far[0], span.far[1][k])]
        opened = [k for k in used if k in element.open or not element.enabled or not gear.get("closed", True)]
        closed = [k for k in used if k not in opened]
        if len(used) < len(span.z):
            case.say("ignored", "conductors that have both their ends at one node", element)
        if opened and closed:
            case.say("approximated", "the open conductors of a line are a switch beside it, with no coupling", element)
        elif element.open and element.kind == "line" and not is_switch:
            case.say("approximated", "a line that is open at one end is open at both, and takes no charge", element)
        if closed:
            whole = span if len(closed) == len(span.z) else span.only(closed)
            self.attach(
                "switches" if is_switch or gear else "lines", element, element.name, whole, rating_a=rating_a, **gear
            )
        if opened:
            name = element.name + ".open" * bool(closed)
            self.attach("switches", element, name, span.only(opened), rating_a=rating_a, **gear | {"closed": False})

    def attach(self, table: str, element: Element, name: str, span: Span, /, **fields: object) -> None:
        (near, phases), (far, to_phases) = span.near, span.far
        self._case.attach(
            table,
            element,
            name,
            from_bus=near,
            to_bus=far,
            phases=phases,
            to_phases=None if tuple(phases) == tuple(to_phases) else to_phases,
            code=self._code(element, span),
            length_km=tidy(span.length_km),
            **fields,
        )

    def _code(self, element: Element, span: Span) -> str:
        z, to_nf = span.z / span.length_km, 1e9 / (2 * math.pi * self._case.frequency_hz * span.length_km)
        c, noise = np.zeros(z.shape) if span.shunt is None else span.shunt * to_nf, span.noise * to_nf
        # The odd factor keeps round values away from the step between two exponents.
        exponent = math.ceil(math.log10(1.0123 * np.abs(z).max()))
        scaled = z / 10.0**exponent
        alike = self._codes.setdefault((exponent, (scaled.round(8) + 0.0).tobytes()), [])
        for name, known, known_noise in alike[-20:]:
            if np.abs(known - c).max() <= noise + known_noise <= 1e3 * noise + 1e-6:
                return name
        if np.abs(scaled - scaled.T).max() > 1e-6:
            self._case.say("approximated", "a negative-sequence impedance is averaged with the positive", element)
        z = ((scaled + scaled.T) / 2).round(DIGITS + 2) * 10.0**exponent
        record = self._case.attach(
            "line_codes",
            element,
            (element.kind == "line" and element.text("linecode")) or element.name,
            r_ohm_per_km=_triangle(z.real),
            x_ohm_per_km=_triangle(z.imag),
            c_nf_per_km=_triangle(c * (np.abs(c) > noise)) if (np.abs(c) > noise).any() else None,
        )
        alike.append((record["id"], c, noise + 1e-9 * float(np.abs(c).max())))
        return str(record["id"])


def impedance(element: Element, series: Complexes) -> Complexes:
    try:
        if np.isfinite(z := np.linalg.inv(series)).all():
            return np.asarray(z, np.complex128)
    except np.linalg.LinAlgError:
        pass
    raise element.error("its impedance is zero or infinite, or its matrix has no inverse")


def _triangle(matrix: Floats) -> list[list[float]]:
    return [[tidy(value, DIGITS) for value in row[: k + 1]] for k, row in enumerate(matrix.tolist())]
