"""Frames a second in Chromium, with 30,000 agents on the torus and their curves. It needs the `test` extra.

Playwright has every message of a page copied to it, which costs about as much as drawing the frame. So Chromium is
driven here through its own debugging port, with nothing reported.
"""

import contextlib
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import psutil
import requests

from benchmarks.harness import Figure

_REPEATS = 3
_SECONDS_TO_WAIT = 600
_HELPERS = """
    const find = (selector) => document.querySelector(selector);
    const press = (name) => [...document.querySelectorAll("button")].find((b) => b.textContent.trim() === name).click();
    const until = async (test) => { while (!test()) await new Promise((done) => setTimeout(done, 200)); };
    const isAt = (t) => find(".clock")?.textContent.includes(`t = ${t} `) && !find(".em-ticker[data-waiting]");
"""
_RESET = """
    await until(() => find(".em-stage:not(.stale)"));
    const speed = find('[data-entry="speed"] select');
    speed.value = "30 steps/s";  // a frame for each step, and the most frames there are
    speed.dispatchEvent(new Event("change"));
    press("Reset");
    await until(() => isAt(0));
    return find('[data-picture="torus"] figcaption').textContent;
"""
# Gives the times of the browser's paints by which both the agents and the curves had been drawn anew.
_PLAY = """
    const drawn = () => [
        find('[data-name="people"]').getAttribute("href"),
        find('[data-picture="curves"] [data-name="I"]').getAttribute("d"),
    ];
    let last = drawn(), paints = [];
    const observer = new MutationObserver(() => requestAnimationFrame(() => {
        const now = drawn();
        if (now.every((each, k) => each !== last[k])) {
            paints.push(performance.now());
            last = now;
        }
    }));
    observer.observe(find(".em-stage"), { subtree: true, attributeFilter: ["href", "d"] });
    press("Play");
    await until(() => isAt(100));
    observer.disconnect();
    return paints;
"""


def run() -> Iterator[Figure]:
    from tests.app.browser import serving

    with serving("teleport") as (address, process, _), _page(address) as (evaluate, browser):
        rates, server_costs, browser_costs = [], [], []
        for _ in range(1 + _REPEATS):  # the first may compile
            assert "30,000 people" in evaluate(_RESET)
            server, parts = [psutil.Process(process.pid)], [browser, *browser.children(recursive=True)]
            server_before, browser_before = _cpu_seconds(server), _cpu_seconds(parts)
            paints = evaluate(_PLAY)
            rates.append(1000 * (len(paints) - 1) / (paints[-1] - paints[0]))
            server_costs.append(1000 * (_cpu_seconds(server) - server_before) / len(paints))
            browser_costs.append(1000 * (_cpu_seconds(parts) - browser_before) / len(paints))
    yield Figure(
        "The app with 30,000 agents on the torus, curves included, wall time",
        statistics.median(rates[1:]),
        "frames/s",
        at_least=25,
        detail=f"each takes {statistics.median(server_costs[1:]):.0f} ms of CPU in the server "
        f"and {statistics.median(browser_costs[1:]):.0f} ms in the browser",
    )


@contextlib.contextmanager
def _page(address: str) -> Iterator[tuple[Callable[[str], Any], psutil.Process]]:
    """Gives a function that runs a script in the page, and the browser's process."""
    from websockets.sync.client import connect

    from tests.app.browser import LAPTOP

    with _chromium() as (browser, port):
        with requests.Session() as session:
            session.trust_env = False  # no proxy
            tab = session.put(f"http://127.0.0.1:{port}/json/new", timeout=_SECONDS_TO_WAIT).json()
        with connect(
            tab["webSocketDebuggerUrl"], proxy=None, ping_interval=None, max_size=None
        ) as connection:

            def call(method: str, **params: Any) -> Any:
                connection.send(json.dumps({"id": 1, "method": method, "params": params}))
                while "id" not in (answer := json.loads(connection.recv(_SECONDS_TO_WAIT))):
                    pass
                return answer["result"]

            def evaluate(script: str) -> Any:
                expression = f"(async () => {{{_HELPERS}{script}}})()"
                return call("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)[
                    "result"
                ]["value"]

            call("Emulation.setDeviceMetricsOverride", **LAPTOP, deviceScaleFactor=1, mobile=False)
            call("Page.navigate", url=address)
            yield evaluate, browser


@contextlib.contextmanager
def _chromium() -> Iterator[tuple[psutil.Process, str]]:
    from tests.app.browser import CHROMIUM

    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--disable-component-update"]
    options += [
        "--disable-dev-shm-usage",
        "--remote-debugging-port=0",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        browser = psutil.Popen(
            [CHROMIUM, *options, f"--user-data-dir={profile}", "about:blank"], stderr=subprocess.DEVNULL
        )
        try:
            file = Path(profile, "DevToolsActivePort")
            while not (file.exists() and file.read_text()):
                assert browser.poll() is None, "Chromium did not start."
                time.sleep(0.1)
            yield browser, file.read_text().split()[0]
        finally:
            browser.terminate()
            browser.wait()


def _cpu_seconds(processes: Iterable[psutil.Process]) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in processes if each.is_running())
