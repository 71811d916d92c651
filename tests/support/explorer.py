"""The explorer as a user meets it: the command in a process of its own, and its page."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

LAPTOP = {"width": 1366, "height": 768}
_COMPILING = re.compile(r"^(Compiling the kernels|  Kernel \d+:).*\n", re.MULTILINE)
_DOCUMENT = "Bokeh.documents.find((one) => one.get_model_by_name(chart))"
_BROWSERS = ("chromium", "chromium-browser", "google-chrome")


def installed_browser():
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=installed_browser())


@contextmanager
def serving(file, *options):
    """Gives the address, and checks that Ctrl-C ends the command without a word."""
    process = subprocess.Popen(
        [sys.executable, "-m", "cranksweep", "explore", file, "--no-browser", *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A job in the background inherits a Ctrl-C that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        line = process.stdout.readline()
        assert line.startswith("The explorer is at http://127.0.0.1:")
        yield line.split()[-1]
    finally:
        process.send_signal(signal.SIGINT)
        try:
            complaints = process.communicate(timeout=30)[1]
        finally:
            process.kill()
        print(complaints, file=sys.stderr, end="")
    assert (process.returncode, _COMPILING.sub("", complaints)) == (128 + signal.SIGINT, "")


class Page:
    """Each of its actions returns once all that follows from it is drawn."""

    def __init__(self, browser, address, size=LAPTOP, turning=False):
        motion = "no-preference" if turning else "reduce"
        self.tab = browser.new_page(viewport=size, reduced_motion=motion)
        self.errors, self.requests = [], []
        self.tab.on("console", lambda m: m.type in ("error", "warning") and self._complain(m.text))
        self.tab.set_default_timeout(60_000)  # ms; a first answer may have to compile
        self.tab.on("pageerror", self._complain)
        self.tab.on("request", lambda request: self.requests.append(request.url))
        assert self.tab.goto(address).ok
        self.settle()

    def _complain(self, text):
        if "willReadFrequently" not in str(text):  # Chromium's hint on speed to older Bokehs
            self.errors.append(str(text))

    def settle(self):
        self.tab.locator("body.settled").wait_for()

    @property
    def address(self):
        return self.tab.url.partition("?")[2]

    def text(self, selector):
        return self.tab.locator(selector).text_content()

    def table(self, column="value"):
        return self.tab.evaluate(
            """(column) => Object.fromEntries([...document.querySelectorAll("tr[data-metric]")]
                .map((tr) => [tr.dataset.metric, tr.querySelector(`.${column}`).textContent]))""",
            column,
        )

    def drawn(self, chart, source):
        """The columns that Bokeh has for one layer of a chart."""
        return self.tab.evaluate(
            f"""([chart, source]) => JSON.parse(JSON.stringify(
                {_DOCUMENT}.get_model_by_name(source).data,
                (key, value) => ArrayBuffer.isView(value) ? Array.from(value) : value))""",
            [chart, source],
        )

    def type(self, box, text):
        self.tab.locator(f"#{box}").fill(text)
        self.tab.locator(f"#{box}").press("Enter")
        self.settle()

    def press(self, button):
        self.tab.locator(f"#{button}").click()
        self.settle()

    def choose(self, key, value):
        self.tab.locator(f"select[name='{key}']").select_option(value)
        self.settle()

    def drag(self, name, share):
        """A slider, from its middle to this share of its length."""
        rail = self.tab.locator(f"#slider-{name}").bounding_box()
        self.tab.locator(f"#slider-{name}").hover()
        self.tab.mouse.down()
        self.tab.mouse.move(rail["x"] + share * rail["width"], rail["y"] + 5, steps=3)
        self.tab.mouse.up()
        self.settle()

    def point(self, chart, x, y):
        """At a place in the chart's own units."""
        place = self.tab.evaluate(
            f"""async ([chart, x, y]) => {{
                for (const frame of [1, 2]) await new Promise(requestAnimationFrame)
                const view = Bokeh.index.find_one({_DOCUMENT}.get_model_by_name(chart))
                const {{left, top}} = view.canvas_view.el.getBoundingClientRect()
                return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)]
            }}""",
            [chart, x, y],
        )
        self.tab.mouse.move(*place)
        return place

    def click(self, chart, x, y):
        place = self.point(chart, x, y)
        with self.tab.expect_response("**/view"):
            self.tab.mouse.click(*place)
        self.settle()

    def reload(self):
        self.tab.reload()
        self.settle()

    def back(self):
        with self.tab.expect_response("**/view"):
            self.tab.go_back()
        self.settle()

    def download(self, button, folder):
        with self.tab.expect_download() as started:
            self.tab.get_by_role("button", name=button).click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path


@contextmanager
def page_at(browser, address, **options):
    """Checks too that the page logs no error, and asks nothing of anyone else."""
    page, own = Page(browser, address, **options), address.partition("?")[0]
    try:
        yield page
    finally:
        page.tab.close()
    assert not page.errors, page.errors
    assert all(url.startswith((own, f"blob:{own}", "data:")) for url in page.requests)


@contextmanager
def visiting(browser, file, *options, **page_options):
    with serving(file, *options) as address, page_at(browser, address, **page_options) as page:
        yield page


if __name__ == "__main__":  # the manual's picture
    with chromium() as launched, visiting(launched, sys.argv[1]) as shown:
        shown.press("pin")
        shown.type("box-crank_length", "112")
        shown.type("box-flywheel", "42")
        shown.tab.locator("#angle").fill("220")
        shown.tab.locator("h1").click()
        shown.tab.wait_for_timeout(500)
        shown.tab.screenshot(path=sys.argv[2])
