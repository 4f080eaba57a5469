"""A Python callable as the device under test."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path

from ..grid.errors import InputError, unknown
from ..grid.points import Command
from ..monitor.alarms import Finding
from .moment import Moment
from .script import Sending


class View:
    """What a controller has at one scan: all that crossed the wire, and never the truth.

    Values are in each point's own unit, and NaN where the quality is not good.
    """

    def __init__(self, now: Moment) -> None:
        self._now, self._commands = now, list[Command]()

    @property
    def t(self) -> float:
        return self._now.t

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The findings and alarms that are active."""
        return self._now.findings

    def reading(self, point: str) -> float:
        return self._now.reading(point)

    def estimate(self, point: str) -> float:
        return self._now.estimate(point)

    def command(self, point: str, value: float) -> None:
        """It goes to the RTU when the controller returns. A value that is out of range raises InputError."""
        points = self._now.scan.points
        found = points[points.find(point)]
        self._commands.append(Command(found, found.accept(value)))


Controller = Callable[[View], object]


def call_controllers(controllers: Iterable[Controller], now: Moment) -> list[Sending]:
    sendings = []
    for controller in controllers:
        controller(view := View(now))
        name = getattr(controller, "__name__", type(controller).__name__)
        sendings += [Sending(now.t, command, None, f"controller {name[:80]}") for command in view._commands]
    return sendings


class ControllerError(InputError):
    """The user's own code has failed."""

    @classmethod
    def of(cls, error: Exception, file: str) -> ControllerError:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame.lineno for frame in frames if Path(frame.filename).name == Path(file).name]
        line = error.lineno if isinstance(error, SyntaxError) else own[-1] if own else None
        return cls(f"{type(error).__name__}: {error}", file, line)


def load_controller(name: str) -> Controller:
    """`FILE.py:NAME` or `MODULE:NAME`. A class is made with no arguments. Its failures name their line."""
    source, _, attribute = name.rpartition(":")
    if not source or not attribute.isidentifier():
        raise InputError(f"a controller is given as FILE.py:NAME or MODULE:NAME, not {name[:100]!r}")
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError("no such file", source)
    try:
        if source.endswith(".py"):
            spec = importlib.util.spec_from_file_location(f"_gridloop_controller_{Path(source).stem}", source)
            assert spec is not None
            assert spec.loader is not None
            if (folder := str(Path(source).parent.absolute())) not in sys.path:
                sys.path.append(folder)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        else:
            module = importlib.import_module(source)
        found = getattr(module, attribute, None)
        controller = found() if isinstance(found, type) else found
    except Exception as error:
        raise ControllerError.of(error, source) from None
    if not callable(controller):
        known = (key for key, value in vars(module).items() if callable(value))
        raise InputError(unknown("controller", attribute, known), source)

    def guarded(view: View) -> None:
        try:
            controller(view)
        except Exception as error:
            raise ControllerError.of(error, module.__file__ or source) from None

    guarded.__name__ = attribute
    return guarded
