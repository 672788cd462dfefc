"""A real Chromium, which records a page's errors and every request that it makes."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def chromium():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def opened(browser, path, width=1200, also=()):
    """On leaving, the page must have logged nothing, opened no dialog and asked for no other file."""
    page, faults = browser.new_page(viewport={"width": width, "height": 800}), []
    allowed = [each.as_uri() for each in (path, *also)]
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url in allowed or faults.append(request.url))
    page.goto(path.as_uri())
    try:
        yield page
    finally:
        page.close()
        assert not faults


def drawn(page):
    page.wait_for_selector("body[data-ready=drawn]")
    return page


def texts(page, selector):
    return [text.strip() for text in page.locator(f"{selector} >> visible=true").all_inner_texts()]


def choose(page, select, label):
    page.select_option(select, label=label)
    drawn(page)


def cut_off(page, within="body"):
    """The cells whose text does not lie wholly inside the page's margin and their own box."""
    return page.evaluate(
        """(cells) => [...document.querySelectorAll(cells)].filter((cell) => cell.offsetParent).filter((cell) =>
            cell.getBoundingClientRect().right > innerWidth - 13 || cell.scrollWidth > cell.offsetWidth + 1
        ).map((cell) => cell.textContent)""",
        f":is({within}) :is(td, th, dd)",
    )
