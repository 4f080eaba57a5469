"""The runs of a campaign in a file of JSON lines, from which it can be resumed."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Self

from ...grid.errors import InputError, RigError
from .trial import Job, Trial

VERSION = 1
FORMAT = "gridloop campaign"
MAX_LINE_BYTES = 10_000_000


class ResultsFile:
    """Reads the runs that a campaign has made, and appends new ones.

    The first line names the format. Each other is a run, with the `key` of the scenario, case and device it is of.

    Lines are only ever added. A last line that a kill has cut short is dropped.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._runs: dict[tuple[str, int], Trial] = {}  # by key and seed

    def __enter__(self) -> Self:
        try:
            self._file = self._path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", str(self._path)) from None
        try:
            with self._writing():
                self._read()
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def find(self, key: str, job: Job) -> Trial | None:
        """Return the earlier run of a job, if any. One that could not be finished does not count."""
        trial = self._runs.get((key, job.seed))
        return replace(trial, parameters=job.parameters) if trial and not trial.error else None

    def add(self, key: str, trial: Trial) -> None:
        self._append({"key": key, **trial.to_json()})

    def _read(self) -> None:
        complete_bytes = 0
        with self._path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
                if number > 1 and not line.endswith(b"\n") and len(line) < MAX_LINE_BYTES:
                    self._file.truncate(complete_bytes)
                    break
                complete_bytes += len(line)
                if line.strip() or number == 1:
                    self._read_line(number, line)
        if not complete_bytes:
            self._append({"format": FORMAT, "version": VERSION})

    def _read_line(self, number: int, line: bytes) -> None:
        try:
            document = json.loads(line)
            if number > 1:
                key = document.pop("key")
                self._runs[key, document["seed"]] = Trial.from_json(document)
            elif document["format"] != FORMAT or not line.endswith(b"\n"):
                raise ValueError
            elif document["version"] > VERSION:
                cause = f"this gridloop reads campaign results up to version {VERSION}, not {document['version']}"
                raise InputError(cause, str(self._path), 1)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            cause = "is not a run" if number > 1 else "is not a campaign's results, and is left as it is"
            raise InputError(cause, str(self._path), number) from None

    def _append(self, document: dict[str, object]) -> None:
        data = json.dumps(document).encode() + b"\n"
        with self._writing():
            while data:
                data = data[self._file.write(data) :]

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RigError(f"{self._path}: cannot be written: {error.strerror}") from None
