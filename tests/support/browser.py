"""Debian's Chromium, kept off the network."""

import shutil
from contextlib import contextmanager

import pytest
from support.tools import require_tools

PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1200, "height": 820}
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def open_page(size):
    """A page with `errors` and `requests`, which list what it threw and what it asked for."""
    require_tools("chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)
        page = browser.new_page(viewport=size)
        page.set_default_timeout(60_000)
        page.errors, page.requests = [], []
        page.on("pageerror", lambda error: page.errors.append(error))
        page.on("request", lambda request: page.requests.append(request.url))
        yield page
        browser.close()


def fits_its_width(page):
    return page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")
