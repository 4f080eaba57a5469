"""A circuit on its way to a feeder: the engine's elements, and the records that are made of them."""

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
from ...errors import FieldPath, InputError, complaint
from ...feeder.records import FeederNetwork
from ..builder import Fields, Remark, RowOrigin
from .remarks import Place
from .script import Script

# The tables among whose ids a new one must not be.
_RIVALS = {
    "lines": ("lines", "switches", "transformers"),
    "transformers": ("lines", "switches", "transformers"),
    "switches": ("lines", "switches", "transformers", "capacitors"),
    "capacitors": ("switches", "capacitors"),
}


class Element:
    """`terminals` has the bus of each, and the node of each of its conductors."""

    def __init__(self, kind: str, fields: Fields, place: Place) -> None:
        self.kind, self.fields, self.place = kind, fields, place
        self.name: str = fields["name"]
        self.enabled: bool = fields["enabled"]
        self.phases: int = fields["phases"]
        self.open: set[int] = {conductor for conductors in fields["open"] for conductor in conductors}

    @cached_property
    def terminals(self) -> list[tuple[str, tuple[int, ...]]]:
        """A conductor whose node is not stated has its own number if it is a phase, and else goes to earth."""
        found, size = [], self.fields["size"]
        for text in self.fields["buses"]:
            bus, *stated = text.lower().split(".")
            if not bus or not all(node.strip().isdecimal() for node in stated if node):
                raise self.error(f"{text[:60]!r} is not a bus, followed by the numbers of its nodes")
            nodes = [int(node) for node in stated if node]
            nodes += [k + 1 if k < self.phases else 0 for k in range(len(nodes), size)]
            found.append((bus, tuple(nodes[:size])))
        return found

    @property
    def admittance(self) -> Complexes:
        """In siemens: a row for each conductor of every terminal, and a column for each of the first."""
        return np.array(self.fields["y"], np.float64).view(np.complex128).reshape(self.fields["size"], -1).T

    def text(self, key: str) -> str:
        return str(self.fields[key]).lower()

    def flag(self, key: str) -> bool:
        return self.text(key).startswith(("y", "t"))

    def number(self, key: str) -> float:
        return _number(self.fields[key])

    def numbers(self, key: str) -> list[float]:
        return numbers(self.fields[key])

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.kind}.{self.name}: {cause}", *self.place)


class Case:
    """`made` has the records that each element has become. They can still be changed, until `build`."""

    def __init__(self, script: Script, circuit: Fields) -> None:
        self.script, self.circuit, whole = script, circuit, Place(script.file)
        self.frequency_hz: float = circuit["frequency_hz"]
        self.controls_act: bool = circuit["options"]["controlmode"].lower() != "off"
        self.elements = {
            kind: {x["name"]: Element(kind, x, script.defined.get((kind, x["name"]), whole)) for x in found}
            for kind, found in circuit["elements"].items()
        }
        self.tables: dict[str, list[Fields]] = defaultdict(list)
        self.owners: dict[str, list[Element]] = defaultdict(list)
        self.made: dict[Element, list[tuple[str, Fields]]] = defaultdict(list)
        self.base_kv: dict[str, float] = {}
        self._ids: dict[str, set[str]] = defaultdict(set)

    def each(self, kind: str, take: Callable[[Case, Element], None], disabled_too: bool = False) -> None:
        for element in self.elements[kind].values():
            if not element.enabled and not disabled_too:
                self.say("unused", f"{kind} elements that are disabled", element)
                continue
            try:
                with np.errstate(all="ignore"):
                    take(self, element)
            except (ArithmeticError, LookupError, ValueError) as error:
                raise element.error(f"its values cannot be used ({error})") from error

    def find(self, full_name: str) -> Element | None:
        kind, _, name = full_name.partition(".")
        return self.elements.get(kind, {}).get(name)

    def branch_id(self, element: Element) -> str | None:
        """None unless it has become a line, a switch or a transformer."""
        return next((x["id"] for table, x in self.made[element] if "lines" in _RIVALS.get(table, ())), None)

    def add(self, table: str, element: Element, /, **fields: Any) -> Fields:
        """A field that is None is left out."""
        record = {key: value for key, value in fields.items() if value is not None}
        self.tables[table].append(record)
        self.owners[table].append(element)
        self.made[element].append((table, record))
        return record

    def attach(self, table: str, element: Element, name: str, /, **fields: Any) -> Fields:
        """Under this id if it is free, and else with the element's class before it."""
        free, count = name, 1
        while any(free in self._ids[rival] for rival in _RIVALS.get(table, (table,))):
            free, count = f"{element.kind}.{name}" + f"#{count}" * (count > 1), count + 1
        self._ids[table].add(free)
        return self.add(table, element, id=free, **fields)

    def remove(self, table: str, unwanted: list[Fields]) -> None:
        gone = set(map(id, unwanted))
        rows = [*zip(self.tables[table], self.owners[table], strict=True)]
        self.tables[table], self.owners[table] = [], []
        for record, element in rows:
            if id(record) in gone:
                self.made[element].clear()
            else:
                self.tables[table].append(record)
                self.owners[table].append(element)

    def say(self, kind: Remark, text: str, element: Element) -> None:
        self.script.remarks.say(kind, text, element.place)

    def build(self, **top: Any) -> tuple[FeederNetwork, RowOrigin]:
        places: dict[FieldPath, tuple[str, int]] = {
            (table, k): (element.place.file, element.place.line or 0)
            for table, owners in self.owners.items()
            for k, element in enumerate(owners)
        }
        origin = RowOrigin(self.script.file, {}, places)
        try:
            return FeederNetwork.model_validate(top | self.script.remarks.by_kind() | self.tables), origin
        except ValidationError as error:
            problem = error.errors()[0]
            path = problem["loc"]
            field = next(key for key in reversed(path) if isinstance(key, str))
            cause = f"{field}: {complaint(problem, with_value=True)}"
            if len(path) > 1 and isinstance(path[1], int):
                raise self.owners[str(path[0])][path[1]].error(cause) from None
            raise origin.error(path, cause) from None


def tidy(value: float, digits: int = 12) -> float:
    """Without the rounding noise of the engine's conversions."""
    return float(f"{value:.{digits}g}") + 0.0


@lru_cache(4096)
def _number(value: str | float) -> float:
    """The engine writes NaN as dashes."""
    return math.nan if value == "----" else tidy(float(value))


def numbers(text: str) -> list[float]:
    return [_number(each) for each in re.findall(r"[^\s,\[\]()]+", text)]
