"""The rules of plain code that no linter has, and that the source has no import circle."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PARTS = ("grid", "emulator", "estimator", "protocols", "monitor", "tuning", "ems", "scenarios", "console", "cli")
MOST_POSITIONAL_ARGUMENTS = 7


def modules_of(part):
    return {path: ast.parse(path.read_text("utf-8")) for path in sorted((ROOT / part).rglob("*.py"))}


def is_condition(node):
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in ("bool", "isinstance", "any", "all")
    return isinstance(node, ast.Compare | ast.BoolOp) or isinstance(getattr(node, "op", None), ast.Not)


def is_sequence(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, ast.JoinedStr | ast.List | ast.Tuple)


def breaches(node, is_compiled=False):
    """Yield the line and the rule of each breach. Compiled code can take its arrays only by position."""
    if isinstance(node, ast.FunctionDef):
        marks = " ".join(map(ast.unparse, node.decorator_list))
        is_compiled = is_compiled or "kernel" in marks or "equation" in marks
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        orders = ((node.left, node.right), (node.right, node.left))
        if any(is_sequence(first) and is_condition(second) for first, second in orders):
            yield node.lineno, "write the condition as `if`"
    if isinstance(node, ast.For) and isinstance(node.body[-1], ast.Raise | ast.Return):
        yield node.lineno, "a loop that never repeats is an `if`"
    if isinstance(node, ast.Call) and len(node.args) > MOST_POSITIONAL_ARGUMENTS and not is_compiled:
        yield node.lineno, "give these arguments by name"
    if isinstance(node, ast.ClassDef) and not ast.get_docstring(node):
        yield node.lineno, "say what the class is"
    for child in ast.iter_child_nodes(node):
        yield from breaches(child, is_compiled)


@pytest.mark.parametrize(
    "code",
    [
        'a = "s" * (n > 1)',
        "a = bool(b) * [c]",
        "for k in wrong:\n raise E(k)",
        "f(1, 2, 3, 4, 5, 6, 7, 8)",
        "class A: x = 1",
    ],
)
def test_each_rule_can_be_broken(code):
    assert len(list(breaches(ast.parse(code)))) == 1


@pytest.mark.parametrize("part", PARTS)
def test_the_source_keeps_the_rules(part):
    found = [f"{path}:{line}: {rule}" for path, tree in modules_of(part).items() for line, rule in breaches(tree)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("part", PARTS)
def test_no_modules_import_each_other_in_a_circle(part):
    """Imports for types count too. A package's `__init__` and a protocol's entry may name what they load late."""
    imported = {}
    for path, tree in modules_of(part).items():
        imported[path] = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level and path.name not in ("__init__.py", "entry.py"):
                target = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                imported[path] |= {target.with_suffix(".py"), *(target / f"{each.name}.py" for each in node.names)}
    order = list(graphlib.TopologicalSorter(imported).static_order())  # it raises for a circle, and names it
    assert set(imported) <= set(order)
