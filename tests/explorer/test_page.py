"""The explorer's page in headless Chromium. What it is given to show is tested without one."""

import random

import pytest

import cranksweep
from support.explorer import chromium, installed_browser, page_at, serving
from support.explorer_session import RESULTS, result_of_kind, written
from support.explorer_walks import STUDIES, analyzed, study_file, walk_result, walk_study
from support.studies import example

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    if installed_browser() is None:
        pytest.skip("the explorer's page needs chromium or google-chrome on the PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("explored")


@pytest.fixture(scope="module")
def study_address(folder):
    """One server serves all studies, since a new page reads the file again."""
    with serving(study_file("slotter", folder)) as address:
        yield address


@pytest.fixture(scope="module")
def result_address(folder):
    with serving(result_of_kind("dense", folder / "result.nc")) as address:
        yield address


@pytest.mark.parametrize("name", STUDIES)
def test_after_any_actions_the_page_agrees_with_analyze(browser, study_address, folder, name):
    file = study_file(name, folder)
    with page_at(browser, study_address) as page:
        walk_study(page, file, name, random.Random(name), 10 if name == "duties" else 5)


def test_after_any_filters_the_page_agrees_with_best_and_pareto(browser, result_address, folder):
    file = result_of_kind(RESULTS[0], folder / "result.nc")
    with page_at(browser, result_address) as page:
        for kind in RESULTS:
            if kind == RESULTS[-1]:
                page.press("watch")
                result_of_kind(kind, file)
                page.tab.get_by_text("The closest design").wait_for()
                page.settle()
            elif kind != RESULTS[0]:
                before = page.text("#summary")
                result_of_kind(kind, file)
                page.tab.locator("#reread").wait_for()
                assert page.text("#summary") == before
                page.press("reread")
            if page.tab.locator("#where").is_visible():
                page.type("where", "")
            walk_result(page, file, kind, random.Random(kind), 4)


def test_a_map_is_pointed_at_clicked_and_moved_and_its_design_saved(
    browser, study_address, folder, tmp_path
):
    file = study_file("slotter", folder)
    with page_at(browser, study_address) as page:
        page.point("map", 110.25, 42.3)
        middle = cranksweep.analyze(file, overrides={"crank_length": "110.25 mm", "flywheel": 42.3})
        page.tab.locator("#pointer").get_by_text(
            f"{100 * float(middle['fluctuation']):.4g}"
        ).wait_for()

        page.click("map", 110, 50)
        place = [
            float(page.tab.locator(f"#box-{n}").input_value()) for n in ("crank_length", "flywheel")
        ]
        assert place == pytest.approx([110, 50], abs=0.3)
        assert [
            *page.drawn("map", "marks")["x"],
            *page.drawn("map", "marks")["y"],
        ] == pytest.approx(place)
        table = page.table()
        assert analyzed(page.download("Save study", tmp_path), {}, table) == (table, True)
        assert table["fluctuation"] in page.download("Save report", tmp_path).read_text("utf-8")

        page.point("map", 125, 30)
        page.tab.mouse.wheel(0, 300)
        page.tab.wait_for_url("**window=*")
        page.settle()
        page.click("map", 110, -3)
        assert "zero or more" in page.text("[data-for=map]")
        assert page.table() == table
        page.press("look")
        assert "window" not in page.address


def test_a_page_outlasts_a_lost_connection_and_a_slow_map(browser, study_address, folder):
    file, held = study_file("slotter", folder), []
    with page_at(browser, study_address) as page:
        page.tab.context.set_offline(True)
        page.tab.locator("#box-flywheel").fill("40")
        page.tab.locator("#box-flywheel").press("Enter")
        page.tab.locator("#offline").wait_for()
        page.tab.route(
            "**/view",
            lambda route: (
                held.append(route) if '"map"' in route.request.post_data else route.continue_()
            ),
        )
        page.tab.context.set_offline(False)
        page.tab.locator("#map.stale").wait_for()
        page.tab.locator("#box-flywheel").fill("50")
        page.tab.locator("#box-flywheel").press("Enter")
        expected, _ = analyzed(file, {"flywheel": 50}, ["fluctuation"])
        page.tab.get_by_text(expected["fluctuation"], exact=True).wait_for()
        assert held and page.tab.locator("#offline").is_hidden()
        page.errors[:] = [text for text in page.errors if "ERR_INTERNET_DISCONNECTED" not in text]


def test_a_long_wait_has_a_sign_and_a_colour_bar_has_room(browser, study_address, folder):
    study_file("slotter", folder)
    held, sign = [], "getComputedStyle(document.querySelector('#working span + span')).opacity"
    with page_at(browser, study_address) as page:
        room = page.tab.locator("#map .ticks").bounding_box()
        numbers = [one.bounding_box() for one in page.tab.locator("#map .ticks span").all()]
        assert numbers and all(one["width"] <= room["width"] + 1 for one in numbers)
        assert page.tab.evaluate(sign) == "0"
        page.tab.route("**/view", lambda route: held.append(route))
        page.tab.locator("#box-flywheel").fill("40")
        page.tab.locator("#box-flywheel").press("Enter")
        page.tab.wait_for_function(f"() => {sign} == '1'")
        assert held and "compiles" in page.text("#working")


def test_a_complaint_goes_with_its_cause(browser, study_address, folder):
    file = study_file("slotter", folder)
    sound = file.read_text()
    with page_at(browser, f"{study_address}?view.watch=yes") as page:
        for text, refused in ("2", False), ("-1", True), ("2", False):
            page.type("box-flywheel", text)
            assert ("zero or more" in page.text("#controls")) == refused
        file.write_text(f"{sound}[[[")
        page.tab.locator("#problem").wait_for()
        page.tab.locator("#save-study").click()
        page.tab.locator("#notice").wait_for()
        file.write_text(sound)
        page.tab.locator("#notice").wait_for(state="hidden")


def test_markup_stays_text_and_a_long_verdict_leaves_room_for_the_curves(
    browser, study_address, folder
):
    markup = '</title><img src=x onerror="alert(1)"><b>$$x^2$$ {{ 1 + 1 }} &amp;</b>'
    study = example("slotter") | {"title": markup, "duties": {markup: {}, "other": {}}}
    study["metrics"] = {f"own_{n}": f"{n} * stroke" for n in range(1, 25)}
    written(study, folder)
    with page_at(browser, f"{study_address}?set.<img src=x>=1") as page:
        page.press("pin")
        assert page.tab.title() == page.text("h1") == markup
        assert markup in page.text("#pinned")
        assert page.tab.locator("img").count() == 0
        last = page.tab.locator("#curve2 .plot").bounding_box()
        assert last["height"] > 60 and last["y"] + last["height"] < page.tab.viewport_size["height"]
