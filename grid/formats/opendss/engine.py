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
LEAST_LIMIT_S, LIMIT_S_PER_COMMAND = 60.0, 1e-3


class Command(NamedTuple):
    text: str
    place: Place


class Vocabulary(NamedTuple):
    """`properties` is by class. `built_in` are the objects that every circuit starts with."""

    commands: Keywords
    options: Keywords
    properties: dict[str, Keywords]
    built_in: frozenset[tuple[str, str]]


def need_extra() -> None:
    if importlib.util.find_spec("opendssdirect") is None:
        raise InputError("an OpenDSS file needs the `opendss` extra: pip install 'opendssdirect.py<0.10'")


@functools.cache
def vocabulary() -> Vocabulary:
    with tempfile.TemporaryDirectory(prefix="gridloop-") as scratch:
        answer = _ask("vocabulary", Path(scratch), LEAST_LIMIT_S)
    if "failure" in answer:
        raise RigError(f"OpenDSS does not start: {answer['failure']}")
    properties = {kind: Keywords(names) for kind, names in answer["properties"].items()}
    built_in = frozenset(map(tuple, answer["built_in"]))
    return Vocabulary(Keywords(answer["commands"]), Keywords(answer["options"]), properties, built_in)


def describe(
    commands: Sequence[Command], defined: Mapping[tuple[str, str], Place], file: str, scratch: Path
) -> dict[str, Any]:
    """The circuit that these commands define, as `worker.describe` gives it."""
    (scratch / "commands").write_text(json.dumps([command.text for command in commands]))
    (scratch / "progress").write_bytes(b"")
    answer = _ask("circuit", scratch, LEAST_LIMIT_S + LIMIT_S_PER_COMMAND * len(commands))
    if "failure" not in answer:
        return answer
    cause, at = answer["failure"], (scratch / "progress").read_bytes().decode(errors="replace").partition("\n")[0]
    if at.isdigit() and commands[int(at)].text != "calcvoltagebases":
        raise InputError(_plain(cause), *commands[int(at)].place)
    named = (tuple(each) for each in re.findall(r'(\w+)(?:\.| ")([^\s"]*[^\s".:,])', f"{cause} {at}".lower()))
    otherwise = commands[int(at)].place if at.isdigit() else Place(file)
    raise InputError(_plain(cause), *next((defined[key] for key in named if key in defined), otherwise))


def _ask(job: str, scratch: Path, limit_s: float) -> dict[str, Any]:
    try:
        ended = subprocess.run(
            [sys.executable, "-P", str(WORKER), job],
            cwd=scratch,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=limit_s,
        )
    except subprocess.TimeoutExpired:
        return {"failure": f"OpenDSS has not finished with this after {limit_s:.0f} s"}
    if ended.returncode:
        # The lines of the engine's own trace start with an address, and tell a user nothing.
        said = ended.stderr.decode(errors="replace").splitlines()
        last = next((line for line in reversed(said) if line.strip()[:1] not in "$"), "")[:200]
        return {"failure": f"OpenDSS crashed on this ({last or f'status {ended.returncode}'})"}
    answer: dict[str, Any] = json.loads((scratch / "answer").read_bytes())
    return answer


def _plain(message: str) -> str:
    """Without the engine's numbers and its account of where in itself it was."""
    if match := re.search(r"Error Description:(.*?)(Probable Cause:|$)", message, re.DOTALL):
        message = match[1]
    message = " ".join(re.sub(r"^\(#\d+\)", "", message).split())[:300]
    if "access violation" in message.lower():
        return "OpenDSS crashed on this (access violation)"
    return message.replace("Invalid inline math entry:", "expected a number, not")
