"""The `testbed` fixture. pytest loads this file in every run, so it imports the rest only when a test asks for it."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .testbed.testbed import Testbed

LAST_ENTRIES = 40
_BEDS = pytest.StashKey[list["Testbed"]]()


@pytest.fixture
def testbed(request: pytest.FixtureRequest) -> Iterator[Callable[..., Testbed]]:
    """`testbed("nine-bus", ...)` starts a gridloop Testbed on free ports, which is checked and ended with the test."""
    from .testbed.testbed import Testbed

    beds = request.node.stash.setdefault(_BEDS, [])

    def start(*arguments: Any, **keys: Any) -> Testbed:
        __tracebackhide__ = True
        beds.append(bed := Testbed(*arguments, **keys).__enter__())
        stack.callback(bed.close)
        return bed

    with ExitStack() as stack:
        yield start
    beds.clear()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    """An expectation that fails beside a test fails the test itself, and not its teardown. A failure shows the log."""
    __tracebackhide__ = True
    try:
        result = yield
        for bed in item.stash.get(_BEDS, ()):
            bed.verify()
    except (Exception, pytest.fail.Exception) as error:
        for bed in item.stash.get(_BEDS, ()):
            bed.keep_failure(error)
            lines = [f"{t:7.2f} s  {source:<10}{text}" for t, source, text in list(bed.log)[-LAST_ENTRIES:]]
            item.add_report_section("call", "gridloop log", "\n".join(lines))
        raise
    return result
