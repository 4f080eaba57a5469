"""Options that several commands take as a group, which typer cannot do by itself."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Group:
    """A set of options. Each field is one, and is named after the library's keyword argument that it sets."""

    def given(self) -> dict[str, Any]:
        """Return the options that are not at their defaults, as keyword arguments."""
        return {key: value for key, value in vars(self).items() if value != getattr(type(self), key)}


def expand_groups(command: Callable[..., None], without: Container[str] = ()) -> Callable[..., None]:
    """Return a wrapper of the command whose signature has the fields of each `Group` parameter in its place.

    The options named in `without` are not offered, and keep their defaults.
    """
    groups: dict[str, type[Group]] = {}
    offered = []
    for parameter in _parameters(command):
        members = [parameter]
        if inspect.isclass(parameter.annotation) and issubclass(parameter.annotation, Group):
            groups[parameter.name] = parameter.annotation
            members = _parameters(parameter.annotation)
        offered += [member.replace(kind=member.KEYWORD_ONLY) for member in members if member.name not in without]

    def wrapper(**options: Any) -> None:
        for name, group in groups.items():
            fields = {member.name: options.pop(member.name, member.default) for member in _parameters(group)}
            options[name] = group(**fields)
        command(**options)

    wrapper.__dict__["__signature__"] = inspect.Signature(offered)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in offered}
    wrapper.__doc__ = command.__doc__
    return wrapper


def _parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())
