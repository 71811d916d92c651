"""The report as Chromium lays it out for paper."""

import pytest

import cranksweep
from support.explorer import chromium, installed_browser
from support.results import swept

LINES_OF_NAMES = r"""() => [...document.querySelectorAll("td, th")]
    .filter((cell) => /^\w+_\w+$/.test(cell.innerText))
    .map((cell) => {
        const range = document.createRange()
        range.selectNodeContents(cell)
        return new Set([...range.getClientRects()].map((box) => box.top)).size
    })"""


@pytest.mark.slow
@pytest.mark.skipif(installed_browser() is None, reason="needs chromium on the PATH")
def test_no_name_breaks_and_the_footer_keeps_to_what_precedes_it(tmp_path):
    cranksweep.report(swept(), output=tmp_path / "report.html")
    with chromium() as browser:
        tab = browser.new_page(viewport={"width": 640, "height": 900})  # A4, within its margins
        tab.emulate_media(media="print")
        tab.goto((tmp_path / "report.html").as_uri())
        lines = tab.evaluate(LINES_OF_NAMES)
        footer = tab.locator("footer").evaluate("(one) => getComputedStyle(one).breakBefore")
    assert len(lines) > 10 and set(lines) == {1} and footer == "avoid"
