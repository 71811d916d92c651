"""The explorer, in headless Chromium and as a server."""

import http.client
import importlib.util
import re
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
import tomli_w
import xarray as xr

import cranksweep
from support.explorer import MODEL, chromium, installed_browser, page_at, serving, visiting
from support.studies import CONFIGS, example
from support.tiers import first_fast

SLOTTER = CONFIGS / "slotter.toml"
SMALL = {
    "crank_length": {"from": "100 mm", "to": "140 mm", "count": 5},
    "pivot_offset": {"from": "35 mm", "to": "50 mm", "count": 4},
    "flywheel": ["20 kg m2", "40 kg m2", "60 kg m2"],
}


@pytest.fixture(scope="module")
def browser():
    if installed_browser() is None:
        pytest.skip("the explorer's page needs chromium or google-chrome on the PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def address():
    """Of one server for the slotter. Each visit gets a fresh page."""
    with serving(SLOTTER) as served:
        yield served


def written(study, folder):
    (path := folder / "study.toml").write_text(tomli_w.dumps(study))
    return path


def analyzed(cli, file, metric, *settings):
    """As `analyze` prints it."""
    out = cli("analyze", file, *(part for one in settings for part in ("--set", one))).out
    return re.search(rf"^\s*{metric}  +(\S+(?: \S+)*)", out, re.MULTILINE)[1]


def boxed(page, name):
    return float(page.read(f"box {name}", "value"))


@pytest.mark.slow
def test_a_slider_gives_the_numbers_of_analyze(browser, address, cli):
    with page_at(browser, address) as page:
        page.drag("crank_length", 0.9)
        length = page.read("slider crank_length", "value")
        assert 140 < length < 150
        for metric in ("fluctuation", "time_ratio", "input_torque_peak"):
            page.shows(metric, analyzed(cli, SLOTTER, metric, f"crank_length={length:.6g} mm"))

        page.type("box-crank_length", "5 in")
        page.shows("stroke", analyzed(cli, SLOTTER, "stroke", "crank_length=127 mm"))
        page.type("box-crank_length", "5 kg")
        page.says("crank_length: ")


@pytest.mark.slow
def test_a_design_that_cannot_assemble_says_where_and_can_be_left(browser, address, cli):
    with page_at(browser, address) as page:
        page.type("box-rod_length", "20")
        page.says("cannot reach the ram's guide for crank angles 64 to 296")
        assert not re.search(r"\d", page.tab.locator("td[data-metric=fluctuation]").inner_text())
        page.type("box-rod_length", "350")
        page.shows("fluctuation", analyzed(cli, SLOTTER, "fluctuation"))


@pytest.mark.slow
def test_the_map_holds_the_models_numbers_and_a_click_goes_there(browser, address, cli, tmp_path):
    with page_at(browser, address) as page:
        cells = np.reshape(page.read("map cells", "data.values[0].join()").split(","), (100, 100))
        middle = {"crank_length": "110.25 mm", "flywheel": "42.3 kg m2"}
        found = cranksweep.analyze(SLOTTER, overrides=middle)
        assert float(cells[70, 20]) == pytest.approx(100 * float(found["fluctuation"]), rel=1e-4)

        page.click("map", 110, 50)
        page.says("inside every limit")
        length, wheel = boxed(page, "crank_length"), boxed(page, "flywheel")
        assert (length, wheel) == pytest.approx((110, 50), abs=0.6)

        saved = page.download("Save study", tmp_path)
        settings = f"crank_length={length} mm", f"flywheel={wheel} kg m2"
        expected = analyzed(cli, SLOTTER, "fluctuation", *settings)
        page.shows("fluctuation", expected)
        assert analyzed(cli, saved, "fluctuation") == expected
        assert expected in page.download("Save report", tmp_path).read_text("utf-8")


@pytest.mark.slow
def test_a_pinned_design_stays_beside_the_next(browser, cli):
    with visiting(browser, SLOTTER, "--units", "US") as page:
        first = page.tab.locator("td[data-metric=stroke]").inner_text()
        page.tab.get_by_role("button", name="Pin").click()
        page.says("pinned")
        page.type("box-lever_arm", "2")  # inches, as its label says
        later = analyzed(cli, SLOTTER, "stroke", "lever_arm=2 in")
        page.until(f"!{MODEL}('table').text.includes('\"stroke\">{first}')")
        now, pinned = page.tab.locator("tr:has(td[data-metric=stroke]) td").all_inner_texts()[:2]
        assert pinned == first
        assert 25.4 * float(now.removesuffix(" in")) == pytest.approx(float(later[:-3]), rel=1e-3)


@pytest.mark.slow
def test_a_stalling_crank_says_where_it_stops(browser):
    with visiting(browser, CONFIGS / "press.toml") as page:
        page.type("box-flywheel", "0")
        page.tab.get_by_label("motor").select_option(motor := "IE3-4P-1.1kW")
        weak = {"flywheel": 0, "motor": motor}
        run = cranksweep.simulate(CONFIGS / "press.toml", overrides=weak, start_speed="70 rpm")
        page.says(f"the crank stops at {float(run['stop_angle']):.0f} deg of turn 1.")
        page.type("box-flywheel", "-1")
        page.says("must be zero or more")
        assert page.tab.locator("td").count() == 0


@pytest.mark.parametrize(
    "file", first_fast(sorted(CONFIGS.glob("*.toml"))), ids=lambda file: file.stem
)
def test_every_example_fills_the_page_and_takes_a_flywheel(file):
    from bokeh.document import Document

    from cranksweep._explorer.page import fill_page
    from cranksweep._explorer.subject import opened_subject

    with opened_subject(file) as subject:
        fill_page(document := Document(), subject)
        heavy = subject.solve({**subject.settings, "flywheel": 500.0}).solved
    assert document.get_model_by_name("slider flywheel") is not None
    assert heavy["status"] == 0


@pytest.mark.slow
def test_markup_stays_text(browser, tmp_path):
    markup = '</title><img src=x onerror="alert(1)"><b>$$x^2$$ {{ 1 + 1 }} &amp;</b>'
    study = example("slotter") | {"title": markup, "duties": {markup: {}, "other": {}}}
    with visiting(browser, written(study, tmp_path)) as page:
        assert page.tab.title() == markup
        assert page.tab.locator("h1").inner_text() == markup
        assert page.tab.locator("img").count() == 0


@pytest.mark.slow
@pytest.mark.parametrize("store", [{}, {"keep": "feasible"}], ids=["dense", "kept"])
def test_a_click_in_a_result_opens_the_best_design_there(browser, cli, tmp_path, store):
    study = example("slotter") | {"sweep": SMALL}
    dense = cranksweep.sweep(study).sel(crank_length=0.11, pivot_offset=0.04, method="nearest")
    torques = dense["coupling_torque_peak"].where(dense["feasible"])
    wheel = float(torques.idxmin("flywheel"))
    study |= {"objective": {"minimize": "coupling_torque_peak"}, "store": store}
    assert cli("sweep", written(study, tmp_path), "-o", "a.nc").status == 0

    with visiting(browser, tmp_path / "a.nc") as page:
        page.type("where", "no_such < 1")
        page.says("no_such")
        page.type("where", "")
        page.says("Click to open")
        page.click("result map", 110, 40)
        page.says("inside every limit")
        opened = [boxed(page, name) for name in SMALL]
        assert opened == [110, 40, wheel]


def test_a_results_cells_hold_the_best_of_their_designs():
    from cranksweep._explorer.binning import Bins, reduce_to_grid
    from cranksweep._results.query import Query, read_query
    from cranksweep._results.table import Table

    result = cranksweep.sweep(example("slotter") | {"sweep": SMALL})
    table = Table(result)
    query = read_query(table, [], ["fluctuation"], "flywheel < 50 kg m2")
    x, y = (Bins.of_swept(table, name) for name in ("pivot_offset", "crank_length"))
    grid = reduce_to_grid(query, x, y)

    asked = result.isel(flywheel=[0, 1])
    fits, values = asked["feasible"].any("flywheel"), asked["fluctuation"]
    best = xr.where(fits, values.where(asked["feasible"]).max("flywheel"), values.max("flywheel"))
    assert 0 < fits.sum() < fits.size
    np.testing.assert_array_equal(grid.fits, fits)
    np.testing.assert_array_equal(grid.best, best)

    result["status"][0], result["feasible"][0] = 1, False  # as in an unfinished sweep
    unfinished = reduce_to_grid(Query(Table(result), query.objectives, query.conditions), x, y)
    assert np.isnan(unfinished.best[0]).all() and not unfinished.fails.any()
    np.testing.assert_array_equal(unfinished.best[1:], best[1:])


@pytest.mark.slow
def test_the_server_answers_only_its_own_page_under_its_own_name(address):
    port = urlsplit(address).port

    def status(path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            connection.close()
            return response.status

    assert status("/") == status("/", Host=f"localhost:{port}") == 200
    assert status("/", Host=f"elsewhere.example:{port}") == 403
    for path in ("/", "/ws"):
        assert status(path, Origin="http://elsewhere.example") == 403
        assert status(path, Origin=f"http://127.0.0.1:{port + 1}") == 403
    for path in ("/slotter.toml", "/static/../__init__.py", "/autoload.js", "/metadata"):
        assert status(path) == 404


def test_a_busy_port_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        run = cli("explore", SLOTTER, "--port", port)
    assert run.status == 2
    assert f"Port {port} is in use" in run.err


@pytest.mark.parametrize("name", ["bad.toml", "bad.nc", "bad.txt"])
def test_a_bad_file_is_named(cli, tmp_path, name):
    (tmp_path / name).write_text("no study")
    run = cli("explore", name, "--no-browser")
    assert run.status == 2
    assert name in run.err


def test_the_missing_extra_is_named(cli, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if n == "bokeh" else find(n))
    run = cli("explore", SLOTTER)
    assert run.status == 2
    assert "cranksweep[explore]" in run.err
