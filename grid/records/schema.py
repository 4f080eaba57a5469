"""What all stored records share: frozen, no unknown keys, finite numbers, and names kept as text."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints


def _printable(name: str) -> str:
    if not name.isprintable():
        raise ValueError("a name cannot hold control characters")
    return name


def _lower(word: Any) -> Any:
    return word.lower() if isinstance(word, str) else word


def one_or_more(names: Any) -> Any:
    return (names,) if isinstance(names, str | int | float) else names


Name = Annotated[str, StringConstraints(min_length=1, max_length=200), AfterValidator(_printable)]
NameList = Annotated[tuple[Name, ...], BeforeValidator(one_or_more)]
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
NotNegative = Annotated[float, Field(ge=0, le=1e12)]
AnyCase = BeforeValidator(_lower)


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


def exactly_one(record: Record, *keys: str) -> str:
    given = [key for key in keys if getattr(record, key) is not None]
    if len(given) != 1:
        raise ValueError("give exactly one of " + ", ".join(keys))
    return given[0]
