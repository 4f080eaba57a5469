"""Writing a recording, from a thread of its own."""

from __future__ import annotations

import contextlib
import io
import json
import os
import queue
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...ems.centre import ScanResult
from ...ems.models.interface import AnyEstimate
from ...grid.errors import InputError, RigError
from ...grid.formats.yaml_writer import write_case
from ...grid.telemetry.scans import Scan
from ...protocols.outstation.sequence_of_events import SoeRecord
from ..definition.scenario import Scenario
from ..definition.writer import plan_text
from ..expectations.moment import Taken
from ..plants.truth import Truth
from ..scoring.run_log import Entry
from ..scoring.summary import Summary
from .schema import APPLICATION_ID, GROWING, TABLES, VERSION

COMMIT_EVERY_S, SUMMARY_EVERY_S = 0.2, 0.5
# A summary grows with the findings, so it is kept less often once it would take more than this share of the time.
SUMMARY_SHARE = 0.02
MAX_WAITING_BYTES, _ROW_BYTES = 64_000_000, 300
Row = tuple[str, tuple[Any, ...]]


def check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir() or not path.absolute().parent.is_dir():
        cause = "is a folder" if path.is_dir() else "cannot be written: there is no such folder"
        raise InputError(cause, str(path))
    if os.path.lexists(path) and not overwrite:
        raise InputError("exists already; give another name, or --overwrite", str(path))
    if os.path.exists(path) and not path.is_file():
        raise InputError("is not an ordinary file", str(path))


def found_in(estimate: AnyEstimate) -> str:
    names = ("bad_data", "wrong_status", "ambiguous", "unobservable")
    return json.dumps({name: getattr(estimate, name) for name in names if getattr(estimate, name)})


class Recorder:
    """No file is touched until `start`. Rows are committed every `COMMIT_EVERY_S`, so a kill loses no more than that.

    When the disk falls `MAX_WAITING_BYTES` behind, a lockstep run waits. A paced one drops rows, and logs how many.
    When it fails, the next scan raises RigError. The log names each scan that is missing, whatever the cause.
    """

    def __init__(
        self, path: Path, overwrite: bool, scenario: Scenario, lockstep: bool, summary: Callable[[], Summary]
    ) -> None:
        self._path, self._overwrite, self._scenario = path, overwrite, scenario
        self._lockstep, self._summary = lockstep, summary
        self._rows: queue.SimpleQueue[Row] = queue.SimpleQueue()
        self._queued_bytes = self._written_bytes = self._dropped = self._scans = 0
        self._summary_due, self._t, self._kept_t = 0.0, 0.0, 0.0
        self._published, self._newest = 0, dict[str, int]()
        self._wake, self._closing = threading.Event(), False
        self._thread: threading.Thread | None = None
        self._failure: RigError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread:
            gaps = [row for what in self._newest for row in self._gap(what, self._published + 1, self._t)]
            self._put(*gaps, *self._summary_rows(), ("meta", ("closed", "1")), always=True)
            self._closing = True
            self._wake.set()
            self._thread.join()
            if self._failure:
                raise self._failure from None

    def start(self) -> None:
        check_free(self._path, self._overwrite)
        created = False
        try:
            for suffix in ("", "-wal", "-shm") if self._overwrite else ():
                Path(f"{self._path}{suffix}").unlink(missing_ok=True)
            self._path.open("x").close()
            created = True
            self._db = db = sqlite3.connect(self._path.absolute(), check_same_thread=False)
            db.executescript(
                f"PRAGMA page_size=16384; PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; BEGIN; {TABLES}"
                f"PRAGMA application_id={APPLICATION_ID}; PRAGMA user_version={VERSION};"
            )
            self._put(*self._summary_rows())
            self._commit([*self._header(), *self._take()])
        except (OSError, sqlite3.Error) as error:
            for suffix in ("", "-wal", "-shm") if created else ():
                Path(f"{self._path}{suffix}").unlink(missing_ok=True)
            raise RigError(f"{self._path}: cannot be written: {_reason(error)}") from None
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def prepared(self, scan: Scan) -> None:
        self._put(self._scan_row(None, scan))

    def published(self, truth: Truth, changes: Iterable[SoeRecord]) -> None:
        voltage, points = truth.bus_voltage, self._scenario.points
        arrays = map(_single, (truth.values, np.abs(voltage), np.angle(voltage, deg=True)))
        events = (("events", (t, points[row].name, state)) for t, row, state in changes)
        self._published = truth.seq
        self._newest.setdefault("readings", truth.seq)
        row = "truth", (truth.seq, truth.t, truth.stable, truth.collapsed, *arrays)
        self._put_scan("truth", truth.seq, truth.t, row, *events)
        self._keep_up()

    def observed(self, seq: int, scan: Scan, centre: ScanResult | None) -> None:
        rows = [self._scan_row(seq, scan)]
        if centre:
            found = centre.estimate
            said = found.status.value, centre.security.state.value, found.objective, found_in(found)
            voltages = (
                self._scenario.bus_join.to_plant(array).astype("<f8").tobytes() for array in (found.vm_pu, found.va_deg)
            )
            rows.append(("estimates", (self._scans, scan.t, *said, _single(found.values), *voltages)))
            for alarm in centre.news:
                about = alarm.finding.kind, alarm.finding.element, alarm.priority, alarm.state.value, alarm.finding.text
                rows.append(("alarms", (alarm.t, alarm.event, *about)))
        self._put_scan("readings", seq, scan.t, *rows)
        self._t = scan.t
        self._keep_up()

    def command(self, taken: Taken) -> None:
        self._put(("commands", tuple(taken)))

    def entry(self, entry: Entry) -> None:
        self._put(("log", tuple(entry)))

    def checkpoint(self) -> Callable[[], None]:
        """What is returned takes out every row that is written from now on."""
        lengths: dict[str, int] = {}

        def measure() -> None:
            for table in GROWING:
                lengths[table] = self._db.execute(f"SELECT coalesce(max(rowid), 0) FROM {table}").fetchone()[0]

        def cut() -> None:
            for table, length in lengths.items():
                self._db.execute(f"DELETE FROM {table} WHERE rowid > ?", (length,))

        self._put_job(measure)
        return lambda: self._put_job(cut)

    def _put_job(self, job: Callable[[], None]) -> None:
        """Unlike a row, it is never dropped."""
        self._queued_bytes += _ROW_BYTES
        self._rows.put(("", (job,)))

    def _scan_row(self, seq: int | None, scan: Scan) -> Row:
        self._scans += 1
        points = scan.points
        sigma = None if scan.sigma is points.sigma else scan.sigma.astype("<f8").tobytes()
        wire = _single(scan.values * points.wire_scale)
        return "scans", (self._scans, seq, scan.t, wire, scan.quality.tobytes(), sigma)

    def _keep_up(self) -> None:
        if self._failure:
            raise self._failure
        if self._thread and time.monotonic() > self._summary_due:
            self._put(*self._summary_rows())

    def _summary_rows(self) -> list[Row]:
        started, summary = time.thread_time(), self._summary()
        text, timing = json.dumps(summary.to_json()), summary.timing
        self._summary_due = time.monotonic() + max(SUMMARY_EVERY_S, (time.thread_time() - started) / SUMMARY_SHARE)
        late = (1e3 * seconds for seconds in (timing.p50_s, timing.p99_s, timing.max_s))
        return [
            ("meta", ("summary", text)),
            ("timing", (summary.sim_s, timing.wall_s, timing.steps, timing.overruns, *late)),
        ]

    def _put_scan(self, what: str, seq: int, t: float, *rows: Row) -> None:
        """A control centre that runs alone has the number 0 until it has heard an RTU, and has missed nothing yet."""
        if self._put(*self._gap(what, seq, t), *rows) and (seq or what == "truth"):
            self._newest[what] = seq

    def _gap(self, what: str, seq: int, t: float) -> list[Row]:
        """The line of the log for the scans that are missing just before this one, if any are."""
        if (first := self._newest.get(what, seq) + 1) >= seq:
            return []
        return [("log", (t, "wire", f"the recording lacks the {what} of scans {first} to {seq - 1}"))]

    def _put(self, *rows: Row, always: bool = False) -> bool:
        """Whether they were taken."""
        while self._queued_bytes - self._written_bytes > MAX_WAITING_BYTES and self._thread and not self._failure:
            self._wake.set()
            if always:
                break
            if not self._lockstep:
                self._dropped += len(rows)
                return False
            time.sleep(0.005)
        if self._dropped:
            gap = f"the disk fell behind, and {self._dropped:,} rows before this are missing from the recording"
            rows, self._dropped = (("log", (self._t, "wire", gap)), *rows), 0
        self._queued_bytes += _size(rows)
        for row in rows:
            self._rows.put(row)
        return True

    def _header(self) -> Iterable[Row]:
        scenario, case = self._scenario, io.StringIO()
        write_case(case, scenario.grid.network)
        names = {key: Path(name).name for key in ("case", "dyr", "map") if (name := getattr(scenario.plan, key))}
        points, entries = scenario.points, scenario.map.entries if scenario.map else ()
        meta = {
            "gridloop": version("gridloop"),
            "started": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "scenario": plan_text(scenario.plan.model_copy(update=names)),
            "case": case.getvalue(),
            "map": json.dumps([entry._asdict() | {"row": points[entry.row].name} for entry in entries]),
        }
        yield from (("meta", item) for item in meta.items())
        yield from (("points", (k, p.name, p.kind.value, p.unit, p.rtu, p.wire_scale)) for k, p in enumerate(points))
        yield from (("buses", item) for item in enumerate(scenario.grid.voltage_names))

    def _take(self) -> list[Row]:
        rows = [self._rows.get() for _ in range(self._rows.qsize())]
        self._written_bytes += _size(rows)
        return rows

    def _commit(self, rows: list[Row]) -> None:
        """A row of no table is a job, to be done at its place among the others."""
        for table, values in rows:
            if table:
                self._db.execute(f"INSERT OR REPLACE INTO {table} VALUES ({','.join('?' * len(values))})", values)
            else:
                values[0]()
        self._db.commit()

    def _write(self) -> None:
        """Each commit is carried over into the file itself, which then stands alone even after a kill."""
        try:
            while True:
                self._wake.wait(COMMIT_EVERY_S)
                self._wake.clear()
                last, t = self._closing, self._t
                self._commit(self._take())
                self._kept_t = t
                self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")
                if last:
                    break
            with contextlib.suppress(sqlite3.OperationalError):  # someone is reading it
                self._db.executescript("PRAGMA busy_timeout=0; PRAGMA journal_mode=DELETE")
        except sqlite3.Error as error:
            cause = f"cannot be written: {_reason(error)}. It is whole up to {self._kept_t:g} s"
            self._failure = RigError(f"{self._path}: {cause}")
        with contextlib.suppress(sqlite3.Error):
            self._db.close()


def _single(values: np.typing.NDArray[Any]) -> bytes:
    with np.errstate(over="ignore"):
        return values.astype("<f4").tobytes()


def _size(rows: Iterable[Row]) -> int:
    return sum(_ROW_BYTES + sum(len(cell) for cell in values if isinstance(cell, bytes | str)) for _, values in rows)


def _reason(error: Exception) -> str:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    reasons = {sqlite3.SQLITE_FULL: "the disk is full", sqlite3.SQLITE_IOERR: "the disk is full, or has failed"}
    return reasons.get(code) or getattr(error, "strerror", None) or str(error)
