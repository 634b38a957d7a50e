"""A server on loopback, and Chromium to drive it. The frame-rate benchmark uses these too."""

import contextlib
import io
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).parents[2]
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
LAPTOP = {"width": 1366, "height": 768}
PATIENCE = 180_000  # milliseconds, enough to compile on a busy machine

_NOT_LOOPBACK = re.compile(r"^(http|ws)s?://(?!(127\.0\.0\.1|localhost)[:/])")


@contextlib.contextmanager
def running(*arguments, **environment):
    """Run Python until the block ends. Gives the address that it prints, the process, and its log file."""
    with tempfile.TemporaryFile("a+") as log:
        variables = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1", **environment}
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=ROOT,
            env=variables,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        )
        try:
            found = next(filter(None, (re.search(r"http://[\w.:/]+", line) for line in process.stdout)), None)
            assert found, read_log(log)
            yield found[0], process, log
        finally:
            process.send_signal(signal.SIGINT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(30)
            process.kill()
            process.communicate()


def read_log(log):
    log.seek(0)
    return log.read()


def wait_for_port(port):
    """`solara run` prints its address before it listens."""
    for _ in range(PATIENCE // 100):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.1)


def serving(*scenarios, **environment):
    return running("-m", "epimesa", "app", "--port", "0", "--no-open", *scenarios, **environment)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


class Tab:
    """A page as a user sees it. `problems` has its console errors, and requests that tried to leave loopback."""

    def __init__(self, context, address):
        self.page, self.problems = context.new_page(), []
        page = self.page
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("websocket", lambda each: _NOT_LOOPBACK.match(each.url) and self.problems.append(each.url))
        page.route(_NOT_LOOPBACK, lambda route: (self.problems.append(route.request.url), route.abort()))
        page.goto(address)

    def __call__(self, selector):
        return self.page.locator(selector)

    def button(self, name):
        return self("button").filter(has_text=re.compile(rf"^\s*{re.escape(name)}\s*$", re.IGNORECASE))

    def press(self, name):
        self.button(name).first.click()

    def entry(self, name):
        return self(f'[data-entry="{name}"] label :is(input, select)')

    def type(self, name, text):
        self.entry(name).fill(text)
        self.entry(name).press("Enter")

    def open(self, title):
        self.press("Gallery")
        self(".em-card").filter(has=self.page.get_by_role("heading", name=title, exact=True)).locator(
            ".main"
        ).click()
        self(".em-stage:not(.stale)").wait_for()

    def wait_until_idle(self):
        self(".em-ticker:not([data-waiting])").wait_for(state="attached")

    def counts(self):
        """The legend's, by state."""
        entries = self(".em-curves .em-legend button:has(b)")
        pairs = entries.evaluate_all(
            "all => all.map(each => [each.dataset.state, each.lastElementChild.textContent])"
        )
        return {state: int(count.replace(",", "")) for state, count in pairs}

    def shape(self, picture, name):
        return self(f'[data-picture="{picture}"] [data-name="{name}"]')

    def download(self, name):
        with self.page.expect_download() as waiting:
            self.press(name)
        return Path(waiting.value.path()).read_bytes()

    def pixels_of(self, selector, colour):
        """How many pixels of an element have about this colour on the screen."""
        pixels = np.asarray(Image.open(io.BytesIO(self(selector).first.screenshot())).convert("RGB"), int)
        return int((np.abs(pixels - list(bytes.fromhex(colour[1:]))).max(axis=2) < 30).sum())
