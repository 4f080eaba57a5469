"""What all stored records share: frozen, no unknown keys, finite numbers, and names kept as text."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints


def _check_printable(name: str) -> str:
    if not name.isprintable():
        raise ValueError("a name cannot hold control characters")
    return name


def _lower_case(word: Any) -> Any:
    return word.lower() if isinstance(word, str) else word


def one_or_more(names: Any) -> Any:
    """Wrap a single name in a tuple, so that a file may give one name where a list is expected."""
    return (names,) if isinstance(names, str | int | float) else names


Name = Annotated[str, StringConstraints(min_length=1, max_length=200), AfterValidator(_check_printable)]
NameList = Annotated[tuple[Name, ...], BeforeValidator(one_or_more)]
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
NotNegative = Annotated[float, Field(ge=0, le=1e12)]
# Annotates a choice of words, so that a file may write them in upper or lower case.
AnyCase = BeforeValidator(_lower_case)


class Record(BaseModel):
    """The base of every record that a file holds. Its fields are the keys of the file."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


def exactly_one(record: Record, *keys: str) -> str:
    """Return which of these keys the record gives. Raise `ValueError` unless it gives exactly one."""
    given = [key for key in keys if getattr(record, key) is not None]
    if len(given) != 1:
        raise ValueError("give exactly one of " + ", ".join(keys))
    return given[0]
