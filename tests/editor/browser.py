"""Headless Chromium on the editor's page, for the tests and the benchmarks."""

import os
import shutil
import threading
from contextlib import contextmanager

import pytest

from refrac_fast.editor.server import Server


@pytest.fixture(scope="module")
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    names = (os.environ.get("REFRAC_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("there is no Chromium; install it, or name it in REFRAC_CHROMIUM")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@contextmanager
def serving(api):
    server = Server(api)
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


class Tab:
    """The page as a user works it. Script errors and requests to other hosts fail the test."""

    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def script(self, body, argument=None):
        """Runs with the page's own `state` and `view`, and `load` for its other modules."""
        return self.page.evaluate(
            """async (argument) => {
                const load = (name) => import(new URL(name, document.querySelector("script").src));
                const [{ state }, { view }] = [await load("state.js"), await load("view.js")];"""
            + body
            + "}",
            argument,
        )

    def picks(self, phase=None):
        return {pick["index"]: pick for pick in self.script("return state.picks") if phase in (None, pick["phase"])}

    def pixel(self, index, time_s):
        column, row = self.script("return view.pixel(...argument)", [index, float(time_s)])
        corner = self.page.locator("#section").bounding_box()
        return corner["x"] + column, corner["y"] + row

    def click(self, index, time_s, **options):
        self.page.mouse.click(*self.pixel(index, time_s), **options)
        self.settle()

    def drag(self, start, end, **options):
        self.page.mouse.move(*self.pixel(*start))
        self.page.mouse.down(**options)
        self.page.mouse.move(*self.pixel(*end), steps=3)
        self.page.mouse.up(**options)
        self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def fill(self, name, value):
        self.page.fill(f"#{name}", str(value))
        self.press("Enter")

    def text(self, name):
        return self.page.inner_text(f"#{name}")


@contextmanager
def tab_on(browser, address, width=1400, height=800):
    page = browser.new_page(viewport={"width": width, "height": height})
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(address.partition("?")[0]) or faults.append(request))
    try:
        page.goto(address)
        tab = Tab(page)
        tab.settle()
        yield tab
        assert not faults
    finally:
        page.close()
