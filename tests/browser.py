"""The machine's Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager
from urllib.parse import urljoin

from tests.outside import missing

OFFLINE = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"
MARKUP = "</script><img src=x><b>&amp;\"'"
PHONE, DESKTOP = {"width": 340, "height": 740}, {"width": 1440, "height": 900}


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
    context = browser.new_context(**{"viewport": DESKTOP} | options)
    page, faults, home = context.new_page(), [], urljoin(url, "/" if url.startswith("http") else "")
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: request.url.startswith(home) or faults.append(request.url))
    try:
        page.goto(url)
        yield page
    finally:
        context.close()
        assert not faults, faults


def too_wide(page):
    """Whatever would have to be scrolled sideways."""
    wide = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.innerText.slice(0, 40))"
    return page.eval_on_selector_all("html, body, .scroll, .tiles, #rows", wide)


def poll_now(page):
    page.evaluate("dispatchEvent(new Event('visibilitychange'))")
