"""Frames a second in Chromium, with 30,000 agents on the torus and their curves. It needs the `test` extra."""

import statistics
from collections.abc import Iterable, Iterator

import psutil

from benchmarks.harness import Figure
from epimesa.scenarios import Teleporting

_REPEATS = 3
# The times of the browser's paints by which both the agents and the curves had been drawn anew.
_NOTE_FRAMES = """() => {
    const drawn = () => [
        document.querySelector('[data-name="people"]').getAttribute("href"),
        document.querySelector('[data-picture="curves"] [data-name="I"]').getAttribute("d"),
    ];
    let last = drawn();
    window.paints = [];
    (function look() {
        const now = drawn();
        if (now.every((each, k) => each !== last[k])) {
            paints.push(performance.now());
            last = now;
        }
        requestAnimationFrame(look);
    })();
}"""
_HAS_ENDED = """() => document.querySelector(".clock").textContent.includes("t = 100 ")"""


def run() -> Iterator[Figure]:
    from playwright.sync_api import expect

    from tests.app.browser import LAPTOP, Tab, chromium, serving

    with serving() as (address, process, _), chromium() as browser:
        tab, server = Tab(browser.new_context(viewport=LAPTOP), address), psutil.Process(process.pid)
        tab.open(Teleporting.title)
        assert sum(tab.counts().values()) == 30_000
        tab.entry("speed").select_option("30 steps/s")  # a frame for each step, and the most frames there are
        tab.page.evaluate(_NOTE_FRAMES)
        parts = [each for each in psutil.Process().children(recursive=True) if "chrom" in each.name()]
        rates, server_costs, browser_costs = [], [], []
        for _ in range(1 + _REPEATS):  # the first may compile
            tab.press("Reset")
            expect(tab(".clock")).to_contain_text("t = 0 ")
            tab.wait_until_idle()
            tab.page.evaluate("paints.length = 0")
            server_before, browser_before = _cpu_seconds([server]), _cpu_seconds(parts)
            tab.press("Play")
            tab.page.wait_for_function(_HAS_ENDED, polling=100)
            paints = tab.page.evaluate("paints")
            rates.append(1000 * (len(paints) - 1) / (paints[-1] - paints[0]))
            server_costs.append(1000 * (_cpu_seconds([server]) - server_before) / len(paints))
            browser_costs.append(1000 * (_cpu_seconds(parts) - browser_before) / len(paints))
    yield Figure(
        "The app with 30,000 agents on the torus, curves included, wall time",
        statistics.median(rates[1:]),
        "frames/s",
        at_least=25,
        detail=f"each takes {statistics.median(server_costs[1:]):.0f} ms of CPU in the server "
        f"and {statistics.median(browser_costs[1:]):.0f} ms in the browser",
    )


def _cpu_seconds(processes: Iterable[psutil.Process]) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in processes if each.is_running())
