"""Small RAW and PWF files, written here from the two formats' definitions."""

import re
from pathlib import Path

from gridloop.grid import load_case

RAW_ORDER = {
    30: "bus load gen branch xf area dc vsc switched table mtdc msl zone transfer owner facts",
    31: "bus load shunt gen branch xf area dc vsc table mtdc msl zone transfer owner facts switched",
    32: "bus load shunt gen branch xf area dc vsc table mtdc msl zone transfer owner facts switched gne",
    33: "bus load shunt gen branch xf area dc vsc table mtdc msl zone transfer owner facts switched gne motor",
    34: "bus load shunt gen branch switch xf area dc vsc table mtdc msl zone transfer owner facts switched gne motor sub",
}


def raw(version=33, **sections):
    order = RAW_ORDER[min(version, 34)].split()
    assert sections.keys() <= set(order)
    head = f"0, 100.0, {version}, 0, 0, 50.0 / a comment\nfirst title\nsecond title\n"
    if version >= 34:
        head += 'GENERAL, THRSHZ=0.0001\nRATING, 1, "RATE1 ", "SET 1"\n0 / END OF SYSTEM-WIDE DATA\n'
    lines = ((line for line in sections.get(name, "").strip().splitlines()) for name in order)
    return head + "".join("".join(f"{line.strip()}\n" for line in section) + "0 /\n" for section in lines) + "Q\n"


def whole_raw(version):
    """One grid with every kind of record, in the layout of any version from 30 to 35."""
    since = lambda first, text: text if version >= first else ""  # noqa: E731
    rates = "250, 0, 0" + since(34, ", 0" * 9)
    buses = [(1, 230, 3), (2, 230, 2), (3, 230, 1), (4, 69, 1), (5, 13.8, 1), (6, 230, 1), (7, 230, 4)]
    shunt = lambda k: "" if version > 30 else "1, 20, " if k == 3 else "0, 0, "  # noqa: E731
    bus = "\n".join(
        f"{k}, 'O'Hare, A/B {k}', {kv}, {kind}, {shunt(k)}{1 + k // 5}, 1, {since(31, '1, ')}1.0, 0.0{'' if version > 30 else ', 1'}"
        for k, kv, kind in buses
    )
    winding = lambda ratio, code, bus: (  # noqa: E731
        f"{ratio}, 0, 0, {rates}, {code}, {bus}, {since(35, '0, ')}1.1, 0.9, 1.01, 0.99, 33, {code}, 0, 0"
    )
    converter = "{}, 2, 30, {}, 0.1, 4, 230, 0.5, 1.0, 1.2, 0.8, 0.0125, 0, " + since(35, "0, ") + "0, 0, '1', 0"
    steps = lambda units, mvar: f"{since(35, '1, ')}{units}, {mvar}"  # noqa: E731
    sections = {
        "bus": bus,
        "load": "3, '1', 1, 1, 1, 120, 40, 10, 5, 20, -8\n4, 'b', 1, 1, 1, 40, 25\n5,,,,, 8, 3\n6, 1, 1, 1, 1, 90, 10\n7, 1, 1, 1, 1, 5, 1",
        "gen": "\n".join(
            f"{k}, '{name}', {p}, 0, 150, -90, 1.02, {far}, {since(35, '0, ')}300, 0.003, 0.25, 0, 0, 1, 1, 100, 280, 0"
            for k, name, p, far in ((1, 1, 0, 0), (2, 1, 60, 3), (2, "G2", 40, 3))
        ),
        "branch": "\n".join(
            f"{a}, {b}, '{c}', 0.005, 0.04, 0.06, {since(34, chr(39) * 2 + ', ')}{rates}, 0, {end}, 0, 0, {on}"
            for a, b, c, end, on in (
                (1, 2, 1, 0, 1),
                (1, -3, 1, -0.1, 1),
                (2, 3, 1, 0, 1),
                (2, 3, 2, 0, 0),
                (3, 6, 1, 0, 1),
                (6, 7, 1, 0, 1),
            )
        ),
        "xf": f"3, 4, 5, 'T1', 1, 1, 1, 0.001, -0.004, 2, 'Three', 1\n0.002, 0.12, 100, 0.004, 0.2, 100, 0.005, 0.3, 100, 1, 0\n"
        f"{winding(1.0, 0, 0)}\n{winding(1.0, 1, 4)}\n{winding(1.02, 0, 0)}",
        "area": "1, 1, 90, 10, 'West'\n2, 0, -90, 10, 'East'",
        "dc": f"'Link 1', 1, 5, 60, 270, 0, 0, 0.1, 'I'\n{converter.format(1, 8)}\n{converter.format(6, 17)}",
        "vsc": "'V', 1, 2\n2, 1, 2, 200, 1, 100, 1, 0, 0, 0, 1, 50, -50, 0\n6, 2, 1, 20, 1.01, 100, 1, 0, 0, 0, 1, 50, -50, 0",
        "table": "1, 0.9, 1.1, 0, 1.1, 0.9, 0, 0, 0, 0" if version >= 34 else "1, 0.9, 1.1, 1.1, 0.9",
        "zone": "1, 'Z'",
        "facts": "'F', 5, 0, 1, 0, 0, 1.0, 2",
        "switched": f"6, {since(35, '1, ')}1, {since(32, '0, 1, ')}1.05, 0.95, 0, {since(35, '0, ')}100, '', 10, "
        f"{steps(1, -15)}, {steps(3, 10)}",
    }
    return raw(version, **sections, **({"shunt": "3, 1, 1, 1, 20"} if version > 30 else {}))


_RULERS = {
    "DBAR": "bus:5 op:1 state:1 type:1 gb:2 name:12 gl:2 v:4 a:4 pg:5 qg:5 qn:5 qm:5 bc:6 pl:5 ql:5 sh:5 area:3 vf:4",
    "DLIN": "a:5 da:1 _:1 op:1 _:1 db:1 b:5 nc:2 state:1 _:2 r:6 x:6 mvar:6 tap:5 tmn:5 tmx:5 phs:5 bc:6 cn:4 ce:4 ns:2",
}


def card(block, **values):
    cells = (entry.split(":") for entry in _RULERS[block].split())
    return "".join(str(values.get(name, "")).rjust(int(width)) for name, width in cells).rstrip()


def pwf(*blocks, buses=(), lines=()):
    """A swing bus 1 at 1.05 pu, a line of 1 + j10 % to a load at bus 2, and whatever else is given."""
    buses = [
        card("DBAR", bus=1, type=2, gb="A", name="SÃO JOÃO", v=1050),
        card("DBAR", bus=2, gb="A", pl="50.", ql="20."),
        *buses,
    ]
    lines = [card("DLIN", a=1, b=2, nc=1, r="1.", x="10."), *lines]
    blocks = ["DBAR\n(Num)OETGb\n" + "\n".join(buses), "DLIN\n" + "\n".join(lines), "DGBT\n A  230.", *blocks]
    return "TITU\nCaso de teste\n" + "".join(f"{block}\n99999\n" for block in blocks) + "FIM\n"


WHOLE_PWF = pwf(
    "DOPC IMPR\nQLIM L CREM L CTAP L",
    "DCTE\nBASE   100. TLVC     .5",
    "DGLT\n B   .95  1.05",
    "DGER\n    3      10.   200.    0.  100.",
    "DCSC\n    2        5 1            -2.   -1.   -2.X    -2.",
    "DSHL\n    2        1 1   -10.  -20.  L  D",
    "DBSH\n    4            D 0950 1050     4    10. C\n10        3   1    10.\nFBAN",
    "DCAI\n    2     7 L   3   2   10.    4.  50  25   0 100       1020",
    "DCER\n    5    1  1     5     5.    0. -50.  50. P L",
    "DELO\n   1    200.  100. ELO                  N L",
    "DCBA\n  10   1+RET            200.\n  20    +INV\n  30    0NR\n  40    0NI",
    "DCLI\n  10      20 1 F     5.  200.",
    "DCNV\n   1       1   10   30 R 2  500.   15.   80.   60.\n   2       5   20   40 I 2  500.   15.   80.   60.",
    "DCCV\n   1     P   40.               15.    5.   85.    .8   1.3\n   2   F P   39.   10.         18.   17.   80.    .8   1.3",
    buses=[
        card("DBAR", bus=3, type=1, gb="A", gl="B", v=1020, pg="60.", qn="-80.", qm="80.", bc=2),
        card("DBAR", bus=4, v=1000, pl="30.", ql="15.", sh="5.", area=2),
        card("DBAR", bus=5, gb="A", v=1010, pl="70."),
    ],
    lines=[
        card("DLIN", a=3, b=2, r=".5", x="4.", mvar="8.", cn="150."),
        card("DLIN", a=2, b=4, x="12.", tap="1.", tmn=".9", tmx="1.1", bc=-4),
        card("DLIN", a=1, b=5, r="1.", x="9."),
    ],
)

DYR = """
1 'GENROU' 1 8 0.03 0.4 0.05 6.5 0 1.8 1.7 0.3
   0.55 0.25 0.2 0 0 / the first
1 'SEXS' 1 0.1 10 100 0.1 -4 5 /
2,'tgov1','g2',0.04,0.5,1,0,2,6,0/
"""


def load(folder, name, text, **options):
    path = Path(folder) / name
    path.write_text(text, encoding="utf-8")
    return load_case(path, **options)


def line_of(text, part):
    return text.count("\n", 0, re.search(re.escape(part), text).start()) + 1
