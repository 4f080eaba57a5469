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
from .schema import APPLICATION_ID, GROWING_TABLES, TABLES, VERSION

COMMIT_EVERY_S = 0.2
SUMMARY_EVERY_S = 0.5
# A summary grows with the findings, so it is kept less often once it would take more than this share of the time.
SUMMARY_SHARE = 0.02
MAX_WAITING_BYTES = 64_000_000
ROW_OVERHEAD_BYTES = 300
WAIT_FOR_DISK_S = 0.005
# A table's name and the values of one row. A row of no table holds a job for the writing thread.
Row = tuple[str, tuple[Any, ...]]


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse a path at which no recording can be made."""
    if path.is_dir() or not path.absolute().parent.is_dir():
        cause = "is a folder" if path.is_dir() else "cannot be written: there is no such folder"
        raise InputError(cause, str(path))
    if os.path.lexists(path) and not overwrite:
        raise InputError("exists already; give another name, or --overwrite", str(path))
    if os.path.exists(path) and not path.is_file():
        raise InputError("is not an ordinary file", str(path))


def findings_json(estimate: AnyEstimate) -> str:
    """Return what an estimate has found wrong or unobservable, as the table `estimates` holds it."""
    names = ("bad_data", "wrong_status", "ambiguous", "unobservable")
    return json.dumps({name: getattr(estimate, name) for name in names if getattr(estimate, name)})


class Recorder:
    """Queues the rows of a recording, for a thread that writes them.

    No file is touched until `start`. Rows are committed every `COMMIT_EVERY_S`, so a kill loses no more than that.

    When the disk falls `MAX_WAITING_BYTES` behind, a lockstep run waits. A paced one drops rows, and logs how many.
    When it fails, the next scan raises RigError. The log names each scan that is missing, whatever the cause.
    """

    def __init__(
        self, path: Path, overwrite: bool, scenario: Scenario, lockstep: bool, summary: Callable[[], Summary]
    ) -> None:
        self._path = path
        self._overwrite = overwrite
        self._scenario = scenario
        self._lockstep = lockstep
        self._summary = summary
        self._rows: queue.SimpleQueue[Row] = queue.SimpleQueue()
        # Each thread adds to its own count, so the two need no lock.
        self._queued_bytes = 0
        self._written_bytes = 0
        self._dropped_rows = 0
        self._scan_id = 0
        self._summary_due = 0.0
        self._t = 0.0
        self._committed_t = 0.0
        self._published_seq = 0
        self._last_recorded_seq: dict[str, int] = {}  # of the truth, and of the readings
        self._wake = threading.Event()
        self._closing = False
        self._thread: threading.Thread | None = None
        self._failure: RigError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread:
            gaps = []
            for series in self._last_recorded_seq:
                gaps += self._gap_rows(series, self._published_seq + 1, self._t)
            self._put(*gaps, *self._summary_rows(), ("meta", ("closed", "1")), always=True)
            self._closing = True
            self._wake.set()
            self._thread.join()
            if self._failure:
                raise self._failure from None

    def start(self) -> None:
        """Create the file with its tables and header, and start the thread that writes to it."""
        check_free(self._path, self._overwrite)
        created = False
        try:
            if self._overwrite:
                self._remove_files()
            self._path.open("x").close()
            created = True
            self._db = sqlite3.connect(self._path.absolute(), check_same_thread=False)
            self._db.executescript(
                f"PRAGMA page_size=16384; PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; BEGIN; {TABLES}"
                f"PRAGMA application_id={APPLICATION_ID}; PRAGMA user_version={VERSION};"
            )
            self._put(*self._summary_rows())
            self._commit([*self._header(), *self._take_rows()])
        except (OSError, sqlite3.Error) as error:
            if created:
                self._remove_files()
            raise RigError(f"{self._path}: cannot be written: {_reason(error)}") from None
        self._thread = threading.Thread(target=self._write_until_closed, daemon=True)
        self._thread.start()

    def record_initial_scan(self, scan: Scan) -> None:
        """Record the scan on which the estimator builds its first model."""
        self._put(self._scan_row(None, scan))

    def record_truth(self, truth: Truth, soe_records: Iterable[SoeRecord]) -> None:
        """Record the truth of a published scan, and its part of the sequence of events."""
        voltage = truth.bus_voltage
        points = self._scenario.points
        arrays = [_float32_blob(array) for array in (truth.values, np.abs(voltage), np.angle(voltage, deg=True))]
        rows: list[Row] = [("truth", (truth.seq, truth.t, truth.stable, truth.collapsed, *arrays))]
        rows += [("events", (t, points[row].name, state)) for t, row, state in soe_records]
        self._published_seq = truth.seq
        self._last_recorded_seq.setdefault("readings", truth.seq)
        self._put_scan("truth", truth.seq, truth.t, *rows)
        self._check_and_summarise()

    def record_scan(self, seq: int, scan: Scan, result: ScanResult | None) -> None:
        """Record the readings of a scan, with the estimate and the alarms if there is a control centre."""
        rows = [self._scan_row(seq, scan)]
        if result:
            rows.append(self._estimate_row(scan.t, result))
            for alarm in result.alarm_changes:
                finding = alarm.finding
                condition = (finding.kind, finding.element, alarm.priority, alarm.state.value, finding.text)
                rows.append(("alarms", (alarm.t, alarm.event, *condition)))
        self._put_scan("readings", seq, scan.t, *rows)
        self._t = scan.t
        self._check_and_summarise()

    def record_command(self, taken: Taken) -> None:
        self._put(("commands", tuple(taken)))

    def record_entry(self, entry: Entry) -> None:
        self._put(("log", tuple(entry)))

    def checkpoint(self) -> Callable[[], None]:
        """Note the length of each table, and return a function that takes out every row written after now."""
        lengths: dict[str, int] = {}

        def note_lengths() -> None:
            for table in GROWING_TABLES:
                lengths[table] = self._db.execute(f"SELECT coalesce(max(rowid), 0) FROM {table}").fetchone()[0]

        def truncate() -> None:
            for table, length in lengths.items():
                self._db.execute(f"DELETE FROM {table} WHERE rowid > ?", (length,))

        self._put_job(note_lengths)
        return lambda: self._put_job(truncate)

    def _remove_files(self) -> None:
        for suffix in ("", "-wal", "-shm"):
            Path(f"{self._path}{suffix}").unlink(missing_ok=True)

    def _estimate_row(self, t: float, result: ScanResult) -> Row:
        estimate = result.estimate
        outcome = (estimate.status.value, result.security.state.value, estimate.objective, findings_json(estimate))
        to_plant = self._scenario.bus_join.to_plant
        voltages = [to_plant(array).astype("<f8").tobytes() for array in (estimate.vm_pu, estimate.va_deg)]
        return "estimates", (self._scan_id, t, *outcome, _float32_blob(estimate.values), *voltages)

    def _put_job(self, job: Callable[[], None]) -> None:
        """Queue a job for the writing thread. Unlike a row, it is never dropped."""
        self._queued_bytes += ROW_OVERHEAD_BYTES
        self._rows.put(("", (job,)))

    def _scan_row(self, seq: int | None, scan: Scan) -> Row:
        self._scan_id += 1
        points = scan.points
        sigma = None if scan.sigma is points.sigma else scan.sigma.astype("<f8").tobytes()
        wire = _float32_blob(scan.values * points.wire_scale)
        return "scans", (self._scan_id, seq, scan.t, wire, scan.quality.tobytes(), sigma)

    def _check_and_summarise(self) -> None:
        """Raise if the writing has failed, and queue the summary if that is due."""
        if self._failure:
            raise self._failure
        if self._thread and time.monotonic() > self._summary_due:
            self._put(*self._summary_rows())

    def _summary_rows(self) -> list[Row]:
        started = time.thread_time()
        summary = self._summary()
        text = json.dumps(summary.to_json())
        timing = summary.timing
        self._summary_due = time.monotonic() + max(SUMMARY_EVERY_S, (time.thread_time() - started) / SUMMARY_SHARE)
        lateness_ms = (1e3 * seconds for seconds in (timing.p50_s, timing.p99_s, timing.max_s))
        return [
            ("meta", ("summary", text)),
            ("timing", (summary.sim_s, timing.wall_s, timing.steps, timing.overruns, *lateness_ms)),
        ]

    def _put_scan(self, series: str, seq: int, t: float, *rows: Row) -> None:
        """Queue one scan's rows of the `truth` or the `readings`, after a line of the log for any gap before it."""
        was_queued = self._put(*self._gap_rows(series, seq, t), *rows)
        # A control centre that runs alone has the number 0 until it has heard an RTU, and has missed nothing yet.
        if was_queued and (seq or series == "truth"):
            self._last_recorded_seq[series] = seq

    def _gap_rows(self, series: str, seq: int, t: float) -> list[Row]:
        """Return the line of the log for the scans that are missing just before this one, if any are."""
        first = self._last_recorded_seq.get(series, seq) + 1
        if first >= seq:
            return []
        return [("log", (t, "wire", f"the recording lacks the {series} of scans {first} to {seq - 1}"))]

    def _put(self, *rows: Row, always: bool = False) -> bool:
        """Queue rows, and return whether that was done. With `always`, it is done even if the disk is behind."""
        while self._queued_bytes - self._written_bytes > MAX_WAITING_BYTES and self._thread and not self._failure:
            self._wake.set()
            if always:
                break
            if not self._lockstep:
                self._dropped_rows += len(rows)
                return False
            time.sleep(WAIT_FOR_DISK_S)
        if self._dropped_rows:
            gap = f"the disk fell behind, and {self._dropped_rows:,} rows before this are missing from the recording"
            rows = (("log", (self._t, "wire", gap)), *rows)
            self._dropped_rows = 0
        self._queued_bytes += _size_bytes(rows)
        for row in rows:
            self._rows.put(row)
        return True

    def _header(self) -> Iterable[Row]:
        """Yield the rows that describe the run: its scenario, case, register map, points and buses."""
        scenario = self._scenario
        case = io.StringIO()
        write_case(case, scenario.grid.network)
        names = {key: Path(name).name for key in ("case", "dyr", "map") if (name := getattr(scenario.plan, key))}
        points = scenario.points
        entries = scenario.map.entries if scenario.map else ()
        meta = {
            "gridloop": version("gridloop"),
            "started": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "scenario": plan_text(scenario.plan.model_copy(update=names)),
            "case": case.getvalue(),
            "map": json.dumps([entry._asdict() | {"row": points[entry.row].name} for entry in entries]),
        }
        yield from (("meta", item) for item in meta.items())
        yield from (
            ("points", (row, point.name, point.kind.value, point.unit, point.rtu, point.wire_scale))
            for row, point in enumerate(points)
        )
        yield from (("buses", item) for item in enumerate(scenario.grid.voltage_names))

    def _take_rows(self) -> list[Row]:
        rows = [self._rows.get() for _ in range(self._rows.qsize())]
        self._written_bytes += _size_bytes(rows)
        return rows

    def _commit(self, rows: list[Row]) -> None:
        """Insert rows and commit them. A job is done at its place among them."""
        for table, values in rows:
            if table:
                self._db.execute(f"INSERT OR REPLACE INTO {table} VALUES ({','.join('?' * len(values))})", values)
            else:
                values[0]()
        self._db.commit()

    def _write_until_closed(self) -> None:
        """Commit the queued rows at intervals. This is the writing thread.

        Each commit is carried over into the file itself, which then stands alone even after a kill.
        """
        try:
            while True:
                self._wake.wait(COMMIT_EVERY_S)
                self._wake.clear()
                is_last = self._closing
                t = self._t
                self._commit(self._take_rows())
                self._committed_t = t
                self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")
                if is_last:
                    break
            with contextlib.suppress(sqlite3.OperationalError):  # someone is reading it
                self._db.executescript("PRAGMA busy_timeout=0; PRAGMA journal_mode=DELETE")
        except sqlite3.Error as error:
            cause = f"cannot be written: {_reason(error)}. It is whole up to {self._committed_t:g} s"
            self._failure = RigError(f"{self._path}: {cause}")
        with contextlib.suppress(sqlite3.Error):
            self._db.close()


def _float32_blob(values: np.typing.NDArray[Any]) -> bytes:
    with np.errstate(over="ignore"):
        return values.astype("<f4").tobytes()


def _size_bytes(rows: Iterable[Row]) -> int:
    return sum(
        ROW_OVERHEAD_BYTES + sum(len(cell) for cell in values if isinstance(cell, bytes | str)) for _, values in rows
    )


def _reason(error: Exception) -> str:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    reasons = {sqlite3.SQLITE_FULL: "the disk is full", sqlite3.SQLITE_IOERR: "the disk is full, or has failed"}
    return reasons.get(code) or getattr(error, "strerror", None) or str(error)
