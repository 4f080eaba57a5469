"""What each key of a file means, and its unit."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from pydantic import BaseModel

from ....grid.formats.yaml_file import read_document

# By the end of a key's name; the first that fits holds. A rate's own text says of what it is.
UNITS = {
    "ohm_per_km": "ohm/km", "nf_per_km": "nF/km", "rad_per_ka": "rad/kA", "rad_per_ka_s": "rad/(kA s)",
    "mw_per_hz": "MW/Hz", "pu_s": "pu/s", "per_s": "", "s": "seconds", "period_h": "hours", "l_h": "H", "hz": "Hz",
    "pu": "pu", "pct": "%", "ppm": "ppm", "deg": "degrees", "kv": "kV", "v": "V", "a": "A", "ohm": "ohm", "uf": "uF",
    "km": "km", "mw": "MW", "mvar": "Mvar", "mva": "MVA", "kw": "kW", "kvar": "kvar", "kva": "kVA", "kwh": "kWh",
}  # fmt: skip


def record_name(module: str, name: str) -> str:
    """Feeders have records of their own under the names of a grid's."""
    return "Feeder" * (".feeder" in module and not name.startswith("Feeder")) + name.lstrip("_")


def meaning(record: type[BaseModel], key: str) -> str:
    """From the entry in `meanings.yaml` of the record, or of the nearest of its bases that has the key."""
    entries = (_meanings().get(record_name(base.__module__, base.__name__).lower(), {}) for base in record.__mro__)
    text = next((entry.get(key) or entry["*"] for entry in entries if key in entry or "*" in entry), None)
    if text is None:
        raise LookupError(f"meanings.yaml lacks `{key}` under {record.__name__}")
    name = key if key == "km" else f"_{key}"  # that one is an exciter's gain
    unit = next((unit for end, unit in UNITS.items() if name.endswith(f"_{end}")), "")
    return f"{text}." + f" In {unit}." * bool(unit)


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return read_document(Path(__file__).with_name("meanings.yaml"))[1]
