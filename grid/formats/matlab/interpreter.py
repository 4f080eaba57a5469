"""The statements of a case file in their order: which are reached, and what each one does."""

from __future__ import annotations

import re
from collections.abc import Mapping
from enum import Enum, auto

import numpy as np

from ...errors import InputError
from .assignments import FAULTS, Assignments, joined
from .expressions import NAME
from .matrices import scalar
from .statements import Statement, statements
from .workspace import Workspace

Constants = Mapping[str, Mapping[str, int]]

_WORD = re.compile(r"\s*(\w*)")
_ASSIGNMENT = re.compile(rf"\s*({NAME})\s*(\(.*?\))?\s*=(?!=)")
_UNPACKING = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(\w+)(?:\(\))?")
_RESULT = re.compile(r"function[\s\[]+(\w+)[\w\s,\]]*=")
_OPENING = {"if", "for", "parfor", "while", "switch", "try", "function"}
_CLOSING = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
_ONLY_FOR_SHOW = {"clc", "close", "format", "more", "warning", "disp", "fprintf", "printf", "tic", "toc"}


class _Block(Enum):
    RUNNING = auto()
    # An `if` none of whose conditions has held yet.
    WAITING = auto()
    PASSED = auto()


def interpret(text: str, file: str, constants: Constants) -> Workspace:
    """The fields of the struct that the file's function returns, or of a script's `mpc`.

    `constants` gives the names and values that each known function, such as `idx_bus`, returns.
    """
    interpreter = _Interpreter(file, constants)
    for statement in statements(text, file):
        try:
            with np.errstate(all="ignore"):
                interpreter.take(statement)
        except FAULTS as error:
            number, line = statement[0]
            reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise InputError(f"cannot apply `{line.strip()[:80]}`: {reason}", file, number) from None
        if interpreter.returned:
            break
    else:
        for word, number, _ in interpreter.blocks:
            if word != "function":
                raise InputError(f"this `{word}` has no `end`", file, number)
    return interpreter.space.fields(interpreter.result)


class _Interpreter:
    def __init__(self, file: str, constants: Constants) -> None:
        self.space, self._constants = Workspace(file), constants
        self._assign = Assignments(self.space)
        self.blocks: list[tuple[str, int, _Block]] = []
        self.result = "mpc"
        self.returned = self._started = self._ended = False

    def take(self, statement: Statement) -> None:
        (number, line), blocks = statement[0], self.blocks
        if not (start := _WORD.match(line)) or not line.strip():
            return
        word, rest = start[1], [(number, line[start.end() :]), *statement[1:]]
        running = not blocks or blocks[-1][2] is _Block.RUNNING
        if word == "function" and not self._started:
            self.result = result[1] if (result := _RESULT.match(line.strip())) else self.result
        elif word in _CLOSING:
            self._ended |= not blocks
            del blocks[-1:]
            self.take(rest)
        elif word in ("else", "elseif"):
            if not blocks or blocks[-1][0] != "if":
                raise ValueError("it follows no `if`")
            state = _Block.PASSED
            if blocks[-1][2] is _Block.WAITING:
                state = _Block.RUNNING if word == "else" else self._test(rest)
            blocks[-1] = (*blocks[-1][:2], state)
            if word == "else":
                self.take(rest)
        elif word == "if" and running:
            blocks.append((word, number, self._test(rest)))
        elif word == "function" or (word in _OPENING and not running):
            # Calls are refused, so a further function is never reached.
            blocks.append((word, number, _Block.PASSED))
        elif running:
            self._apply(word, statement)
        self._started = True

    def _test(self, condition: Statement) -> _Block:
        value = self._assign.evaluate(joined(condition))
        if np.isnan(value).any():
            raise ValueError("NaN is neither true nor false")
        return _Block.RUNNING if value.size and value.all() else _Block.WAITING

    def _apply(self, word: str, statement: Statement) -> None:
        (number, line), *more = statement
        text = line.strip()
        if self._ended:
            raise ValueError("it stands after the function's `end`; is there one too many above?")
        if word in _OPENING:
            raise ValueError(f"`{word}` is not supported")
        if word in _ONLY_FOR_SHOW and word not in self.space.values and not re.match(r"[\w.]+\s*=", text):
            return
        if assignment := _ASSIGNMENT.match(line):
            source = [(number, line[assignment.end() :]), *more]
            if assignment[2]:
                self._assign.part(assignment[1], assignment[2], source)
            else:
                self._assign.whole(assignment[1], source)
        elif text == "return":
            self.returned = True
        elif text in ("define_constants", "define_constants()"):
            for known in self._constants.values():
                self._define(known, number)
        elif (unpacking := _UNPACKING.fullmatch(text)) and unpacking[2] in self._constants:
            names = re.findall(r"[\w~]+", unpacking[1])
            self._define(dict(zip(names, self._constants[unpacking[2]].values(), strict=False)), number)
        elif word in ("clear", "clearvars") and re.fullmatch(r"[\w\s]+", text):
            names = text.split()[1:]
            for name in list(self.space.values) if names in ([], ["all"], ["variables"]) else names:
                self.space.clear(name)
        else:
            raise ValueError("only assignments are supported")

    def _define(self, constants: Mapping[str, int], number: int) -> None:
        for name, value in constants.items():
            self.space.put(name, scalar(float(value)), [number])
