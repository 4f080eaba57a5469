"""What an operator can do to alarms."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..grid.records.schema import AnyCase, Name, Record
from ..monitor.alarms import LONGEST_SHELVED_S, Handling


class AlarmAction(Record):
    """An operator's action on every listed alarm, or on those of one `finding` and `element`."""

    do: Handling
    finding: Annotated[Name, AnyCase] | None = None
    element: Name | None = None
    for_s: Annotated[float, Field(gt=0, le=LONGEST_SHELVED_S)] | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.for_s and self.do != "shelve":
            raise ValueError("`for_s` goes with shelve")
        if self.do == "shelve" and self.finding is None:
            raise ValueError("name the `finding` to shelve")
        return self
