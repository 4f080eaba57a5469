"""The buses, with OpenDSS's voltage bases where it has them, and else with those that the transformers give."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterator

from ...arrays import components, ints
from ...feeder.records import PHASES
from ..builder import Fields
from .case import Case, Element, tidy
from .wiring import ROOT_3

# A feeder lets a conductor join bases that differ by this factor at most.
MOST_APART = 1.25
SNAPS_WITHIN = 0.1


def add_buses(case: Case, sources: dict[str, float]) -> None:
    """`sources` has the rated kV at the bus of each. A level is a set of buses that closed conductors join."""
    named = dict(reversed([*_mentions(case)]))
    stated = case.circuit["bases"]
    buses = [bus for bus in dict.fromkeys([*stated, *reversed(named)]) if bus in named]
    position = {bus: k for k, bus in enumerate(buses)}
    closed = [x for table in ("lines", "switches") for x in case.tables[table] if x.get("closed", True)]
    ends = (ints(position[each[key]] for each in closed) for key in ("from_bus", "to_bus"))
    level = dict(zip(buses, components(len(buses), *ends).tolist(), strict=True))
    votes: dict[int, Counter[float]] = defaultdict(Counter)
    for bus in buses:
        if stated.get(bus, 0) > 0:
            votes[level[bus]][tidy(stated[bus])] += 1
    usual = {k: counts.most_common(1)[0][0] for k, counts in votes.items()}
    rated = _rated(case, level, sources, usual)
    for bus in buses:
        k, own = level[bus], tidy(stated.get(bus, 0.0))
        if own > 0 and own != usual[k] and not _agree(min(votes[k]), max(votes[k])):
            case.say(
                "approximated", "a bus whose base differs from those of the buses around it takes theirs", named[bus]
            )
            own = 0.0
        case.base_kv[bus] = kv = own if own > 0 else usual.get(k, rated[k])
        if not 0.5 < kv / rated[k] < 2:
            case.say("suspect", "buses whose base is far from their voltage, as `voltagebases` lacks that", named[bus])
        case.add("buses", named[bus], id=bus, base_kv=kv, position=case.script.positions.get(bus))
    _drop_ties_between_levels(case)


def _mentions(case: Case) -> Iterator[tuple[str, Element]]:
    for table, records in case.tables.items():
        for record, element in zip(records, case.owners[table], strict=True):
            for part in record.get("windings", (record,)):
                yield from ((part[key], element) for key in ("bus", "from_bus", "to_bus") if key in part)


def _rated(case: Case, level: dict[str, int], sources: dict[str, float], usual: dict[int, float]) -> dict[int, float]:
    """Outwards from the sources, and across open switches last. None stands for the same voltage on both sides."""
    steps: dict[int, list[tuple[int, float | None]]] = defaultdict(list)
    ties: dict[int, list[int]] = defaultdict(list)
    islands = []
    for each in sorted(case.tables["transformers"], key=lambda each: -len(each["windings"][0]["phases"])):
        sides = [(level[winding["bus"]], _line_kv(winding)) for winding in each["windings"]]
        islands += sides
        for near, near_kv in sides:
            steps[near] += [(far, None if kv == near_kv else kv) for far, kv in sides if far != near]
    for each in case.tables["switches"]:
        if (a := level[each["from_bus"]]) != (b := level[each["to_bus"]]):
            ties[a].append(b)
            ties[b].append(a)
    islands += [
        (level[x["bus"]], _line_kv(x)) for table in ("loads", "generators", "capacitors") for x in case.tables[table]
    ]
    islands += [(k, usual.get(k, next(iter(sources.values())))) for k in level.values()]
    rated: dict[int, float] = {}
    for seeds in ([(level[bus], kv) for bus, kv in sources.items()], *([each] for each in islands)):
        near_by, beyond = (
            deque((k, _snapped(case, kv)) for k, kv in seeds if k not in rated),
            deque[tuple[int, float]](),
        )
        while near_by or beyond:
            k, kv = (near_by or beyond).popleft()
            if k not in rated:
                rated[k], kv = kv, usual.get(k, kv)
                near_by += ((far, kv if far_kv is None else _snapped(case, far_kv)) for far, far_kv in steps[k])
                beyond += ((far, kv) for far in ties[k])
    return rated


def _line_kv(wired: Fields) -> float:
    return float(wired["kv"] * (ROOT_3 if len(wired["phases"]) == 1 and wired["neutral"] not in PHASES else 1))


def _snapped(case: Case, kv: float) -> float:
    """To a base that the script lists, or else to the digits by which voltages are known: 0.208, 4.16 and 12.47."""
    near = [base for base in case.script.voltage_bases if abs(kv / base - 1) < SNAPS_WITHIN]
    return min(near, key=lambda base: abs(base - kv), default=tidy(kv, 3 if kv < 10 else 4))


def _agree(a: float, b: float) -> bool:
    return max(a, b) <= MOST_APART * min(a, b)


def _drop_ties_between_levels(case: Case) -> None:
    wrong = []
    for each, element in zip(case.tables["switches"], case.owners["switches"], strict=True):
        if not _agree(case.base_kv[each["from_bus"]], case.base_kv[each["to_bus"]]):
            case.say("ignored", "open lines between different voltages", element)
            wrong.append(each)
    case.remove("switches", wrong)
