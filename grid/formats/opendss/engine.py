"""The OpenDSS engine, in a process of its own, where a crash or an endless loop can do no harm."""

from __future__ import annotations

import functools
import importlib.util
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, RigError
from .remarks import Place
from .syntax import Keywords

WORKER = Path(__file__).with_name("worker.py")
BASE_TIMEOUT_S = 60.0
TIMEOUT_S_PER_COMMAND = 1e-3
# How the engine's messages name an object: `Line.l1` or `Line "l1"`.
_OBJECT_NAME = re.compile(r'(\w+)(?:\.| ")([^\s"]*[^\s".:,])')


class Command(NamedTuple):
    """A command for the engine, and the place in the script that it came from."""

    text: str
    place: Place


class Vocabulary(NamedTuple):
    """The commands, options and properties that the engine knows.

    `properties` is keyed by class. `built_in` has the class and name of each object that every circuit starts with.
    """

    commands: Keywords
    options: Keywords
    properties: dict[str, Keywords]
    built_in: frozenset[tuple[str, str]]


def require_extra() -> None:
    """Raise an error that says how to install OpenDSS, if it is missing."""
    if importlib.util.find_spec("opendssdirect") is None:
        raise InputError("an OpenDSS file needs the `opendss` extra: pip install 'opendssdirect.py<0.10'")


@functools.cache
def vocabulary() -> Vocabulary:
    with tempfile.TemporaryDirectory(prefix="gridloop-") as scratch:
        answer = _run_worker("vocabulary", Path(scratch), BASE_TIMEOUT_S)
    if "failure" in answer:
        raise RigError(f"OpenDSS does not start: {answer['failure']}")
    properties = {kind: Keywords(names) for kind, names in answer["properties"].items()}
    built_in = frozenset(map(tuple, answer["built_in"]))
    return Vocabulary(Keywords(answer["commands"]), Keywords(answer["options"]), properties, built_in)


def describe_circuit(
    commands: Sequence[Command], defined_at: Mapping[tuple[str, str], Place], file: str, scratch: Path
) -> dict[str, Any]:
    """Return the circuit that these commands define, as `worker.describe_circuit` gives it.

    A failure becomes an error at the line of the command that failed, or of the object that the engine was busy with.
    """
    (scratch / "commands").write_text(json.dumps([command.text for command in commands]))
    (scratch / "progress").write_bytes(b"")
    answer = _run_worker("circuit", scratch, BASE_TIMEOUT_S + TIMEOUT_S_PER_COMMAND * len(commands))
    if "failure" not in answer:
        return answer
    failure = answer["failure"]
    progress = (scratch / "progress").read_bytes().decode(errors="replace").partition("\n")[0]
    command = commands[int(progress)] if progress.isdigit() else None
    place = command.place if command else Place(file)
    # This command works on the whole circuit, so it fails for a fault in some object.
    if command is None or command.text == "calcvoltagebases":
        named_objects = _OBJECT_NAME.findall(f"{failure} {progress}".lower())
        place = next((defined_at[key] for key in named_objects if key in defined_at), place)
    raise InputError(_plain_message(failure), *place)


def _run_worker(job: str, scratch: Path, timeout_s: float) -> dict[str, Any]:
    """Run the worker in a scratch folder, and return its answer. That has only `failure` if anything went wrong."""
    try:
        process = subprocess.run(
            [sys.executable, "-P", str(WORKER), job],
            cwd=scratch,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        return {"failure": f"OpenDSS has not finished with this after {timeout_s:.0f} s"}
    if process.returncode:
        # The lines of the engine's own trace start with an address, and tell a user nothing.
        lines = [line for line in process.stderr.decode(errors="replace").splitlines() if line.strip()]
        messages = [line for line in lines if not line.lstrip().startswith("$")]
        detail = messages[-1][:200] if messages else f"status {process.returncode}"
        return {"failure": f"OpenDSS crashed on this ({detail})"}
    answer: dict[str, Any] = json.loads((scratch / "answer").read_bytes())
    return answer


def _plain_message(message: str) -> str:
    """Return an engine's message without its error number, and without its account of where in itself it was."""
    if match := re.search(r"Error Description:(.*?)(Probable Cause:|$)", message, re.DOTALL):
        message = match[1]
    message = " ".join(re.sub(r"^\(#\d+\)", "", message).split())[:300]
    if "access violation" in message.lower():
        return "OpenDSS crashed on this (access violation)"
    return message.replace("Invalid inline math entry:", "expected a number, not")
