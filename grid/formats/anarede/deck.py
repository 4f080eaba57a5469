"""A PWF deck cut into its blocks, with every addition, change and removal applied in order."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator

from ...errors import InputError
from ..builder import Builder, to_number
from .layouts import BRANCHES, COLUMNS, KEYS, NOT_ELECTRICAL

Key = tuple[str, ...]
Lines = Iterator[tuple[int, str]]

_OPERATIONS = {"": "add", "A": "add", "0": "add", "E": "remove", "1": "remove", "M": "change", "2": "change"}
_CODE = re.compile(r"\s*([A-Z]{4}|FIM)(\s+[A-Z0-9]{4})*\s*")
_BLOCKS = {*COLUMNS, "DOPC", "DCTE"} - {"FBAN"}
_OBEYED = {*_BLOCKS, "TITU", "EXLF", "ULOG", "ARQV", "FIM"}
_INPUT_UNIT = 1
_OTHER_END = {"from_state": "to_state", "to_state": "from_state", "from_shunt": "to_shunt", "to_shunt": "from_shunt"}


class Card:
    """One record, as the text of each field that is not blank. `groups` are the banks of a DBSH record."""

    def __init__(self, block: str, text: str, file: str, line: int) -> None:
        self.block, self.file, self.line = block, file, line
        cells = ((name, text[column.span]) for name, column in COLUMNS[block].items())
        self.cells = {name: cell for name, cell in cells if cell and not cell.isspace()}
        self.groups: dict[Key, Card] = {}

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.block}: {cause}", self.file, self.line)

    def has(self, name: str) -> bool:
        return name in self.cells

    def text(self, name: str, default: str = "") -> str:
        return self.cells.get(name, default).strip()

    def choice(self, name: str, choices: str, default: str) -> str:
        if (letter := self.text(name, default).upper()) not in tuple(choices):
            raise self._wrong(name, "one of " + ", ".join(choices))
        return letter

    def is_on(self, name: str = "state") -> bool:
        """L is ligado, on; D is desligado, off."""
        return self.choice(name, "LD", "L") == "L"

    def number(self, name: str, default: float | None = None) -> float:
        """An implied point stands at a fixed column. Digits that end before it are a whole number."""
        if (cell := self.cells.get(name)) is None:
            if default is None:
                raise self.error(f"{self._place(name)} is blank")
            return default
        if math.isnan(value := to_number(cell.replace(",", "."))):
            raise self._wrong(name, "a number")
        span, decimals = COLUMNS[self.block][name]
        if decimals and cell.strip().lstrip("+-").isdigit():
            value /= 10 ** max(decimals - (span.stop - span.start - len(cell.rstrip())), 0)
        return value

    def above_zero(self, name: str, default: float | None = None) -> float:
        if (value := self.number(name, default)) < 1e-9:
            raise self._wrong(name, "above zero")
        return value

    def whole(self, name: str, default: int | None = None) -> int:
        if (value := self.number(name, default)) != int(value):
            raise self._wrong(name, "a whole number")
        return int(value)

    def id(self, name: str, default: int | None = None) -> str:
        """The number of a bus or the like. A minus sign marks the side of a controlled bus, which is not needed."""
        return str(abs(self.whole(name, default)))

    def group(self, name: str) -> str:
        return self.text(name, "0").upper().lstrip("0") or "0"

    def _place(self, name: str) -> str:
        span = COLUMNS[self.block][name].span
        columns = f"column {span.stop}" if span.stop - span.start == 1 else f"columns {span.start + 1}-{span.stop}"
        return f"{name.replace('_', ' ')} ({columns})"

    def _wrong(self, name: str, wanted: str) -> InputError:
        return self.error(f"{self._place(name)} should be {wanted}, not {self.text(name)!r}")


class Deck:
    """`options` are those that the deck turns on or off, and `constants` those that it sets."""

    def __init__(self, text: str, builder: Builder) -> None:
        self.file, self._builder, self.title = builder.file, builder, ""
        self.options: dict[str, bool] = {}
        self.constants: dict[str, float] = {}
        self.blocks: dict[str, dict[Key, Card]] = defaultdict(dict)
        self._circuits: dict[tuple[object, ...], set[int]] = defaultdict(set)
        self._written = text.expandtabs().split("\n")
        self._lines = [(n, line) for n, line in enumerate(self._written, 1) if line.lstrip()[:1] != "("]
        self._at = 0
        self._read()

    def cards(self, block: str) -> list[Card]:
        return list(self.blocks[block].values())

    def branch_key(self, card: Card) -> Key:
        """Without a circuit, it is the first one between those buses."""
        ends = tuple(sorted((card.id("from"), card.id("to"))))
        return (*ends, str(card.whole("circuit", 0) or min(self._circuits[card.block == "DCLI", *ends], default=1)))

    def _read(self) -> None:
        while self._at < len(self._lines):
            number, line = self._lines[self._at]
            self._at += 1
            code, *options = line.upper().split() or [""]
            if code == "FIM":
                return
            if code in ("", "99999"):
                continue
            if not (len(code) == 4 and code.isalpha()):
                raise InputError(f"expected a code such as DBAR, not {line.strip()[:40]!r}", self.file, number)
            self._obey(code, options, number)

    def _obey(self, code: str, options: list[str], number: int) -> None:
        if code == "TITU":
            self._read_title(number)
        elif code == "ULOG":
            self._attach_file(number)
        elif code == "EXLF":
            self.options |= dict.fromkeys(options, True)
        elif code == "DOPC":
            for _, line in self._block(code, number):
                self.options |= {name: state == "L" for name, state in re.findall(r"(\w{4})\s+([LD])\b", line.upper())}
        elif code == "DCTE":
            for at, line in self._block(code, number):
                self._set_constants(line, at)
        elif code in COLUMNS and code != "FBAN":
            self._apply_block(code, self._block(code, number))
        elif code[0] == "D" and code != "DOSC":
            if list(self._block(code, number)):
                harmless = code in NOT_ELECTRICAL
                self._builder.say("unused" if harmless else "ignored", f"the block {code}", number)
        elif code == "ARQV" and "REST" in options:
            raise InputError(
                "this deck changes a case in a SAV file; have ANAREDE write the whole case as PWF", self.file, number
            )
        else:
            # Commands to ANAREDE itself. Their arguments run up to the next code.
            self._builder.say(
                "unused" if code in ("RELA", "CASO", "ARQV") else "ignored", f"the command {code}", number
            )
            while self._at < len(self._lines) and not _ends_arguments(self._lines[self._at][1]):
                self._at += 1

    def _read_title(self, number: int) -> None:
        """A line that starts with a bracket is the title if a code follows it, and else a comment."""
        if self._at == len(self._lines):
            return
        following, line = self._lines[self._at]
        code, bracketed = _code(line), following > number + 1
        if code not in _OBEYED and not (bracketed and code.startswith("D")):
            self.title, self._at = line.strip(), self._at + 1
        elif bracketed:
            self.title = self._written[following - 2].strip()

    def _attach_file(self, number: int) -> None:
        """The number of a unit follows, and then the name of its file, which may look like a code."""
        unit, name, *_ = (*(line.strip() for _, line in self._lines[self._at : self._at + 2]), "", "")
        if not (digits := re.match(r"\d{1,2}\b", unit)):
            raise InputError(f"ULOG: the number of a unit should follow, not {unit[:40]!r}", self.file, number)
        if int(digits[0]) == _INPUT_UNIT:
            cause = f"ULOG 1 goes on with the data in {name[:80]!r}, which is not read; put those in its place"
            raise InputError(cause, self.file, number)
        self._builder.say("unused", "the command ULOG", number)
        self._at += 1 if _code(name) in _OBEYED else 2

    def _block(self, code: str, opened: int) -> Lines:
        """Up to 99999, or to the next block if that has been left out."""
        while self._at < len(self._lines):
            number, line = self._lines[self._at]
            word = line.strip().upper()
            if code != "DCMT" and (word == "FIM" or _code(word) in _BLOCKS):
                return
            self._at += 1
            if word[:5] == "99999" and line[0] == "9":
                return
            if line.rstrip() == "9999":
                raise InputError(_OLD_FORMAT, self.file, number)
            if word:
                yield number, line
        raise InputError(f"the block {code} has no 99999 to close it; is the file cut short?", self.file, opened)

    def _set_constants(self, line: str, number: int) -> None:
        for name, value in re.findall(r"\b([A-Z]{4})\s+(\S+)", line.upper()):
            if name in ("BASE", "TLVC"):
                self.constants[name] = to_number(value)
                if not self.constants[name] > 0:
                    raise InputError(
                        f"DCTE: {name} should be a number above zero, not {value[:40]!r}", self.file, number
                    )

    def _apply_block(self, code: str, lines: Lines) -> None:
        lines, bank = iter(list(lines)), None
        for number, line in lines:
            if line.strip().upper() == "FBAN":
                bank = None
            elif bank is not None:
                self._apply(Card("FBAN", line, self.file, number), bank.groups)
            elif (card := self._apply(Card(code, line, self.file, number), self.blocks[code])) and code == "DBSH":
                bank = card

    def _apply(self, card: Card, records: dict[Key, Card]) -> Card | None:
        """Return the record as it now stands."""
        operation = _OPERATIONS[card.choice("op", "AEM012", "A")] if "op" in COLUMNS[card.block] else "add"
        key = self._key(card, operation, records)
        if operation == "add":
            if key in records and card.block in ("DBAR", "DCBA", "DCNV"):
                raise card.error(f"{key[0]} is already there, from line {records[key].line}; an M would change it")
            if key in records and card.block not in ("DGBT", "DGLT", "DARE", "DGER"):
                key = (*key, str(card.line))
            records[key] = card
        elif key not in records:
            if operation == "remove" or card.block not in ("DGER", "DSHL", "DCTR", "DCAR"):
                raise card.error(f"there is no record {'-'.join(filter(None, key))} to {operation}")
            records[key] = card
        elif operation == "change":
            old = records[key]
            turned = card.block in BRANCHES and card.id("from") != old.id("from")
            changes = {_OTHER_END.get(name, name) if turned else name: cell for name, cell in card.cells.items()}
            old.cells |= {name: cell for name, cell in changes.items() if name not in ("from", "to")}
            old.line = card.line
        else:
            self._remove(card, key, records)
        return records.get(key)

    def _key(self, card: Card, operation: str, records: dict[Key, Card]) -> Key:
        if card.block == "DCAR":
            return tuple(card.text(name).upper() for name in COLUMNS["DCAR"] if name[:2] in ("ki", "id", "jo"))
        if card.block not in BRANCHES:
            return tuple(card.group(name) for name in KEYS[card.block])
        if card.block in ("DLIN", "DCSC", "DCLI") and operation == "add":
            taken = self._circuits[card.block == "DCLI", *self.branch_key(card)[:2]]
            card.cells["circuit"] = str(card.whole("circuit", 0) or max(taken, default=0) + 1)
            taken.add(card.whole("circuit"))
        return self.branch_key(card)

    def _remove(self, card: Card, key: Key, records: dict[Key, Card]) -> None:
        """A bus or a circuit takes with it all that is connected to it."""
        del records[key]
        if card.block in ("DLIN", "DCSC", "DCLI"):
            self._circuits[card.block == "DCLI", *key[:2]].discard(int(key[2]))
        if card.block not in ("DBAR", "DLIN"):
            return
        for block in ("DLIN", "DCSC", "DSHL", "DCTR", "DBSH", "DGER", "DGEI", "DCAI", "DCER", "DINJ"):
            for other_key, other in list(self.blocks[block].items()):
                if card.block == "DBAR":
                    gone = key[0] in (other.group(name) for name in ("bus", "from", "to"))
                else:
                    gone = block in ("DSHL", "DCTR", "DBSH") and key == (*sorted(other_key[:2]), other_key[2])
                if gone:
                    del self.blocks[block][other_key]


def _code(line: str) -> str:
    """That of a line which has only a code and its options, such as `DBAR IMPR 80CO`."""
    return match[1] if (match := _CODE.fullmatch(line.upper())) else ""


def _ends_arguments(line: str) -> bool:
    """A code that changes the case is never taken for an argument, whatever stands after it."""
    return bool(_code(line)) or "".join(line.upper().split()[:1]) in _OBEYED


_OLD_FORMAT = "9999 ends a block in the four-digit format of ANAREDE 8 and before; have a later ANAREDE write the case"
