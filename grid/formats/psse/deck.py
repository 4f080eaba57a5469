"""A RAW file cut into its sections and records."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field

from ...errors import InputError
from ..builder import to_number
from . import layouts
from .records import Line, Row, split

_BUS_RECORD = re.compile(r"""\s*-?\d+[\s,]+(['"]).*\1[\s,]+[\d.eE+]*[\s,]+[1-4]\b""")
_SYSTEM_WIDE = re.compile(r"\s*(GENERAL|GAUSS|NEWTON|ADJUST|TYSL|SOLVER|RATING)\s*,", re.IGNORECASE)
_END_OF_SYSTEM_WIDE = re.compile(r"\s*0\s*/.*SYSTEM.WIDE", re.IGNORECASE)


@dataclass
class Entry:
    """A record's first line, and its further lines by what they are."""

    head: Row
    parts: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))


class Deck:
    """`cut_short` names the first section that is missing, if the file ends without `Q` before its transformers."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self._lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("@!")]
        self._at, self._closed = 0, False
        if (first := self._next()) is None:
            raise InputError("the file is empty", file)
        if first.values[0].startswith("{"):
            raise InputError("this is RAWX, which is not read; save the case as RAW", file, first.number)
        header = Row(first, ["IC", "SBASE", "REV", "XFRRAT", "NXFRAT", "BASFRQ"], "case identification", file)
        header.whole("IC", 0, range(2))
        self.base_mva, self.frequency_hz = header.above_zero("SBASE", 100), header.number("BASFRQ", 0) or 60.0
        self.titles = self._titles()
        self.version = self._version(header, first.comment or "")
        self._fields = layouts.fields(self.version)
        self.sections: dict[str, list[Entry]] = defaultdict(list)
        self.cut_short: str | None = None
        self._read_sections()

    def rows(self, section: str) -> list[Row]:
        return [entry.head for entry in self.sections[section]]

    def _next(self) -> Line | None:
        """The next line that has values, or None at `Q` and at the end."""
        while self._at < len(self._lines) and not self._closed:
            number, text = self._lines[self._at]
            self._at += 1
            if (line := split(text, self.file, number)).values:
                self._closed = line.values[0] in ("Q", "q") and len(line.values) == 1
                return None if self._closed else line
        return None

    def _peek(self) -> Line | None:
        at, closed, line = self._at, self._closed, self._next()
        self._at, self._closed = at, closed
        return line

    def _titles(self) -> list[str]:
        """Two lines, unless the data start sooner. Then the system-wide data, which only steer PSS/E's own solvers."""
        titles: list[str] = []
        for _, text in self._lines[self._at :]:
            starts = _BUS_RECORD.match(text) or _SYSTEM_WIDE.match(text) or _END_OF_SYSTEM_WIDE.match(text)
            if starts or (len(titles) >= 2 and text.strip()):
                break
            titles.append(text.strip())
        self._at += len(titles)
        while (line := self._peek()) and (line.values[0] == "0" or _SYSTEM_WIDE.match(line.values[0] + ",")):
            self._next()
            if line.values[0] == "0":
                break
        return [title for title in titles if title]

    def _version(self, header: Row, comment: str) -> int:
        """Up to version 30 it may be stated only in a comment, or not at all. Those have two shunt values in a bus."""
        named = re.search(r"PSS\S{0,5}E[- ](\d\d)\b", comment, re.IGNORECASE)
        if not (version := header.whole("REV", 0) or (int(named[1]) if named else 0)):
            values = first.values if (first := self._peek()) else []
            version = 30 if len(values) in (10, 11) and "." not in values[7] else 33
        if version not in layouts.VERSIONS:
            raise header.error(f"version {version} is not read; save the case as version 30 to 35")
        return version

    def _read_sections(self) -> None:
        order, after = layouts.sections(self.version), ""
        for position, section in enumerate(order):
            following = self._peek()
            if following is None:
                if not self._closed and position <= order.index("transformer"):
                    self.cut_short = section
                return
            # Some writers of version 34 leave this section out.
            if section == "system switching device" and "BEGIN TRANSFORMER" in after and following.values[0] != "0":
                continue
            after = self._until_zero(section, self.sections[section])
        while line := self._next():
            if line.values[0] != "0":
                cause = (
                    f"data after the last section of version {self.version}; is the version on the first line right?"
                )
                raise InputError(cause, self.file, line.number)

    def _until_zero(self, record: str, entries: list[Entry]) -> str:
        """Read records up to the line that ends them, and return its comment."""
        while line := self._next():
            if line.values[0] == "0":
                return (line.comment or "").upper()
            entries.append(entry := Entry(self._row(line, record)))
            self._continue(record, entry)
        if entries and not self._closed:
            raise entries[-1].head.error("the file ends here, with no 0 to close the section; is it cut short?")
        return ""

    def _row(self, line: Line, record: str) -> Row:
        return Row(line, self._fields.get(record, []), f"{record} data", self.file)

    def _take(self, entry: Entry, part: str, count: int = 1) -> None:
        for _ in range(count):
            if (line := self._next()) is None:
                raise entry.head.error(f"the file ends before this record's {part} line")
            entry.parts[part].append(self._row(line, f"{entry.head.what.removesuffix(' data')} {part}"))

    def _continue(self, record: str, entry: Entry) -> None:
        head = entry.head
        if record == "transformer":
            self._take(entry, "impedance")
            self._take(entry, "winding", 3 if head.whole("K", 0) else 2)
        elif record in ("two-terminal DC", "VSC"):
            self._take(entry, "converter", 2)
        elif record == "multi-terminal DC":
            for part, count in (("converter", "NCONV"), ("bus", "NDCBS"), ("link", "NDCLN")):
                self._take(entry, part, head.whole(count, among=range(101)))
        elif record == "impedance correction" and self.version >= 34:
            # Six points fill a line, and a point of zeros ends the table.
            last = head.values[1:]
            while (
                len(last) >= 18
                and any(map(to_number, last[-2:]))
                and (line := self._peek())
                and len(line.values) % 3 == 0
            ):
                self._take(entry, "points")
                last = line.values
        elif record == "GNE":
            self._skip_gne(entry)
        elif record == "substation":
            for part in ("node", "switching device", "terminal"):
                inner: list[Entry] = []
                self._until_zero(f"substation {part}", inner)
                entry.parts[part] = [each.head for each in inner]

    def _skip_gne(self, entry: Entry) -> None:
        """Its lines can start with a zero, so they are counted. Status, owner and metered end may have their own."""
        rest = entry.head.values[3 + entry.head.whole("NTERM", 1, range(10)) :]
        counts = [to_number(value) for value in rest[:3]]
        if not all(0 <= count <= 10_000 for count in counts):
            raise entry.head.error("NREAL, NINTG and NCHAR should be counts")
        self._take(entry, "values", (len(rest) <= 3) + sum(math.ceil(count / 10) for count in counts))
        # Counts are often wrong in files that were put together by hand, but a record starts with two names.
        while (line := self._peek()) and line.values[0] != "0" and math.isnan(to_number("".join(line.values[2:3]))):
            self._next()
