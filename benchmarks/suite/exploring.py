"""The explorer in headless Chromium: from a change of a control to the frame that shows it."""

import statistics
import sys

from suite.report import Row, at_most, duration
from suite.workloads import ROOT

sys.path.append(str(ROOT / "tests"))
from support.explorer import chromium, installed_browser, visiting

SLOTTER = ROOT / "configs" / "slotter.toml"
# The answer is painted in the frame after it arrives, so the clock stops in the one after that.
_TIMED = """([control, event, value, panel]) => new Promise((done) => {
    const began = performance.now(), stop = () => done(performance.now() - began)
    const painted = () => requestAnimationFrame(() => requestAnimationFrame(stop))
    document.addEventListener(`drawn ${panel}`, painted, {once: true})
    Object.assign(document.querySelector(control), {value}).dispatchEvent(new Event(event))
})"""
WORK = {
    "Explorer: a slider's move, solved and drawn": (
        ("#slider-crank_length", "input", [101 + n for n in range(21)], "design"),
        100,
    ),
    "Explorer: a map of 100 by 100 geometries, solved and drawn": (
        ("select[name='map.up']", "change", ["pivot_offset", "rod_length"] * 4, "map"),
        300,
    ),
}


def timed(page, control, event, values, panel):
    """In seconds. The first is left out, since it may compile."""
    times = []
    for value in values:
        times.append(1e-3 * page.tab.evaluate(_TIMED, [control, event, value, panel]))
        page.tab.wait_for_timeout(100)
    return times[1:]


def measure(effort):
    if installed_browser() is None:
        print("explorer: left out, since Chromium is not on the PATH", file=sys.stderr)
        return
    with chromium() as browser, visiting(browser, SLOTTER, turning=True) as page:
        for work, (change, most) in WORK.items():
            times = timed(page, *change)
            median = statistics.median(times)
            note = f"Median of {len(times)}; the slowest took {duration(max(times))}."
            yield Row(work, duration(median), "", 1e3 * median, "ms", at_most(most, " ms"), note)
