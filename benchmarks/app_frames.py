"""Frames a second in Chromium, with 30,000 agents on the torus and their curves. It needs the `test` extra."""

import statistics
from collections.abc import Iterator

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


def run() -> Iterator[Figure]:
    import psutil
    from playwright.sync_api import expect

    from tests.app.browser import LAPTOP, Tab, chromium, serving

    with serving() as (address, process, _), chromium() as browser:
        tab, server = Tab(browser.new_context(viewport=LAPTOP), address), psutil.Process(process.pid)
        tab.open(Teleporting.title)
        assert sum(tab.counts().values()) == 30_000
        tab.entry("speed").select_option("30 steps/s")  # a frame for each step, and the most frames there are
        tab.page.evaluate(_NOTE_FRAMES)
        rates, costs = [], []
        for _ in range(1 + _REPEATS):  # the first may compile
            tab.press("Reset")
            expect(tab(".clock")).to_contain_text("t = 0 ")
            tab.wait_until_idle()
            tab.page.evaluate("paints.length = 0")
            before = sum(server.cpu_times()[:2])
            tab.press("Play")
            expect(tab(".clock")).to_contain_text("t = 100 ")
            paints = tab.page.evaluate("paints")
            rates.append(1000 * (len(paints) - 1) / (paints[-1] - paints[0]))
            costs.append(1000 * (sum(server.cpu_times()[:2]) - before) / len(paints))
    yield Figure(
        "The app with 30,000 agents on the torus, curves included, wall time",
        statistics.median(rates[1:]),
        "frames/s",
        at_least=15,
        detail=f"{statistics.median(costs[1:]):.0f} ms of the server's CPU for each",
    )
