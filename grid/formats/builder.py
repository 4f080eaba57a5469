"""What the readers of other programs' formats share: collecting records, their line numbers and remarks on them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import ValidationError

from ..errors import FieldPath, InputError, describe_problem, list_some
from ..records.network import Network

MAX_MEGABYTES = 64
MIN_IMPEDANCE_PU = 1e-5
MIN_DC_RESISTANCE_OHM = 1e-3
MIN_VOLTAGE_TARGET_PU = 1e-3
# A rating or a limit of this size or more means that there is none.
UNLIMITED = 1e9
# A value that must be above zero is refused if it is below this.
SMALLEST_POSITIVE = 1e-9
# How many line numbers a remark lists.
PLACES_IN_A_REMARK = 3

_ZERO_IMPEDANCE_PU = 1e-12
# Negative loads above this size become generators, if together they give this many times the machines' output.
_MIN_EQUIVALENT_GENERATOR_MW = 10.0
_NEGATIVE_LOAD_RATIO = 3
_CONSTANT_POWER_LOAD_KEYS = {"id", "bus", "section", "in_service", "p_mw", "q_mvar"}

Fields = dict[str, Any]
RemarkKind = Literal["approximated", "ignored", "unused", "suspect"]


@dataclass(frozen=True)
class RowOrigin:
    """Traces an error in a network back to the line that its record came from.

    `lines` has the line of each record, table by table. `other_places` has the file and line of the parts that
    another file gave. A binary file has no lines, so rows are counted instead, and `source_tables` then names the
    file's table behind each of ours.
    """

    file: str
    lines: dict[str, list[int]]
    other_places: dict[FieldPath, tuple[str, int]] = field(default_factory=dict)
    source_tables: dict[str, str] = field(default_factory=dict)

    def error(self, path: FieldPath, cause: str) -> InputError:
        for length in range(len(path), 0, -1):
            if place := self.other_places.get(path[:length]):
                return InputError(cause, *place)
        row = path[1] if len(path) > 1 else None
        lines = self.lines.get(str(path[0]), []) if path else []
        if not isinstance(row, int) or not 0 <= row < len(lines):
            return InputError(cause, self.file)
        return self.error_at(str(path[0]), lines[row], cause)

    def error_at(self, table: str, line: int, cause: str) -> InputError:
        if self.source_tables:
            return InputError(f"row {line} of {self.source_tables[table]}: {cause}", self.file)
        return InputError(cause, self.file, line or None)


class NetworkBuilder:
    """Collects the records of a network, each with its line in the file, or 0 if it has none.

    The records that it returns are plain dictionaries, which can still be changed until `build`.
    """

    def __init__(self, file: str) -> None:
        self.file = file
        self.origin = RowOrigin(file, defaultdict(list))
        self.tables: dict[str, list[Fields]] = defaultdict(list)
        self._remark_lines: dict[tuple[RemarkKind, str], list[int]] = defaultdict(list)
        self._id_counts: Counter[tuple[str, ...]] = Counter()

    def add(self, table: str, line: int, /, **fields: Any) -> Fields:
        """Add a record and return it. A field that is None is left out."""
        record = {key: value for key, value in fields.items() if value is not None}
        self.tables[table].append(record)
        self.origin.lines[table].append(line)
        return record

    def add_with_id(self, table: str, line: int, wanted_id: str, /, **fields: Any) -> Fields:
        """Add a record under this id, with a number after it if the table already has that id."""
        return self.add(table, line, id=self._unique_id((table,), wanted_id, line), **fields)

    def add_branch(
        self, table: str, line: int, /, *, from_bus: str, to_bus: str, circuit: str, z_pu: complex, **fields: Any
    ) -> Fields:
        """Add a line or a transformer with the series impedance `z_pu`."""
        if max(abs(z_pu.real), abs(z_pu.imag)) < _ZERO_IMPEDANCE_PU:
            self.remark("approximated", f"branches without impedance are given {MIN_IMPEDANCE_PU:g} pu", line)
            z_pu = 1j * MIN_IMPEDANCE_PU
        circuit = self.unique_circuit(line, from_bus, to_bus, circuit)
        return self.add(
            table, line, from_bus=from_bus, to_bus=to_bus, circuit=circuit, r_pu=z_pu.real, x_pu=z_pu.imag, **fields
        )

    def unique_circuit(self, line: int, from_bus: str, to_bus: str, circuit: str) -> str:
        """Reserve and return a circuit id that nothing else between these buses has, in either direction."""
        return self._unique_id((min(from_bus, to_bus), max(from_bus, to_bus)), circuit, line)

    def remark(self, kind: RemarkKind, text: str, line: int = 0) -> None:
        """Record a remark for the user. Remarks with the same text become one, which lists their lines."""
        self._remark_lines[kind, text].append(line)

    def build(self, **top_level_keys: Any) -> tuple[Network, RowOrigin]:
        """Validate the records, and return them as a network."""
        self._turn_negative_loads_into_generators()
        if not self.tables["buses"]:
            raise InputError("the file has no buses", self.file)
        try:
            return Network.model_validate(top_level_keys | self._remarks_by_kind() | self.tables), self.origin
        except ValidationError as error:
            problem = error.errors()[0]
            cause = f"{problem['loc'][-1]}: {describe_problem(problem, with_value=True)}"
            raise self.origin.error(problem["loc"], cause) from None

    def _remarks_by_kind(self) -> dict[str, list[str]]:
        remarks: dict[str, list[str]] = defaultdict(list)
        unit = "row" if self.origin.source_tables else "line"
        for (kind, text), all_lines in self._remark_lines.items():
            lines = [line for line in dict.fromkeys(all_lines) if line]
            if lines:
                units = f"{unit}s" if len(lines) > 1 else unit
                remarks[kind].append(f"{text} ({units} {list_some(lines, PLACES_IN_A_REMARK)}).")
            else:
                remarks[kind].append(f"{text}.")
        return remarks

    def _turn_negative_loads_into_generators(self) -> None:
        """Make generators of the large negative loads, if they are nearly all the generation.

        A network equivalent may be written that way, which leaves no machines to keep in synchronism.
        """
        loads = list(zip(self.tables["loads"], self.origin.lines["loads"], strict=True))
        negative_loads_mw = -sum(load["p_mw"] for load, _ in loads if _is_large_negative_load(load))
        machines_mw = sum(abs(unit["p_mw"]) for unit in self.tables["generators"] if unit["in_service"])
        if negative_loads_mw <= _NEGATIVE_LOAD_RATIO * machines_mw:
            return
        self.tables["loads"] = []
        self.origin.lines["loads"] = []
        for load, line in loads:
            if _is_large_negative_load(load):
                as_generator = {
                    "id": f"{load.get('id', load['bus'])}.equivalent",
                    "p_mw": -load["p_mw"],
                    "q_mvar": -load["q_mvar"],
                }
                self.add("generators", line, **load | as_generator)
                self.remark("approximated", "the large negative loads, which feed this grid, are generators", line)
            else:
                self.add("loads", line, **load)

    def _unique_id(self, scope: tuple[str, ...], wanted_id: str, line: int) -> str:
        self._id_counts[*scope, wanted_id] += 1
        count = self._id_counts[*scope, wanted_id]
        if count == 1:
            return wanted_id
        self.remark("approximated", "records that repeat an id are all kept, with #2, #3, ... added to it", line)
        return f"{wanted_id}#{count}"


def _is_large_negative_load(load: Fields) -> bool:
    is_constant_power = load.keys() <= _CONSTANT_POWER_LOAD_KEYS
    return bool(load["in_service"] and load["p_mw"] < -_MIN_EQUIVALENT_GENERATOR_MW and is_constant_power)


def positive_or_none(value: float) -> float | None:
    """Return a rating or a base, or None for the zero or huge number that files write when they do not know it."""
    return value if 0 < value < UNLIMITED else None


def limit_or_none(value: float) -> float | None:
    """Return a limit, or None for the huge number that files write when there is none."""
    return value if abs(value) < UNLIMITED else None


def parse_number(text: str, largest: float = 1e12) -> float:
    """Parse a number as Fortran would write one. Return NaN if it is no number, or is above `largest` in size."""
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(text.lower().replace("d", "e"))
        except ValueError:
            return math.nan
    return value if abs(value) <= largest and "_" not in text else math.nan
