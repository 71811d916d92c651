"""Names in a drawing can be read, in any script."""

import base64
import itertools
import re
import warnings

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import cranksweep
from cranksweep import CranksweepWarning
from cranksweep._views.plots import fonts
from support.studies import CONFIGS, example
from support.tiers import first_fast

MECHANISMS = sorted(p.stem for p in CONFIGS.glob("*.toml") if "crank" in example(p.stem))
TITLE = "插床の设计"


@pytest.mark.parametrize("name", first_fast(MECHANISMS))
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


@pytest.mark.slow
def test_letters_that_no_font_has_get_one_warning_or_stay_text(only_matplotlibs_fonts, tmp_path):
    study = example("slider-crank") | {"title": TITLE}
    with pytest.warns(CranksweepWarning, match="letters 插床设计, so .* boxes") as caught:
        cranksweep.plot(study, output=tmp_path / "a.png")
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        cranksweep.plot(study, output=tmp_path / "a.svg")
    assert f">{TITLE}</text>" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.slow
def test_the_reports_pictures_keep_such_letters_as_text(only_matplotlibs_fonts, tmp_path):
    study = example("slider-crank")
    study["ground"], study["crank"]["pivot"] = {"轴": [0, 0]}, "轴"
    cranksweep.report(cranksweep.analyze(study), tmp_path / "a.html")
    drawing = re.search('base64,(.*?)"', (tmp_path / "a.html").read_text("utf-8"))[1]
    assert ">轴</text>" in base64.b64decode(drawing).decode()
