"""OpenDSS scripts of our own, which between them have each kind of element and connection."""

import numpy as np

HEAD = """
new circuit.test basekv=12.47 pu=1.02 angle=10 bus1=s r1=0.1 x1=0.6 r0=0.3 x0=1.4
new linecode.oh rmatrix=[.29|.09 .30|.08 .09 .28] xmatrix=[.67|.27 .66|.24 .31 .68] cmatrix=[9|-2 10|-1 -3 9] units=km
new line.main s a linecode=oh length=2 units=km
new load.skew bus1=a.2 phases=1 kv=7.2 kw=400 kvar=150
"""
BASES = "\nset voltagebases=[34.5 12.47 4.16 0.48 0.208]\ncalcv\n"

LINES = """
new wiredata.big gmr=0.03 diam=0.9 rac=0.2 runits=mi radunits=in gmrunits=ft normamps=600
new wiredata.small gmr=0.008 diam=0.5 rac=0.6 runits=mi radunits=in gmrunits=ft
new cndata.cable k=13 diastrand=.064 rstrand=14.9 epsr=2.3 inslayer=.22 diains=1.06 diacable=1.29 rac=.41 gmrac=.2
~ diam=.57 runits=mi radunits=in gmrunits=in
new linespacing.arm nconds=4 nphases=3 x=[-4 -1 3 0] h=[29 29 29 25] units=ft
new linegeometry.reduced nconds=4 nphases=3 spacing=arm wires=[big big big small] reduce=yes
new linegeometry.four nconds=4 nphases=4 cond=1 wire=big x=-1 h=9 units=m cond=2 wire=big x=0 h=9
~ cond=3 wire=big x=1 h=9 cond=4 wire=small x=0 h=8
new linegeometry.buried nconds=1 nphases=1 cond=1 cncable=cable x=0 h=-4 units=ft
new line.geometry a b geometry=reduced length=3000 units=ft
new line.spaced b c spacing=arm wires=[big big big small] length=0.4 units=mi
new line.sequence c d r1=.2 x1=.4 r0=.5 x0=1.2 c1=10 c0=5 length=1.5
new line.crossed d.3.1 e.1.2 phases=2 rmatrix=[1|.2 1.1] xmatrix=[1.2|.4 1.3] length=.7
new line.buried c.2 f.2 geometry=buried length=800 units=m
new line.neutral a.1.2.3.0 g.1.2.3.4 geometry=four length=1 units=km
new line.earthed g.1.2.3.0 h.1.2.3.0 geometry=four length=1 units=km
new reactor.rod phases=1 bus1=g.4 bus2=g.0 r=15 x=0
new line.loop h d linecode=oh length=5 units=kft
new line.switch d i switch=yes
new load.e bus1=e.1.2 phases=1 conn=delta kv=12.47 kw=200
new load.f bus1=f.2 phases=1 kv=7.2 kw=150
new load.g bus1=g.1.4 phases=1 kv=7.2 kw=300
new load.i bus1=i kw=900
"""

BANKS = """
new capacitor.wye bus1=a kvar=300
new capacitor.delta bus1=a kvar=200 conn=delta kv=13.2
new capacitor.one bus1=a.3 phases=1 kv=7.2 kvar=100
new capacitor.two bus1=a.1.3 phases=2 kvar=100
new capacitor.across bus1=a.1.2 phases=1 conn=delta kvar=100
new capacitor.between bus1=a.2 bus2=a.3 phases=1 kvar=100
new capacitor.vee bus1=a.1.2.3 phases=2 conn=delta kvar=100
new capacitor.floating bus1=a bus2=a.4.4.4 kvar=150
new capacitor.steps bus1=a numsteps=3 kvar=[100 100 100] states=[1 1 0]
new capacitor.unequal bus1=a numsteps=2 kvar=[100 250] states=[1 0]
new capacitor.farads bus1=a cuf=2
new capacitor.filter bus1=a kvar=300 r=4 xl=20
new capacitor.off bus1=a kvar=900 enabled=no
new capacitor.opened bus1=a kvar=900
open capacitor.opened 1
new capacitor.series bus1=a bus2=b cuf=900
new reactor.series bus1=b bus2=c r=.1 x=2
new reactor.coupled bus1=c bus2=d z1=[.1 1] z0=[.3 2]
new reactor.matrix bus1=d bus2=e rmatrix=[.2|0 .2|0 0 .3] xmatrix=[1|.2 1|.2 .1 1]
new reactor.shunt bus1=c kvar=200
new reactor.delta bus1=c kvar=200 conn=delta
new reactor.lossy bus1=d kvar=200 rp=9000
new load.e bus1=e kw=700
"""

SOURCES = """
new vsource.second bus1=b basekv=12.47 pu=1.01 angle=9 mvasc3=80 mvasc1=60
new line.tie a b linecode=oh length=3
new vsource.lone bus1=c.2 phases=1 basekv=7.2 angle=-115 r1=1 x1=3 r0=2 x0=5
new line.lone a.2 c.2 phases=1 length=4
new vsource.split bus1=d.1.2 phases=2 basekv=.24 r1=.01 x1=.02 r0=.02 x0=.03
new load.d bus1=d.1 phases=1 kv=.12 kw=5
new vsource.backwards bus1=e basekv=4.16 sequence=negative mvasc3=50 mvasc1=40
new load.e bus1=e.2 phases=1 kv=2.4 kw=300
new vsource.off bus1=a pu=0.5 basekv=12.47 enabled=no
"""

CONNECTIONS = """
set loadmult=0.8 genmult=0.6
new load.wye bus1=a kw=300 pf=-0.9
new load.delta bus1=a conn=delta kva=300 pf=0.8
new load.two bus1=a.3.1 phases=2 kw=100
new load.vee bus1=a.1.2.3 phases=2 conn=delta kw=200
new load.across bus1=a.3.1 phases=1 kv=12.47 kw=100
new load.backwards bus1=a.0.1 phases=1 kv=7.2 kw=100
new load.floating bus1=a.1.2.3.4 kv=12.47 kw=90 model=2
new load.pull bus1=a.1.4 phases=1 kv=7.2 kw=10 model=2
new load.allocated bus1=a xfkva=500 allocationfactor=0.4 pf=0.9
new load.billed bus1=a kwh=40000 cfactor=3 pf=0.95
new load.fixed bus1=a kw=100 status=fixed
new load.exempt bus1=a kw=100 status=exempt
new load.q bus1=a kw=100 kvar=200 model=6
new load.z bus1=a kv=12.47 kw=100 kvar=200 model=7
new load.off bus1=a kw=5000 enabled=no
new generator.plain bus1=a kw=300 pf=0.9
new generator.fixed bus1=a kw=100 kvar=-40 status=fixed conn=delta
new generator.impedance bus1=a.1 phases=1 kv=7.2 kw=100 kvar=50 model=2
new generator.q bus1=a kw=100 kvar=90 model=4
new generator.z bus1=a kv=12.47 kw=100 kvar=90 model=5
new generator.inverter bus1=a kw=100 kvar=90 model=7
new generator.low bus1=a kv=15 kw=200 kvar=90
new generator.high bus1=a kv=11 kw=200 kvar=90 conn=delta
new xycurve.efficiency npts=2 xarray=[0 1] yarray=[.9 .96]
new pvsystem.plain bus1=a pmpp=300 kva=320 irradiance=0.8 pf=-0.95 effcurve=efficiency
new pvsystem.clipped bus1=a.3 phases=1 kv=7.2 pmpp=100 kva=80
new storage.giving bus1=a kwrated=200 kva=200 state=discharging %discharge=50 pf=0.9
new storage.taking bus1=a kwrated=200 kva=200 %stored=40 state=charging
new storage.idle bus1=a kwrated=900 kva=900
"""

SWITCHING = """
new line.b a b linecode=oh
new line.c a c linecode=oh
new line.tie b c switch=yes enabled=no
new line.opened b c switch=yes
open line.opened 2
new line.again b c linecode=oh length=4
disable line.again
enable line.again
new line.controlled b c switch=yes
new swtcontrol.controlled switchedobj=line.controlled action=open
new line.normally b c switch=yes
new swtcontrol.normally switchedobj=line.normally normal=open
new line.part a c switch=yes r1=900 r0=900
open line.part 1 2
new line.spur c d switch=yes enabled=no
new transformer.dead buses=[d e] kvs=[12.47 .48]
new load.dead bus1=e kv=.48
new load.b bus1=b kw=1500
"""


def _transformers() -> str:
    deck = []
    kinds = [(a, b, shift) for a in ("wye", "delta") for b in ("wye", "delta") for shift in ("lag", "lead")]
    for k, (first, second, shift) in enumerate(kinds):
        for name, kv in ((f"down{k}", 4.16), (f"up{k}", 34.5)):
            deck += [
                f"new transformer.{name} buses=[a {name}] conns=[{first} {second}] kvs=[12.47 {kv}] kvas=[500 400]",
                f"~ leadlag={shift} xhl=5 %rs=[.5 .7] taps=[1.025 .98] %noloadloss=.3 %imag=1.1",
                f"new load.{name} bus1={name}.1.2 phases=1 conn=delta kv={kv} kw=60",
            ]
    return "\n".join(deck)


WINDINGS = """
new transformer.three windings=3 buses=[a b c] conns=[wye wye delta] kvs=[12.47 4.16 .48] kvas=[900 600 300]
~ xhl=6 xht=9 xlt=4 %rs=[.3 .4 .6]
new load.b bus1=b.1 phases=1 kv=2.4 kw=150
new load.c bus1=c conn=delta kv=.48 kw=100
new transformer.centre phases=1 windings=3 buses=[a.3 d.1.0 d.0.2] kvs=[7.2 .12 .12] kvas=[50 50 50] xhl=2 xht=2
~ xlt=1.4 %rs=[.6 1.2 1.2] %imag=.5 %noloadloss=.2
new load.d1 bus1=d.1 phases=1 kv=.12 kw=12
new load.d2 bus1=d.1.2 phases=1 kv=.24 kw=20
new transformer.across phases=1 buses=[a.1.2 e.1] kvs=[12.47 .277] kva=50 xhl=2
new load.e bus1=e.1 phases=1 kv=.277 kw=30
new transformer.earthed buses=[a f.1.2.3.4] conns=[delta wye] kvs=[12.47 4.16] wdg=2 rneut=2 xneut=3
new load.f bus1=f.2 phases=1 kv=2.4 kw=100
new transformer.floating buses=[a.1.2.3.4 g] conns=[wye delta] kvs=[12.47 .48]
new load.g bus1=g.1.2 phases=1 kv=.48 kw=100
new transformer.two phases=2 buses=[a.1.3 h.1.3] kvs=[12.47 4.16] kvas=[200 200]
new load.h bus1=h.3 phases=1 kv=2.4 kw=50
new transformer.vee phases=2 buses=[a.1.2 i.1.2.3] conns=[wye delta] kvs=[12.47 .48] kvas=[200 200]
new load.i bus1=i conn=delta kv=.48 kw=80
new transformer.lighting phases=1 windings=3 buses=[a.1 j.1.0 j.0.2] kvs=[7.2 .12 .12] kvas=[50 50 50] xhl=2 xht=2
~ xlt=1
new transformer.power phases=1 buses=[a.2 j.2.3] kvs=[7.2 .24] kvas=[25 25] xhl=2
new load.j bus1=j conn=delta kv=.24 kw=30
new transformer.corner buses=[a k.1.2.0] conns=[delta delta] kvs=[12.47 .48]
new load.k bus1=k.1.2.0 conn=delta kv=.48 kw=200
new transformer.tight buses=[a l] conns=[delta delta] kvs=[12.47 4.16] ppm=0
new capacitor.l bus1=l kv=4.16 kvar=50
new transformer.open1 phases=1 buses=[a.1 o.1.2] kvs=[7.2 4.16] kvas=[300 300]
new transformer.open2 like=open1 buses=[a.2 o.2.3]
new load.o bus1=o conn=delta kv=4.16 kw=100
new transformer.off buses=[a m] kvs=[12.47 4.16] enabled=no
"""


def _load_models() -> str:
    """Rated voltages put each in its band, over it, under it, and under `vlowpu`."""
    extras = {4: "cvrwatts=0.7 cvrvars=2.6", 8: "zipv=[.2 .3 .5 .6 -.1 .5 0]"}
    return "\n".join(
        f"new load.m{model}_{k}{conn} bus1=a conn={conn} kv={kv} kw=40 kvar=25 model={model} {extras.get(model, '')}"
        for model in range(1, 9)
        for k, kv in enumerate(
            (12.2, 11, 15, 30) if model < 6 or model == 8 else (12.2, 11, 15) if model == 7 else (12.2,)
        )
        for conn in ("wye", "delta")
    )


REGULATED = """
new transformer.ltc buses=[a b] kvs=[12.47 12.47] kvas=[9000 9000] xhl=1
new regcontrol.ltc transformer=ltc winding=2 vreg=123 band=2 ptratio=60 ptphase=2 ctprim=200 r=2 x=3
new line.far b c linecode=oh length=9
new transformer.r1 phases=1 buses=[c.1 d.1] kvs=[7.2 7.2] kvas=[2000 2000] xhl=.1
new transformer.r2 like=r1 buses=[c.2 d.2]
new transformer.r3 like=r1 buses=[c.3 d.3] taps=[1 1.0125]
new regcontrol.r1 transformer=r1 winding=2 vreg=124 band=1.5 ptratio=60 delay=40
new regcontrol.r2 transformer=r2 winding=2 vreg=121 band=2 ptratio=60 delay=40 bus=e.2
new regcontrol.r3 transformer=r3 winding=2 vreg=126 enabled=no
new line.end d e linecode=oh length=3
new load.e bus1=e kv=12.47 kw=2500 pf=.85
new capacitor.volts bus1=c kvar=150 states=[0]
new capcontrol.volts capacitor=volts element=line.far terminal=2 type=voltage on=122 off=127 ptphase=3 delay=5
new capacitor.vars bus1=e kvar=300 states=[0]
new capcontrol.vars capacitor=vars element=line.end type=kvar on=600 off=-200 delay=7
new capacitor.amps bus1=e kvar=300
new capcontrol.amps capacitor=amps element=line.end type=current ctratio=40 on=8 off=6 delay=9
new capacitor.overridden bus1=s kvar=300
new capcontrol.overridden capacitor=overridden element=line.main type=kvar on=9e3 off=-100 voltoverride=y
~ vmin=100 vmax=110
"""


def _street_grid() -> str:
    """A low-voltage network of 64 loops, fed at its corners."""
    deck = ["var @metres=60"]
    for x, y in np.ndindex(9, 9):
        deck.append(f"new load.{x}_{y} bus1={x}_{y}.{1 + (x + y) % 3} phases=1 kv=.12 kw={5 + x}")
        deck += [
            f"new line.{x}_{y}_{far} {x}_{y} {far} linecode=oh length=(@metres {y} +) units=m"
            for far in [f"{x + 1}_{y}"] * (x < 8) + [f"{x}_{y + 1}"] * (y < 8)
        ]
        if not x % 8 and not y % 8:
            deck.append(f"new transformer.{x}_{y} buses=[a {x}_{y}] conns=[delta wye] kvs=[12.47 .208]")
    return "\n".join(deck)


DECKS = {
    "lines": LINES,
    "banks": BANKS,
    "sources": SOURCES,
    "connections": CONNECTIONS,
    "transformers": _transformers(),
    "windings": WINDINGS,
    "load models": _load_models(),
    "switching": SWITCHING,
    "controls": REGULATED,
    "street grid": _street_grid(),
}
