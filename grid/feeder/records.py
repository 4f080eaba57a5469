"""The records of a feeder case. Their fields are the keys of the YAML feeder format."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..records.automation import Curve, Seconds
from ..records.document import Document
from ..records.schema import AnyCase, Name, NotNegative, Number, Positive, Record, one_or_more

# The numbers of the nodes at a bus. Higher ones are neutrals and other conductors.
EARTH = 0
PHASES = (1, 2, 3)

Node = Annotated[int, Field(ge=0, le=9999)]
Nodes = Annotated[tuple[Node, ...], Field(min_length=1, max_length=32), BeforeValidator(one_or_more)]
Matrix = Annotated[tuple[Annotated[tuple[Number, ...], BeforeValidator(one_or_more)], ...], Field(max_length=32)]
Hour = Annotated[float, Field(ge=0, le=24)]
Percent = Annotated[float, Field(gt=0, le=1000)]


class Bus(Record):
    """A bus. `base_kv` is line to line, whatever phases it has: 0.208 where each leg has 120 V."""

    id: Name
    name: str = ""
    base_kv: Positive
    position: tuple[Number, Number] | None = None
    v_min_pu: NotNegative | None = None
    v_max_pu: Positive | None = None


class Source(Record):
    """A source of balanced voltages behind sequence impedances. `va_deg` is the angle of its first phase."""

    id: Name
    bus: Name
    phases: Annotated[Nodes, Field(max_length=3)] = PHASES
    vm_pu: Positive = 1.0
    va_deg: Number = 0.0
    r1_ohm: NotNegative = 0.0
    x1_ohm: NotNegative = 0.0
    r0_ohm: NotNegative | None = None
    x0_ohm: NotNegative | None = None


class LineCode(Record):
    """A line's constants: symmetric matrices with a row for each conductor, whole or as their lower triangle."""

    id: Name
    r_ohm_per_km: Annotated[Matrix, Field(min_length=1)]
    x_ohm_per_km: Matrix
    c_nf_per_km: Matrix = ()
    rating_a: Positive | None = None

    @model_validator(mode="after")
    def _check_matrices(self) -> Self:
        size = len(self.r_ohm_per_km)
        for key in ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"):
            rows: Matrix = getattr(self, key)
            lengths = [len(row) for row in rows]
            is_square = lengths == [size] * size
            is_triangle = lengths == list(range(1, size + 1))
            is_left_out = key == "c_nf_per_km" and not rows
            if not (is_square or is_triangle or is_left_out):
                raise ValueError(f"{key} needs {size} rows of {size} values, or their lower triangle")
            if is_square and any(rows[i][j] != rows[j][i] for i in range(size) for j in range(i)):
                raise ValueError(f"{key} is not symmetric")
        return self


class _Conductors(Record):
    """What lines and switches share: conductors between two buses.

    They join `phases` of the one bus to the same nodes of the other, or to `to_phases`. Node 0 is earth.
    """

    id: Name
    from_bus: Name
    to_bus: Name
    phases: Nodes = PHASES
    to_phases: Nodes | None = None
    rating_a: Positive | None = None

    @model_validator(mode="after")
    def _check_phase_counts(self) -> Self:
        if self.to_phases is not None and len(self.to_phases) != len(self.phases):
            raise ValueError("`to_phases` needs as many nodes as `phases`")
        return self


class Line(_Conductors):
    """A line, modelled as one pi section."""

    code: Name
    length_km: Positive


class Protection(Record):
    """Overcurrent protection, which trips all phases on the largest current and recloses after each of `reclose_s`.

    With an inverse `curve`, `delay_s` is the time multiplier. The first `fast_trips` take `fast_s` seconds at
    most. The count of trips starts anew after `reset_s` without one.
    """

    pickup_a: Positive
    curve: Curve = "definite"
    delay_s: Seconds = 0.1
    fast_trips: Annotated[int, Field(ge=0, le=10)] = 0
    fast_s: Seconds = 0.05
    reclose_s: Annotated[tuple[Seconds, ...], Field(max_length=10)] = ()
    reset_s: Seconds = 30.0

    @model_validator(mode="after")
    def _check_time_multiplier(self) -> Self:
        if self.curve != "definite" and not self.delay_s:
            raise ValueError("an inverse curve needs its time multiplier, as `delay_s`")
        return self


class Switch(_Conductors):
    """A switch, breaker, recloser or fuse, whose phases all move together. With a `code` it is also a line.

    All but fuses are `monitored` by default. Its fault indicator is set by a current over `indicator_a`, or else over
    its protection's pickup.
    """

    kind: Annotated[Literal["switch", "breaker", "recloser", "fuse"], AnyCase] = "switch"
    closed: bool = True
    monitored: bool | None = None
    code: Name | None = None
    length_km: Positive = 1.0
    protection: Protection | None = None
    indicator_a: Positive | None = None

    @property
    def has_rtu(self) -> bool:
        return self.kind != "fuse" if self.monitored is None else self.monitored


class Connected(Record):
    """Equipment that is connected to one bus, in wye or in delta.

    A wye has a leg from each phase to `neutral`. A delta has three legs, or one between its two phases. `kv` is across
    the leg if there is only one, and else line to line. By default it is the bus's base.
    """

    bus: Name
    phases: Annotated[Nodes, Field(max_length=3)] = PHASES
    connection: Annotated[Literal["wye", "delta"], AnyCase] = "wye"
    neutral: Node = EARTH
    kv: Positive | None = None

    @property
    def legs(self) -> list[tuple[int, int]]:
        """The two nodes of each leg."""
        phases = self.phases
        if self.connection == "wye":
            return [(phase, self.neutral) for phase in phases]
        if len(phases) == 2:
            return [(phases[0], phases[1])]
        return list(zip(phases, phases[1:] + phases[:1], strict=True))

    def leg_kv(self, base_kv: float) -> float:
        """Return the rated voltage across one leg, at a bus with this base voltage."""
        rated_kv = self.kv or base_kv
        if self.connection == "delta" or (self.kv is not None and len(self.phases) == 1):
            return rated_kv
        return rated_kv / math.sqrt(3)

    @model_validator(mode="after")
    def _check_nodes(self) -> Self:
        nodes = self.phases if self.connection == "delta" else (*self.phases, self.neutral)
        if len(nodes) < 2:
            raise ValueError("a delta needs two or three `phases`")
        if len(set(nodes)) < len(nodes):
            raise ValueError("a node stands twice among its phases and its neutral")
        return self


class Winding(Connected):
    """A transformer's winding. A centre tap is two windings of one phase each, of which the second is `reversed`."""

    r_pct: NotNegative = 0.0
    tap_pu: Annotated[float, Field(gt=0.1, lt=10)] = 1.0
    reversed: bool = False


class Transformer(Record):
    """A transformer with two or three windings.

    `x_pct` is between windings 1 and 2, and with three also between 1 and 3, and 2 and 3. All per cents are on `kva`.
    Between wye and delta, the lower voltage lags by 30 degrees unless `lead` is set. Each winding is earthed through
    `leak_ppm` of the rating, so that one with no other earth still has voltages.
    """

    id: Name
    kva: Positive
    windings: Annotated[tuple[Winding, ...], Field(min_length=2, max_length=3)]
    x_pct: Annotated[tuple[NotNegative, ...], BeforeValidator(one_or_more)]
    no_load_loss_pct: NotNegative = 0.0
    magnetising_pct: NotNegative = 0.0
    lead: bool = False
    leak_ppm: Number = 1.0
    rating_kva: Positive | None = None

    @model_validator(mode="after")
    def _check_windings(self) -> Self:
        if len(self.windings) == 2 and len(self.x_pct) != 1:
            raise ValueError("with 2 windings, `x_pct` needs 1 value")
        if len(self.windings) == 3 and len(self.x_pct) != 3:
            raise ValueError("with 3 windings, `x_pct` needs 3 values")
        if len({len(winding.legs) for winding in self.windings}) > 1:
            raise ValueError("its windings have different numbers of legs")
        return self


class Regulator(Record):
    """A voltage regulator, which moves the tap of a transformer's `winding` to keep its relay's voltage in a band.

    `band_v` is the whole width of the band. The relay measures the winding's `leg`, less the line drop of
    `r_v` + j `x_v` at `ct_a`; or else the same leg of `bus`. By default `pt_ratio` gives 120 V at the rated voltage.
    The regulator waits `first_s`, and then takes a step every `next_s`.
    """

    transformer: Name
    winding: Annotated[int, Field(ge=1, le=3)] = 2
    leg: Annotated[int, Field(ge=1, le=3)] = 1
    bus: Name | None = None
    v_set_v: Positive = 120.0
    band_v: Positive = 2.0
    pt_ratio: Positive | None = None
    ct_a: Positive = 300.0
    r_v: Number = 0.0
    x_v: Number = 0.0
    tap_min_pu: Annotated[float, Field(gt=0.1, lt=10)] = 0.9
    tap_max_pu: Annotated[float, Field(gt=0.1, lt=10)] = 1.1
    tap_step_pu: Annotated[float, Field(ge=1e-5, le=1)] = 0.00625
    first_s: Seconds = 30.0
    next_s: Seconds = 5.0
    automatic: bool = True
    monitored: bool = True

    @model_validator(mode="after")
    def _check_tap_limits(self) -> Self:
        if self.tap_min_pu >= self.tap_max_pu:
            raise ValueError("tap_min_pu must be under tap_max_pu")
        return self


class CapacitorControl(Record):
    """A capacitor's controller, which closes it past `close_at` and opens it past `open_at`, after `delay_s`.

    A voltage is that of `phase` at `bus`, or at the capacitor's. A current is that of `phase`, and kvar are those of
    all phases, entering `branch` at `bus` or at its first. Outside `v_min_pu` to `v_max_pu`, the voltage decides.
    """

    by: Annotated[Literal["v_pu", "q_kvar", "i_a", "hour"], AnyCase] = "v_pu"
    close_at: Number
    open_at: Number
    bus: Name | None = None
    branch: Name | None = None
    phase: Node | None = None
    v_min_pu: Positive | None = None
    v_max_pu: Positive | None = None
    delay_s: Seconds = 15.0
    automatic: bool = True

    @model_validator(mode="after")
    def _check_thresholds(self) -> Self:
        if self.by == "v_pu" and max(self.close_at, self.open_at) > 2:
            raise ValueError("by v_pu, close_at and open_at are in per unit, and not in volts")
        if self.by in ("q_kvar", "i_a") and self.branch is None:
            raise ValueError(f"a control by {self.by} needs the `branch` that it watches")
        if self.by == "v_pu" and self.close_at >= self.open_at:
            raise ValueError("by v_pu, close_at must be under open_at")
        if self.by in ("q_kvar", "i_a") and self.close_at <= self.open_at:
            raise ValueError(f"by {self.by}, close_at must be over open_at")
        return self


class Capacitor(Connected):
    """A capacitor bank, which gives `q_kvar` at its rated voltage. A negative value makes it a reactor."""

    id: Name
    q_kvar: Number
    closed: bool = True
    monitored: bool = True
    control: CapacitorControl | None = None


class CustomerClass(Record):
    """A class of customers, with the load curve that multiplies their power.

    `curve` has equally spaced values from midnight on, joined by straight lines. `utilisation` is the share of a
    connected kVA that is drawn where the curve is 1.
    """

    id: Name
    curve: Annotated[tuple[Number, ...], Field(min_length=1, max_length=100_000), BeforeValidator(one_or_more)] = (1.0,)
    period_h: Annotated[float, Field(gt=0, le=1e5)] = 24.0
    power_factor: Annotated[float, Field(gt=0, le=1)] = 0.92
    utilisation: Positive = 0.5


class VoltageModel(Record):
    """How power follows the voltage: by shares of constant impedance, current and power (ZIP), or by exponents."""

    p_zip: tuple[Number, Number, Number] | None = None
    q_zip: tuple[Number, Number, Number] | None = None
    p_exponent: Annotated[float, Field(ge=-20, le=20)] = 0.0
    q_exponent: Annotated[float, Field(ge=-20, le=20)] = 0.0

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        if (self.p_zip and self.p_exponent) or (self.q_zip and self.q_exponent):
            raise ValueError("give shares or an exponent, not both")
        return self


_NAMED_MODELS = {"power": (0.0, 0.0, 1.0), "current": (0.0, 1.0, 0.0), "impedance": (1.0, 0.0, 0.0)}


def _expand_model_name(model: Any) -> Any:
    """Replace the name of a voltage model by its ZIP shares. Any other value passes unchanged."""
    if not isinstance(model, str):
        return model
    if model.lower() not in _NAMED_MODELS:
        raise ValueError(f"a model is {', '.join(_NAMED_MODELS)}, or keys such as p_zip; not {model[:40]!r}")
    return dict.fromkeys(("p_zip", "q_zip"), _NAMED_MODELS[model.lower()])


class _Customer(Connected):
    """What loads and generators share.

    The legs share the power equally. Outside `v_min_pu` to `v_max_pu` the customer turns into an impedance.
    """

    id: Name
    customer_class: Name | None = None
    model: Annotated[VoltageModel, BeforeValidator(_expand_model_name)] | None = None


class Load(_Customer):
    """A load. Without `q_kvar` it has the power factor of its class.

    The control centre estimates its size from `billed_kwh` in 30 days, or else from `connected_kva`, or else from
    `p_kw`. The plant uses `p_kw` if that is given, and otherwise the same estimate.
    """

    p_kw: Number | None = None
    q_kvar: Number | None = None
    billed_kwh: NotNegative | None = None
    connected_kva: NotNegative | None = None
    v_low_pu: NotNegative = 0.5
    v_min_pu: NotNegative = 0.85
    v_max_pu: Positive = 1.15
    smart_meter: bool = False

    @model_validator(mode="after")
    def _check_size_is_given(self) -> Self:
        if self.p_kw is None and self.billed_kwh is None and self.connected_kva is None:
            raise ValueError("it needs `p_kw`, `billed_kwh` or `connected_kva`")
        return self


class Generator(_Customer):
    """A grid-following generator, which stops when the grid is dead. With `vm_pu` it holds its legs' mean voltage."""

    p_kw: Number
    q_kvar: Number = 0.0
    vm_pu: Positive | None = None
    q_min_kvar: Number | None = None
    q_max_kvar: Number | None = None
    v_min_pu: NotNegative = 0.85
    v_max_pu: Positive = 1.15
    monitored: bool = False

    @model_validator(mode="after")
    def _check_q_limits(self) -> Self:
        if self.q_min_kvar is not None and self.q_max_kvar is not None and self.q_min_kvar > self.q_max_kvar:
            raise ValueError("q_min_kvar is above q_max_kvar")
        return self


class Meter(Record):
    """A meter on each phase of `branch`, at `bus` or at its first bus. With no branch it reads the bus's voltages."""

    branch: Name | None = None
    bus: Name | None = None
    reads: Annotated[tuple[Annotated[Literal["v", "i", "pq"], AnyCase], ...], BeforeValidator(one_or_more)] = (
        "v",
        "i",
        "pq",
    )

    @model_validator(mode="after")
    def _check_location(self) -> Self:
        if self.branch is None and self.bus is None:
            raise ValueError("it needs a `branch` or a `bus`")
        return self


class Limits(Record):
    """The operating limits. Unbalance is the negative-sequence voltage over the positive."""

    v_min_pu: NotNegative = 0.95
    v_max_pu: Positive = 1.05
    unbalance_pct: Percent = 3.0


class Accuracy(Record):
    """Standard deviations of the meters, and of what the estimator assumes where it has none."""

    v_pu: Positive = 0.002
    power_kw: Positive | None = None
    load_pct: Percent = 30.0
    smart_meter_pct: Percent = 10.0
    source_pu: Annotated[float, Field(ge=1e-6, le=1)] = 0.03
    source_unbalance_pu: Annotated[float, Field(ge=1e-6, le=1)] = 0.001


class FeederNetwork(Document):
    """A whole feeder case. `hour` is the time of day at t = 0; without it, the load curves are not applied."""

    kind: Annotated[Literal["feeder"], AnyCase] = "feeder"
    frequency_hz: Positive = 60.0
    hour: Hour | None = None
    smart_meter_s: Annotated[float, Field(ge=1, le=1e6)] = 900.0
    limits: Limits = Field(default_factory=Limits)
    accuracy: Accuracy = Field(default_factory=Accuracy)
    classes: tuple[CustomerClass, ...] = ()
    line_codes: tuple[LineCode, ...] = ()
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)]
    sources: Annotated[tuple[Source, ...], Field(min_length=1)]
    lines: tuple[Line, ...] = ()
    switches: tuple[Switch, ...] = ()
    transformers: tuple[Transformer, ...] = ()
    regulators: tuple[Regulator, ...] = ()
    capacitors: tuple[Capacitor, ...] = ()
    loads: tuple[Load, ...] = ()
    generators: tuple[Generator, ...] = ()
    meters: tuple[Meter, ...] = ()
