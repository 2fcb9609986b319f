"""One browser for all these tests. A script error or a breach of the page's policy fails any."""

import shutil

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.support.supervised import log_on, running, venue  # noqa: F401

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=path, args=FLAGS)
        except Error:
            if path:
                raise
            pytest.skip(f"none of {', '.join(BROWSERS)} is on PATH, and Playwright has no browser")
        yield launched


@pytest.fixture
def page(browser):
    problems = []

    def note(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            problems.append(message.text)

    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.on("console", note)
        context.on("weberror", lambda failure: problems.append(failure.error.stack))
        context.on("dialog", lambda dialog: problems.append(f"a script ran: {dialog.message}"))
        context.add_init_script("if (location.host) localStorage.operator ??= 'Operator 1'")
        yield context.new_page()
    assert problems == []


@pytest.fixture
def show(page, venue):  # noqa: F811
    """Opens a view, such as `mistrades?trade=1`."""

    def show(view):
        joint = "&" if "?" in view else "?"
        token = f"{joint}token={venue.token}" if page.url == "about:blank" else ""
        page.goto(f"{venue.url}/#/{view}{token}")
        return page

    return show
