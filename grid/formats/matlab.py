"""The part of MATLAB that case files use: tables, and the arithmetic that converts their units. Nothing is executed."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError

MAX_STATEMENT_LENGTH = 2000

_STRING = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_CODE = re.compile(rf"(?:[^%#'\"]|(?<=[\w)\]}}.])'|{_STRING})*")
_TABLE = re.compile(r"\s*(\w+(?:\.\w+)+)\s*=\s*([\[{])(.*)")
_ASSIGNMENT = re.compile(r"([\w.]+)\s*(?:\((.*?)\))?\s*=(?!=)(.*)")
_UNPACKING = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(\w+)(?:\(\))?")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "abs", "exp")
}


@dataclass
class Workspace:
    """The variables of a file. Names are in lower case, and a struct's fields go by `.field`."""

    file: str
    values: dict[str, Any] = field(default_factory=lambda: {"pi": np.pi, "inf": np.inf, "nan": np.nan})
    row_lines: dict[str, list[int]] = field(default_factory=dict)


def interpret(text: str, file: str, constants: Mapping[str, Mapping[str, int]]) -> Workspace:
    """`constants` gives the names and values that each known function, such as `idx_bus`, returns."""
    space, lines, skipping = Workspace(file), _logical_lines(text), 0
    for number, line in lines:
        while line.strip(" \t;,"):
            if table := _TABLE.match(line):
                number, line = _read_table(
                    Workspace(file, dict(space.values)) if skipping else space, table, number, lines
                )
                continue
            statement, _, line = line.partition(";")
            statement = statement.strip()
            word = statement.split()[0].partition("(")[0].lower() if statement else ""
            try:
                if skipping:
                    if word in ("else", "elseif") and skipping == 1:
                        raise ValueError("`else` is not supported")
                    skipping += (word in ("if", "for", "while", "switch")) - (word == "end")
                elif word == "if":
                    skipping = 0 if np.all(_evaluate(statement[2:], space)) else 1
                elif word not in ("", "function", "end", "endfunction", "return"):
                    _execute(statement, space, constants)
            except (ValueError, SyntaxError, IndexError, TypeError, RecursionError, OverflowError) as error:
                reason = "it is not an expression" if isinstance(error, SyntaxError) else error
                raise InputError(f"cannot apply `{statement[:80]}`: {reason}", file, number) from None
    return space


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Lines without their comments, joined where `...` continues them."""
    pending, first, in_comment = "", 0, False
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip() in ("%{", "%}") or in_comment:
            in_comment = line.strip() != "%}"
            continue
        quoted = "'" in line or '"' in line
        if "%" in line or "#" in line:
            line = code[0] if quoted and (code := _CODE.match(line)) else re.split("[%#]", line)[0]
        if not quoted and "..." in line:
            pending, first = pending + line.partition("...")[0] + " ", first or number
            continue
        yield first or number, pending + line
        pending, first = "", 0


def _read_table(
    space: Workspace, head: re.Match[str], number: int, lines: Iterator[tuple[int, str]]
) -> tuple[int, str]:
    """Read up to the closing bracket, and return what follows it."""
    name, is_text, line, opened = _name(head[1]), head[2] == "{", head[3], number
    rows: list[Any] = []
    space.row_lines[name] = []
    while True:
        if is_text:
            rows += [quoted[1:-1].replace("''", "'") for quoted in re.findall(_STRING, line)]
            line = re.sub(_STRING, "", line)
        body, closed, rest = line.partition("}" if is_text else "]")
        for row in () if is_text else body.split(";"):
            if cells := row.replace(",", " ").split():
                rows.append(_numbers(cells, space, number))
                space.row_lines[name].append(number)
                if len(cells) != len(rows[0]):
                    cause = f"this row of {head[1]} has {len(cells)} values, and the first has {len(rows[0])}"
                    raise InputError(cause, space.file, number)
        if closed:
            space.values[name] = rows if is_text else np.array(rows, np.float64).reshape(len(rows), -1 if rows else 0)
            return number, rest
        number, line = next(lines, (0, ""))
        if not number:
            raise InputError(f"the table {head[1]} is never closed", space.file, opened)


def _numbers(cells: list[str], space: Workspace, number: int) -> list[float]:
    try:
        return list(map(float, cells))
    except ValueError:
        values = []
        for cell in cells:
            try:
                values.append(float(_evaluate(cell, space)))
            except (ValueError, SyntaxError, IndexError, TypeError, RecursionError, OverflowError):
                raise InputError(f"{cell[:40]!r} is not a number", space.file, number) from None
        return values


def _name(written: str) -> str:
    _, dot, member = written.lower().partition(".")
    return dot + member or written.lower()


def _execute(statement: str, space: Workspace, constants: Mapping[str, Mapping[str, int]]) -> None:
    if statement.lower() == "define_constants":
        for known in constants.values():
            space.values.update(known)
    elif (unpacking := _UNPACKING.fullmatch(statement.lower())) and unpacking[2] in constants:
        space.values.update(zip(re.findall(r"[\w~]+", unpacking[1]), constants[unpacking[2]].values(), strict=False))
    elif not (assignment := _ASSIGNMENT.fullmatch(statement[:MAX_STATEMENT_LENGTH])):
        raise ValueError("only assignments are supported")
    elif re.fullmatch(_STRING, assignment[3].strip()) and assignment[2] is None:
        space.values[_name(assignment[1])] = assignment[3].strip()[1:-1]
    elif assignment[2] is None:
        space.values[_name(assignment[1])] = np.copy(_evaluate(statement.partition("=")[2], space))[()]
    else:
        table, index = _select(_parse(f"{assignment[1]}({assignment[2]})"), space)
        table[index] = _evaluate(statement.partition("=")[2], space)


def _parse(expression: str) -> ast.expr:
    """Respell the expression as Python, to borrow that parser. The tree is only ever walked by `_walk`."""
    if len(expression) > MAX_STATEMENT_LENGTH:
        raise ValueError(f"it is longer than the limit of {MAX_STATEMENT_LENGTH} characters")
    text = re.sub(
        r"\[([\w\s,.]*)\]", lambda m: str(m[1].replace(",", " ").split()).replace("'", ""), expression.lower()
    )
    text = re.sub(r"(?<=[(,])\s*:\s*(?=[,)])", "None", text)
    if text.count("^") > 1 and re.search(r"\^\s*[\w.]+\s*\.?\^", text):
        raise ValueError("put brackets around repeated powers")
    text = text.replace(".*", " @ ").replace("./", " // ").replace(".^", "**").replace("^", "**")
    return ast.parse(text.strip(), mode="eval").body


def _evaluate(expression: str, space: Workspace) -> Any:
    with np.errstate(all="ignore"):
        return _walk(_parse(expression), space)


def _walk(node: ast.expr, space: Workspace) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name() | ast.Attribute():
            value = space.values.get(_name(ast.unparse(node)))
            if value is None or isinstance(value, str | list):
                raise ValueError(f"{ast.unparse(node)} is not a known number or table")
            return np.float64(value) if np.ndim(value) == 0 else value
        case ast.List(elts=items):
            return np.array([float(_walk(item, space)) for item in items])
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_walk(operand, space))
        case ast.BinOp(left=left, op=op, right=right):
            a, b = _walk(left, space), _walk(right, space)
            if np.ndim(b) and (isinstance(op, ast.Div) or (isinstance(op, ast.Mult) and np.ndim(a))):
                raise ValueError("matrix products are not supported")
            each: dict[type, Callable[..., Any]] = {ast.MatMult: operator.mul, ast.FloorDiv: operator.truediv}
            if function := each.get(type(op)) or _OPERATORS.get(type(op)):
                return function(a, b)
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_walk(argument, space))
        case ast.Call(args=[_, _]):
            table, index = _select(node, space)
            return table[index].ravel()[0] if table[index].size == 1 else table[index]
    raise ValueError(f"`{ast.unparse(node)[:40]}` is not supported")


def _select(node: ast.expr, space: Workspace) -> tuple[Floats, Any]:
    """The table and the index that `table(rows, columns)` stands for."""
    if not isinstance(node, ast.Call) or len(node.args) != 2 or np.ndim(table := _walk(node.func, space)) != 2:
        raise ValueError("a table is indexed by row and column")
    axes = []
    for argument, size in zip(node.args, table.shape, strict=True):
        whole = isinstance(argument, ast.Constant) and argument.value is None
        chosen = np.arange(1.0, size + 1) if whole else np.ravel(_walk(argument, space))
        if not np.isin(chosen, np.arange(1, size + 1)).all():
            raise ValueError("an index is outside the table")
        axes.append(chosen.astype(np.int64) - 1)
    return table, np.ix_(*axes)
