"""A sample of tolerances is drawn by its yields and its scatter, never by its luckiest design."""

import pytest
from matplotlib.figure import Figure

import cranksweep
from support.studies import example


@pytest.fixture(scope="module")
def result():
    study = example("tolerances")
    study["sample"]["count"] = 64
    return cranksweep.sweep(study)


@pytest.mark.slow
def test_it_shows_the_yields_and_the_scatter_against_the_limit(result, tmp_path):
    bars, stroke, *_ = cranksweep.plot(result, output=tmp_path / "a.png")
    counted = result["feasible"].sum("design").values
    assert [bar.get_width() for bar in bars.patches] == pytest.approx(100 * counted / 64)
    assert sum(bar.get_height() for bar in stroke.patches) == 64
    assert stroke.patches[0].get_x() == pytest.approx(1000 * float(result["stroke"].min()))
    assert [line.get_xdata()[0] for line in stroke.lines] == pytest.approx([103.5, 103.9])


def test_one_axes_of_the_users_will_do(result):
    assert cranksweep.plot(result, ax=Figure().subplots()).get_title("left").startswith("Yield")


def test_no_sample_is_marked_as_the_best(result):
    ax = cranksweep.plot(result, x="crank_length", minimize="stroke", ax=Figure().subplots())
    assert ax.collections and "*" not in [line.get_marker() for line in ax.lines]


@pytest.mark.slow
def test_a_picture_of_one_design_is_of_the_nominal_one(result):
    drawn = cranksweep.plot(result, "inertia", ax=Figure().subplots())
    nominal = cranksweep.analyze(example("tolerances"))["inertia"].values
    assert drawn.lines[0].get_ydata()[:-1] == pytest.approx(nominal)


def test_the_kind_needs_tolerances():
    study = {key: part for key, part in example("tolerances").items() if key != "sample"}
    with pytest.raises(cranksweep.InputError, match=r"needs a sweep with \[sample.tolerances\]"):
        cranksweep.plot(cranksweep.sweep(study), "yield", ax=Figure().subplots())
