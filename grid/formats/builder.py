"""What the readers of other formats share: collecting records with their lines, and what they have to say of them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import ValidationError

from ..errors import FieldPath, InputError, complaint, some
from ..records.network import Network

MAX_MEGABYTES = 64
LEAST_IMPEDANCE_PU = 1e-5
LEAST_DC_OHM = 1e-3
LEAST_PLANT_MW = 10.0
UNLIMITED = 1e9
_PLAIN_LOAD = {"id", "bus", "section", "in_service", "p_mw", "q_mvar"}

Fields = dict[str, Any]
Remark = Literal["approximated", "ignored", "unused", "suspect"]


@dataclass(frozen=True)
class RowOrigin:
    """The line of each record, table by table. `elsewhere` gives file and line of the parts that another file gave.

    In a file without lines, `rows_of` names the table whose rows are counted instead.
    """

    file: str
    lines: dict[str, list[int]]
    elsewhere: dict[FieldPath, tuple[str, int]] = field(default_factory=dict)
    rows_of: dict[str, str] = field(default_factory=dict)

    def error(self, path: FieldPath, cause: str) -> InputError:
        for length in range(len(path), 0, -1):
            if place := self.elsewhere.get(path[:length]):
                return InputError(cause, *place)
        row = path[1] if len(path) > 1 else None
        lines = self.lines.get(str(path[0]), []) if path else []
        if not isinstance(row, int) or not 0 <= row < len(lines):
            return InputError(cause, self.file)
        return self.at(str(path[0]), lines[row], cause)

    def at(self, table: str, line: int, cause: str) -> InputError:
        if self.rows_of:
            return InputError(f"row {line} of {self.rows_of[table]}: {cause}", self.file)
        return InputError(cause, self.file, line or None)


class Builder:
    """The records that it returns can still be changed, until `build`."""

    def __init__(self, file: str) -> None:
        self.file, self.origin = file, RowOrigin(file, defaultdict(list))
        self.tables: dict[str, list[Fields]] = defaultdict(list)
        self._remarks: dict[tuple[Remark, str], list[int]] = defaultdict(list)
        self._taken: Counter[tuple[object, ...]] = Counter()

    def add(self, table: str, line: int, /, **fields: Any) -> Fields:
        """A field that is None is left out."""
        record = {key: value for key, value in fields.items() if value is not None}
        self.tables[table].append(record)
        self.origin.lines[table].append(line)
        return record

    def attach(self, table: str, line: int, name: str, /, **fields: Any) -> Fields:
        """Add equipment under this id."""
        return self.add(table, line, id=self._unique((table,), name, line), **fields)

    def branch(
        self, table: str, line: int, a: str, b: str, circuit: str, impedance: complex, /, **fields: Any
    ) -> Fields:
        if max(abs(impedance.real), abs(impedance.imag)) < 1e-12:
            self.say("approximated", f"branches without impedance are given {LEAST_IMPEDANCE_PU:g} pu", line)
            impedance = 1j * LEAST_IMPEDANCE_PU
        circuit = self.circuit(line, a, b, circuit)
        return self.add(
            table, line, from_bus=a, to_bus=b, circuit=circuit, r_pu=impedance.real, x_pu=impedance.imag, **fields
        )

    def circuit(self, line: int, a: str, b: str, circuit: str) -> str:
        """An id that nothing else between these buses has, in either direction."""
        return self._unique((min(a, b), max(a, b)), circuit, line)

    def say(self, kind: Remark, text: str, line: int = 0) -> None:
        """Remarks with the same text become one, with their lines."""
        self._remarks[kind, text].append(line)

    def build(self, **top: Any) -> tuple[Network, RowOrigin]:
        self._promote_negative_loads()
        said: dict[str, list[str]] = defaultdict(list)
        for (kind, text), every in self._remarks.items():
            lines = [line for line in dict.fromkeys(every) if line]
            unit = "row" if self.origin.rows_of else "line"
            said[kind].append(f"{text} ({unit}{'s' * (len(lines) > 1)} {some(lines, 3)})." if lines else f"{text}.")
        if not self.tables["buses"]:
            raise InputError("the file has no buses", self.file)
        try:
            return Network.model_validate(top | said | self.tables), self.origin
        except ValidationError as error:
            problem = error.errors()[0]
            cause = f"{problem['loc'][-1]}: {complaint(problem, with_value=True)}"
            raise self.origin.error(problem["loc"], cause) from None

    def _promote_negative_loads(self) -> None:
        """An equivalent may give nearly all its generation as negative loads, which leaves nothing to keep in step."""
        rows = list(zip(self.tables["loads"], self.origin.lines["loads"], strict=True))
        plants = {id(x) for x, _ in rows if x["in_service"] and x["p_mw"] < -LEAST_PLANT_MW and x.keys() <= _PLAIN_LOAD}
        machines_mw = sum(abs(x["p_mw"]) for x in self.tables["generators"] if x["in_service"])
        if -sum(x["p_mw"] for x, _ in rows if id(x) in plants) <= 3 * machines_mw:
            return
        self.tables["loads"], self.origin.lines["loads"] = [], []
        for load, line in rows:
            if id(load) in plants:
                given = {
                    "id": f"{load.get('id', load['bus'])}.equivalent",
                    "p_mw": -load["p_mw"],
                    "q_mvar": -load["q_mvar"],
                }
                self.add("generators", line, **load | given)
                self.say("approximated", "the large negative loads, which feed this grid, are generators", line)
            else:
                self.add("loads", line, **load)

    def _unique(self, among: tuple[object, ...], name: str, line: int) -> str:
        self._taken[*among, name] += 1
        if (count := self._taken[*among, name]) == 1:
            return name
        self.say("approximated", "records that repeat an id are all kept, with #2, #3, ... added to it", line)
        return f"{name}#{count}"


def positive(value: float) -> float | None:
    """Files write zero for a rating or a base that they do not know, or else a huge number."""
    return value if 0 < value < UNLIMITED else None


def limiting(value: float) -> float | None:
    """Files write a huge number for a limit that is not there."""
    return value if abs(value) < UNLIMITED else None


def to_number(text: str, largest: float = 1e12) -> float:
    """NaN unless it is a number up to `largest` in size, as Fortran would write one."""
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(text.lower().replace("d", "e"))
        except ValueError:
            return math.nan
    return value if abs(value) <= largest and "_" not in text else math.nan
