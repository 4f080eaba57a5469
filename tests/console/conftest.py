"""Chromium. Any error in its console fails the test."""

import pytest
from playwright.sync_api import expect

from support.console import chromium
from support.programs import PATIENCE_S

expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Gives a function that opens a link. Its attribute `allowed` lists what the browser may complain of."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(1000 * PATIENCE_S)
    errors = []

    def on_console_message(message):
        if message.type in ("error", "warning"):
            errors.append(message.text)

    def on_request(request):
        if not request.url.startswith("http://127.0.0.1:"):
            errors.append(request.url)

    context.on("console", on_console_message)
    context.on("weberror", lambda error: errors.append(error.error.stack))
    context.on("request", on_request)

    def open_page(link):
        page = context.new_page()
        page.goto(link)
        return page

    open_page.allowed = ()
    yield open_page
    context.close()
    assert [error for error in errors if not any(text in error for text in open_page.allowed)] == []
