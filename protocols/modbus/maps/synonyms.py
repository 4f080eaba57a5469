"""The words that people write in point lists, and what each stands for."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TypeVar

from ....grid.errors import InputError, unknown
from ....grid.telemetry.points import Point
from ..tables import Table
from .custom import Role

Meaning = TypeVar("Meaning")


def _words(meanings: Mapping[Meaning, str]) -> dict[str, Meaning]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


TABLES = _words(
    {
        Table.COIL: "coil coils 0x co do discreteoutput",
        Table.DISCRETE: "discrete discreteinput discreteinputs 1x di inputstatus",
        Table.INPUT: "input inputregister inputregisters 3x ir",
        Table.HOLDING: "holding holdingregister holdingregisters 4x hr",
    }
)
FUNCTIONS = _words(
    {Table.COIL: "1 5 15", Table.DISCRETE: "2", Table.INPUT: "4", Table.HOLDING: "3 6 16 23"},
)
# The first digit of a reference such as 40001.
PREFIXES = {0: Table.COIL, 1: Table.DISCRETE, 3: Table.INPUT, 4: Table.HOLDING}
TYPES = _words(
    {
        "int16": "int16 int i16 s16 short signed16 sint16",
        "uint16": "uint16 uint u16 word ushort unsigned16",
        "int32": "int32 dint i32 s32 long signed32 sint32",
        "uint32": "uint32 udint u32 dword ulong unsigned32",
        "float32": "float32 float real f32 single ieee754",
        "bit": "bit bool boolean binary singlebit spi",
        "double_bit": "doublebit dpi doublepoint double2bit 2bit",
    }
)
ORDERS = _words(
    {
        "ABCD": "abcd ab big bigendian be highwordfirst",
        "CDAB": "cdab wordswap wordswapped lowwordfirst",
        "BADC": "badc ba byteswap byteswapped",
        "DCBA": "dcba little littleendian le",
    }
)
WORD_ORDERS = _words({"ABCD": "highfirst msw mswfirst", "CDAB": "little littleendian le lowfirst lsw lswfirst swapped"})
FLAGS = _words({True: "yes y true 1 x", False: "no n false 0"})
WRITABLE = _words({False: "r ro read readonly", True: "rw w wo wr write readwrite writeonly"})
SPECIAL = _words(
    {
        Role.SCAN_COUNTER: "scancounter",
        Role.TIME_MS: "timems",
        Role.HEARTBEAT: "heartbeat",
        Role.SPARE: "spare reserved unused",
    }
)
# How much of a point's own unit each of the list's is. Only `mHz` and `MW` have a prefix that is not kilo.
_UNITS = {
    "MW": {"mw": 1.0, "kw": 1e-3, "w": 1e-6},
    "Mvar": {"mvar": 1.0, "kvar": 1e-3, "var": 1e-6},
    "kV": {"kv": 1.0, "v": 1e-3},
    "A": {"a": 1.0, "ka": 1e3},
    "Hz": {"hz": 1.0, "mhz": 1e-3},
    "deg": {"deg": 1.0, "°": 1.0, "degrees": 1.0, "rad": 180 / math.pi},
    "pu": {"pu": 1.0, "%": 0.01},
}


def plain(cell: str) -> str:
    return re.sub(r"[\s_/.-]", "", cell.lower())


def choose(what: str, cell: str, words: Mapping[str, Meaning]) -> Meaning:
    if plain(cell) not in words:
        firsts = {meaning: word for word, meaning in reversed(list(words.items()))}
        raise InputError(unknown(what, cell, reversed(firsts.values())))
    return words[plain(cell)]


def unit_factor(point: Point, cell: str) -> float:
    """How much of the point's wire unit one of the list's is."""
    if not plain(cell) or not point.unit:
        return 1.0
    own = {unit: factor * point.wire_scale for unit, factor in _UNITS[point.unit].items()}
    return choose(f"unit of {point.name}:", cell, _UNITS[point.wire_unit] | own)
