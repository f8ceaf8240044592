"""The machine's Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager

from tests.outside import missing

OFFLINE = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        missing("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE.split())


@contextmanager
def visit(browser, url, **options):
    """A page that may raise no error, break no content policy, and request nothing from elsewhere."""
    context = browser.new_context(**{"viewport": {"width": 1440, "height": 900}} | options)
    page, faults, home = context.new_page(), [], url.partition("#")[0]
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: request.url.startswith(home) or faults.append(request.url))
    try:
        page.goto(url)
        yield page
    finally:
        context.close()
        assert not faults, faults
