"""Reading a recording, also one that is still being written or whose run was killed."""

from __future__ import annotations

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ...grid.arrays import Floats, floats, ints
from ...grid.cases import case_record, to_model
from ...grid.errors import InputError
from ...grid.formats.yaml_file import YamlOrigin, parse_document, to_record
from ...grid.telemetry.points import Points
from ...grid.telemetry.scans import Quality, Scan
from ...protocols.modbus.maps.custom import Entry, Role, UserMap
from ...protocols.modbus.tables import Table, UnitAddress
from ..definition.scenario import Plan, Scenario
from .schema import APPLICATION_ID, VERSION

SERIES = ("truth", "readings", "estimate")
_MAGIC = b"SQLite format 3\0"


class RecordedPoint(NamedTuple):
    name: str
    kind: str
    unit: str
    rtu: str
    wire_scale: float


class Recording:
    """`with Recording(path) as recording:`. All that is read in the block is of one instant."""

    def __init__(self, path: str | Path) -> None:
        self.path = path = Path(path)
        try:
            with path.open("rb") as file:
                if file.read(len(_MAGIC)) != _MAGIC:
                    raise InputError("is not a recording", str(path))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", str(path)) from None
        with self._reading():
            self._db = _connect(path)
            if self._one("PRAGMA application_id") != APPLICATION_ID:
                raise InputError("is an SQLite file, but not a recording", str(path))
            if (found := self._one("PRAGMA user_version")) > VERSION:
                raise InputError(f"this gridloop reads recordings up to version {VERSION}, not {found}", str(path))
            self.meta: dict[str, str] = dict(self.rows("meta", "key, value"))
            self.points = [RecordedPoint(*row) for row in self.rows("points", "point, kind, unit, rtu, wire_scale")]
            self.buses: list[str] = [bus for (bus,) in self.rows("buses", "bus")]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """As `run --json` gives it. If the run was killed, `closed` is false and this is the last that was kept."""
        with self._reading():
            stated, closed = json.loads(self.meta["summary"]), "closed" in self.meta
            return dict(stated, closed=closed, interrupted=stated["interrupted"] or not closed)

    @cached_property
    def plan(self) -> Plan:
        origin = YamlOrigin(f"{self.path}, its scenario", self.meta.get("scenario", ""))
        return to_record(parse_document(origin), origin, Plan, "scenario")

    @cached_property
    def scenario(self) -> Scenario:
        """It needs no other file."""
        origin = YamlOrigin(f"{self.path}, its case", self.meta.get("case", ""))
        grid = to_model(case_record(parse_document(origin), origin), origin)
        scenario = Scenario(self.plan.model_copy(update={"map": None}), grid)
        with self._reading():
            if stated := json.loads(self.meta["map"]):
                scenario.__dict__["map"] = UserMap(scenario.points, [_entry(e, scenario.points) for e in stated])
        return scenario

    def count(self, table: str) -> int:
        return int(self._one(f"SELECT count(*) FROM {table}"))

    def rows(self, table: str, columns: str = "*", where: str = "1") -> Iterator[tuple[Any, ...]]:
        """In the order in which they were written. The arguments are SQL."""
        with self._reading():
            cursor = self._db.execute(f"SELECT {columns} FROM {table} WHERE {where} ORDER BY rowid")
            yield from iter(cursor.fetchone, None)  # not the cursor itself, which cannot be closed after its file

    def array(self, blob: bytes, dtype: str, size: int) -> np.typing.NDArray[Any]:
        if not isinstance(blob, bytes) or len(blob) != size * np.dtype(dtype).itemsize:
            raise InputError("is damaged: an array has the wrong length", str(self.path))
        return np.frombuffer(blob, dtype)

    def series(self, source: str, rows: Sequence[int]) -> Iterator[tuple[float, Floats]]:
        """The time and the values of these points, in their own units. NaN where a reading or estimate is not good."""
        count, picks = len(self.points), np.array(rows, np.int64)
        if source == "readings":
            scale = floats(point.wire_scale for point in self.points)[picks]
            for t, wire, quality in self.rows("scans", "t, wire, quality", "seq IS NOT NULL"):
                good = self.array(quality, "u1", count)[picks] == Quality.GOOD
                yield t, np.where(good, self.array(wire, "<f4", count)[picks] / scale, np.nan)
        else:
            table, good = ("truth", "1") if source == "truth" else ("estimates", "status = 'good'")
            for t, values, sound in self.rows(table, f"t, points, {good}"):
                yield t, self.array(values, "<f4", count)[picks].astype(float) + (0.0 if sound else np.nan)

    def scans(self) -> Iterator[tuple[int, int | None, Scan]]:
        """Each with its id and its number, on the points that the case has today. Any that is new is missing."""
        points, count, known = self.scenario.points, len(self.points), {p.name: k for k, p in enumerate(self.points)}
        source = ints(known.get(point.name, -1) for point in points)
        scale = floats(point.wire_scale for point in self.points)
        for key, seq, t, wire, quality, sigma in self.rows("scans", "id, seq, t, wire, quality, sigma"):
            values = np.where(source < 0, np.nan, (self.array(wire, "<f4", count) / scale)[source])
            flags = np.where(source < 0, Quality.MISSING, self.array(quality, "u1", count)[source].clip(0, 3))
            sigmas = np.where(source < 0, 0, self.array(sigma, "<f8", count)[source]) if sigma else points.sigma
            yield key, seq, Scan(t, points, values, sigmas, flags.astype(np.uint8))

    def _one(self, query: str) -> Any:
        with self._reading():
            return self._db.execute(query).fetchone()[0]

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, KeyError, TypeError, ValueError) as error:
            raise InputError(f"is damaged: {error}", str(self.path)) from None


def _connect(path: Path) -> sqlite3.Connection:
    """A log beside the file is read with it. On a disk that is full or read-only, its index is kept in memory."""
    uri, has_log = path.absolute().as_uri(), os.path.exists(f"{path}-wal")
    ways = [("mode=ro", ""), ("mode=rw", "PRAGMA locking_mode=EXCLUSIVE;")] if has_log else []
    for options, pragma in (*ways, ("immutable=1", "")):
        db = sqlite3.connect(f"{uri}?{options}", uri=True, isolation_level=None)
        try:
            db.executescript(f"{pragma} PRAGMA trusted_schema=OFF; BEGIN; SELECT count(*) FROM sqlite_master")
        except sqlite3.Error:
            db.close()
            if options == "immutable=1":
                raise
        else:
            break
    return db


def _entry(stated: dict[str, Any], points: Points) -> Entry:
    typed = {"place": UnitAddress(*stated["place"]), "table": Table(stated["table"]), "role": Role(stated["role"])}
    return Entry(**stated | typed | {"row": points.find(stated["row"])})
