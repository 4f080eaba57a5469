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
from ...protocols.modbus.maps.custom import UserMap
from ...protocols.modbus.maps.entry import MapEntry, Role
from ...protocols.modbus.tables import Table, UnitAddress
from ..definition.scenario import Plan, Scenario
from .schema import APPLICATION_ID, VERSION

SERIES = ("truth", "readings", "estimate")
_MAGIC = b"SQLite format 3\0"


class RecordedPoint(NamedTuple):
    """A point, as the recording describes it."""

    name: str
    kind: str
    unit: str
    rtu: str
    wire_scale: float


class Recording:
    """A recording that is open for reading, as in `with Recording(path) as recording:`.

    All that is read in the block is of one instant, even if the run is still going on.
    """

    def __init__(self, path: str | Path) -> None:
        path = Path(path)
        self.path = path
        try:
            with path.open("rb") as file:
                if file.read(len(_MAGIC)) != _MAGIC:
                    raise InputError("is not a recording", str(path))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", str(path)) from None
        with self._reading():
            self._db = _connect(path)
            if self._scalar("PRAGMA application_id") != APPLICATION_ID:
                raise InputError("is an SQLite file, but not a recording", str(path))
            version = self._scalar("PRAGMA user_version")
            if version > VERSION:
                raise InputError(f"this gridloop reads recordings up to version {VERSION}, not {version}", str(path))
            self.meta: dict[str, str] = dict(self.rows("meta", "key, value"))
            self.points = [RecordedPoint(*row) for row in self.rows("points", "point, kind, unit, rtu, wire_scale")]
            self.buses: list[str] = [bus for (bus,) in self.rows("buses", "bus")]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The summary, as `run --json` gives it.

        If the run was killed, `closed` is false and this is the last summary that was written.
        """
        with self._reading():
            document = json.loads(self.meta["summary"])
            closed = "closed" in self.meta
            return dict(document, closed=closed, interrupted=document["interrupted"] or not closed)

    @cached_property
    def plan(self) -> Plan:
        origin = YamlOrigin(f"{self.path}, its scenario", self.meta.get("scenario", ""))
        return to_record(parse_document(origin), origin, Plan, "scenario")

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario with its case and register map, which needs no other file."""
        origin = YamlOrigin(f"{self.path}, its case", self.meta.get("case", ""))
        grid = to_model(case_record(parse_document(origin), origin), origin)
        scenario = Scenario(self.plan.model_copy(update={"map": None}), grid)
        with self._reading():
            entries = [_map_entry(document, scenario.points) for document in json.loads(self.meta["map"])]
            if entries:
                scenario.__dict__["map"] = UserMap(scenario.points, entries)  # in place of reading the map's file
        return scenario

    def count(self, table: str) -> int:
        return int(self._scalar(f"SELECT count(*) FROM {table}"))

    def rows(self, table: str, columns: str = "*", where: str = "1") -> Iterator[tuple[Any, ...]]:
        """Yield the rows of a table, in the order in which they were written. The arguments are SQL."""
        with self._reading():
            cursor = self._db.execute(f"SELECT {columns} FROM {table} WHERE {where} ORDER BY rowid")
            yield from iter(cursor.fetchone, None)  # not the cursor itself, which cannot be closed after its file

    def array(self, blob: bytes, dtype: str, size: int) -> np.typing.NDArray[Any]:
        """Return the numbers in a blob, and refuse one that does not have `size` of them."""
        if not isinstance(blob, bytes) or len(blob) != size * np.dtype(dtype).itemsize:
            raise InputError("is damaged: an array has the wrong length", str(self.path))
        return np.frombuffer(blob, dtype)

    def series(self, source: str, rows: Sequence[int]) -> Iterator[tuple[float, Floats]]:
        """Yield the time and the values of these points at each scan, in their own units.

        A value is NaN where a reading or an estimate is not good.
        """
        count = len(self.points)
        indexes = np.array(rows, np.int64)
        if source == "readings":
            scale = floats(point.wire_scale for point in self.points)[indexes]
            for t, wire, quality in self.rows("scans", "t, wire, quality", "seq IS NOT NULL"):
                good = self.array(quality, "u1", count)[indexes] == Quality.GOOD
                yield t, np.where(good, self.array(wire, "<f4", count)[indexes] / scale, np.nan)
        else:
            table = "truth" if source == "truth" else "estimates"
            good_test = "1" if source == "truth" else "status = 'good'"
            for t, blob, is_good in self.rows(table, f"t, points, {good_test}"):
                values = self.array(blob, "<f4", count)[indexes].astype(float)
                # Adding zero turns a negative zero into a plain one.
                yield t, values + 0.0 if is_good else np.full(len(indexes), np.nan)

    def scans(self) -> Iterator[tuple[int, int | None, Scan]]:
        """Yield each scan with its id and its number, on the points that the case has today.

        A point that the recording lacks is marked as missing.
        """
        points = self.scenario.points
        count = len(self.points)
        recorded_row = {point.name: row for row, point in enumerate(self.points)}
        rows = ints(recorded_row.get(point.name, -1) for point in points)
        is_new = rows < 0
        scale = floats(point.wire_scale for point in self.points)
        for scan_id, seq, t, wire, quality, sigma in self.rows("scans", "id, seq, t, wire, quality, sigma"):
            values = np.where(is_new, np.nan, (self.array(wire, "<f4", count) / scale)[rows])
            flags = np.where(is_new, Quality.MISSING, self.array(quality, "u1", count)[rows].clip(0, 3))
            sigmas = np.where(is_new, 0, self.array(sigma, "<f8", count)[rows]) if sigma else points.sigma
            yield scan_id, seq, Scan(t, points, values, sigmas, flags.astype(np.uint8))

    def _scalar(self, query: str) -> Any:
        with self._reading():
            return self._db.execute(query).fetchone()[0]

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """Report whatever goes wrong in the block as a damaged recording."""
        try:
            yield
        except (sqlite3.Error, KeyError, TypeError, ValueError) as error:
            raise InputError(f"is damaged: {error}", str(self.path)) from None


def _connect(path: Path) -> sqlite3.Connection:
    """Open a recording, together with its write-ahead log if there is one beside it.

    On a disk that is full or read-only, the log's index is kept in memory.
    """
    if os.path.exists(f"{path}-wal"):
        with contextlib.suppress(sqlite3.Error):
            return _begin_reading(path, "mode=ro")
        with contextlib.suppress(sqlite3.Error):
            return _begin_reading(path, "mode=rw", "PRAGMA locking_mode=EXCLUSIVE;")
    return _begin_reading(path, "immutable=1")


def _begin_reading(path: Path, options: str, pragma: str = "") -> sqlite3.Connection:
    """Connect with these options, and begin the one transaction in which everything is read."""
    db = sqlite3.connect(f"{path.absolute().as_uri()}?{options}", uri=True, isolation_level=None)
    try:
        db.executescript(f"{pragma} PRAGMA trusted_schema=OFF; BEGIN; SELECT count(*) FROM sqlite_master")
    except sqlite3.Error:
        db.close()
        raise
    return db


def _map_entry(document: dict[str, Any], points: Points) -> MapEntry:
    typed = {
        "place": UnitAddress(*document["place"]),
        "table": Table(document["table"]),
        "role": Role(document["role"]),
    }
    return MapEntry(**document | typed | {"row": points.find(document["row"])})
