"""The report is checked by what a parser finds in it."""

import base64
import html
import math
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

import cranksweep
from support.pictures import draw, line
from support.results import (
    HOSTILE,
    flat,
    hostile,
    sampled,
    saved,
    swept,
)
from support.studies import example


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"

    def section(self, first, following):
        return self.text[self.text.index(f" {first} ") : self.text.rindex(f" {following} ")]


def lettering(address):
    """The words of an embedded SVG, in which Matplotlib puts each text in a comment."""
    svg = base64.b64decode(address.removeprefix("data:image/svg+xml;base64,")).decode()
    return html.unescape(" ".join(re.findall("<!-- (.*?) -->", svg)))


@pytest.mark.slow
def test_the_report_leads_with_the_best_design_and_keeps_names_as_text(cli):
    rows = (
        flat(swept(hostile))
        .query("feasible")
        .sort_values(["motor_power", "flywheel", "fluctuation"])
    )
    best = rows.iloc[0]
    assert cli("report", saved(swept(hostile))).status == 0
    page = Page("sweep.html")
    lead = page.section("Recommendation", "Evidence")
    assert f"{len(rows)} of 160 designs are feasible" in lead
    assert f"pivot_offset {1000 * best.pivot_offset:g} mm" in lead
    assert f"motor {HOSTILE}, 1.5 kW" in lead
    assert f"inertia {best.flywheel:g} kg m2" in lead
    assert f"{100 * best.fluctuation:.4g} % at most 2 % met" in page.section("Evidence", "Inputs")
    assert "1500 N" in page.section("Inputs", "Assumptions")
    assert f"The rotor inertia of {HOSTILE}" in page.text.partition("Assumptions")[2]
    assert page.tags.isdisjoint({"b", "script", "link"})
    promised = [
        f"Fluctuation against flywheel, at pivot_offset {1000 * best.pivot_offset:g} mm",
        f"recommended: flywheel_required {math.ceil(100 * best.flywheel_required) / 100:g} kg m²",
        "The mechanism at crank angle",
        f"energy swing, {best.energy_swing:.4g} J",
        f"with {best.flywheel:g} kg m²: fluctuation {100 * best.fluctuation:.3g} %",
        "Phase plots of ram",
        "Load over the stroke",
        f"RMS load {100 * best.motor_load:.3g} %",
        f"Flywheel of {best.flywheel:g} kg m²",
    ]
    figures = [lettering(address) for address in page.addresses]
    assert len(figures) == len(promised)
    for phrase in promised:
        assert sum(phrase in figure for figure in figures) == 1, phrase


@pytest.fixture
def report(tmp_path, monkeypatch):
    """The words of a report's recommendation. Its pictures are drawn, but saving them is slow."""
    monkeypatch.setattr("cranksweep._views.report.figures.save_picture", lambda *_: None)

    def lead(result, **options):
        cranksweep.report(result, tmp_path / "a.html", **options)
        return Page(tmp_path / "a.html").section("Recommendation", "Evidence")

    return lead


@pytest.mark.slow
def test_the_report_recommends_nothing_that_fails(report):
    lead = report(swept(sampled), where="fluctuation < 0.1 %")
    assert "Build none" in lead
    assert "fluctuation < 0.1 % removes" in lead
    assert "No design runs" in report(swept().sel(rod_length=0.06))
    lead = report(cranksweep.analyze(example("slotter"), steps=90))
    assert "Do not build" in lead
    assert "It needs a flywheel of at least" in lead
    jammed = cranksweep.analyze(example("slotter"), overrides={"rod_length": 0.06})
    assert "must be longer than 110 mm" in report(jammed)


@pytest.mark.slow
def test_the_report_holds_its_study_unless_that_is_too_long(tmp_path):
    design, path = cranksweep.analyze(example("slider-crank")), tmp_path / "a.html"
    cranksweep.report(design, path)
    assert " ".join(design.attrs["study"].split()) in Page(path).text
    design.attrs["study"] += "# a long table\n" * 200_000
    cranksweep.report(design, path)
    assert "cranksweep info --study" in Page(path).text and path.stat().st_size < 1e6


@pytest.mark.slow
def test_a_sweep_that_stores_no_metric_still_has_a_picture_and_a_report(report):
    bare = swept()[["status", "feasible", "failed_limits"]]
    assert line(draw(bare), "best: motor_power 0.75 kW").shape == (2, 1)
    assert "motor 4A71A2" in report(bare)


def test_the_report_on_tolerances_gives_the_yield_of_a_nominal_design(report):
    study = example("slider-crank") | {"limits": {"stroke": "100 mm"}}
    study["parameters"]["throw"], study["crank"]["length"] = "50 mm", "throw"
    study["sample"] = {"count": 64, "distribution": "uniform", "tolerances": {"throw": "1 mm"}}
    study["sweep"] = {"rod": ["20 mm", "200 mm"]}
    lead = report(cranksweep.sweep(study, steps=36))
    assert "50 % are feasible (32 of 64 samples)" in lead
    assert "rod 200 mm" in lead
