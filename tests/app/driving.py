"""Starting `mse app` and working its page in Chromium. The benchmark and the manual use it too."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
WIDE, NARROW = {"width": 1280, "height": 900}, {"width": 390, "height": 740}
PATIENCE = 300_000  # milliseconds; a first run compiles


@contextmanager
def served(program=("-m", "mse"), stderr=None, **environment):
    """The address of a running `mse app`, and its process."""
    line = [sys.executable, *program, "app", "--no-browser"]
    with subprocess.Popen(
        line,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        env=os.environ | environment,
        start_new_session=True,
    ) as process:
        try:
            yield re.search(r"http://\S+", process.stdout.readline())[0], process
        finally:
            process.terminate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
        try:
            yield browser
        finally:
            browser.close()


def reach(page, *states):
    """Wait until the page is in one of `states`, with its figures loaded."""
    ends = () if "closed" in states else ("full", "faulty", "failed", "closed")  # no use waiting
    wanted = ", ".join(f"body[data-state={state}]" for state in (*states, *ends))
    state = page.wait_for_selector(wanted, timeout=PATIENCE).get_attribute("data-state")
    assert state in states, page.inner_text("#answer")
    page.evaluate("Promise.allSettled([...document.images].map(image => image.decode()))")


def upload(page, table, name, content):
    page.set_input_files(f"#{table}-file", {"name": name, "mimeType": "", "buffer": content})
    page.locator(f"#{table}-name", has_text=name).wait_for()


def choose(page, species="harbour-porpoise", objective="ospar"):
    """The two choices that a user's own data need."""
    page.select_option("#species", species)
    page.check(f"[name=objective][value={objective}]")


def overflowing(page):
    """Whatever is wider than its box, or reaches beyond the screen."""
    return page.evaluate(
        """[...document.querySelectorAll("html, header *, main *")]
            .filter((one) => one.offsetWidth && !one.matches("textarea, input, select, h1"))
            .filter((one) => one.scrollWidth > one.clientWidth + 1 && one.clientWidth
                || one.getBoundingClientRect().right > innerWidth + 1)
            .map((one) => one.outerHTML.slice(0, 100))"""
    )
