"""The records of a balanced case. Their fields are the keys of the YAML case format."""

from __future__ import annotations

from itertools import accumulate
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from .automation import Automation
from .document import Document
from .schema import AnyCase, Name, NotNegative, Number, Positive, Record
from .security import Security

Layout = Annotated[Literal["single-bus", "ring", "breaker-and-a-half"], AnyCase]
Angle = Annotated[float, Field(ge=0, lt=90)]
# Two levels of a switched shunt that are this close count as one.
SAME_LEVEL_MVAR = 1e-6


class Area(Record):
    """A control area. `export_mw` is its scheduled interchange, which `gridloop check` sets beside the solved one."""

    id: Name
    name: str = ""
    export_mw: Number | None = None


class Substation(Record):
    """A substation. `position` is its place on the console's overview: east and north, in any one unit."""

    id: Name
    name: str = ""
    position: tuple[Number, Number] | None = None


class Bus(Record):
    """One voltage level of a substation. Its main bar is a section with the bus's own id.

    An `internal` bus is a point inside equipment, such as the star of three windings: it has no breakers or meters.
    Its `position` serves a substation that states none.
    """

    id: Name
    name: str = ""
    base_kv: Positive | None = None
    substation: Name | None = None
    area: Name | None = None
    position: tuple[Number, Number] | None = None
    internal: bool = False
    pmu: bool = False
    frequency_hz: Positive | None = None
    layout: Layout | None = None
    slack: bool = False
    vm_pu: Positive = 1.0
    va_deg: Number = 0.0
    v_min_pu: NotNegative = 0.9
    v_max_pu: Positive = 1.1


class Section(Record):
    """A further conductor of a bus, between breakers. A busbar has a voltmeter of its own."""

    id: Name
    name: str = ""
    bus: Name
    busbar: bool = False


class Breaker(Record):
    """A circuit breaker between two sections."""

    id: Name
    name: str = ""
    from_section: Name
    to_section: Name
    closed: bool = True


class Branch(Record):
    """The keys that lines and transformers share.

    The admittances at the ends, such as line reactors or a magnetising branch, are switched with the branch.
    """

    from_bus: Name
    to_bus: Name
    circuit: Name | None = None
    name: str = ""
    from_section: Name | None = None
    to_section: Name | None = None
    r_pu: Number = 0.0
    x_pu: Number
    b_pu: Number = 0.0
    g_from_pu: Number = 0.0
    b_from_pu: Number = 0.0
    g_to_pu: Number = 0.0
    b_to_pu: Number = 0.0
    rating_mva: Positive | None = None
    in_service: bool = True
    open_end: Annotated[Literal["from", "to"], AnyCase] | None = None


class Line(Branch):
    """An AC line, as a pi section. `b_pu` is the charging of the whole line."""


class Tapped(Record):
    """The range and the step of a tap changer."""

    tap_min_pu: Positive | None = None
    tap_max_pu: Positive | None = None
    tap_step_pu: Positive | None = None


class Control(Record):
    """The band within which a tap changer, phase shifter or switched shunt keeps one quantity.

    The quantity is the voltage of `bus`, or the power into a transformer at its from end.
    """

    bus: Name | None = None
    v_min_pu: Positive | None = None
    v_max_pu: Positive | None = None
    q_min_mvar: Number | None = None
    q_max_mvar: Number | None = None
    p_min_mw: Number | None = None
    p_max_mw: Number | None = None

    @model_validator(mode="after")
    def _check_one_band(self) -> Self:
        given = [band for band in self._bands().values() if band != (None, None)]
        low, high = given[0] if len(given) == 1 else (None, None)
        if low is None or high is None:
            raise ValueError(
                "give one band: v_min_pu and v_max_pu, q_min_mvar and q_max_mvar, or p_min_mw and p_max_mw"
            )
        if low > high:
            raise ValueError("the band's minimum is above its maximum")
        return self

    def _bands(self) -> dict[str, tuple[float | None, float | None]]:
        return {
            "v": (self.v_min_pu, self.v_max_pu),
            "q": (self.q_min_mvar, self.q_max_mvar),
            "p": (self.p_min_mw, self.p_max_mw),
        }

    @property
    def band(self) -> tuple[str, float, float]:
        """The controlled quantity (`v`, `q` or `p`), its minimum and its maximum."""
        bands = self._bands().items()
        return next((quantity, low, high) for quantity, (low, high) in bands if low is not None and high is not None)


class Correction(Record):
    """One point of a transformer's impedance correction table.

    At the tap or shift `at`, the impedance is multiplied by `factor` + j `factor_imaginary`.
    """

    at: Number
    factor: Number
    factor_imaginary: Number = 0.0


class Transformer(Branch, Tapped):
    """A two-winding transformer: an ideal ratio `tap_pu`:1 at the from bus, and then a pi section.

    The voltage of the from bus leads by `shift_deg`.
    """

    tap_pu: Positive = 1.0
    shift_deg: Number = 0.0
    shift_min_deg: Number | None = None
    shift_max_deg: Number | None = None
    control: Control | None = None
    correction_by_tap: tuple[Correction, ...] = ()
    correction_by_shift: tuple[Correction, ...] = ()


class Attached(Record):
    """Equipment with one AC terminal. Without a `section`, the layout of its bus gives it one."""

    id: Name | None = None
    bus: Name
    section: Name | None = None
    in_service: bool = True


class Bank(Record):
    """Equal units of a switched shunt. `q_mvar` is that of one unit, and is negative for a reactor."""

    units: Annotated[int, Field(ge=1, le=1000)] = 1
    q_mvar: Number


class Shunt(Attached):
    """An admittance that gives `q_mvar` and takes `p_mw` at 1 pu.

    With `banks` it is switched: reactors go in one by one in their order, and so do capacitors. If it is `continuous`,
    it takes any value between all of the former and all of the latter. With `filter_band_mvar`, the plant switches it
    to stay that close to what the converters at its bus draw.
    """

    q_mvar: Number = 0.0
    p_mw: Number = 0.0
    banks: Annotated[tuple[Bank, ...], Field(max_length=100)] = ()
    continuous: bool = False
    filter_band_mvar: Positive | None = None
    control: Control | None = None

    @property
    def levels_mvar(self) -> list[float]:
        """Every value that it can be switched to, in rising order, with the stored one among them."""
        units = [bank.q_mvar for bank in self.banks for _ in range(bank.units)]
        with_reactors = accumulate(q for q in units if q < 0)
        with_capacitors = accumulate(q for q in units if q > 0)
        others = [q for q in (0.0, *with_reactors, *with_capacitors) if abs(q - self.q_mvar) > SAME_LEVEL_MVAR]
        return sorted({self.q_mvar, *others})


class LoadModel(Record):
    """The shares of a load that act as constant impedance and as constant current in a time simulation.

    The rest is constant power.
    """

    p_impedance: Number = 0.0
    p_current: Number = 1.0
    q_impedance: Number = 1.0
    q_current: Number = 0.0


class Load(Attached):
    """A load. In the power flow it takes constant power, plus parts in proportion to V and to V^2, given at 1 pu."""

    p_mw: Number = 0.0
    q_mvar: Number = 0.0
    p_current_mw: Number = 0.0
    q_current_mvar: Number = 0.0
    p_impedance_mw: Number = 0.0
    q_impedance_mvar: Number = 0.0
    model: LoadModel | None = None


class Device(Record):
    """A dynamic model by name, with its parameters. The emulator knows which exist."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number] = Field(init=False)

    model: Name


class Dynamics(Record):
    """The dynamic models of a generator."""

    machine: Device | None = None
    exciter: Device | None = None
    governor: Device | None = None
    stabiliser: Device | None = None


class OtherDevice(Device):
    """A dynamic model that is in none of a generator's slots, such as that of a load or a relay."""

    bus: str = ""


class Source(Attached):
    """The keys that generators and injections share.

    A source holds `vm_pu` at `regulated_bus`, or else at its own bus. Without `vm_pu` it gives `q_mvar`.
    `regulated_section` says which part of that bus it holds when the bus is split. Plants that hold the same bus give Q
    in the ratio of their `q_share`.
    """

    p_mw: Number = 0.0
    q_mvar: Number = 0.0
    vm_pu: Positive | None = None
    regulated_bus: Name | None = None
    regulated_section: Name | None = None
    q_share: Positive = 100.0
    q_min_mvar: Number | None = None
    q_max_mvar: Number | None = None


class Generator(Source):
    """A synchronous machine."""

    p_min_mw: Number | None = None
    p_max_mw: Number | None = None
    rating_mva: Positive | None = None
    dynamics: Dynamics | None = None


class Injection(Source):
    """A static source, such as a VSC terminal, a STATCOM or an SVC. It cannot energise an island.

    The voltage that it holds falls by `slope_pu` for each per unit of Q. Its limits are those at 1 pu of a constant
    power, current or admittance. Two that name each other as `other_end` pass power between them, so while one is
    dead the other gives neither `p_mw` nor `q_mvar`. It can still hold a voltage.
    """

    other_end: Name | None = None
    slope_pu: NotNegative = 0.0
    q_limited_as: Annotated[Literal["power", "current", "admittance"], AnyCase] = "power"

    @property
    def q_exponent(self) -> int:
        """The power of the voltage to which its reactive limits are in proportion."""
        return ("power", "current", "admittance").index(self.q_limited_as)


class DcNode(Record):
    """A node of the DC network, such as a pole or a neutral of a converter station."""

    id: Name
    base_kv: Positive
    substation: Name | None = None


class DcLine(Record):
    """A DC line. One that is out of service can stand for an open switch.

    With `c_uf` the plant models it as a T section, and otherwise as R and L alone.
    """

    from_node: Name
    to_node: Name
    circuit: Name | None = None
    r_ohm: Positive
    l_h: Positive | None = None
    c_uf: Positive | None = None
    in_service: bool = True


class Electrode(Record):
    """An earth electrode, which connects a DC node to earth through `r_ohm`."""

    node: Name
    r_ohm: NotNegative = 0.0


class Vdcol(Record):
    """A voltage-dependent current order limiter.

    The current order falls from its whole value to `order_pct` of it as the DC voltage falls from `full_above_pct` to
    `least_below_pct` of normal.
    """

    full_above_pct: Annotated[float, Field(gt=0, le=95)] = 75.0
    least_below_pct: Annotated[float, Field(ge=0, le=95)] = 30.0
    order_pct: Annotated[float, Field(gt=0, le=100)] = 35.0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.least_below_pct >= self.full_above_pct:
            raise ValueError("least_below_pct must be under full_above_pct")
        return self


class Converter(Attached, Tapped):
    """A line-commutated pole: `bridges` six-pulse bridges in series, each fed at `secondary_kv` at 1 pu and tap 1.

    The power flow holds each of these that is given: the order (`p_mw` or `current_a`), `vd_kv`, `angle_deg`, and the
    tap unless `tap_free`. A DC system needs two held values for each of its converters. A held tap with an
    `angle_max_deg` steps to keep the angle between that and `angle_min_deg`.
    """

    id: Name
    mode: Annotated[Literal["rectifier", "inverter"], AnyCase]
    polarity: Annotated[Literal["positive", "negative"], AnyCase] = "positive"
    pole_node: Name
    neutral_node: Name
    bridges: Annotated[int, Field(ge=1, le=100)]
    secondary_kv: Positive
    xc_ohm: NotNegative
    r_ohm: NotNegative = 0.0
    p_mw: NotNegative | None = None
    current_a: NotNegative | None = None
    vd_kv: Positive | None = None
    compounding_ohm: Number = 0.0
    angle_deg: Angle | None = None
    tap_pu: Positive | None = None
    tap_free: bool = False
    angle_min_deg: Angle | None = None
    angle_max_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    margin_pct: Annotated[float, Field(ge=0, lt=100)] = 10.0
    current_order_below_kv: Positive | None = None
    rated_a: Positive | None = None
    l_h: Positive | None = None
    kp_rad_per_ka: Positive | None = None
    ki_rad_per_ka_s: Positive | None = None
    overload_pct: Annotated[float, Field(ge=0, le=100)] = 10.0
    ramp_per_s: Positive | None = None
    inverter_holds: Annotated[Literal["gamma", "beta"], AnyCase] = "gamma"
    gamma_lag_s: Annotated[float, Field(ge=0, le=10)] = 0.02
    current_error_deg: Annotated[float, Field(ge=0, le=45)] = 0.0
    fails_below_deg: Angle = 8.0
    vdcol: Vdcol = Field(default_factory=Vdcol)


class Accuracy(Record):
    """The standard deviation of each kind of meter. Those left out follow the size of the grid."""

    v_pu: Positive = 0.002
    angle_deg: Positive = 0.05
    power_mw: Positive | None = None
    frequency_hz: Positive = 0.002
    dc_voltage_kv: Positive | None = None
    dc_current_a: Positive | None = None
    converter_power_mw: Positive | None = None
    converter_angle_deg: Positive = 0.1
    converter_tap_pu: Positive = 0.002


class Network(Document):
    """A balanced grid, as its file states it."""

    base_mva: Positive = 100.0
    frequency_hz: Positive = 60.0
    layout: Layout = "single-bus"
    converter_q: Annotated[Literal["approximate", "exact"], AnyCase] = "exact"
    load_model: LoadModel = Field(default_factory=LoadModel)
    accuracy: Accuracy = Field(default_factory=Accuracy)
    substitute: bool = False
    automation: Automation = Field(default_factory=Automation)
    security: Security = Field(default_factory=Security)
    areas: tuple[Area, ...] = ()
    substations: tuple[Substation, ...] = ()
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)]
    sections: tuple[Section, ...] = ()
    breakers: tuple[Breaker, ...] = ()
    lines: tuple[Line, ...] = ()
    transformers: tuple[Transformer, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    loads: tuple[Load, ...] = ()
    generators: tuple[Generator, ...] = ()
    injections: tuple[Injection, ...] = ()
    dc_nodes: tuple[DcNode, ...] = ()
    dc_lines: tuple[DcLine, ...] = ()
    electrodes: tuple[Electrode, ...] = ()
    converters: tuple[Converter, ...] = ()
    other_dynamics: tuple[OtherDevice, ...] = ()
