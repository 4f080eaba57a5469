"""The columns of each block of a PWF deck, as of ANAREDE 9.

`name=first-last` counts columns from 1. A number after a colon is how many decimals are implied when there is no point.
`op` is the operation, which adds, changes or removes a record.
"""

from __future__ import annotations

from typing import NamedTuple

_LAYOUTS = {
    "DBAR": "bus=1-5 op=6 state=7 type=8 base_group=9-10 name=11-22 limit_group=23-24 voltage=25-28:3 angle=29-32 "
    "Pg=33-37 Qg=38-42 Qmin=43-47 Qmax=48-52 controlled=53-58 Pl=59-63 Ql=64-68 shunt=69-73 area=74-76 "
    "load_voltage=77-80:3",
    "DLIN": "from=1-5 from_state=6 op=8 to_state=10 to=11-15 circuit=16-17 state=18 R=21-26:2 X=27-32:2 "
    "Mvar=33-38:3 tap=39-43:3 tap_min=44-48:3 tap_max=49-53:3 shift=54-58:2 controlled=59-64 rating=65-68 taps=73-74",
    "DCSC": "from=1-5 op=7 to=10-14 circuit=15-16 state=17 bypass=19 Xmin=26-31 Xmax=32-37 X=38-43 mode=44 "
    "set_point=46-51 rating=61-64",
    "DSHL": "from=1-5 op=7 to=10-14 circuit=15-16 from_shunt=18-23 to_shunt=24-29 from_state=31-32 to_state=34-35",
    "DCTR": "from=1-5 op=7 to=9-13 circuit=15-16 Vmin=18-21:3 Vmax=23-26:3 shift_min=32-37 shift_max=39-44 "
    "mode=46 set_point=48-53 end=55-59",
    "DBSH": "from=1-5 op=7 to=9-13 circuit=15-16 mode=18 Vmin=20-23:3 Vmax=25-28:3 controlled=30-34 Q=36-41 "
    "erase=45 end=47-51",
    "FBAN": "group=1-2 op=5 state=7 units=9-11 running=13-15 Mvar=17-22",
    "DGER": "bus=1-5 op=7 Pmin=9-14 Pmax=16-21 share=29-33 MVA=62-66",
    "DGEI": "bus=1-5 op=7 group=10-11 state=13 units=14-16 running=17-19 Pg=23-27 Qg=28-32 Qmin=33-37 Qmax=38-42",
    "DCAI": "bus=1-5 op=7 group=10-11 state=13 units=15-17 running=19-21 Pl=23-27 Ql=29-33 A=35-37 B=39-41 "
    "C=43-45 D=47-49 load_voltage=57-60:3",
    "DCAR": "kind1=1-4 id1=6-10 join1=12 kind2=14-17 id2=19-23 join=25 kind3=27-30 id3=32-36 join3=38 "
    "kind4=40-43 id4=45-49 op=51 A=53-55 B=57-59 C=61-63 D=65-67",
    "DCER": "bus=1-5 op=7 group=9-10 units=12-13 controlled=15-19 slope=21-26 Qg=28-32 Qmin=33-37 Qmax=38-42 state=46",
    "DINJ": "bus=1-5 op=7 P=9-15 Q=16-22 shunt=23-29",
    "DGBT": "group=1-2 kV=4-8",
    "DGLT": "group=1-2 Vmin=4-8 Vmax=10-14",
    "DARE": "area=1-3 export=8-13 name=19-54",
    "DELO": "link=1-4 op=6 kV=8-12 state=43",
    "DCBA": "node=1-4 op=6 type=8 polarity=9 kV=24-28 electrode=67-71 link=72-75",
    "DCLI": "from=1-4 op=6 to=9-12 circuit=13-14 R=18-23 L=24-29",
    "DCNV": "converter=1-4 op=6 bus=8-12 node=14-17 neutral=19-22 mode=24 bridges=26 current=28-32 Xc=34-38 "
    "kV=40-44 MVA=46-50 R=52-56 L=58-62 capacitance=64-68 Hz=70-71",
    "DCCV": "converter=1-4 op=6 slack=8 control=10 set_point=12-16 margin=18-22 angle=30-34 angle_min=36-40 "
    "tap_min=48-52 tap_max=54-58 Vmin=63-66:3",
}

BRANCH_BLOCKS = ("DLIN", "DCSC", "DSHL", "DCTR", "DCLI")
# The fields that tell one record from another, in the blocks that are not of branches.
KEY_FIELDS = {
    **dict.fromkeys(("DBAR", "DGER", "DINJ"), ("bus",)),
    **dict.fromkeys(("DGEI", "DCAI", "DCER"), ("bus", "group")),
    **dict.fromkeys(("DGBT", "DGLT", "FBAN"), ("group",)),
    **dict.fromkeys(("DCNV", "DCCV"), ("converter",)),
    "DBSH": ("from", "to", "circuit", "end"),
    "DARE": ("area",),
    "DELO": ("link",),
    "DCBA": ("node",),
}
# Monitoring, labels, comments, and the input of other studies.
NON_ELECTRICAL_BLOCKS = {
    "DAGR",
    "DBRE",
    "DBTB",
    "DCMT",
    "DCTG",
    "DFTB",
    "DGGB",
    "DINC",
    "DMFL",
    "DMGR",
    "DMTE",
    "DPGE",
    "DTPF",
}


class Column(NamedTuple):
    """Where a field stands in its line, and how many decimals it has if it is written without a point."""

    span: slice
    implied_decimals: int


def _parse_layout(layout: str) -> dict[str, Column]:
    columns = {}
    for entry in layout.split():
        name, _, place = entry.partition("=")
        span, _, decimals = place.partition(":")
        first, _, last = span.partition("-")
        columns[name] = Column(slice(int(first) - 1, int(last or first)), int(decimals or 0))
    return columns


COLUMNS = {block: _parse_layout(layout) for block, layout in _LAYOUTS.items()}
