"""Recognises the columns of a point list by their names. One that seems to matter is never ignored in silence."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator

from ....grid.errors import InputError
from ....grid.formats.table import Table

ADDRESS_KEYS = ("address", "wire_address", "reference", "hex_address")
RANGE_KEYS = ("raw_min", "raw_max", "eu_min", "eu_max")
_ADDRESS_NAMES = ("address", "register", "modbus_address", "register_address", "addr", "reg", "start_address")


def _marked_address_names(*marks: str) -> Iterator[str]:
    """Yield each name for an address with each mark, as in `address_(hex)`, `address_hex` and `hex_address`."""
    for name in (*_ADDRESS_NAMES, "modbus_register"):
        for mark in marks:
            yield from (f"{name}_({mark})", f"{name}_{mark}", f"{mark}_{name}")


# The names that each column may have, of which the first is its key.
COLUMNS = {
    key: (key, *(others.split() if isinstance(others, str) else others))
    for key, others in {
        "point": "gridloop_point point_name signal tag name",
        "address": (*_ADDRESS_NAMES[1:], "modbus_register", *_marked_address_names("dec", "decimal")),
        "wire_address": _marked_address_names("0_based", "zero_based", "base_0"),
        "reference": ("register_number", *_marked_address_names("1_based", "one_based", "base_1")),
        "hex_address": tuple(name for name in _marked_address_names("hex") if name != "hex_address"),
        "table": "modbus_table register_type object_type area",
        "function": "function_code fc",
        "modbus_unit": "unit_id unit_no slave slave_id slave_address slave_addr slave_no device_id modbus_id",
        "unit": "units engineering_unit engineering_units eng_unit eng_units uom",
        "type": "data_type datatype modbus_data_type format data_format",
        "order": "byte_order endianness endian",
        "word_order": "",
        "word_swap": "swap_words",
        "byte_swap": "swap_bytes",
        "scale": "multiplier mult scale_factor scaling scaling_factor factor resolution",
        "divisor": "divider",
        "offset": "",
        "value_offset": "",
        "raw_min": "raw_low",
        "raw_max": "raw_high",
        "eu_min": "eng_min eu_low",
        "eu_max": "eng_max eu_high",
        "invert": "inverted",
        "bit": "bit_number bit_no bit_position",
        "access": "r/w rw read/write",
        "read_only": "readonly",
        "host": "ip ip_address",
        "port": "tcp_port",
        "modbus_port_offset": "",
        "command_address": "",
        "setpoint_address": "",
        "select_address": "",
        "version": "",
    }.items()
}
_KEY_OF = {name: key for key, names in COLUMNS.items() for name in names}
# An unknown column whose name matches a pattern is refused if the list has none of that pattern's keys, since a default
# would silently take its place.
_HINTS = {
    ("scale", "divisor", "raw_max"): r"scal|mult|divi|gain|factor|resolution",
    ("modbus_unit",): r"slave|unit.*(id|no|num|addr)|node_id",
    ("order", "word_order", "word_swap", "byte_swap"): r"endian|swap|(byte|word).*order",
    ("type",): r"data_?type",
    ("invert",): r"invert|negat",
}
_OFTEN_MISSPELT = ("scale", "offset", "type", "data_type", "order", "byte_order", "unit_id", "modbus_unit", "access")
_HARMLESS_PREFIXES = ("mqtt_", "note", "descr")
# The other columns of the point list that `gridloop points` prints.
_OWN_COLUMNS = {
    "kind",
    "bus",
    "to_bus",
    "circuit",
    "rtu",
    "sigma",
    "flag_byte",
    "select_coil",
    "command_min",
    "command_max",
    "phase",
}


def find_columns(table: Table) -> tuple[dict[str, str], list[str]]:
    """Return the name that each key has in this table, and the ignored columns of which the user should be told."""
    columns: dict[str, str] = {}
    ignored = []
    for name in filter(None, dict.fromkeys(table.columns)):
        key = _KEY_OF.get(name) or _KEY_OF.get(re.sub(r"_?[(\[][a-z ]*[)\]]$", "", name))  # as in `Scale (x)`
        if key is None:
            ignored.append(name)
        elif key == "point":  # a list may have several names for a point, and the first synonym wins
            columns[key] = next((synonym for synonym in COLUMNS[key] if synonym in table.columns), name)
            if name != columns[key]:
                ignored.append(name)
        else:
            rival_keys = ADDRESS_KEYS if key in ADDRESS_KEYS else (key,)
            rival = next((columns[other] for other in rival_keys if other in columns), None)
            if rival:
                cause = f"the columns {rival!r} and {name!r} could both be the {key.replace('_', ' ')}; rename one"
                raise _header_error(table, cause)
            columns[key] = name
    for name in ignored:
        if intended := _intended_column(name, columns):
            cause = f"unknown column {name!r}; did you mean {intended!r}? To have it ignored, call it `note ...`"
            raise _header_error(table, cause)
    if columns.keys() & {"raw_min", "raw_max"} and not columns.keys() >= set(RANGE_KEYS):
        raise _header_error(table, "a range needs the four columns " + ", ".join(RANGE_KEYS))
    return columns, [name for name in ignored if name not in _OWN_COLUMNS and not name.startswith(_HARMLESS_PREFIXES)]


def _intended_column(name: str, columns: dict[str, str]) -> str | None:
    """Return the column that an unknown name probably stands for, among those that the list lacks."""
    if name.startswith("note"):
        return None
    lacking = [known for known in _OFTEN_MISSPELT if _KEY_OF[known] not in columns]
    candidates = difflib.get_close_matches(name, lacking, n=1, cutoff=0.8)
    candidates += [
        keys[0] for keys, hint in _HINTS.items() if re.search(hint, name) and columns.keys().isdisjoint(keys)
    ]
    return candidates[0] if candidates else None


def _header_error(table: Table, cause: str) -> InputError:
    return InputError(cause, table.file, table.header_line)
