"""The Python API that docs/api.md lists, as the code has it."""

import dis
import enum
import functools
import importlib
import inspect
import re
from pathlib import Path

from pydantic import BaseModel

PAGE = Path(__file__).parents[2] / "docs" / "api.md"


def listed():
    """Each module, name and member of the page's tables, with the arguments that it is shown with, or else None."""
    for module, text in re.findall(r"^### (gridloop\S+)\n(.*?)(?=^#|\Z)", PAGE.read_text("utf-8"), re.M | re.S):
        for names, members in re.findall(r"^\| (`.*?) \|(.*?)\|", text, re.M):
            for name, arguments in _entries(names):
                yield module, name, None, arguments
                yield from ((module, name, *member) for member in _entries(members))


def facts():
    for module, name, member, arguments in listed():
        found, subject = getattr(importlib.import_module(module), name), f"{module}.{name}"
        if member is None:
            yield module, name
            yield from ((subject, fact) for fact in _of_class(found))
        else:
            assert member in _members(found), f"docs/api.md lists {subject}.{member}, which does not exist"
            yield subject, member
            found, subject = getattr(found, member, None), f"{subject}.{member}"
            assert callable(found) == (arguments is not None), f"docs/api.md shows {subject} wrongly"
        if arguments is not None:
            yield from ((f"{subject}()", fact) for fact in _of_call(found, subject, arguments))


def _entries(cell):
    for name, called, arguments in re.findall(r"`(\w+)(\((.*?)\))?`", cell):
        yield name, re.findall(r"[*\w]+", arguments) if called else None


@functools.cache
def _members(cls):
    """With the attributes that its methods set."""
    names = set(dir(cls))
    for base in (base for base in cls.__mro__ if base.__module__.startswith("gridloop")):
        names |= inspect.get_annotations(base).keys()
        for method in filter(inspect.isfunction, vars(base).values()):
            names |= {step.argval for step in dis.get_instructions(method) if step.opname == "STORE_ATTR"}
    return names


def _of_class(found):
    if not inspect.isclass(found):
        return
    if issubclass(found, enum.Enum):
        yield from (f"{each.name} = {each.value}" for each in found)
    if issubclass(found, Exception):
        yield f"is a {found.__base__.__name__}"
    if issubclass(found, BaseModel):
        yield from found.model_fields
    yield from (name for name in ("__enter__", "__aenter__") if hasattr(found, name))


def _of_call(function, subject, arguments):
    """An argument by position has its number, and any has its default. One that is not listed must not be needed."""
    if inspect.isclass(function) and issubclass(function, BaseModel):
        return
    parameters = {name: each for name, each in inspect.signature(function).parameters.items() if name != "self"}
    by_position = True
    for argument in arguments:
        by_position &= not argument.startswith("*")
        if name := argument.lstrip("*"):
            assert name in parameters, f"docs/api.md lists `{name}` of {subject}, which takes no such argument"
            each = parameters[name]
            assert not by_position or each.kind is each.POSITIONAL_OR_KEYWORD, f"{subject} takes `{name}` by name only"
            place = f"{list(parameters).index(name) + 1}. " * by_position
            yield place + argument + ("" if each.default is each.empty else f"={each.default!r}")
    needed = {name for name, each in parameters.items() if each.default is each.empty}
    assert needed <= {argument.lstrip("*") for argument in arguments}, (
        f"docs/api.md leaves out an argument of {subject}"
    )
    if inspect.iscoroutinefunction(function):
        yield "is awaited"
