"""The `testbed` fixture. pytest loads this file in every run, so it imports the rest only when a test asks for it."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .testbed.testbed import Testbed

SHOWN_LOG_ENTRIES = 40
_BEDS = pytest.StashKey[list["Testbed"]]()


@pytest.fixture
def testbed(request: pytest.FixtureRequest) -> Iterator[Callable[..., Testbed]]:
    """Start a gridloop Testbed on free ports with `testbed("nine-bus", ...)`. It is checked and ended with the test."""
    from .testbed.testbed import Testbed

    beds = request.node.stash.setdefault(_BEDS, [])

    def start(*arguments: Any, **keys: Any) -> Testbed:
        __tracebackhide__ = True
        bed = Testbed(*arguments, **keys).__enter__()
        beds.append(bed)
        stack.callback(bed.close)
        return bed

    with ExitStack() as stack:
        yield start
    beds.clear()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    """Verify each testbed at the end of its test, and add its log to the report of a failure.

    An expectation that fails beside a test thus fails the test itself, and not its teardown.
    """
    __tracebackhide__ = True
    try:
        result = yield
        for bed in item.stash.get(_BEDS, ()):
            bed.verify()
    except (Exception, pytest.fail.Exception) as error:
        for bed in item.stash.get(_BEDS, ()):
            bed.save_on_failure(error)
            lines = [f"{t:7.2f} s  {source:<10}{text}" for t, source, text in list(bed.log)[-SHOWN_LOG_ENTRIES:]]
            item.add_report_section("call", "gridloop log", "\n".join(lines))
        raise
    return result
