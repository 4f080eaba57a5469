"""A RAW file cut into its sections and records."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field

from ...errors import InputError
from ..builder import parse_number
from . import layouts
from .records import Line, Row, split_line

_BUS_RECORD = re.compile(r"""\s*-?\d+[\s,]+(['"]).*\1[\s,]+[\d.eE+]*[\s,]+[1-4]\b""")
_SYSTEM_WIDE = re.compile(r"\s*(GENERAL|GAUSS|NEWTON|ADJUST|TYSL|SOLVER|RATING)\s*,", re.IGNORECASE)
_END_OF_SYSTEM_WIDE = re.compile(r"\s*0\s*/.*SYSTEM.WIDE", re.IGNORECASE)
_VERSION_IN_COMMENT = re.compile(r"PSS\S{0,5}E[- ](\d\d)\b", re.IGNORECASE)

_TITLE_LINES = 2
_MAX_PARTS_OF_A_DC_LINE = 100
# From version 34, a line of an impedance correction table has up to six points, of three values each.
_VALUES_IN_A_POINT = 3
_VALUES_IN_A_FULL_LINE = 6 * _VALUES_IN_A_POINT
_GNE_VALUES_IN_A_LINE = 10
_MAX_GNE_VALUES = 10_000


@dataclass
class RawRecord:
    """One record: its first line, and its further lines by what they describe, such as `winding`."""

    head: Row
    parts: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))


class RawDeck:
    """The case identification data of a RAW file, and the records of each of its sections.

    If the file ends without `Q` before its transformers, `first_missing_section` names where.
    """

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        numbered_lines = enumerate(text.split("\n"), 1)
        self._lines = [(number, line) for number, line in numbered_lines if not line.lstrip().startswith("@!")]
        self._position = 0
        self._has_met_q = False
        first = self._next_line()
        if first is None:
            raise InputError("the file is empty", file)
        if first.values[0].startswith("{"):
            raise InputError("this is RAWX, which is not read; save the case as RAW", file, first.number)
        header = Row(first, ["IC", "SBASE", "REV", "XFRRAT", "NXFRAT", "BASFRQ"], "case identification", file)
        header.integer("IC", 0, among=range(2))  # read only to refuse a file that is not RAW
        self.base_mva = header.above_zero("SBASE", 100)
        self.frequency_hz = header.number("BASFRQ", 0) or 60.0
        self.titles = self._read_titles()
        self._skip_system_wide_data()
        self.version = self._find_version(header, first.comment or "")
        self._fields = layouts.fields(self.version)
        self.sections: dict[str, list[RawRecord]] = defaultdict(list)
        self.first_missing_section: str | None = None
        self._read_sections()

    def rows(self, section: str) -> list[Row]:
        """Return the first line of each record of a section."""
        return [entry.head for entry in self.sections[section]]

    def _next_line(self) -> Line | None:
        """Consume and return the next line that has values, or None at `Q` and at the end."""
        while self._position < len(self._lines) and not self._has_met_q:
            number, text = self._lines[self._position]
            self._position += 1
            line = split_line(text, self.file, number)
            if line.values:
                self._has_met_q = line.values in (["Q"], ["q"])
                return None if self._has_met_q else line
        return None

    def _peek_line(self) -> Line | None:
        position = self._position
        has_met_q = self._has_met_q
        line = self._next_line()
        self._position = position
        self._has_met_q = has_met_q
        return line

    def _read_titles(self) -> list[str]:
        """Read the two title lines, or fewer if the data start sooner."""
        titles: list[str] = []
        for _, text in self._lines[self._position :]:
            is_data = _BUS_RECORD.match(text) or _SYSTEM_WIDE.match(text) or _END_OF_SYSTEM_WIDE.match(text)
            if is_data or (len(titles) >= _TITLE_LINES and text.strip()):
                break
            titles.append(text.strip())
        self._position += len(titles)
        return [title for title in titles if title]

    def _skip_system_wide_data(self) -> None:
        """Skip the system-wide data, which only steer PSS/E's own solvers."""
        while line := self._peek_line():
            if _ends_section(line):
                self._next_line()
                return
            if not _SYSTEM_WIDE.match(line.values[0] + ","):
                return
            self._next_line()

    def _find_version(self, header: Row, comment: str) -> int:
        """Return the file's version. Up to version 30 it may be stated only in a comment, or not at all."""
        version = header.integer("REV", 0)
        in_comment = _VERSION_IN_COMMENT.search(comment)
        if not version and in_comment:
            version = int(in_comment[1])
        if not version:
            # Up to version 30, a bus record has two shunt values, so its eighth value is a zone and not a voltage.
            first_bus = self._peek_line()
            values = first_bus.values if first_bus else []
            version = 30 if len(values) in (10, 11) and "." not in values[7] else 33
        if version not in layouts.VERSIONS:
            raise header.error(f"version {version} is not read; save the case as version 30 to 35")
        return version

    def _read_sections(self) -> None:
        order = layouts.sections(self.version)
        last_comment = ""
        for index, section in enumerate(order):
            following = self._peek_line()
            if following is None:
                if not self._has_met_q and index <= order.index("transformer"):
                    self.first_missing_section = section
                return
            # Some writers of version 34 leave this section out.
            transformers_follow = "BEGIN TRANSFORMER" in last_comment and not _ends_section(following)
            if section == "system switching device" and transformers_follow:
                continue
            last_comment = self._read_records(section, self.sections[section])
        while line := self._next_line():
            if not _ends_section(line):
                cause = (
                    f"data after the last section of version {self.version}; is the version on the first line right?"
                )
                raise InputError(cause, self.file, line.number)

    def _read_records(self, record_type: str, entries: list[RawRecord]) -> str:
        """Read records into `entries` up to the line that ends them, and return that line's comment in upper case."""
        while line := self._next_line():
            if _ends_section(line):
                return (line.comment or "").upper()
            entry = RawRecord(self._row(line, record_type))
            entries.append(entry)
            self._read_further_lines(record_type, entry)
        if entries and not self._has_met_q:
            raise entries[-1].head.error("the file ends here, with no 0 to close the section; is it cut short?")
        return ""

    def _row(self, line: Line, record_type: str) -> Row:
        return Row(line, self._fields.get(record_type, []), f"{record_type} data", self.file)

    def _read_part(self, entry: RawRecord, part: str, count: int = 1) -> None:
        """Read `count` further lines of a record, which describe this part of it."""
        record_type = entry.head.category.removesuffix(" data")
        for _ in range(count):
            line = self._next_line()
            if line is None:
                raise entry.head.error(f"the file ends before this record's {part} line")
            entry.parts[part].append(self._row(line, f"{record_type} {part}"))

    def _read_further_lines(self, record_type: str, entry: RawRecord) -> None:
        head = entry.head
        if record_type == "transformer":
            self._read_part(entry, "impedance")
            self._read_part(entry, "winding", count=3 if head.integer("K", 0) else 2)
        elif record_type in ("two-terminal DC", "VSC"):
            self._read_part(entry, "converter", count=2)
        elif record_type == "multi-terminal DC":
            for part, count_field in (("converter", "NCONV"), ("bus", "NDCBS"), ("link", "NDCLN")):
                self._read_part(entry, part, count=head.integer(count_field, among=range(_MAX_PARTS_OF_A_DC_LINE + 1)))
        elif record_type == "impedance correction" and self.version >= 34:
            self._read_correction_points(entry)
        elif record_type == "GNE":
            self._skip_gne(entry)
        elif record_type == "substation":
            for part in ("node", "switching device", "terminal"):
                inner_entries: list[RawRecord] = []
                self._read_records(f"substation {part}", inner_entries)
                entry.parts[part] = [inner.head for inner in inner_entries]

    def _read_correction_points(self, entry: RawRecord) -> None:
        """Read the further lines of a table, which goes on after a full line unless that ends in a point of zeros."""
        values = entry.head.values[1:]
        while len(values) >= _VALUES_IN_A_FULL_LINE and any(map(parse_number, values[-2:])):
            line = self._peek_line()
            if line is None or len(line.values) % _VALUES_IN_A_POINT:
                return
            self._read_part(entry, "points")
            values = line.values

    def _skip_gne(self, entry: RawRecord) -> None:
        """Skip the further lines of a GNE device. They are counted, because they can start with a zero."""
        after_buses = entry.head.values[3 + entry.head.integer("NTERM", 1, among=range(10)) :]
        counts = [parse_number(value) for value in after_buses[:3]]
        if not all(0 <= count <= _MAX_GNE_VALUES for count in counts):
            raise entry.head.error("NREAL, NINTG and NCHAR should be counts")
        line_count = sum(math.ceil(count / _GNE_VALUES_IN_A_LINE) for count in counts)
        if len(after_buses) <= 3:
            line_count += 1  # the status, owner and metered end have a line of their own
        self._read_part(entry, "values", line_count)
        # Counts are often wrong in files that were put together by hand, but a record has two names and then a number.
        while line := self._peek_line():
            third_is_number = len(line.values) > 2 and not math.isnan(parse_number(line.values[2]))
            if _ends_section(line) or third_is_number:
                return
            self._next_line()


def _ends_section(line: Line) -> bool:
    return line.values[0] == "0"
