"""What each key of a file means, and its unit. The JSON Schemas and the manual's tables are made from these."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from pydantic import BaseModel

from ....grid.formats.yaml_file import read_document

# The unit of a key by the ending of its name. The first ending that fits decides. A rate, which ends in `per_s`, has no
# unit here, because its meaning says what it is a rate of.
UNIT_BY_ENDING = {
    "ohm_per_km": "ohm/km", "nf_per_km": "nF/km", "rad_per_ka": "rad/kA", "rad_per_ka_s": "rad/(kA s)",
    "mw_per_hz": "MW/Hz", "pu_s": "pu/s", "per_s": "", "s": "seconds", "period_h": "hours", "hour": "hours", "l_h": "H",
    "hz": "Hz", "pu": "pu", "pct": "%", "ppm": "ppm", "deg": "degrees", "kv": "kV", "v": "V", "a": "A", "ohm": "ohm",
    "uf": "uF", "km": "km", "mw": "MW", "mvar": "Mvar", "mva": "MVA", "kw": "kW", "kvar": "kvar", "kva": "kVA",
    "kwh": "kWh",
}  # fmt: skip
# An entry of `meanings.yaml` gives this key the meaning of every key that it does not name.
ANY_KEY = "*"


def record_name(module: str, class_name: str) -> str:
    """Return the name that a record has in the schemas and in `meanings.yaml`.

    Many records of a feeder have the same class name as one of a grid, so theirs start with `Feeder`.
    """
    name = class_name.lstrip("_")
    if ".feeder" in module and not name.startswith("Feeder"):
        return f"Feeder{name}"
    return name


def meaning(record: type[BaseModel], key: str) -> str:
    """Return what a key means, from the entry of its record or of the nearest base class that has the key."""
    for base in record.__mro__:
        entry = _meanings().get(record_name(base.__module__, base.__name__).lower(), {})
        text = entry.get(key) or entry.get(ANY_KEY)
        if text:
            return text
    raise LookupError(f"meanings.yaml lacks `{key}` under {record.__name__}")


def unit_of(key: str) -> str:
    """Return the unit that a key's name ends in, or an empty text if it has none."""
    if key == "km":  # an exciter's gain, and no length
        return ""
    for ending, unit in UNIT_BY_ENDING.items():
        if key == ending or key.endswith(f"_{ending}"):
            return unit
    return ""


def description(record: type[BaseModel], key: str) -> str:
    """Return the text that an editor shows for a key: its meaning, and then its unit."""
    text = f"{meaning(record, key)}."
    unit = unit_of(key)
    if unit:
        return f"{text} In {unit}."
    return text


@cache
def _meanings() -> dict[str, dict[str, str]]:
    """Read `meanings.yaml`. The reader puts its keys, and so the names of the records, in lower case."""
    return read_document(Path(__file__).with_name("meanings.yaml"))[1]
