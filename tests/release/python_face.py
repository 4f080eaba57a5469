"""Reads the Python API from the tables of docs/reference/api.md, and describes each listed name as the code has it."""

import dis
import enum
import functools
import importlib
import inspect
import re
from pathlib import Path

from pydantic import BaseModel

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "api.md"


def listed():
    """Yield `(module, name, member, arguments)` for each entry of the page's tables.

    `member` is None for the name itself, and `arguments` is None for an entry that is shown without parentheses.
    """
    for module, text in re.findall(r"^### (gridloop\S+)\n(.*?)(?=^#|\Z)", PAGE.read_text("utf-8"), re.M | re.S):
        for names, members in re.findall(r"^\| (`.*?) \|(.*?)\|", text, re.M):
            for name, arguments in _entries(names):
                yield module, name, None, arguments
                yield from ((module, name, *member) for member in _entries(members))


def facts():
    """Yield the `(subject, fact)` pairs of the API, and check that the page agrees with the code."""
    for module, name, member, arguments in listed():
        target = getattr(importlib.import_module(module), name)
        subject = f"{module}.{name}"
        if member is None:
            yield module, name
            yield from ((subject, fact) for fact in _facts_of_class(target))
        else:
            assert member in _members(target), f"{PAGE.name} lists {subject}.{member}, which does not exist"
            yield subject, member
            target = getattr(target, member, None)
            subject = f"{subject}.{member}"
            assert callable(target) == (arguments is not None), f"{PAGE.name} shows {subject} wrongly"
        if arguments is not None:
            yield from ((f"{subject}()", fact) for fact in _facts_of_call(target, subject, arguments))


def _entries(cell):
    """Yield each name in a cell of a table, with its arguments, or with None if it has no parentheses."""
    for name, called, arguments in re.findall(r"`(\w+)(\((.*?)\))?`", cell):
        yield name, re.findall(r"[*\w]+", arguments) if called else None


@functools.cache
def _members(cls):
    """Return the names of a class's members, including the attributes that its methods set."""
    names = set(dir(cls))
    for base in (base for base in cls.__mro__ if base.__module__.startswith("gridloop")):
        names |= inspect.get_annotations(base).keys()
        for method in filter(inspect.isfunction, vars(base).values()):
            names |= {step.argval for step in dis.get_instructions(method) if step.opname == "STORE_ATTR"}
    return names


def _facts_of_class(cls):
    """Yield an enumeration's members, an exception's base, a record's fields, and whether `with` takes the class."""
    if not inspect.isclass(cls):
        return
    if issubclass(cls, enum.Enum):
        yield from (f"{member.name} = {member.value}" for member in cls)
    if issubclass(cls, Exception):
        yield f"is a {cls.__base__.__name__}"
    if issubclass(cls, BaseModel):
        yield from cls.model_fields
    yield from (name for name in ("__enter__", "__aenter__") if hasattr(cls, name))


def _facts_of_call(function, subject, arguments):
    """Yield each listed argument with its default, and with its position if it may be given by position.

    An argument that the page does not list must be optional.
    """
    if inspect.isclass(function) and issubclass(function, BaseModel):
        return
    parameters = dict(inspect.signature(function).parameters)
    parameters.pop("self", None)
    by_position = True
    for argument in arguments:
        if argument.startswith("*"):
            by_position = False
        name = argument.lstrip("*")
        if not name:
            continue
        assert name in parameters, f"{PAGE.name} lists `{name}` of {subject}, which takes no such argument"
        parameter = parameters[name]
        fact = argument
        if by_position:
            assert parameter.kind is parameter.POSITIONAL_OR_KEYWORD, f"{subject} takes `{name}` by name only"
            fact = f"{list(parameters).index(name) + 1}. {fact}"
        if parameter.default is not parameter.empty:
            fact += f"={parameter.default!r}"
        yield fact
    required = {name for name, parameter in parameters.items() if parameter.default is parameter.empty}
    shown = {argument.lstrip("*") for argument in arguments}
    assert required <= shown, f"{PAGE.name} leaves out an argument of {subject}"
    if inspect.iscoroutinefunction(function):
        yield "is awaited"
