"""A PWF deck cut into its blocks, with every addition, change and removal applied in order."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from ...errors import InputError
from ..builder import NetworkBuilder, parse_number
from .card import Card, RecordKey
from .layouts import BRANCH_BLOCKS, COLUMNS, KEY_FIELDS, NON_ELECTRICAL_BLOCKS

_OPERATIONS = {"A": "add", "0": "add", "E": "remove", "1": "remove", "M": "change", "2": "change"}
_CODE_LINE = re.compile(r"\s*([A-Z]{4}|FIM)(\s+[A-Z0-9]{4})*\s*")
# FBAN has columns of its own, but it is a part of DBSH.
_RECORD_BLOCKS = set(COLUMNS) - {"FBAN"}
_BLOCKS_READ = {*_RECORD_BLOCKS, "DOPC", "DCTE"}
_CODES_READ = {*_BLOCKS_READ, "TITU", "EXLF", "ULOG", "ARQV", "FIM"}
_END_OF_BLOCK = "99999"
_OLD_END_OF_BLOCK = "9999"
_OLD_FORMAT = "9999 ends a block in the four-digit format of ANAREDE 8 and before; have a later ANAREDE write the case"
_INPUT_UNIT = 1

# Adding a record whose key is taken is an error in the first of these, and replaces the old one in the second. In the
# other blocks, both records count.
_BLOCKS_WITH_UNIQUE_KEYS = ("DBAR", "DCBA", "DCNV")
_BLOCKS_THAT_OVERWRITE = ("DGBT", "DGLT", "DARE", "DGER")
# These complete a record of another block, so a change may come without an addition before it.
_SUPPLEMENTARY_BLOCKS = ("DGER", "DSHL", "DCTR", "DCAR")
_BLOCKS_THAT_DEFINE_CIRCUITS = ("DLIN", "DCSC", "DCLI")
_BLOCKS_ON_A_BUS = ("DLIN", "DCSC", "DSHL", "DCTR", "DBSH", "DGER", "DGEI", "DCAI", "DCER", "DINJ")
_BLOCKS_ON_A_CIRCUIT = ("DSHL", "DCTR", "DBSH")
_OTHER_END = {"from_state": "to_state", "to_state": "from_state", "from_shunt": "to_shunt", "to_shunt": "from_shunt"}


class PwfDeck:
    """The records of each block, as they stand at the end of the deck.

    `options` has the execution options that the deck turns on or off, and `constants` those of DCTE that we use.
    """

    def __init__(self, text: str, builder: NetworkBuilder) -> None:
        self.file = builder.file
        self.title = ""
        self.options: dict[str, bool] = {}
        self.constants: dict[str, float] = {}
        self.blocks: dict[str, dict[RecordKey, Card]] = defaultdict(dict)
        self._builder = builder
        self._circuit_numbers: dict[tuple[bool, str, str], set[int]] = defaultdict(set)
        self._lines_with_comments = text.expandtabs().split("\n")
        numbered_lines = enumerate(self._lines_with_comments, 1)
        self._lines = [(number, line) for number, line in numbered_lines if not line.lstrip().startswith("(")]
        self._position = 0
        self._read_codes()

    def cards(self, block: str) -> list[Card]:
        return list(self.blocks[block].values())

    def branch_key(self, card: Card) -> RecordKey:
        """Return a branch's sorted buses and its circuit. A blank circuit means the first one between those buses."""
        ends = _sorted_ends(card)
        circuit = card.integer("circuit", 0) or min(self._circuits_between(card), default=1)
        return (*ends, str(circuit))

    def _circuits_between(self, card: Card) -> set[int]:
        """Return the set of the circuit numbers in use between a card's buses. DC buses are numbered on their own."""
        is_dc = card.block == "DCLI"
        return self._circuit_numbers[is_dc, *_sorted_ends(card)]

    def _read_codes(self) -> None:
        while self._position < len(self._lines):
            number, line = self._lines[self._position]
            self._position += 1
            code, *options = line.upper().split() or [""]
            if code == "FIM":
                return
            if code in ("", _END_OF_BLOCK):
                continue
            if not (len(code) == 4 and code.isalpha()):
                raise InputError(f"expected a code such as DBAR, not {line.strip()[:40]!r}", self.file, number)
            self._execute(code, options, number)

    def _execute(self, code: str, options: list[str], code_line: int) -> None:
        """Carry out an execution code, and consume the lines that belong to it."""
        if code == "TITU":
            self._read_title(code_line)
        elif code == "ULOG":
            self._skip_file_assignment(code_line)
        elif code == "EXLF":
            self.options |= dict.fromkeys(options, True)
        elif code == "DOPC":
            for _, line in self._read_block(code, code_line):
                self.options |= {name: state == "L" for name, state in re.findall(r"(\w{4})\s+([LD])\b", line.upper())}
        elif code == "DCTE":
            for number, line in self._read_block(code, code_line):
                self._set_constants(line, number)
        elif code in _RECORD_BLOCKS:
            self._apply_block(code, list(self._read_block(code, code_line)))
        elif code.startswith("D") and code != "DOSC":
            if list(self._read_block(code, code_line)):
                is_harmless = code in NON_ELECTRICAL_BLOCKS
                self._builder.remark("unused" if is_harmless else "ignored", f"the block {code}", code_line)
        elif code == "ARQV" and "REST" in options:
            cause = "this deck changes a case in a SAV file; have ANAREDE write the whole case as PWF"
            raise InputError(cause, self.file, code_line)
        else:
            # The rest are commands to ANAREDE itself. Their arguments run up to the next code.
            is_harmless = code in ("RELA", "CASO", "ARQV")
            self._builder.remark("unused" if is_harmless else "ignored", f"the command {code}", code_line)
            while self._position < len(self._lines) and not _ends_arguments(self._lines[self._position][1]):
                self._position += 1

    def _read_title(self, code_line: int) -> None:
        """Read the title. A line that starts with a bracket is the title if a code follows it, and else a comment."""
        if self._position == len(self._lines):
            return
        number, line = self._lines[self._position]
        code = _code_of(line)
        follows_comment = number > code_line + 1
        if code not in _CODES_READ and not (follows_comment and code.startswith("D")):
            self.title = line.strip()
            self._position += 1
        elif follows_comment:
            self.title = self._lines_with_comments[number - 2].strip()

    def _skip_file_assignment(self, code_line: int) -> None:
        """Skip what follows ULOG: the number of a logical unit, and its file's name, which may look like a code."""
        following = [line.strip() for _, line in self._lines[self._position : self._position + 2]]
        unit = following[0] if following else ""
        file_name = following[1] if len(following) > 1 else ""
        digits = re.match(r"\d{1,2}\b", unit)
        if not digits:
            raise InputError(f"ULOG: the number of a unit should follow, not {unit[:40]!r}", self.file, code_line)
        if int(digits[0]) == _INPUT_UNIT:
            cause = f"ULOG 1 goes on with the data in {file_name[:80]!r}, which is not read; put those in its place"
            raise InputError(cause, self.file, code_line)
        self._builder.remark("unused", "the command ULOG", code_line)
        self._position += 1 if _code_of(file_name) in _CODES_READ else 2

    def _read_block(self, code: str, code_line: int) -> Iterator[tuple[int, str]]:
        """Yield the numbered lines of a block up to its 99999, or up to the next block if that has been left out."""
        while self._position < len(self._lines):
            number, line = self._lines[self._position]
            stripped = line.strip().upper()
            # DCMT holds free text, which may look like a code.
            if code != "DCMT" and (stripped == "FIM" or _code_of(stripped) in _BLOCKS_READ):
                return
            self._position += 1
            if line.startswith(_END_OF_BLOCK):
                return
            if line.rstrip() == _OLD_END_OF_BLOCK:
                raise InputError(_OLD_FORMAT, self.file, number)
            if stripped:
                yield number, line
        raise InputError(f"the block {code} has no 99999 to close it; is the file cut short?", self.file, code_line)

    def _set_constants(self, line: str, number: int) -> None:
        for name, value in re.findall(r"\b([A-Z]{4})\s+(\S+)", line.upper()):
            if name in ("BASE", "TLVC"):
                self.constants[name] = parse_number(value)
                if not self.constants[name] > 0:
                    cause = f"DCTE: {name} should be a number above zero, not {value[:40]!r}"
                    raise InputError(cause, self.file, number)

    def _apply_block(self, code: str, lines: list[tuple[int, str]]) -> None:
        """Apply each line of a block. In DBSH, the lines after a record are its groups of banks, up to FBAN."""
        open_bank = None
        for number, line in lines:
            if line.strip().upper() == "FBAN":
                open_bank = None
            elif open_bank is not None:
                self._apply_card(Card("FBAN", line, self.file, number), open_bank.bank_groups)
            else:
                record = self._apply_card(Card(code, line, self.file, number), self.blocks[code])
                if code == "DBSH":
                    open_bank = record

    def _apply_card(self, card: Card, records: dict[RecordKey, Card]) -> Card | None:
        """Add, change or remove a record, and return it as it now stands."""
        operation = _OPERATIONS[card.choice("op", "AEM012", default="A")]
        if operation == "add" and card.block in _BLOCKS_THAT_DEFINE_CIRCUITS:
            self._reserve_circuit(card)
        key = self._key(card)
        if operation == "add":
            if key in records and card.block in _BLOCKS_WITH_UNIQUE_KEYS:
                raise card.error(f"{key[0]} is already there, from line {records[key].line}; an M would change it")
            if key in records and card.block not in _BLOCKS_THAT_OVERWRITE:
                key = (*key, str(card.line))
            records[key] = card
        elif key not in records:
            if operation == "remove" or card.block not in _SUPPLEMENTARY_BLOCKS:
                raise card.error(f"there is no record {'-'.join(filter(None, key))} to {operation}")
            records[key] = card
        elif operation == "change":
            _change(records[key], card)
        else:
            del records[key]
            self._remove_dependants(card, key)
        return records.get(key)

    def _reserve_circuit(self, card: Card) -> None:
        """Note a new circuit's number. If that is blank, it gets the one after the highest between its buses."""
        in_use = self._circuits_between(card)
        circuit = card.integer("circuit", 0) or max(in_use, default=0) + 1
        card.cells["circuit"] = str(circuit)
        in_use.add(circuit)

    def _key(self, card: Card) -> RecordKey:
        if card.block == "DCAR":
            selection_fields = (field for field in COLUMNS["DCAR"] if field.startswith(("kind", "id", "join")))
            return tuple(card.text(field).upper() for field in selection_fields)
        if card.block in BRANCH_BLOCKS:
            return self.branch_key(card)
        return tuple(card.key_text(field) for field in KEY_FIELDS[card.block])

    def _remove_dependants(self, removed: Card, key: RecordKey) -> None:
        """Remove all that is connected to a bus or a circuit that has been removed, and free a circuit's number."""
        if removed.block in _BLOCKS_THAT_DEFINE_CIRCUITS:
            self._circuits_between(removed).discard(int(key[2]))
        if removed.block == "DBAR":
            for block in _BLOCKS_ON_A_BUS:
                for other_key, other in list(self.blocks[block].items()):
                    if key[0] in (other.key_text(field) for field in ("bus", "from", "to")):
                        del self.blocks[block][other_key]
        elif removed.block == "DLIN":
            for block in _BLOCKS_ON_A_CIRCUIT:
                for other_key in list(self.blocks[block]):
                    if key == (*sorted(other_key[:2]), other_key[2]):
                        del self.blocks[block][other_key]


def _change(record: Card, change: Card) -> None:
    """Overwrite a record with the fields that a change gives. The change may name a branch from its other end."""
    is_reversed = change.block in BRANCH_BLOCKS and change.id("from") != record.id("from")
    for field, cell in change.cells.items():
        if field not in ("from", "to"):
            record.cells[_OTHER_END.get(field, field) if is_reversed else field] = cell
    record.line = change.line


def _sorted_ends(card: Card) -> tuple[str, str]:
    first, second = sorted((card.id("from"), card.id("to")))
    return first, second


def _code_of(line: str) -> str:
    """Return the code of a line that has only a code and its options, such as `DBAR IMPR 80CO`, or else no text."""
    match = _CODE_LINE.fullmatch(line.upper())
    return match[1] if match else ""


def _ends_arguments(line: str) -> bool:
    """Return whether a line is a code. One that changes the case always counts, whatever stands after it."""
    words = line.upper().split()
    return bool(_code_of(line)) or (bool(words) and words[0] in _CODES_READ)
