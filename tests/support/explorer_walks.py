"""Seeded sequences of actions in Chromium, with the page held to the commands after each.

For long ones: PYTHONPATH=tests python -m support.explorer_walks STEPS SEED
"""

import math
import random
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

import cranksweep
from cranksweep._errors import NoAnswerError
from cranksweep._results.display import shown, value_of
from cranksweep._results.limits import limit_row
from cranksweep._study.quantities.unit_system import showing
from support.explorer import chromium, page_at, serving
from support.explorer_session import RESULTS, compressor, in_duties, result_of_kind, written
from support.studies import CONFIGS, example

WHEEL = {"flywheel": ("kg m2", 1, 120)}
# For each study: each box's unit and range, and the length of some links in the ruler's unit.
STUDIES = {
    "counterweight": (
        {"weight_mass": ("kg", 0, 120), "weight_angle": ("deg", 90, 270)} | WHEEL,
        lambda box: {"crank": 80, "coupler": 1350, "paddle": 1250},
    ),
    "compressor": (
        {"delivery": ("barg", 3, 10), "counterweight": ("mm", 0, 60)},
        lambda box: {"crank": 60, "rod": 280},
    ),
    "duties": (
        {"crank_length": ("in", 3.5, 6), "rod_length": ("in", 8, 18)},
        lambda box: {"crank": box("crank_length"), "rod": box("rod_length")},
    ),
    "torque-table": (WHEEL, lambda box: {}),
}
_BAD = ("5 rpm", "1 / 0", "no_such", "<b>", "1e999", "(")
_FILTERS = (
    lambda rng: f"fluctuation < {rng.uniform(0.3, 2.2):.2f} %",
    lambda rng: f"crank_length >= {rng.randint(95, 145)} mm",
    lambda rng: f"flywheel < {rng.randint(10, 70)} kg m2 and time_ratio > 1.6",
    lambda rng: "",
)
_LENGTHS = """() => {
    const ruler = document.querySelector("path.ruler"), found = {}
    if (!ruler) return found
    const length = parseFloat(document.querySelector("text.ruler").textContent)
    const unit = length / ruler.getBBox().width
    for (const bar of document.querySelectorAll("path.bar"))
        (found[bar.dataset.name] ??= []).push(bar.getTotalLength() * unit)
    return found
}"""


def study_file(name, folder):
    shutil.copy(CONFIGS / "torque-table.csv", folder)
    own = {"duties": in_duties, "compressor": compressor}
    return written(own[name]() if name in own else example(name), folder)


def analyzed(file, settings, metrics):
    """As `analyze` prints them: a limited one in the duty that decides it."""
    with showing(), warnings.catch_warnings(action="ignore"):
        design = cranksweep.analyze(file, overrides=settings)
        limits = {
            check.metric: limit_row(check).value for check in design.encoding["verdict"].limits
        }
        figures = {name: limits.get(name) or shown(value_of(design, name)) for name in metrics}
        return figures, bool(design["feasible"])


def walk_study(page, file, name, rng, steps):
    boxes, lengths = STUDIES[name]
    settings, pinned = {}, None

    def box(knob):
        return float(page.tab.locator(f"#box-{knob}").input_value())

    moves = ["type", "type", "bad", "drag", "reload", "pin", "back", "duty", "motor", "reset"]
    for step in range(steps):
        if not step % len(moves):
            rng.shuffle(moves)
        move, knob = moves[step % len(moves)], rng.choice([*boxes])
        unit, low, high = boxes[knob]
        if move in ("type", "back"):
            before, number = page.address, round(rng.uniform(low, high), 2)
            page.type(f"box-{knob}", f"{number} {unit}" if rng.random() < 0.3 else str(number))
            if move == "type":
                settings[knob] = f"{number} {unit}"
            elif page.address != before:
                page.back()
        elif move == "bad":
            page.type(f"box-{knob}", rng.choice(_BAD))
            assert page.text(f"[data-for='control {knob}']")
        elif move == "drag":
            before = box(knob)
            page.drag(knob, rng.uniform(0.1, 0.9))
            if box(knob) != before:
                settings[knob] = f"{box(knob)} {unit}"
        elif move == "reload":
            page.reload()
        elif move == "pin":
            page.press("pin")
            pinned = page.table()
        elif move == "duty" and name == "duties":
            page.choose("duty", rng.choice(["light", "heavy"]))
        elif move == "motor":
            settings["motor"] = rng.choice(["4A80B4", "4A100L4", "IE3-4P-15kW"])
            page.choose("motor", settings["motor"])
        elif move == "reset" and page.tab.locator("#reset").is_enabled():
            page.press("reset")
            settings = {}

        table, said = page.table(), (name, step, move, settings)
        expected, feasible = analyzed(file, settings, table)
        assert len(table) > 2 and table == expected, (said, table, expected)
        assert ("inside every limit" in page.text("#headline")) == feasible, said
        if pinned:
            assert pinned.items() <= page.table("pinned").items(), said
        drawn = page.tab.evaluate(_LENGTHS)
        for link, length in lengths(box).items():
            assert drawn[link] == pytest.approx([length] * len(drawn[link]), rel=2e-3), said


def walk_result(page, file, kind, rng, steps):
    where = dict(parse_qsl(page.address)).get("where", "")
    for step in range(steps):
        move = "filter" if step % 2 else rng.choice(["mistake", "reload", "axis", "open"])
        if kind == "empty" or not step:
            assert page.tab.locator("#where").is_visible() == (kind != "empty")
        elif move == "filter":
            page.type("where", where := rng.choice(_FILTERS)(rng))
        elif move == "mistake":
            page.type("where", rng.choice(["no_such < 1", "stroke > 150", "fluctuation <"]))
            assert page.text("#bad-filter")
        elif move == "reload":
            page.reload()
        elif move == "axis":
            page.choose(
                rng.choice(["result.across", "result.up"]), rng.choice(["flywheel", "crank_length"])
            )
        elif page.tab.locator("#leaders tbody tr").count():
            listed = _listed(page)[0]
            page.tab.locator("#leaders tbody tr").first.click()
            page.tab.locator("#design").wait_for()
            page.settle()
            assert page.table()["time_ratio"] == listed["time_ratio"]
            page.press("tab-result")
        assert dict(parse_qsl(page.address)).get("where", "") == where
        assert page.tab.locator("#where").input_value() == where or page.text("#bad-filter")
        with warnings.catch_warnings(action="ignore"):
            _check_result(page, file, kind, where or None)


def _listed(page):
    names = page.tab.locator("#leaders th").all_text_contents()
    cells = page.tab.locator("#leaders td").all_text_contents()
    return [dict(zip(names, cells[n:], strict=False)) for n in range(0, len(cells), len(names))]


def _check_result(page, file, kind, where):
    try:
        best = cranksweep.best(file, where=where)
    except NoAnswerError as error:
        assert page.text("#shortfall") == str(error)
        assert page.tab.locator("#right .plot").is_hidden()
        return
    assert not page.text("#shortfall")
    listed = _listed(page)
    assert listed == [
        {name: shown(value_of(best.isel(rank=n), name)) for name in listed[0]}
        for n in range(best.sizes["rank"])
    ], (kind, where)
    names = [page.tab.locator(f"select[name='front.{s}']").input_value() for s in ("across", "up")]
    front, marks = (
        cranksweep.pareto(file, minimize=names, where=where),
        page.drawn("right", "marks"),
    )
    dots = np.array(marks["marker"]) == "circle"
    for side, name in zip("xy", names, strict=True):
        first = float(re.match(r"\S+", shown(front[name][0], 12))[0])
        values = front[name].values * first / float(front[name][0])
        assert np.array(marks[side])[dots] == pytest.approx(values, rel=1e-6), (kind, where)


def walk_everything(steps, seed):
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder, rng = Path(name), random.Random(seed)
        with serving(study_file("compressor", folder)) as address:
            for study in STUDIES:
                file = study_file(study, folder)
                with page_at(browser, address) as page:
                    walk_study(page, file, study, rng, steps)
                print(study, "agrees", flush=True)
        with serving(result_of_kind("dense", file := folder / "result.nc")) as address:
            for kind in RESULTS:
                result_of_kind(kind, file)
                with page_at(browser, address) as page:
                    walk_result(page, file, kind, rng, math.ceil(steps / 2))
                print(kind, "agrees", flush=True)


if __name__ == "__main__":
    walk_everything(*map(int, sys.argv[1:]))
