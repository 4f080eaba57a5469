"""The records of contingencies and criteria, which are the keys of `security` in a case or a scenario."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .schema import AnyCase, Name, NameList, NotNegative, Number, Positive, Record, exactly_one

FaultKind = Literal["three-phase", "phase-earth", "phase-phase", "two-phase-earth"]
FaultTime = Annotated[float, Field(gt=0, le=2)]


class ShortCircuit(Record):
    """A fault at a bus, or at the fraction `position` along a branch from its first-named end.

    `zero_sequence_ratio` is Z0 / Z1 at the fault.
    """

    bus: Name | None = None
    branch: Name | None = None
    position: Annotated[float, Field(ge=0, le=1)] = 0.5
    r_pu: NotNegative = 0.0
    x_pu: NotNegative = 0.0
    kind: Annotated[FaultKind, AnyCase] = "three-phase"
    zero_sequence_ratio: Annotated[float, Field(ge=0, le=1000)] = 1.0

    @model_validator(mode="after")
    def _check_placement(self) -> Self:
        exactly_one(self, "bus", "branch")
        return self


class ClearedFault(ShortCircuit):
    """The fault of a contingency, which is cleared after `for_s`.

    With `trip`, the faulted element is lost. That is the default where the contingency lists nothing else.
    """

    for_s: FaultTime | None = None
    trip: bool | None = None


class Contingency(Record):
    """An event that the grid must withstand.

    All that it lists is lost at once, at the end of its `fault` if it has one. A bus stands for its main bar.
    """

    id: Name
    fault: ClearedFault | None = None
    branches: NameList = ()
    generators: NameList = ()
    injections: NameList = ()
    loads: NameList = ()
    shunts: NameList = ()
    converters: NameList = ()
    buses: NameList = ()
    breakers: NameList = ()

    @property
    def lost(self) -> dict[str, tuple[str, ...]]:
        """The names of what is lost, under each key that lists any."""
        return {key: names for key, names in self if isinstance(names, tuple) and names}

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if self.fault is None and not self.lost:
            raise ValueError("it needs a `fault`, or something that is lost, such as `branches`")
        return self


class StaticCriteria(Record):
    """The limits on the steady state after an outage.

    A voltage limit that is left out is each bus's own. With `judge: listed`, the loss of every element is still solved
    and shown, but does not decide the verdict.
    """

    v_min_pu: NotNegative | None = None
    v_max_pu: Positive | None = None
    max_loading_pct: Positive = 100.0
    max_lost_load_mw: NotNegative | None = None
    every_element: bool = True
    judge: Annotated[Literal["all", "listed"], AnyCase] = "all"

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.v_min_pu is not None and self.v_max_pu is not None and self.v_min_pu > self.v_max_pu:
            raise ValueError("v_min_pu is above v_max_pu")
        return self


class TransientCriteria(Record):
    """The criterion of transient stability, and the choice of the faults that are simulated.

    `every_element` is on by default where no contingency is listed. Of the faults that it adds, `most_simulated` pass
    the screening.
    """

    max_angle_deg: Annotated[float, Field(gt=0, le=180)] = 180.0
    clearing_s: FaultTime = 0.1
    duration_s: Annotated[float, Field(ge=1, le=600)] = 15.0
    every_element: bool | None = None
    most_simulated: Annotated[int, Field(ge=1, le=1_000_000)] = 30


class VoltageCriteria(Record):
    """The least load margin to voltage collapse."""

    min_margin_pct: Annotated[float, Field(ge=0, le=1000)] = 5.0


class ModalCriteria(Record):
    """The least damping of the oscillatory modes between `min_hz` and `max_hz`."""

    min_damping_pct: Annotated[float, Field(ge=-50, le=50)] = 3.0
    min_hz: Annotated[float, Field(ge=0.01, le=100)] = 0.1
    max_hz: Annotated[float, Field(ge=0.01, le=100)] = 3.0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_hz >= self.max_hz:
            raise ValueError("min_hz must be under max_hz")
        return self


class HeldTap(Record):
    """A transformer whose tap stays at `tap_pu` while the transfer is raised."""

    branch: Name
    tap_pu: Annotated[float, Field(ge=0.5, le=2)]


class Interchange(Record):
    """The transfer from one area to another, and what may be moved to raise it.

    It is all that `to_area` takes in, or all that `from_area` sends out. Without `generators`, all those of both areas
    are redispatched. With `free_taps`, each transformer that has a range moves, unless it is among `held_taps`.
    """

    from_area: Name | None = None
    to_area: Name | None = None
    metered: Annotated[Literal["receiving", "sending"], AnyCase] = "receiving"
    generators: NameList = ()
    free_taps: bool = False
    held_taps: tuple[HeldTap, ...] = ()
    with_n1: bool = False
    cap_pct: Annotated[float, Field(ge=50, le=99)] = 95.0
    redispatch_pct: Annotated[Number, Field(ge=5, le=50)] = 10.0

    @model_validator(mode="after")
    def _check_areas_differ(self) -> Self:
        if self.from_area is not None and self.from_area == self.to_area:
            raise ValueError("from_area and to_area are the same")
        return self


class Security(Record):
    """The contingencies of a case, and the criteria of each security assessment."""

    contingencies: Annotated[tuple[Contingency, ...], Field(max_length=100_000)] = ()
    n1: StaticCriteria = Field(default_factory=StaticCriteria)
    transient: TransientCriteria = Field(default_factory=TransientCriteria)
    voltage: VoltageCriteria = Field(default_factory=VoltageCriteria)
    modes: ModalCriteria = Field(default_factory=ModalCriteria)
    transfer: Interchange = Field(default_factory=Interchange)
