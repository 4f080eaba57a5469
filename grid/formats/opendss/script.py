"""A script walked line by line, into commands that only define a circuit.

Each is written anew from its words, with whole names, so the engine sees nothing that has not been looked at.
"""

from __future__ import annotations

import math
import os
import re
from pathlib import Path

from ...errors import InputError, unknown
from ..builder import to_number
from . import policy
from .engine import Command, Vocabulary
from .files import Files, find
from .remarks import Place, Remarks
from .syntax import Word, command_lines, words

MOST_DEPTH = 50
_VARIABLE = re.compile(r"(?<![^\s,=|])@[^\s,=|.^]+")
_SOURCE = "vsource", "source"


class Script:
    """`defined` has the place of each object, by class and name. `rated` are those that state their amperes."""

    def __init__(self, path: Path, vocabulary: Vocabulary, scratch: Path) -> None:
        self.file, self.remarks = str(path), Remarks()
        self.commands: list[Command] = []
        self.defined: dict[tuple[str, str], Place] = {}
        self.rated: set[tuple[str, str]] = set()
        self.positions: dict[str, tuple[float, float]] = {}
        self.voltage_bases: list[float] = []
        self._vocabulary, self._files, self._folder = vocabulary, Files(scratch), path.parent
        self._variables: dict[str, Word] = {}
        self._reading: list[str] = []
        self._early: list[Command] = []
        self._active, self._place, self._keeps_duplicates = ("", ""), Place(self.file), False
        self._read(path)
        if _SOURCE not in self.defined:
            raise InputError("it has no `New Circuit`; give the master file, which redirects to the others", self.file)

    def _read(self, path: Path) -> None:
        if (real := os.path.realpath(path)) in self._reading:
            raise InputError(f"{path.name} is already being read, so the redirects would never end")
        if len(self._reading) >= MOST_DEPTH:
            raise InputError(f"the redirects are more than {MOST_DEPTH} deep")
        self._reading.append(real)
        self._folder, file = path.parent, str(path)
        for number, line in command_lines(self._files.script(path)):
            self._place = Place(file, number)
            try:
                found = words(line)
                self._take([*map(self._expand, found)] if "@" in line else found)
            except InputError as error:
                raise (error if error.file else InputError(error.cause, file, number)) from None
            except ValueError as error:
                raise InputError(str(error), file, number) from None
        self._reading.pop()

    def _take(self, line: list[Word]) -> None:
        if not any(word.value for word in line):
            return
        first, *rest = line
        if first.name.startswith("~") or (first.value.startswith("~") and first.value != "~" and not first.name):
            self._edit("edit", [Word(first.name[1:], first.value[not first.name :], first.quote), *rest])
        elif first.name:
            target, _, name = first.name.rpartition(".")
            self._active = self._object(target) if target else self._active
            self._edit("edit", [first._replace(name=name), *rest])
        elif command := self._vocabulary.commands.find(first.value):
            self._command(command, rest)
        else:
            raise InputError(
                unknown("command", first.value.lower(), ["new", "edit", "set", "redirect", *policy.PLAIN_COMMANDS])
            )

    def _command(self, command: str, rest: list[Word]) -> None:
        argument = rest[0].value if rest else ""
        match command:
            case "new":
                self._new(argument, rest[1:])
            case "edit" | "batchedit" | "select":
                self._active = self._object(argument, keep_case=command == "batchedit")
                if command != "select":
                    self._edit(command, rest[1:])
            case "more" | "m" | "~":
                self._edit("edit", rest)
            case "redirect" | "compile":
                folder = self._folder
                self._read(find(folder, argument) or find(folder, argument + ".dss") or self._file(argument))
                self._folder = folder if command == "redirect" else self._folder
            case "set":
                self._options(rest)
            case "solve":
                self._options(rest)
                self.remarks.say(
                    "unused", "the command solve: taps and switches are as the text leaves them", self._place
                )
            case "clear" | "clearall":
                for each in (self.defined, self.rated, self.positions, self.voltage_bases, self._early):
                    each.clear()
                self._active = "", ""
                self._send("clear")
            case "var":
                self._variables |= {word.name: word for word in rest if word.name}
            case "cd":
                self._folder = find(self._folder, argument, is_folder=True) or self._folder
            case "buscoords" | "latlongcoords":
                self._coordinates(argument, swapped=command == "latlongcoords")
            case "setbusxy":
                named = {word.name[:1] or key: word.value for key, word in zip("bxy", rest, strict=False)}
                self._position(*(named.get(key, "") for key in "bxy"))
            case _ if command in policy.SWITCHING_COMMANDS:
                self._active = self._object(argument)
                if self._active[1] == "*" or self._reaches_engine():
                    self._send(command, Word("", ".".join(self._active)), *(Word("", each.value) for each in rest[1:]))
            case _ if command in policy.PLAIN_COMMANDS:
                self._send(command, *(word for word in rest if word.name.isalpha() or not word.name))
            case _ if command in policy.REFUSED_COMMANDS:
                raise InputError(
                    f"{command} rebuilds the circuit; run it in OpenDSS, and read what `Save Circuit` gives"
                )
            case _:
                matters = command in policy.IGNORED_COMMANDS
                self.remarks.say("ignored" if matters else "unused", f"the command {command}", self._place)

    def _new(self, target: str, rest: list[Word]) -> None:
        if target.lower().startswith("circuit."):
            self._active, self.defined[_SOURCE] = _SOURCE, self._place
            self._send("new", Word("", target))
            self.commands += self._early
            self._early = []
            self._edit("edit", [Word("bus1", "sourcebus"), *rest])
            return
        kind, name = self._active = self._object(target)
        verb = "edit" if self._active in self.defined else "new"
        if verb == "edit" and "enabled" in self._vocabulary.properties[kind].position:
            if self._keeps_duplicates:
                verb, self._active = "new", (kind, f"{name}#{len(self.defined)}")
            else:
                self.remarks.say("suspect", "elements that are defined again, which edits the first", self._place)
        self.defined.setdefault(self._active, self._place)
        if kind in policy.IGNORED_CLASSES | policy.UNUSED_CLASSES:
            self.remarks.say("unused" if kind in policy.UNUSED_CLASSES else "ignored", f"{kind} elements", self._place)
        self._edit(verb, rest)

    def _object(self, target: str, keep_case: bool = False) -> tuple[str, str]:
        """Without a class, it is of the last one."""
        kind, name = target.split(".", 1) if "." in target else (self._active[0], target)
        if not name or not kind:
            raise InputError(f"expected a class and a name, such as Line.L1, not {target[:40]!r}")
        if kind.lower() == "circuit":
            return _SOURCE
        if kind.lower() not in self._vocabulary.properties:
            raise InputError(unknown("class", kind.lower(), self._vocabulary.properties))
        return kind.lower(), name if keep_case else name.lower()

    def _reaches_engine(self, many: bool = False) -> bool:
        kind = self._active[0]
        if kind in policy.IGNORED_CLASSES or kind in policy.UNUSED_CLASSES:
            return False
        if many or self._active in self.defined or self._active in self._vocabulary.built_in:
            return True
        self.remarks.say("ignored", "changes to elements that do not exist", self._place)
        return False

    def _edit(self, verb: str, given: list[Word]) -> None:
        kind, name = self._active
        if not kind:
            raise InputError("there is no element before this line for it to go on with")
        if not self._reaches_engine(verb == "batchedit"):
            return
        keywords, position, kept = self._vocabulary.properties[kind], -1, []
        for k, word in enumerate(given):
            if not word.value:
                if any(each.value for each in given[k:]):
                    self.remarks.say("suspect", "OpenDSS drops what follows an empty value", self._place)
                break
            position = keywords.position.get(word.name, -1) if word.name else position + 1
            if position < 0:
                raise InputError(unknown(f"{kind} property", word.name, keywords.names))
            if position >= len(keywords.names):
                raise InputError(f"{word.value[:40]!r} has no name, and no property is left for it")
            if vetted := self._property(kind, Word(keywords.names[position], word.value, word.quote)):
                kept.append(vetted)
        if kind == "generator" and [each[:2] for each in kept if each.name in ("kv", "phases")][1:] == [
            ("phases", "1")
        ]:
            text = "generators with `kv` before `phases=1`, where OpenDSS takes kv over root 3 and gridloop does not"
            self.remarks.say("suspect", text, self._place)
        if kept or verb == "new":
            self._send(verb, Word("", f"{kind}.{name}"), *kept)

    def _property(self, kind: str, word: Word) -> Word | None:
        """None if it is held back."""
        name, value, _ = word
        if name == "normamps" or (name == "like" and (kind, value.lower()) in self.rated):
            self.rated.add(self._active)
        if name in policy.LARGEST and not (word.quote or 0 <= to_number(value) <= policy.LARGEST[name]):
            raise InputError(f"{name} must be a number from 0 to {policy.LARGEST[name]:,}, not {value[:40]!r}")
        saves = name == "action" and kind not in policy.CLASSES_THAT_SWITCH
        if name in policy.LIBRARY_PROPERTIES:
            self.remarks.say("ignored", "models in libraries of the user's own, which are not loaded", self._place)
        elif name in policy.UNUSED_PROPERTIES or (saves and (kind, value[0].lower()) != ("loadshape", "n")):
            self.remarks.say("unused", f"the {kind} property {name}", self._place)
        elif name in policy.FILE_PROPERTIES:
            return Word(name, self._files.copy(self._file(value), binary="csv" not in name))
        else:
            return self._with_copy(word) if "=" in value else word
        return None

    def _with_copy(self, word: Word) -> Word:
        """An array may be given as `(file=name column=2)`."""
        first, *rest = words(word.value) or [Word("", "")]
        key = next((key for key in ("file", "dblfile", "sngfile") if first.name and key.startswith(first.name)), None)
        if key is None:
            return word
        copy = Word(key, self._files.copy(self._file(first.value), binary=key != "file"))
        return Word(word.name, " ".join(map(str, [copy, *(each for each in rest if each.name.isalpha())])), "(")

    def _options(self, given: list[Word]) -> None:
        for word in given:
            option, value = self._vocabulary.options.find(word.name), word.value.lower()
            if option in policy.OPTIONS:
                self._send("set", self._with_copy(word._replace(name=option)))
                if option == "voltagebases":
                    self.voltage_bases = [kv for each in words(value) if (kv := to_number(each.value)) > 0]
            elif option in ("object", "element", "class", "type"):
                self._active = self._object(value if option in ("object", "element") else f"{value}.-")
            elif option == "allowduplicates":
                self._keeps_duplicates = value.startswith(("y", "t"))
            elif option == "datapath":
                self._command("cd", [word])
            elif option is None or not value.startswith(policy.IGNORED_OPTIONS.get(option, "")):
                self.remarks.say("ignored", f"the option {option or (word.name or value)[:40]}", self._place)
            else:
                self.remarks.say("unused", f"the option {option}", self._place)

    def _coordinates(self, name: str, swapped: bool) -> None:
        if (path := find(self._folder, name)) is None:
            self.remarks.say("ignored", f"the coordinates in {name[:200]}, as there is no such file", self._place)
            return
        for number, line in command_lines(self._files.script(path)):
            bus, x, y, *_ = *(word.value for word in words(line.replace(";", ","))), "", "", ""
            if bus and not self._position(bus, *((y, x) if swapped else (x, y))):
                self.remarks.say("unused", "rows that are not a bus and two coordinates", Place(str(path), number))

    def _position(self, bus: str, x: str, y: str) -> bool:
        position = to_number(x), to_number(y)
        if are_numbers := all(map(math.isfinite, position)):
            self.positions[bus.lower()] = position
        return are_numbers

    def _expand(self, word: Word) -> Word:
        def value_of(match: re.Match[str]) -> str:
            value = self._variables[key].value if (key := match[0].lower()) in self._variables else match[0]
            self._files.charge(len(value))
            return value

        whole = self._variables.get(word.value.lower())
        return Word(word.name, _VARIABLE.sub(value_of, word.value), word.quote or (whole.quote if whole else ""))

    def _file(self, name: str) -> Path:
        if (path := find(self._folder, name)) is None:
            raise InputError(f"there is no file {name[:200]} in {os.path.abspath(self._folder)}")
        return path

    def _send(self, verb: str, *rest: Word) -> None:
        """The engine takes no object before the circuit, but scripts do start with their shapes and codes."""
        is_early = verb in ("new", "edit", "batchedit") and _SOURCE not in self.defined
        (self._early if is_early else self.commands).append(Command(" ".join([verb, *map(str, rest)]), self._place))
