"""The report's recommendation says what it rests on, and its promises hold."""

import html
import math
import re

import pytest

import cranksweep
from support.studies import CONFIGS, example, in_one_duty, reference


@pytest.fixture
def recommendation(tmp_path, monkeypatch):
    monkeypatch.setattr("cranksweep._views.report.figures.of_design", lambda *_: [])
    monkeypatch.setattr("cranksweep._views.report.figures.of_sweep", lambda *_: [])

    def words(result):
        cranksweep.report(result, tmp_path / "a.html")
        page = (tmp_path / "a.html").read_text("utf-8")
        return html.unescape(re.search('id="recommendation".*?</section>', page, re.S)[0])

    return words


def test_the_recommendation_says_what_it_rests_on(recommendation):
    sweep = {"rod_length": [0.35, 0.4, 0.45], "flywheel": [40]}
    lead = recommendation(cranksweep.sweep(example("slotter") | {"sweep": sweep}))
    assert "Build this design, once you have checked" in lead
    assert "rotor inertia" not in lead  # it is a fortieth of this wheel
    assert "No pin or slide has friction" in lead
    assert "end of the sweep in rod_length" in lead
    assert "On the motor's shaft" in lead


def test_it_has_the_advice_of_analyze_and_no_caveat_that_does_not_apply(recommendation):
    study = in_one_duty("compressor")
    study["drive"] |= {"characteristic": "linear", "flywheel": 2}
    study["joints"] = {study["crank"]["pin"]: {"friction": 0.01, "diameter": 0.08}}
    study["sweep"] = {"flywheel": [2]}
    advice = cranksweep.analyze(study).attrs["advice"]
    lead = recommendation(cranksweep.sweep(study))
    assert "lags" in advice and advice in lead
    assert "has friction" not in lead and "end of the sweep" not in lead


def test_the_wheel_promised_on_the_motors_shaft_is_the_one_found_there(cli):
    study = example("slotter")
    on_crank = cranksweep.flywheel(study)
    study["drive"]["flywheel_shaft"] = "motor"
    on_motor = cranksweep.flywheel(study)
    note = on_crank.attrs["shaft_note"]
    stated = [float(x) for x in re.findall(r"([\d.]+) (?:kg|N m)", note)]
    peaks = [one["coupling_torque_peak"].sel(state="after") for one in (on_motor, on_crank)]
    found = [on_crank["wheel_mass"], on_motor["wheel_mass"], on_motor["flywheel_required"], *peaks]
    assert stated == pytest.approx([float(x) for x in found], rel=5e-3)  # three digits are shown
    assert "shaft_note" not in on_motor.attrs
    assert note in cli("flywheel", CONFIGS / "slotter.toml").out
    assert cli("flywheel", CONFIGS / "slotter.toml", "--json").json["shaft_note"] == note


def test_no_faster_shaft_is_offered_where_the_wheel_shields_the_coupling():
    found = cranksweep.flywheel(example("agitator"))
    assert found.attrs["deciding_limit"] == "coupling_torque_range"
    assert found["wheel_mass"] > 1000 and "shaft_note" not in found.attrs


def test_no_wheel_is_proposed_for_a_design_that_needs_none(recommendation):
    study = reference("agitator") | {"limits": {"coupling_torque_range": "250 N m"}}
    lead = recommendation(cranksweep.sweep(study | {"sweep": {"flywheel": [10, 20, 30]}}))
    assert "Build this design" in lead and "It needs no flywheel" in lead
    assert "The wheel to make" not in lead


def test_a_design_that_a_file_wrongly_calls_feasible_is_not_recommended(recommendation):
    result = cranksweep.sweep(reference("slotter") | {"sweep": {"flywheel": [20, 40]}})
    result["feasible"][:], result["failed_limits"][:] = True, 0
    lead = recommendation(result)
    assert "Build this design" not in lead and "Do not build this design" in lead
    least = float(re.search(r"needs a flywheel of at least ([\d.]+) kg m2", lead)[1])
    assert 1 <= least / result["flywheel_required"] < 1.001


def test_the_speed_of_the_wheels_shaft_is_given(recommendation):
    study = reference("slotter")
    study["drive"] |= {"flywheel_shaft": {"ratio": 5}, "flywheel": 2}
    design = cranksweep.analyze(study)
    speed = re.search(r"speed of its shaft</th><td>([\d.]+) rpm", recommendation(design))[1]
    assert float(speed) == pytest.approx(5 * float(design["speed_max"]) * 30 / math.pi, rel=1e-3)


@pytest.mark.slow
def test_a_larger_wheel_is_not_called_worse_where_it_only_helps(tmp_path):
    study = reference("slotter")
    study["drive"] |= {"characteristic": "dynamic", "flywheel": 40}
    cranksweep.report(cranksweep.analyze(study), tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "What other wheels would do" in page and "make this drive worse" not in page
