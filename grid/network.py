"""A case as its file states it. The fields here are the keys of the YAML case format."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from .schema import AnyCase, Name, NotNegative, Number, Positive, Record

Layout = Annotated[Literal["single-bus", "ring", "breaker-and-a-half"], AnyCase]
Angle = Annotated[float, Field(gt=0, lt=90)]


class Substation(Record):
    id: Name
    name: str = ""


class Bus(Record):
    """One voltage level of a substation. Its main bar is a section with the bus's own id."""

    id: Name
    name: str = ""
    base_kv: Positive | None = None
    substation: Name | None = None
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
    bus: Name
    busbar: bool = False


class Breaker(Record):
    id: Name
    from_section: Name
    to_section: Name
    closed: bool = True


class Branch(Record):
    from_bus: Name
    to_bus: Name
    circuit: Name | None = None
    from_section: Name | None = None
    to_section: Name | None = None
    r_pu: Number = 0.0
    x_pu: Number
    b_pu: Number = 0.0
    rating_mva: Positive | None = None
    in_service: bool = True


class Line(Branch):
    """A pi section; `b_pu` is the charging of the whole line."""


class Tapped(Record):
    tap_pu: Positive = 1.0
    tap_min_pu: Positive | None = None
    tap_max_pu: Positive | None = None
    tap_step_pu: Positive | None = None


class Transformer(Branch, Tapped):
    """An ideal ratio `tap_pu`:1 at the from bus, whose voltage leads by `shift_deg`, then a pi section."""

    shift_deg: Number = 0.0


class Attached(Record):
    """Equipment with one AC terminal. Without a `section`, the layout of its bus gives it one."""

    id: Name | None = None
    bus: Name
    section: Name | None = None
    in_service: bool = True


class Shunt(Attached):
    """An admittance that gives `q_mvar` and takes `p_mw` at 1 pu."""

    q_mvar: Number = 0.0
    p_mw: Number = 0.0


class LoadModel(Record):
    """The shares of a load that act as constant impedance and constant current in time; the rest is constant power."""

    p_impedance: Number = 0.0
    p_current: Number = 1.0
    q_impedance: Number = 1.0
    q_current: Number = 0.0


class Load(Attached):
    p_mw: Number = 0.0
    q_mvar: Number = 0.0
    model: LoadModel | None = None


class Device(Record):
    """A dynamic model by name, with its parameters. The emulator knows which exist."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number] = Field(init=False)

    model: Name


class Dynamics(Record):
    machine: Device
    exciter: Device | None = None
    governor: Device | None = None
    stabiliser: Device | None = None


class Generator(Attached):
    """A synchronous machine. It holds `vm_pu` if that is given, and else gives `q_mvar`."""

    p_mw: Number = 0.0
    q_mvar: Number = 0.0
    vm_pu: Positive | None = None
    p_min_mw: Number | None = None
    p_max_mw: Number | None = None
    q_min_mvar: Number | None = None
    q_max_mvar: Number | None = None
    rating_mva: Positive | None = None
    dynamics: Dynamics | None = None


class DcNode(Record):
    id: Name
    base_kv: Positive
    substation: Name | None = None


class DcLine(Record):
    from_node: Name
    to_node: Name
    circuit: Name | None = None
    r_ohm: Positive
    l_h: Positive | None = None


class Electrode(Record):
    node: Name
    r_ohm: NotNegative = 0.0


class Converter(Attached, Tapped):
    """A line-commutated pole: `bridges` six-pulse bridges in series, each fed at `secondary_kv` at 1 pu and tap 1.

    The power flow holds each of these that is given: the order (`p_mw` or `current_a`), `vd_kv`, `angle_deg`, and the
    tap unless `tap_free`. A DC system needs two held values for each of its converters.
    """

    id: Name
    mode: Annotated[Literal["rectifier", "inverter"], AnyCase]
    polarity: Annotated[Literal["positive", "negative"], AnyCase] = "positive"
    pole_node: Name
    neutral_node: Name
    bridges: Annotated[int, Field(ge=1, le=100)]
    secondary_kv: Positive
    xc_ohm: NotNegative
    p_mw: Positive | None = None
    current_a: Positive | None = None
    vd_kv: Positive | None = None
    angle_deg: Angle | None = None
    tap_free: bool = False
    angle_min_deg: Angle | None = None
    rated_a: Positive | None = None
    l_h: Positive | None = None
    kp_rad_per_ka: Positive | None = None
    ki_rad_per_ka_s: Positive | None = None


class Accuracy(Record):
    """The standard deviation of each kind of meter. Those left out follow the size of the grid."""

    v_pu: Positive = 0.002
    power_mw: Positive | None = None
    frequency_hz: Positive = 0.002
    dc_voltage_kv: Positive | None = None
    dc_current_a: Positive | None = None
    converter_power_mw: Positive | None = None
    converter_angle_deg: Positive = 0.1
    converter_tap_pu: Positive = 0.002


class Network(Record):
    version: Annotated[int, Field(ge=1, le=1)] = 1
    name: str = ""
    description: str = ""
    notes: tuple[str, ...] = ()
    base_mva: Positive = 100.0
    frequency_hz: Positive = 60.0
    layout: Layout = "single-bus"
    converter_q: Annotated[Literal["approximate", "exact"], AnyCase] = "exact"
    load_model: LoadModel = Field(default_factory=LoadModel)
    accuracy: Accuracy = Field(default_factory=Accuracy)
    substations: tuple[Substation, ...] = ()
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)]
    sections: tuple[Section, ...] = ()
    breakers: tuple[Breaker, ...] = ()
    lines: tuple[Line, ...] = ()
    transformers: tuple[Transformer, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    loads: tuple[Load, ...] = ()
    generators: tuple[Generator, ...] = ()
    dc_nodes: tuple[DcNode, ...] = ()
    dc_lines: tuple[DcLine, ...] = ()
    electrodes: tuple[Electrode, ...] = ()
    converters: tuple[Converter, ...] = ()
