"""The explorer as a user meets it: the command in a process of its own, and its page."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

LAPTOP = {"width": 1366, "height": 700}
MODEL = "Bokeh.documents[0].get_model_by_name"
_COMPILING = re.compile(r"^(Compiling the kernels|  Kernel \d+:).*\n", re.MULTILINE)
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
    def __init__(self, browser, address):
        self.tab, self.errors, self.requests = browser.new_page(viewport=LAPTOP), [], []
        self.tab.on("console", lambda m: m.type in ("error", "warning") and self._complain(m.text))
        self.tab.set_default_timeout(60_000)  # ms; a first answer may have to compile
        self.tab.on("pageerror", self._complain)
        self.tab.on("request", lambda request: self.requests.append(request.url))
        assert self.tab.goto(address).ok
        self.until("window.Bokeh?.documents[0]?.is_idle")

    def _complain(self, text):
        if "willReadFrequently" not in str(text):  # Chromium's hint on speed to older Bokehs
            self.errors.append(str(text))

    def until(self, condition):
        self.tab.wait_for_function(condition)

    def read(self, name, member):
        return self.tab.evaluate(f"{MODEL}({name!r}).{member}")

    def says(self, text):
        self.tab.get_by_text(text).first.wait_for()

    def shows(self, metric, text):
        self.tab.locator(f"td[data-metric={metric}]").get_by_text(text, exact=True).wait_for()

    def type(self, place, text):
        box = self.tab.locator(f".{place} input")
        box.fill(text)
        box.press("Enter")

    def drag(self, name, share):
        """A slider's handle, to this share of its length."""
        rail = self.tab.locator(f".slider-{name} .noUi-base").bounding_box()
        self.tab.locator(f".slider-{name} .noUi-handle").hover()
        self.tab.mouse.down()
        self.tab.mouse.move(rail["x"] + share * rail["width"], rail["y"], steps=4)
        self.tab.mouse.up()

    def click(self, plot, x, y):
        """At a place in the plot's own units."""
        place = self.tab.evaluate(
            f"""([x, y]) => {{
                const view = Bokeh.index.find_one({MODEL}({plot!r}))
                const {{left, top}} = view.canvas_view.el.getBoundingClientRect()
                return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)]
            }}""",
            [x, y],
        )
        self.tab.mouse.click(*place)

    def download(self, button, folder):
        with self.tab.expect_download() as started:
            self.tab.get_by_role("button", name=button).click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path


@contextmanager
def page_at(browser, address):
    """Checks too that the page logs no error, and asks nothing of anyone else."""
    page = Page(browser, address)
    try:
        yield page
    finally:
        page.tab.close()
    assert not page.errors, page.errors
    assert all(url.startswith((address, f"blob:{address}", "data:")) for url in page.requests)


@contextmanager
def visiting(browser, file, *options):
    with serving(file, *options) as address, page_at(browser, address) as page:
        yield page


if __name__ == "__main__":  # the manual's picture
    with chromium() as launched, visiting(launched, sys.argv[1]) as shown:
        shown.click("map", 112, 42)
        shown.says("inside every limit")
        shown.tab.get_by_role("button", name="Turn").click()
        shown.read("angle", "value = 220")
        shown.tab.wait_for_timeout(500)
        shown.tab.screenshot(path=sys.argv[2])
