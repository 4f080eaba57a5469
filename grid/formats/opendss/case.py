"""The feeder that is being built from a circuit: the engine's elements, and the records that are made of them."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...arrays import Complexes
from ...errors import FieldPath, InputError, describe_problem
from ...feeder.records import EARTH, FeederNetwork
from ..builder import Fields, RemarkKind, RowOrigin
from .remarks import Place
from .script import Script

_BRANCH_TABLES = ("lines", "switches", "transformers")
# For a record of each of these tables, the tables in which its id must be unique.
_ID_SCOPES = {
    "lines": _BRANCH_TABLES,
    "transformers": _BRANCH_TABLES,
    "switches": (*_BRANCH_TABLES, "capacitors"),
    "capacitors": ("switches", "capacitors"),
}
_ENGINE_NAN = "----"


class Element:
    """A circuit element as the engine reports it. `kind` is its OpenDSS class, in lower case.

    `open_conductors` has those that are open at any terminal, counted from 0.
    """

    def __init__(self, kind: str, fields: Fields, place: Place) -> None:
        self.kind = kind
        self.fields = fields
        self.place = place
        self.name: str = fields["name"]
        self.enabled: bool = fields["enabled"]
        self.phases: int = fields["phases"]
        self.open_conductors: set[int] = {conductor for terminal in fields["open"] for conductor in terminal}

    @cached_property
    def terminals(self) -> list[tuple[str, tuple[int, ...]]]:
        """Return the bus of each terminal, and the node of each of its conductors.

        A conductor whose node is not stated has its own number if it is a phase, and otherwise goes to earth.
        """
        terminals = []
        conductor_count = self.fields["conductors"]
        for text in self.fields["buses"]:
            bus, *node_texts = text.lower().split(".")
            if not bus or not all(node.strip().isdecimal() for node in node_texts if node):
                raise self.error(f"{text[:60]!r} is not a bus, followed by the numbers of its nodes")
            nodes = [int(node) for node in node_texts if node]
            for conductor in range(len(nodes), conductor_count):
                nodes.append(conductor + 1 if conductor < self.phases else EARTH)
            terminals.append((bus, tuple(nodes[:conductor_count])))
        return terminals

    @property
    def admittance(self) -> Complexes:
        """Return the columns of the primitive admittance matrix that belong to the first terminal, in siemens."""
        return np.array(self.fields["y"], np.float64).view(np.complex128).reshape(self.fields["conductors"], -1).T

    def text(self, key: str) -> str:
        return str(self.fields[key]).lower()

    def flag(self, key: str) -> bool:
        return self.text(key).startswith(("y", "t"))

    def number(self, key: str) -> float:
        return _engine_number(self.fields[key])

    def numbers(self, key: str) -> list[float]:
        return parse_array(self.fields[key])

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.kind}.{self.name}: {cause}", *self.place)


class DssCase:
    """Collects the records of a feeder, which can still be changed until `build`.

    `elements` is keyed by class and then by name. `elements_behind` has the element that each record of `tables` came
    from, and `records_of` has the table and record of all that each element has become.
    """

    def __init__(self, script: Script, circuit: Fields) -> None:
        self.script = script
        self.circuit = circuit
        self.frequency_hz: float = circuit["frequency_hz"]
        self.controls_enabled: bool = circuit["options"]["controlmode"].lower() != "off"
        self.elements: dict[str, dict[str, Element]] = {kind: {} for kind in circuit["elements"]}
        whole_file = Place(script.file)
        for kind, reported in circuit["elements"].items():
            for fields in reported:
                place = script.defined_at.get((kind, fields["name"]), whole_file)
                self.elements[kind][fields["name"]] = Element(kind, fields, place)
        self.tables: dict[str, list[Fields]] = defaultdict(list)
        self.elements_behind: dict[str, list[Element]] = defaultdict(list)
        self.records_of: dict[Element, list[tuple[str, Fields]]] = defaultdict(list)
        self.base_kv: dict[str, float] = {}
        self._ids: dict[str, set[str]] = defaultdict(set)

    def convert_all(
        self, kind: str, convert: Callable[[DssCase, Element], None], include_disabled: bool = False
    ) -> None:
        """Call `convert` on each element of a class. A failure of its arithmetic becomes an error at its line."""
        for element in self.elements[kind].values():
            if not element.enabled and not include_disabled:
                self.remark("unused", f"{kind} elements that are disabled", element)
                continue
            try:
                with np.errstate(all="ignore"):
                    convert(self, element)
            except (ArithmeticError, LookupError, ValueError) as error:
                raise element.error(f"its values cannot be used ({error})") from error

    def find(self, full_name: str) -> Element | None:
        """Return the element with a name such as `line.l1`, if there is one."""
        kind, _, name = full_name.partition(".")
        return self.elements.get(kind, {}).get(name)

    def records_in(self, table: str, element: Element) -> list[Fields]:
        """Return the records of one table that an element has become."""
        return [record for its_table, record in self.records_of[element] if its_table == table]

    def branch_id(self, element: Element) -> str | None:
        """Return the id of the line, switch or transformer that an element has become, if it has become one."""
        return next((record["id"] for table, record in self.records_of[element] if table in _BRANCH_TABLES), None)

    def add(self, table: str, element: Element, /, **fields: Any) -> Fields:
        """Add a record and return it. A field that is None is left out."""
        record = {key: value for key, value in fields.items() if value is not None}
        self.tables[table].append(record)
        self.elements_behind[table].append(element)
        self.records_of[element].append((table, record))
        return record

    def add_with_id(self, table: str, element: Element, wanted_id: str, /, **fields: Any) -> Fields:
        """Add a record under this id. If that is taken, the element's class goes before it, and then a number after."""
        record_id = wanted_id
        attempt = 0
        while any(record_id in self._ids[other] for other in _ID_SCOPES.get(table, (table,))):
            attempt += 1
            record_id = f"{element.kind}.{wanted_id}"
            if attempt > 1:
                record_id += f"#{attempt}"
        self._ids[table].add(record_id)
        return self.add(table, element, id=record_id, **fields)

    def remove(self, table: str, unwanted: list[Fields]) -> None:
        """Remove these records. Their elements then count as left out."""
        unwanted_ids = set(map(id, unwanted))
        rows = list(zip(self.tables[table], self.elements_behind[table], strict=True))
        self.tables[table] = []
        self.elements_behind[table] = []
        for record, element in rows:
            if id(record) in unwanted_ids:
                self.records_of[element].clear()
            else:
                self.tables[table].append(record)
                self.elements_behind[table].append(element)

    def remark(self, kind: RemarkKind, text: str, element: Element) -> None:
        self.script.remarks.add(kind, text, element.place)

    def build(self, **top_level_keys: Any) -> tuple[FeederNetwork, RowOrigin]:
        """Validate the records, and return them as a feeder."""
        places: dict[FieldPath, tuple[str, int]] = {
            (table, row): (element.place.file, element.place.line or 0)
            for table, elements in self.elements_behind.items()
            for row, element in enumerate(elements)
        }
        origin = RowOrigin(self.script.file, lines={}, other_places=places)
        try:
            return FeederNetwork.model_validate(top_level_keys | self.script.remarks.by_kind() | self.tables), origin
        except ValidationError as error:
            problem = error.errors()[0]
            path = problem["loc"]
            field = next(key for key in reversed(path) if isinstance(key, str))
            cause = f"{field}: {describe_problem(problem, with_value=True)}"
            if len(path) > 1 and isinstance(path[1], int):
                raise self.elements_behind[str(path[0])][path[1]].error(cause) from None
            raise origin.error(path, cause) from None


def round_significant(value: float, digits: int = 12) -> float:
    """Round away the noise of the engine's conversions, and turn a negative zero into zero."""
    return float(f"{value:.{digits}g}") + 0.0


@lru_cache(4096)
def _engine_number(value: str | float) -> float:
    return math.nan if value == _ENGINE_NAN else round_significant(float(value))


def parse_array(text: str) -> list[float]:
    """Parse an array as the engine writes one, such as `[1, 2, 3]`."""
    return [_engine_number(item) for item in re.findall(r"[^\s,\[\]()]+", text)]
