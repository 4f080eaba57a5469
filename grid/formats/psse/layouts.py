"""The order of the sections of a RAW file, and of the values in each record, by version."""

from __future__ import annotations

VERSIONS = range(29, 36)

# Each section, with the first and the last version that has it at this place.
_SECTIONS = (
    ("bus", 29, 35),
    ("load", 29, 35),
    ("fixed shunt", 31, 35),
    ("generator", 29, 35),
    ("branch", 29, 35),
    ("system switching device", 34, 35),
    ("transformer", 29, 35),
    ("area", 29, 35),
    ("two-terminal DC", 29, 35),
    ("VSC", 29, 35),
    ("switched shunt", 29, 30),
    ("impedance correction", 29, 35),
    ("multi-terminal DC", 29, 35),
    ("multi-section line", 29, 35),
    ("zone", 29, 35),
    ("inter-area transfer", 29, 35),
    ("owner", 29, 35),
    ("FACTS", 29, 35),
    ("switched shunt", 31, 35),
    ("GNE", 31, 35),
    ("induction machine", 33, 35),
    ("substation", 34, 35),
)


def sections(version: int) -> list[str]:
    """Return the sections of a file of this version, in their order."""
    return [name for name, first, last in _SECTIONS if first <= version <= last]


def fields(version: int) -> dict[str, list[str]]:
    """Return the field names of each type of record in this version, up to the last field that is used."""

    def since(first: int, names: str, before: str = "") -> str:
        return names if version >= first else before

    def only(one_version: int, names: str) -> str:
        return names if version == one_version else ""

    rates = " ".join(f"RATE{k}" for k in range(1, 13 if version >= 34 else 4))
    owners = "O1 F1 O2 F2 O3 F3 O4 F4"
    blocks = " ".join(f"{since(35, f'S{k}')} N{k} B{k}" for k in range(1, 9))
    layouts = {
        "bus": "I NAME BASKV IDE " + since(31, "AREA ZONE OWNER VM VA NVHI NVLO", "GL BL AREA ZONE VM VA"),
        "load": "I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT " + since(34, "DGENP DGENQ DGENF"),
        "fixed shunt": "I ID STATUS GL BL",
        "generator": f"I ID PG QG QT QB VS IREG {since(35, 'NREG')} MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB "
        f"{since(35, 'BASLOD')} {owners} WMOD WPF {only(34, 'NREG')}",
        "branch": f"I J CKT R X B {since(34, 'NAME')} {rates} GI BI GJ BJ ST",
        "system switching device": f"I J CKT X {rates} STAT NSTAT MET STYPE NAME",
        "transformer": f"I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT {owners} VECGRP ZCOD",
        "transformer impedance": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR",
        "transformer winding": f"WINDV NOMV ANG {rates} COD CONT {since(35, 'NODE')} RMA RMI VMA VMI NTP TAB CR CX "
        f"{only(34, 'CNXA NODE')}",
        "area": "I ISW PDES PTOL ARNAME",
        "two-terminal DC": "NAME MDC RDC SETVL VSCHD VCMOD RCOMP DELTI",
        "two-terminal DC converter": "IP NB ANMX ANMN RC XC EBAS TR TAP TMX TMN STP "
        f"IC {since(35, 'ND')} IF IT ID XCAP",
        "VSC": "NAME MDC RDC",
        "VSC converter": "IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX PWF MAXQ MINQ "
        f"VSREG {since(35, 'NREG')} RMPCT {only(34, 'NREG')}",
        "impedance correction": "I",
        "multi-terminal DC": "NAME NCONV NDCBS NDCLN MDC VCONV VCMOD VCONVN",
        "multi-terminal DC converter": "IP NB ANMX ANMN RC XC EBAS TR TAP TMX TMN STP SETVL DCPF MARG CNVCOD",
        "multi-terminal DC bus": "IDC IB AREA ZONE DCNAME IDC2 RGRND",
        "multi-terminal DC link": f"IDC JDC DCCKT {since(31, 'MET')} RDC LDC",
        "FACTS": "NAME I J MODE PDES QDES VSET SHMX TRMX VTMN VTMX VSMX IMX LINX RMPCT OWNER SET1 SET2 VSREF FCREG "
        f"{only(34, 'MNAME')} {since(34, 'NREG')}",
        "switched shunt": f"I {since(35, 'ID')} MODSW {since(32, 'ADJM STAT')} VSWHI VSWLO SWREG "
        f"{since(35, 'NREG')} {since(30, 'RMPCT')} RMIDNT BINIT {blocks} {only(34, 'NREG')}",
        "GNE": "NAME MODEL NTERM",
        "induction machine": "I ID STAT SCODE DCODE AREA ZONE OWNER TCODE BCODE MBASE RATEKV PCODE PSET "
        "H A B D E RA XA XM R1 X1 R2 X2 X3",
        "substation": "IS NAME",
        "substation node": "NI NAME I STATUS",
        "substation switching device": "NI NJ CKT NAME TYPE STATUS",
        "substation terminal": "I NI TYPE",
    }
    return {record: names.split() for record, names in layouts.items()}
