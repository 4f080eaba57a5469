"""The words that people write in point lists, and what each stands for."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TypeVar

from ....grid.errors import InputError, unknown_name_message
from ....grid.telemetry.points import Point
from ..tables import Table
from .entry import Role

Meaning = TypeVar("Meaning")


def _by_word(meanings: Mapping[Meaning, str]) -> dict[str, Meaning]:
    """Return the meaning of each word, from the words for each meaning, which have spaces between them."""
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


TABLES = _by_word(
    {
        Table.COIL: "coil coils 0x co do discreteoutput",
        Table.DISCRETE: "discrete discreteinput discreteinputs 1x di inputstatus",
        Table.INPUT: "input inputregister inputregisters 3x ir",
        Table.HOLDING: "holding holdingregister holdingregisters 4x hr",
    }
)
FUNCTIONS = _by_word(
    {Table.COIL: "1 5 15", Table.DISCRETE: "2", Table.INPUT: "4", Table.HOLDING: "3 6 16 23"},
)
# The first digit of a reference such as 40001.
REFERENCE_PREFIXES = {0: Table.COIL, 1: Table.DISCRETE, 3: Table.INPUT, 4: Table.HOLDING}
TYPES = _by_word(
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
ORDERS = _by_word(
    {
        "ABCD": "abcd ab big bigendian be highwordfirst",
        "CDAB": "cdab wordswap wordswapped lowwordfirst",
        "BADC": "badc ba byteswap byteswapped",
        "DCBA": "dcba little littleendian le",
    }
)
WORD_ORDERS = _by_word(
    {"ABCD": "highfirst msw mswfirst", "CDAB": "little littleendian le lowfirst lsw lswfirst swapped"}
)
FLAGS = _by_word({True: "yes y true 1 x", False: "no n false 0"})
WRITABLE = _by_word({False: "r ro read readonly", True: "rw w wo wr write readwrite writeonly"})
# What a `point` cell may say in place of a point's name.
SPECIAL_ROLES = _by_word(
    {
        Role.SCAN_COUNTER: "scancounter",
        Role.TIME_MS: "timems",
        Role.HEARTBEAT: "heartbeat",
        Role.SPARE: "spare reserved unused",
    }
)
# The factor from each unit of a list to the point's own. Only `mHz` and `MW` have a prefix that is not kilo.
_UNITS = {
    "MW": {"mw": 1.0, "kw": 1e-3, "w": 1e-6},
    "Mvar": {"mvar": 1.0, "kvar": 1e-3, "var": 1e-6},
    "kV": {"kv": 1.0, "v": 1e-3},
    "A": {"a": 1.0, "ka": 1e3},
    "Hz": {"hz": 1.0, "mhz": 1e-3},
    "deg": {"deg": 1.0, "°": 1.0, "degrees": 1.0, "rad": 180 / math.pi},
    "pu": {"pu": 1.0, "%": 0.01},
}


def normalise(cell: str) -> str:
    """Return a cell in lower case, without spaces or separators."""
    return re.sub(r"[\s_/.-]", "", cell.lower())


def look_up(what: str, cell: str, meanings: Mapping[str, Meaning]) -> Meaning:
    """Return what a cell stands for. The error for an unknown word names `what`, and each meaning's first word."""
    word = normalise(cell)
    if word not in meanings:
        first_words = {meaning: known for known, meaning in reversed(list(meanings.items()))}
        raise InputError(unknown_name_message(what, cell, reversed(first_words.values())))
    return meanings[word]


def unit_factor(point: Point, cell: str) -> float:
    """Return the factor that converts from the engineering unit in this cell to the point's wire unit."""
    if not normalise(cell) or not point.unit:
        return 1.0
    through_own_unit = {unit: factor * point.wire_scale for unit, factor in _UNITS[point.unit].items()}
    return look_up(f"unit of {point.name}:", cell, _UNITS[point.wire_unit] | through_own_unit)
