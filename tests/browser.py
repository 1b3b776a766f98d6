"""Chromium, driven by Playwright: the build that `./run test` fetched on Ubuntu, or else the system's."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@contextmanager
def chromium():
    own = Path(__file__).parents[1].glob(".venv/share/browsers/chromium*/*/*headless[-_]shell")
    if not (program := max(own, default=None) or shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@contextmanager
def visiting(browser, address, width=1200):
    """The page may log no error, and ask for nothing from anywhere else."""
    page, errors, requests = browser.new_page(viewport={"width": width, "height": 900}), [], []
    page.set_default_timeout(90_000)
    page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith((address.split("?")[0], "data:"))] == []


def point_at_link(page, name):
    """With the mouse, at the middle of that direction's half of the line."""
    page.locator(".map").scroll_into_view_if_needed()
    place = page.get_by_label(name, exact=True).evaluate(
        """(line) => {
            const at = line.getPointAtLength(line.getTotalLength() * 0.6).matrixTransform(line.getScreenCTM());
            return [at.x, at.y];
        }"""
    )
    page.mouse.move(*place)
    return place
