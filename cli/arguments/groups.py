"""Options that several commands take as a group, which typer cannot do by itself."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Group:
    """Each field is an option. Its name is the keyword of the library that it sets."""

    def given(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        return {key: value for key, value in vars(self).items() if value != getattr(type(self), key)}


def spread(command: Callable[..., None], without: Container[str] = ()) -> Callable[..., None]:
    """The command with each of its `Group`s as single options. What it is to be `without` keeps its default."""
    stated = _parameters(command)
    groups = {p.name: p.annotation for p in stated if inspect.isclass(p.annotation) and issubclass(p.annotation, Group)}
    members = {name: _parameters(group) for name, group in groups.items()}

    def gather(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{p.name: options.pop(p.name, p.default) for p in members[name]})
        command(**options)

    offered = (each for p in stated for each in members.get(p.name, [p]) if each.name not in without)
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in offered]
    gather.__dict__["__signature__"] = inspect.Signature(parameters)
    gather.__annotations__, gather.__doc__ = {p.name: p.annotation for p in parameters}, command.__doc__
    return gather


def _parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())
