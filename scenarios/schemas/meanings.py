"""What each key of a file means, and its unit."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from pydantic import BaseModel

from ...grid.formats.yaml_file import read_document

# By the end of a key's name. The first that fits holds.
UNITS = {
    "ohm_per_km": "ohm/km", "nf_per_km": "nF/km", "rad_per_ka": "rad/kA", "rad_per_ka_s": "rad/(kA s)",
    "mw_per_hz": "MW/Hz", "pu_s": "pu/s", "per_s": "", "s": "s", "period_h": "h", "l_h": "H", "hz": "Hz", "pu": "pu", "pct": "%",
    "ppm": "ppm", "deg": "degrees", "kv": "kV", "v": "V", "a": "A", "ohm": "ohm", "uf": "uF", "km": "km", "mw": "MW",
    "mvar": "Mvar", "mva": "MVA", "kw": "kW", "kvar": "kvar", "kva": "kVA", "kwh": "kWh",
}  # fmt: skip


def record_name(record: type) -> str:
    """Feeders have records of their own under the names of a grid's."""
    name = record.__name__.lstrip("_")
    return name if ".feeder" not in record.__module__ or name.startswith("Feeder") else f"Feeder{name}"


def meaning(record: type[BaseModel], key: str) -> str:
    """From the entry in `meanings.yaml` of the record, or of the nearest of its bases that has the key."""
    entries = (_meanings().get(record_name(base).lower(), {}) for base in record.__mro__)
    text = next((entry.get(key) or entry["*"] for entry in entries if key in entry or "*" in entry), None)
    if text is None:
        raise LookupError(f"meanings.yaml lacks `{key}` under {record_name(record)}")
    unit = next((unit for end, unit in UNITS.items() if f"_{key}".endswith(f"_{end}") and key != "km"), "")
    return f"{text}." + f" In {unit}." * bool(unit)


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return read_document(Path(__file__).with_name("meanings.yaml"))[1]
