"""The buses, with OpenDSS's voltage bases where it has them, and else with those that the transformers give.

A voltage level here is a set of buses that closed conductors join. Levels are known by number.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterator

from ...arrays import components, ints
from ...feeder.records import PHASES
from ..builder import Fields
from .case import DssCase, Element, round_significant
from .wiring import ROOT_3

# A feeder lets a conductor join bases that differ by this factor at most.
MAX_BASE_RATIO = 1.25
# A rated voltage within this fraction of one of the script's `voltagebases` is taken for that base.
_BASE_TOLERANCE = 0.1
# A base that differs from the rated voltage by this factor or more gets a remark.
_SUSPECT_BASE_RATIO = 2


def add_buses(case: DssCase, source_kv: dict[str, float]) -> None:
    """Add every bus that a record mentions. `source_kv` has the rated voltage at the bus of each source."""
    mentions = list(_bus_mentions(case))
    first_element = dict(reversed(mentions))
    engine_kv = case.circuit["bases"]
    buses = [bus for bus in dict.fromkeys([*engine_kv, *reversed(first_element)]) if bus in first_element]
    level_of = _voltage_levels(case, buses)
    base_counts: dict[int, Counter[float]] = defaultdict(Counter)
    for bus in buses:
        if engine_kv.get(bus, 0) > 0:
            base_counts[level_of[bus]][round_significant(engine_kv[bus])] += 1
    commonest_kv = {level: counts.most_common(1)[0][0] for level, counts in base_counts.items()}
    rated_kv = _rated_voltages(case, level_of, source_kv, commonest_kv)
    for bus in buses:
        level = level_of[bus]
        element = first_element[bus]
        base_kv = commonest_kv.get(level, rated_kv[level])
        own_kv = round_significant(engine_kv.get(bus, 0.0))
        if own_kv > 0 and own_kv != base_kv:
            if _bases_agree(min(base_counts[level]), max(base_counts[level])):
                base_kv = own_kv
            else:
                text = "a bus whose base differs from those of the buses around it takes theirs"
                case.remark("approximated", text, element)
        if not 1 / _SUSPECT_BASE_RATIO < base_kv / rated_kv[level] < _SUSPECT_BASE_RATIO:
            case.remark("suspect", "buses whose base is far from their voltage, as `voltagebases` lacks that", element)
        case.base_kv[bus] = base_kv
        case.add("buses", element, id=bus, base_kv=base_kv, position=case.script.coordinates.get(bus))
    _drop_ties_between_levels(case)


def _bus_mentions(case: DssCase) -> Iterator[tuple[str, Element]]:
    """Yield each bus that a record names, with the element that the record came from."""
    for table, records in case.tables.items():
        for record, element in zip(records, case.elements_behind[table], strict=True):
            for part in record.get("windings", (record,)):
                yield from ((part[key], element) for key in ("bus", "from_bus", "to_bus") if key in part)


def _voltage_levels(case: DssCase, buses: list[str]) -> dict[str, int]:
    index = {bus: position for position, bus in enumerate(buses)}
    closed = [branch for table in ("lines", "switches") for branch in case.tables[table] if branch.get("closed", True)]
    from_indices = ints(index[branch["from_bus"]] for branch in closed)
    to_indices = ints(index[branch["to_bus"]] for branch in closed)
    return dict(zip(buses, components(len(buses), from_indices, to_indices).tolist(), strict=True))


def _rated_voltages(
    case: DssCase, level_of: dict[str, int], source_kv: dict[str, float], commonest_kv: dict[int, float]
) -> dict[int, float]:
    """Return the line voltage in kV that the ratings of the equipment give to each level.

    The search goes outwards from the sources through the transformers, and across open switches last. A level that it
    does not reach starts a new search, with the rating of a winding or other equipment there, or else with its base.
    """
    # The levels beyond each level's transformers, with their kV. None stands for the same voltage on both sides.
    beyond_transformers: dict[int, list[tuple[int, float | None]]] = defaultdict(list)
    beyond_switches: dict[int, list[int]] = defaultdict(list)
    fallback_starts = []
    for transformer in sorted(case.tables["transformers"], key=lambda unit: -len(unit["windings"][0]["phases"])):
        sides = [(level_of[winding["bus"]], _line_kv(winding)) for winding in transformer["windings"]]
        fallback_starts += sides
        for near, near_kv in sides:
            beyond_transformers[near] += [(far, None if kv == near_kv else kv) for far, kv in sides if far != near]
    for switch in case.tables["switches"]:
        from_level = level_of[switch["from_bus"]]
        to_level = level_of[switch["to_bus"]]
        if from_level != to_level:
            beyond_switches[from_level].append(to_level)
            beyond_switches[to_level].append(from_level)
    for table in ("loads", "generators", "capacitors"):
        fallback_starts += [(level_of[record["bus"]], _line_kv(record)) for record in case.tables[table]]
    first_source_kv = next(iter(source_kv.values()))
    fallback_starts += [(level, commonest_kv.get(level, first_source_kv)) for level in level_of.values()]

    rated_kv: dict[int, float] = {}

    def search_from(starts: list[tuple[int, float]]) -> None:
        queue = deque((level, _nominal_kv(case, kv)) for level, kv in starts if level not in rated_kv)
        last_queue: deque[tuple[int, float]] = deque()
        while queue or last_queue:
            level, kv = queue.popleft() if queue else last_queue.popleft()
            if level in rated_kv:
                continue
            rated_kv[level] = kv
            base_kv = commonest_kv.get(level, kv)
            for far, far_kv in beyond_transformers[level]:
                queue.append((far, base_kv if far_kv is None else _nominal_kv(case, far_kv)))
            last_queue.extend((far, base_kv) for far in beyond_switches[level])

    search_from([(level_of[bus], kv) for bus, kv in source_kv.items()])
    for start in fallback_starts:
        search_from([start])
    return rated_kv


def _line_kv(record: Fields) -> float:
    """Return the line-to-line voltage that the rating of a winding, load, generator or capacitor implies."""
    is_line_to_neutral = len(record["phases"]) == 1 and record["neutral"] not in PHASES
    return float(record["kv"] * ROOT_3 if is_line_to_neutral else record["kv"])


def _nominal_kv(case: DssCase, kv: float) -> float:
    """Round a voltage to a base that the script lists, or else to the usual digits: 0.208, 4.16 and 12.47."""
    close_bases = [base for base in case.script.voltage_bases if abs(kv / base - 1) < _BASE_TOLERANCE]
    if close_bases:
        return min(close_bases, key=lambda base: abs(base - kv))
    return round_significant(kv, digits=3 if kv < 10 else 4)


def _bases_agree(first_kv: float, second_kv: float) -> bool:
    return max(first_kv, second_kv) <= MAX_BASE_RATIO * min(first_kv, second_kv)


def _drop_ties_between_levels(case: DssCase) -> None:
    unwanted = []
    for switch, element in zip(case.tables["switches"], case.elements_behind["switches"], strict=True):
        if not _bases_agree(case.base_kv[switch["from_bus"]], case.base_kv[switch["to_bus"]]):
            case.remark("ignored", "open lines between different voltages", element)
            unwanted.append(switch)
    case.remove("switches", unwanted)
