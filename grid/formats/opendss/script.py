"""A script walked line by line, into commands that only define a circuit.

Each command is written anew from its words, with whole names, so the engine sees nothing that has not been checked.
"""

from __future__ import annotations

import math
import os
import re
from pathlib import Path

from ...errors import InputError, unknown_name_message
from ..builder import RemarkKind, parse_number
from . import policy
from .engine import Command, Vocabulary
from .files import ScriptFiles, find_path
from .remarks import Place, Remarks
from .syntax import Word, command_lines, split_words

MAX_REDIRECT_DEPTH = 50
_VARIABLE = re.compile(r"(?<![^\s,=|])@[^\s,=|.^]+")

# The class and name of an object.
ObjectKey = tuple[str, str]
_NO_OBJECT = "", ""
# `New Circuit` defines this object.
_CIRCUIT_SOURCE = "vsource", "source"


class Script:
    """Reads a script, with the files that it redirects to, into `commands` for the engine.

    `defined_at` has the place where each object is defined. `objects_with_rating` are those that state their
    `normamps`, and `coordinates` has the position of each bus that is given one.
    """

    def __init__(self, path: Path, vocabulary: Vocabulary, scratch: Path) -> None:
        self.file = str(path)
        self.remarks = Remarks()
        self.commands: list[Command] = []
        self.defined_at: dict[ObjectKey, Place] = {}
        self.objects_with_rating: set[ObjectKey] = set()
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.voltage_bases: list[float] = []
        self._vocabulary = vocabulary
        self._files = ScriptFiles(scratch)
        self._folder = path.parent
        self._variables: dict[str, Word] = {}
        self._open_files: list[str] = []
        self._commands_before_circuit: list[Command] = []
        self._active: ObjectKey = _NO_OBJECT
        self._place = Place(self.file)
        self._allows_duplicates = False
        self._read_file(path)
        if _CIRCUIT_SOURCE not in self.defined_at:
            raise InputError("it has no `New Circuit`; give the master file, which redirects to the others", self.file)

    def _remark(self, kind: RemarkKind, text: str) -> None:
        self.remarks.add(kind, text, self._place)

    def _read_file(self, path: Path) -> None:
        real_path = os.path.realpath(path)
        if real_path in self._open_files:
            raise InputError(f"{path.name} is already being read, so the redirects would never end")
        if len(self._open_files) >= MAX_REDIRECT_DEPTH:
            raise InputError(f"the redirects are more than {MAX_REDIRECT_DEPTH} deep")
        self._open_files.append(real_path)
        self._folder = path.parent
        file = str(path)
        for number, line in command_lines(self._files.read_script(path)):
            self._place = Place(file, number)
            try:
                words = split_words(line)
                if "@" in line:
                    words = [self._expand_variables(word) for word in words]
                self._read_line(words)
            except InputError as error:
                if error.file:
                    raise
                raise InputError(error.cause, file, number) from None
            except ValueError as error:
                raise InputError(str(error), file, number) from None
        self._open_files.pop()

    def _read_line(self, words: list[Word]) -> None:
        if not any(word.value for word in words):
            return
        first, *rest = words
        if first.name.startswith("~"):  # as in `~kw=5`
            self._edit_active("edit", [first._replace(name=first.name[1:]), *rest])
        elif first.name:  # as in `load.a.kw=5` or `kw=5`
            target, _, name = first.name.rpartition(".")
            if target:
                self._active = self._parse_object(target)
            self._edit_active("edit", [first._replace(name=name), *rest])
        elif first.value.startswith("~") and first.value != "~":  # as in `~5`
            self._edit_active("edit", [first._replace(value=first.value[1:]), *rest])
        elif command := self._vocabulary.commands.find(first.value):
            self._run_command(command, rest)
        else:
            suggestions = ["new", "edit", "set", "redirect", *policy.PLAIN_COMMANDS]
            raise InputError(unknown_name_message("command", first.value.lower(), suggestions))

    def _run_command(self, command: str, parameters: list[Word]) -> None:
        argument = parameters[0].value if parameters else ""
        match command:
            case "new":
                self._define(argument, parameters[1:])
            case "edit" | "batchedit" | "select":
                # The name after `batchedit` is a regular expression, in which letter case matters.
                self._active = self._parse_object(argument, keep_case=command == "batchedit")
                if command != "select":
                    self._edit_active(command, parameters[1:])
            case "more" | "m" | "~":
                self._edit_active("edit", parameters)
            case "redirect" | "compile":
                folder = self._folder
                path = find_path(folder, argument) or find_path(folder, argument + ".dss")
                self._read_file(path or self._require_file(argument))
                if command == "redirect":  # `compile` stays in the file's folder
                    self._folder = folder
            case "set":
                self._set_options(parameters)
            case "solve":
                self._set_options(parameters)
                self._remark("unused", "the command solve: taps and switches are as the text leaves them")
            case "clear" | "clearall":
                self._clear()
            case "var":
                self._variables |= {word.name: word for word in parameters if word.name}
            case "cd":
                self._change_folder(argument)
            case "buscoords" | "latlongcoords":
                self._read_coordinates(argument, y_first=command == "latlongcoords")
            case "setbusxy":
                # Its parameters are bus, x and y, which are known here by their first letters.
                values = {word.name[:1] or letter: word.value for letter, word in zip("bxy", parameters, strict=False)}
                self._set_coordinates(values.get("b", ""), values.get("x", ""), values.get("y", ""))
            case _ if command in policy.SWITCHING_COMMANDS:
                self._active = self._parse_object(argument)
                _, name = self._active
                if name == "*" or self._engine_has_active():
                    unnamed = (Word("", word.value) for word in parameters[1:])
                    self._emit(command, Word("", ".".join(self._active)), *unnamed)
            case _ if command in policy.PLAIN_COMMANDS:
                self._emit(command, *(word for word in parameters if word.name.isalpha() or not word.name))
            case _ if command in policy.REFUSED_COMMANDS:
                cause = f"{command} rebuilds the circuit; run it in OpenDSS, and read what `Save Circuit` gives"
                raise InputError(cause)
            case _:
                self._remark("ignored" if command in policy.IGNORED_COMMANDS else "unused", f"the command {command}")

    def _clear(self) -> None:
        self.defined_at.clear()
        self.objects_with_rating.clear()
        self.coordinates.clear()
        self.voltage_bases.clear()
        self._commands_before_circuit.clear()
        self._active = _NO_OBJECT
        self._emit("clear")

    def _change_folder(self, name: str) -> None:
        self._folder = find_path(self._folder, name, is_folder=True) or self._folder

    def _define(self, target: str, properties: list[Word]) -> None:
        """Carry out `New`. An object that exists already is edited, unless the script allows duplicates."""
        if target.lower().startswith("circuit."):
            self._active = _CIRCUIT_SOURCE
            self.defined_at[_CIRCUIT_SOURCE] = self._place
            self._emit("new", Word("", target))
            self.commands += self._commands_before_circuit
            self._commands_before_circuit = []
            self._edit_active("edit", [Word("bus1", "sourcebus"), *properties])
            return
        self._active = self._parse_object(target)
        kind, name = self._active
        verb = "edit" if self._active in self.defined_at else "new"
        is_circuit_element = "enabled" in self._vocabulary.properties[kind].position
        if verb == "edit" and is_circuit_element:
            if self._allows_duplicates:
                verb = "new"
                self._active = kind, f"{name}#{len(self.defined_at)}"
            else:
                self._remark("suspect", "elements that are defined again, which edits the first")
        self.defined_at.setdefault(self._active, self._place)
        if kind in policy.UNUSED_CLASSES:
            self._remark("unused", f"{kind} elements")
        elif kind in policy.IGNORED_CLASSES:
            self._remark("ignored", f"{kind} elements")
        self._edit_active(verb, properties)

    def _parse_object(self, target: str, keep_case: bool = False) -> ObjectKey:
        """Parse a name such as `Line.L1`. Without a class, it is of the class of the active object."""
        kind, name = target.split(".", 1) if "." in target else (self._active[0], target)
        if not name or not kind:
            raise InputError(f"expected a class and a name, such as Line.L1, not {target[:40]!r}")
        kind = kind.lower()
        if kind == "circuit":
            return _CIRCUIT_SOURCE
        if kind not in self._vocabulary.properties:
            raise InputError(unknown_name_message("class", kind, self._vocabulary.properties))
        return kind, name if keep_case else name.lower()

    def _engine_has_active(self, is_pattern: bool = False) -> bool:
        """Return whether the engine has the active object, and remark on it if the script never defined it."""
        kind, _ = self._active
        if kind in policy.IGNORED_CLASSES or kind in policy.UNUSED_CLASSES:
            return False
        if is_pattern or self._active in self.defined_at or self._active in self._vocabulary.built_in:
            return True
        self._remark("ignored", "changes to elements that do not exist")
        return False

    def _edit_active(self, verb: str, properties: list[Word]) -> None:
        """Emit a `new`, `edit` or `batchedit` of the active object, with the properties that may reach the engine."""
        kind, name = self._active
        if not kind:
            raise InputError("there is no element before this line for it to go on with")
        if not self._engine_has_active(is_pattern=verb == "batchedit"):
            return
        keywords = self._vocabulary.properties[kind]
        position = -1
        accepted = []
        for index, word in enumerate(properties):
            if not word.value:
                if any(later.value for later in properties[index:]):
                    self._remark("suspect", "OpenDSS drops what follows an empty value")
                break
            # A value without a name is for the property after the last one.
            position = keywords.position.get(word.name, -1) if word.name else position + 1
            if position < 0:
                raise InputError(unknown_name_message(f"{kind} property", word.name, keywords.names))
            if position >= len(keywords.names):
                raise InputError(f"{word.value[:40]!r} has no name, and no property is left for it")
            if checked := self._check_property(kind, Word(keywords.names[position], word.value, word.quote)):
                accepted.append(checked)
        if kind == "generator" and _has_kv_before_one_phase(accepted):
            text = "generators with `kv` before `phases=1`, where OpenDSS takes kv over root 3 and gridloop does not"
            self._remark("suspect", text)
        if accepted or verb == "new":
            self._emit(verb, Word("", f"{kind}.{name}"), *accepted)

    def _check_property(self, kind: str, word: Word) -> Word | None:
        """Return a property as the engine may see it, or None with a remark if it is held back."""
        name, value, quote = word
        if name == "normamps" or (name == "like" and (kind, value.lower()) in self.objects_with_rating):
            self.objects_with_rating.add(self._active)
        if name in policy.MAX_COUNTS and not (quote or 0 <= parse_number(value) <= policy.MAX_COUNTS[name]):
            raise InputError(f"{name} must be a number from 0 to {policy.MAX_COUNTS[name]:,}, not {value[:40]!r}")
        if name in policy.LIBRARY_PROPERTIES:
            self._remark("ignored", "models in libraries of the user's own, which are not loaded")
            return None
        if name in policy.UNUSED_PROPERTIES or (name == "action" and _action_may_write_file(kind, value)):
            self._remark("unused", f"the {kind} property {name}")
            return None
        if name in policy.FILE_PROPERTIES:
            return Word(name, self._files.copy_for_engine(self._require_file(value), binary="csv" not in name))
        return self._with_copied_file(word) if "=" in value else word

    def _with_copied_file(self, word: Word) -> Word:
        """Point an array that is given as `(file=name column=2)` at a copy of its file. Return any other as it is."""
        first, *rest = split_words(word.value) or [Word("", "")]
        key = next((key for key in ("file", "dblfile", "sngfile") if first.name and key.startswith(first.name)), None)
        if key is None:
            return word
        copy = Word(key, self._files.copy_for_engine(self._require_file(first.value), binary=key != "file"))
        options = [option for option in rest if option.name.isalpha()]
        return Word(word.name, " ".join(map(str, [copy, *options])), quote="(")

    def _set_options(self, words: list[Word]) -> None:
        for word in words:
            option = self._vocabulary.options.find(word.name)
            value = word.value.lower()
            if option is None:
                self._remark("ignored", f"the option {(word.name or value)[:40]}")
            elif option in policy.OPTIONS:
                self._emit("set", self._with_copied_file(word._replace(name=option)))
                if option == "voltagebases":
                    bases_kv = (parse_number(base.value) for base in split_words(value))
                    self.voltage_bases = [kv for kv in bases_kv if kv > 0]
            elif option in ("object", "element"):
                self._active = self._parse_object(value)
            elif option in ("class", "type"):
                self._active = self._parse_object(f"{value}.-")
            elif option == "allowduplicates":
                self._allows_duplicates = value.startswith(("y", "t"))
            elif option == "datapath":
                self._change_folder(word.value)
            elif option in policy.IGNORED_OPTIONS and not value.startswith(policy.IGNORED_OPTIONS[option]):
                self._remark("ignored", f"the option {option}")
            else:
                self._remark("unused", f"the option {option}")

    def _read_coordinates(self, name: str, y_first: bool) -> None:
        path = find_path(self._folder, name)
        if path is None:
            self._remark("ignored", f"the coordinates in {name[:200]}, as there is no such file")
            return
        for number, line in command_lines(self._files.read_script(path)):
            values = [word.value for word in split_words(line.replace(";", ","))]
            bus, x, y = [*values, "", "", ""][:3]
            if y_first:
                x, y = y, x
            if bus and not self._set_coordinates(bus, x, y):
                self.remarks.add("unused", "rows that are not a bus and two coordinates", Place(str(path), number))

    def _set_coordinates(self, bus: str, x: str, y: str) -> bool:
        """Store a bus's coordinates if they are numbers, and return whether they are."""
        position = parse_number(x), parse_number(y)
        are_numbers = all(map(math.isfinite, position))
        if are_numbers:
            self.coordinates[bus.lower()] = position
        return are_numbers

    def _expand_variables(self, word: Word) -> Word:
        """Replace each `@name` in a word's value. A value that is one variable also takes that variable's quotes."""

        def value_of(match: re.Match[str]) -> str:
            variable = self._variables.get(match[0].lower())
            value = variable.value if variable else match[0]
            self._files.charge(len(value))
            return value

        quote = word.quote
        if not quote and word.value.lower() in self._variables:
            quote = self._variables[word.value.lower()].quote
        return Word(word.name, _VARIABLE.sub(value_of, word.value), quote)

    def _require_file(self, name: str) -> Path:
        path = find_path(self._folder, name)
        if path is None:
            raise InputError(f"there is no file {name[:200]} in {os.path.abspath(self._folder)}")
        return path

    def _emit(self, verb: str, *parameters: Word) -> None:
        """Add a command for the engine."""
        command = Command(" ".join([verb, *map(str, parameters)]), self._place)
        # The engine takes no object before the circuit, but scripts do start with their shapes and codes.
        if verb in ("new", "edit", "batchedit") and _CIRCUIT_SOURCE not in self.defined_at:
            self._commands_before_circuit.append(command)
        else:
            self.commands.append(command)


def _action_may_write_file(kind: str, action: str) -> bool:
    normalises_a_shape = kind == "loadshape" and action.lower().startswith("n")
    return kind not in policy.CLASSES_THAT_SWITCH and not normalises_a_shape


def _has_kv_before_one_phase(properties: list[Word]) -> bool:
    kv_and_phases = [(word.name, word.value) for word in properties if word.name in ("kv", "phases")]
    return kv_and_phases[1:] == [("phases", "1")]
