"""Verdicts as JUnit XML, which CI servers show."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .verdicts import Verdict

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")

# Each count of a suite, with the path of the elements that it counts.
_COUNTS = {"tests": "testcase", "failures": "*/failure", "errors": "*/error", "skipped": "*/skipped"}


class Suite(NamedTuple):
    """One run. `error` is why it could not be finished."""

    name: str
    verdicts: Sequence[Verdict]
    wall_s: float = 0.0
    error: str | None = None


def junit(suites: Iterable[Suite]) -> str:
    """Return the XML document. Each expectation is a test case, and one that was not reached is skipped."""
    root = Element("testsuites", name="gridloop")
    totals = dict.fromkeys(_COUNTS, 0)
    for name, verdicts, wall_s, error in suites:
        suite = SubElement(root, "testsuite", name=name, time=f"{wall_s:.3f}")
        if error or not verdicts:
            case = SubElement(suite, "testcase", classname=name, name="the run ends")
            if error:
                SubElement(case, "error", message=error.partition("\n")[0]).text = error
        for verdict in verdicts:
            case = SubElement(suite, "testcase", classname=name, name=verdict.name)
            if verdict.passed is None:
                SubElement(case, "skipped", message=verdict.detail)
            elif not verdict.passed:
                SubElement(case, "failure", message=verdict.detail).text = verdict.explain()
        for key, path in _COUNTS.items():
            count = len(suite.findall(path))
            suite.set(key, str(count))
            totals[key] += count
    root.attrib |= {key: str(count) for key, count in totals.items()}
    indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_IN_XML.sub("\ufffd", tostring(root, "unicode")) + "\n"
