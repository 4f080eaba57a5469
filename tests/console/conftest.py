"""Chromium. Any error in its console fails the test."""

import pytest
from playwright.sync_api import expect

from support.console import chromium

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens a link. What the browser may complain of is in `allowed`."""
    context, errors = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
    context.on("weberror", lambda error: errors.append(error.error.stack))
    context.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or errors.append(request.url))

    def page_at(link):
        page = context.new_page()
        page.goto(link)
        return page

    page_at.allowed = ()
    yield page_at
    context.close()
    assert [error for error in errors if not any(each in error for each in page_at.allowed)] == []
