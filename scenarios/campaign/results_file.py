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
LONGEST_LINE = 10_000_000


class ResultsFile:
    """The first line names the format. Each other is a run, with the `key` of the scenario, case and device it is of.

    Lines are only ever added. A last line that a kill has cut short is dropped.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._runs = path, dict[tuple[str, int], Trial]()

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
        """A run that could not be finished is tried again."""
        found = self._runs.get((key, job.seed))
        return replace(found, parameters=job.parameters) if found and not found.error else None

    def add(self, key: str, trial: Trial) -> None:
        self._append({"key": key, **trial.to_json()})

    def _read(self) -> None:
        whole = 0
        with self._path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), b""), 1):
                if number > 1 and not line.endswith(b"\n") and len(line) < LONGEST_LINE:
                    self._file.truncate(whole)
                    break
                whole += len(line)
                if line.strip() or number == 1:
                    self._take(number, line)
        if not whole:
            self._append({"format": FORMAT, "version": VERSION})

    def _take(self, number: int, line: bytes) -> None:
        try:
            stated = json.loads(line)
            if number > 1:
                key = stated.pop("key")
                self._runs[key, stated["seed"]] = Trial.from_json(stated)
            elif stated["format"] != FORMAT or not line.endswith(b"\n"):
                raise ValueError
            elif stated["version"] > VERSION:
                cause = f"this gridloop reads campaign results up to version {VERSION}, not {stated['version']}"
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
