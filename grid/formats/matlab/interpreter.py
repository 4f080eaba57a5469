"""The statements of a case file in their order: which are reached, and what each one does."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ...errors import InputError
from .assignments import EVALUATION_ERRORS, Assignments
from .expressions import NAME
from .matrices import scalar
from .statements import Statement, split_statements, text_of
from .workspace import Workspace

Constants = Mapping[str, Mapping[str, int]]

_FIRST_WORD = re.compile(r"\s*(\w*)")
_ASSIGNMENT = re.compile(rf"\s*({NAME})\s*(\(.*?\))?\s*=(?!=)")
_UNPACKING = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(\w+)(?:\(\))?")
_FUNCTION_RESULT = re.compile(r"function[\s\[]+(\w+)[\w\s,\]]*=")
_OPENING_KEYWORDS = {"if", "for", "parfor", "while", "switch", "try", "function"}
_CLOSING_KEYWORDS = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
_DISPLAY_COMMANDS = {"clc", "close", "format", "more", "warning", "disp", "fprintf", "printf", "tic", "toc"}


class _BlockState(Enum):
    """Whether the statements of a block are carried out."""

    RUNNING = auto()
    # An `if` none of whose conditions has held yet.
    WAITING = auto()
    SKIPPED = auto()


@dataclass
class _Block:
    """An `if`, loop or function whose `end` has not come yet."""

    keyword: str
    line: int
    state: _BlockState


def interpret(text: str, file: str, constants: Constants) -> Workspace:
    """Return the fields of the struct that the file's function returns, or of a script's `mpc`.

    `constants` gives the names and values that each known function, such as `idx_bus`, returns.
    """
    interpreter = _Interpreter(file, constants)
    for statement in split_statements(text, file):
        try:
            with np.errstate(all="ignore"):
                interpreter.step(statement)
        except EVALUATION_ERRORS as error:
            number, line = statement[0]
            reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise InputError(f"cannot apply `{line.strip()[:80]}`: {reason}", file, number) from None
        if interpreter.has_returned:
            break
    if not interpreter.has_returned:
        for block in interpreter.open_blocks:
            if block.keyword != "function":
                raise InputError(f"this `{block.keyword}` has no `end`", file, block.line)
    return interpreter.workspace.fields(interpreter.result_name)


class _Interpreter:
    """Follows the `if` blocks of a file, and carries out the statements that are reached."""

    def __init__(self, file: str, constants: Constants) -> None:
        self.workspace = Workspace(file)
        self.open_blocks: list[_Block] = []
        self.result_name = "mpc"
        self.has_returned = False
        self._constants = constants
        self._assignments = Assignments(self.workspace)
        self._has_started = False
        self._has_ended = False

    def step(self, statement: Statement) -> None:
        """Take the next statement of the file."""
        number, line = statement[0]
        match = _FIRST_WORD.match(line)
        if not match or not line.strip():
            return
        word = match[1]
        rest = [(number, line[match.end() :]), *statement[1:]]
        blocks = self.open_blocks
        is_running = not blocks or blocks[-1].state is _BlockState.RUNNING
        if word == "function" and not self._has_started:
            if result := _FUNCTION_RESULT.match(line.strip()):
                self.result_name = result[1]
        elif word in _CLOSING_KEYWORDS:
            if blocks:
                blocks.pop()
            else:
                self._has_ended = True
            self.step(rest)
        elif word in ("else", "elseif"):
            self._enter_next_branch(word, rest)
        elif word == "if" and is_running:
            blocks.append(_Block(word, number, self._test(rest)))
        elif word == "function" or (word in _OPENING_KEYWORDS and not is_running):
            # Calls are refused, so a further function is never reached.
            blocks.append(_Block(word, number, _BlockState.SKIPPED))
        elif is_running:
            self._carry_out(word, statement)
        self._has_started = True

    def _enter_next_branch(self, keyword: str, rest: Statement) -> None:
        """Take an `else` or an `elseif`. `rest` is what follows the keyword."""
        if not self.open_blocks or self.open_blocks[-1].keyword != "if":
            raise ValueError("it follows no `if`")
        block = self.open_blocks[-1]
        if block.state is not _BlockState.WAITING:
            block.state = _BlockState.SKIPPED
        elif keyword == "else":
            block.state = _BlockState.RUNNING
        else:
            block.state = self._test(rest)
        if keyword == "else":
            self.step(rest)

    def _test(self, condition: Statement) -> _BlockState:
        value = self._assignments.evaluate(text_of(condition))
        if np.isnan(value).any():
            raise ValueError("NaN is neither true nor false")
        return _BlockState.RUNNING if value.size and value.all() else _BlockState.WAITING

    def _carry_out(self, first_word: str, statement: Statement) -> None:
        (number, line), *later_lines = statement
        text = line.strip()
        if self._has_ended:
            raise ValueError("it stands after the function's `end`; is there one too many above?")
        if first_word in _OPENING_KEYWORDS:
            raise ValueError(f"`{first_word}` is not supported")
        is_variable = first_word in self.workspace.values or re.match(r"[\w.]+\s*=", text)
        if first_word in _DISPLAY_COMMANDS and not is_variable:
            return
        unpacking = _UNPACKING.fullmatch(text)
        if assignment := _ASSIGNMENT.match(line):
            name, subscripts = assignment.groups()
            right_side = [(number, line[assignment.end() :]), *later_lines]
            if subscripts:
                self._assignments.assign_indexed(name, subscripts, right_side)
            else:
                self._assignments.assign_variable(name, right_side)
        elif text == "return":
            self.has_returned = True
        elif text in ("define_constants", "define_constants()"):
            for constants in self._constants.values():
                self._define(constants, number)
        elif unpacking and unpacking[2] in self._constants:
            names = re.findall(r"[\w~]+", unpacking[1])
            self._define(dict(zip(names, self._constants[unpacking[2]].values(), strict=False)), number)
        elif first_word in ("clear", "clearvars") and re.fullmatch(r"[\w\s]+", text):
            names = text.split()[1:]
            if names in ([], ["all"], ["variables"]):
                names = list(self.workspace.values)
            for name in names:
                self.workspace.clear(name)
        else:
            raise ValueError("only assignments are supported")

    def _define(self, constants: Mapping[str, int], line: int) -> None:
        for name, value in constants.items():
            self.workspace.put(name, scalar(float(value)), [line])
