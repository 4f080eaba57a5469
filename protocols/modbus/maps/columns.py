"""Which column of a point list is which. One that seems to matter is never ignored in silence."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator

from ....grid.errors import InputError
from ....grid.formats.table import Table

ADDRESS_KEYS = ("address", "wire_address", "reference", "hex_address")
RANGE_KEYS = ("raw_min", "raw_max", "eu_min", "eu_max")
_ADDRESS_NAMES = ("address", "register", "modbus_address", "register_address", "addr", "reg", "start_address")


def _addresses(*marks: str) -> Iterator[str]:
    for name in (*_ADDRESS_NAMES, "modbus_register"):
        yield from (form for mark in marks for form in (f"{name}_({mark})", f"{name}_{mark}", f"{mark}_{name}"))


# Each column with its other names.
COLUMNS = {
    key: (key, *(others.split() if isinstance(others, str) else others))
    for key, others in {
        "point": "gridloop_point point_name signal tag name",
        "address": (*_ADDRESS_NAMES[1:], "modbus_register", *_addresses("dec", "decimal")),
        "wire_address": _addresses("0_based", "zero_based", "base_0"),
        "reference": ("register_number", *_addresses("1_based", "one_based", "base_1")),
        "hex_address": tuple(name for name in _addresses("hex") if name != "hex_address"),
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
# If the list has none of these keys, a default would take the place of an unknown column that has such a name.
_HINTS = {
    ("scale", "divisor", "raw_max"): r"scal|mult|divi|gain|factor|resolution",
    ("modbus_unit",): r"slave|unit.*(id|no|num|addr)|node_id",
    ("order", "word_order", "word_swap", "byte_swap"): r"endian|swap|(byte|word).*order",
    ("type",): r"data_?type",
    ("invert",): r"invert|negat",
}
_OFTEN_MISSPELT = ("scale", "offset", "type", "data_type", "order", "byte_order", "unit_id", "modbus_unit", "access")
# The other columns of our own point list.
_OURS = {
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
    """The name that each key has in this table, and the names that are ignored."""

    def refuse(cause: str) -> InputError:
        return InputError(cause, table.file, table.header_line)

    found: dict[str, str] = {}
    others = []
    for name in filter(None, dict.fromkeys(table.columns)):
        key = _KEY_OF.get(name) or _KEY_OF.get(re.sub(r"_?[(\[][a-z ]*[)\]]$", "", name))  # as in `Scale (x)`
        if key == "point":
            found[key] = next((each for each in COLUMNS[key] if each in table.columns), name)
            others += [name] * (name != found[key])
        elif key is None:
            others.append(name)
        elif twin := next((found[k] for k in (ADDRESS_KEYS if key in ADDRESS_KEYS else [key]) if k in found), None):
            raise refuse(f"the columns {twin!r} and {name!r} could both be the {key.replace('_', ' ')}; rename one")
        else:
            found[key] = name
    for name in (name for name in others if not name.startswith("note")):
        near = difflib.get_close_matches(name, [n for n in _OFTEN_MISSPELT if _KEY_OF[n] not in found], 1, 0.8)
        hinted = [keys[0] for keys, hint in _HINTS.items() if re.search(hint, name) and not found.keys() & set(keys)]
        if meant := near or hinted:
            raise refuse(f"unknown column {name!r}; did you mean {meant[0]!r}? To have it ignored, call it `note ...`")
    if found.keys() & {"raw_min", "raw_max"} and not found.keys() >= set(RANGE_KEYS):
        raise refuse("a range needs the four columns " + ", ".join(RANGE_KEYS))
    return found, [name for name in others if name not in _OURS and not name.startswith(("mqtt_", "note", "descr"))]
