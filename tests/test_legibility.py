"""Names in a drawing can be read, in any script, and a recommendation says what it rests on."""

import base64
import html
import itertools
import re
import warnings

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import cranksweep
from conftest import CONFIGS, example
from cranksweep import CranksweepWarning
from cranksweep._views.plots import fonts

MECHANISMS = sorted(p.stem for p in CONFIGS.glob("*.toml") if "crank" in example(p.stem))
TITLE = "插床の设计"


@pytest.mark.parametrize("name", MECHANISMS)
def test_no_name_covers_another_or_a_joint(name):
    figure = Figure(layout="constrained")
    ax = cranksweep.plot(example(name), "mechanism", ax=figure.subplots())
    canvas = FigureCanvasAgg(figure)
    for size in (7, 5.8), (4.8, 5.8), (3.5, 3.2):  # alone, in the report, and smaller than either
        figure.set_size_inches(size)
        canvas.draw()
        names = [text for text in ax.texts if text.get_text()]
        boxes = [(text.get_text(), text.get_window_extent()) for text in names]
        joints = [ax.transData.transform(t.xy) for t in names if t.get_fontweight() == "bold"]
        assert len(boxes) > len(joints) >= 3
        for (first, one), (second, other) in itertools.combinations(boxes, 2):
            assert not one.overlaps(other), (size, first, second)
        for text, box in boxes:
            assert not box.count_contains(joints), (size, text)
            assert ax.bbox.count_contains(box.corners()) == 4, (size, text)


@pytest.fixture
def only_matplotlibs_fonts(monkeypatch):
    """Of the title's letters these have の alone, and not in the default font."""
    own = {name: path for name, path in fonts._installed().items() if "mpl-data" in path}
    monkeypatch.setattr(fonts, "_installed", lambda: own)
    monkeypatch.setattr(fonts, "_fallbacks", fonts._fallbacks.__wrapped__)


def test_a_letter_is_taken_from_any_font_that_has_it(only_matplotlibs_fonts):
    study = example("slider-crank")
    study["ground"], study["crank"]["pivot"] = {"の": [0, 0]}, "の"
    figure = Figure()
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # Matplotlib's, of a missing glyph, too
        ax = cranksweep.plot(study, "mechanism", ax=figure.subplots())
        FigureCanvasAgg(figure).draw()
    assert "の" in [text.get_text() for text in ax.texts]


def test_letters_that_no_font_has_get_one_warning_or_stay_text(only_matplotlibs_fonts, tmp_path):
    study = example("slider-crank") | {"title": TITLE}
    with pytest.warns(CranksweepWarning, match="letters 插床设计, so .* boxes") as caught:
        cranksweep.plot(study, output=tmp_path / "a.png")
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        cranksweep.plot(study, output=tmp_path / "a.svg")
    assert f">{TITLE}</text>" in (tmp_path / "a.svg").read_text("utf-8")


def test_the_reports_pictures_keep_such_letters_as_text(only_matplotlibs_fonts, tmp_path):
    study = example("slider-crank")
    study["ground"], study["crank"]["pivot"] = {"轴": [0, 0]}, "轴"
    cranksweep.report(cranksweep.analyze(study), tmp_path / "a.html")
    drawing = re.search('base64,(.*?)"', (tmp_path / "a.html").read_text("utf-8"))[1]
    assert ">轴</text>" in base64.b64decode(drawing).decode()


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
    assert "rotor inertia of 4AM80A2 is an estimate" in lead
    assert "No pin or slide has friction" in lead
    assert "end of the sweep in rod_length" in lead
    assert "On the motor's shaft" in lead


def test_it_has_the_advice_of_analyze_and_no_caveat_that_does_not_apply(recommendation):
    study = example("compressor")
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
