"""What the explorer shows of a result, with no browser."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import cranksweep
from cranksweep._explorer.chart import Outcome
from support.explorer_session import SMALL, exploring, in_duties, result_of_kind, swept, written
from support.studies import example


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    return result_of_kind("dense", tmp_path_factory.mktemp("dense") / "result.nc")


def marks(picture, kind):
    return [(*one.x, *one.y) for one in picture.chart.marks if one.kind == kind]


def boxes(session, *names):
    return tuple(session.control(name).value for name in names)


def test_a_result_opens_on_the_answer_of_best(dense):
    best = cranksweep.best(dense).isel(rank=0)
    place = pytest.approx((1e3 * best["crank_length"].item(), 1e3 * best["pivot_offset"].item()))
    with exploring(dense) as session:
        view = session.show("result")
        assert marks(view.left, "best") == marks(view.left, "open") == [place]
        assert view.leaders[0].is_open
        assert boxes(session, "crank_length", "pivot_offset") == place
        assert session.show().choices[0].value == best["motor"].item() == "4A63B2"


def test_the_open_design_follows_the_filter_until_it_is_changed(dense):
    best = cranksweep.best(dense, where="flywheel > 50").isel(rank=0)
    with exploring(dense) as session:
        first = boxes(session, "flywheel")
        session.do("filter", text="flywheel > 50")
        assert boxes(session, "flywheel") == (best["flywheel"].item(),) != first
        session.do("filter", text="")
        assert boxes(session, "flywheel") == first and not session.address
        session.do("type", "flywheel", "33")
        session.do("filter", text="flywheel > 50")
        assert boxes(session, "flywheel") == (33,)


def test_cells_hold_the_best_of_their_designs_and_the_count_follows_the_filter(dense):
    with exploring(dense) as session:
        session.do("choose", "result.metric", "fluctuation")
        session.do("choose", "result.way", "greatest")
        session.do("filter", text="flywheel < 50 kg m2")
        view = session.show("result")
    asked, others = xr.load_dataset(dense).isel(flywheel=[0, 1]), ["motor", "flywheel"]
    fits, values = asked["feasible"].any(others), asked["fluctuation"].where(asked["status"] == 0)
    best = xr.where(fits, values.where(asked["feasible"]).max(others), values.max(others))
    assert 0 < fits.sum() < fits.size
    np.testing.assert_array_equal(view.left.chart.cells.outcomes == Outcome.FEASIBLE, fits.T)
    np.testing.assert_allclose(view.left.chart.cells.values, 100 * best.T, rtol=1e-6)
    assert f"The filter leaves {int(asked['feasible'].sum())} of" in view.summary


def test_where_one_motor_serves_everywhere_the_colours_are_of_its_least_wheel(dense):
    with exploring(dense) as session:
        cells = session.show("result").left.chart.cells
    small = xr.load_dataset(dense).sel(motor="4A63B2")
    wheels = (
        small["flywheel"].where(small["feasible"]).min("flywheel").transpose("pivot_offset", ...)
    )
    assert cells.label == "least flywheel [kg m2], with motor_power 0.55 kW"
    np.testing.assert_array_equal(
        np.where(cells.outcomes == Outcome.FEASIBLE, cells.values, np.nan), wheels
    )


@pytest.mark.parametrize("kind", ["dense", "kept"])
def test_a_click_opens_the_best_design_there_and_the_star_marks_only_that(tmp_path, kind):
    file = result_of_kind(kind, tmp_path / "result.nc")
    there = cranksweep.best(file, where="crank_length == 110 mm and pivot_offset == 40 mm", top=1)
    with exploring(file) as session:
        session.do("click", "left", place=(111, 39))
        assert boxes(session, "crank_length", "pivot_offset", "flywheel") == (
            110,
            40,
            there["flywheel"].item(),
        )
        assert session.ask()["frame"].tab == "design"
        session.do("choose", "result.across", "pivot_offset")
        assert marks(session.show("result").left, "open") == [pytest.approx((40, 110))]

        (dots,) = (one for one in session.show("result").right.chart.marks if one.kind == "front")
        session.do("click", "right", place=(dots.x[-1], dots.y[-1]))
        assert marks(session.show("result").right, "open") == [(dots.x[-1], dots.y[-1])]
        session.do("type", "lever_arm", "75")
        view = session.show("result")
        assert not marks(view.left, "open") and not marks(view.right, "open")


def test_a_filter_that_nothing_meets_clears_the_pictures_and_a_mistake_is_refused(dense):
    with exploring(dense) as session:
        session.do("filter", text="fluctuation < 0.05 %")
        view = session.show("result")
        assert "No design qualifies" in view.shortfall and "closest" in view.shortfall
        assert (view.left.chart.cells.outcomes == Outcome.EMPTY).all()
        assert view.right.chart.message and not view.right.chart.marks
        assert not marks(view.left, "best") and len(view.leaders) == 1
        assert "fluctuation" in session.refused("filter", text="fluctuatio < 1 %")
        assert "such as mm" in session.refused("filter", text="time_ratio > 1 or stroke > 150")
        session.do("filter", text="flywheel < 50 and stroke > 0")
        session.address = "where=no_such+<+1"
        assert "view" not in session.ask("result")
    with exploring(dense, "US") as session:
        assert "such as lb ft2" in session.refused("filter", text="flywheel < 50")


@pytest.mark.parametrize(
    ("kind", "reason", "outcomes"),
    [
        ("infeasible", "No design is feasible", {Outcome.OUTSIDE}),
        ("empty", "the limit on fluctuation (at most 0.1 %) removes", None),
        ("unfinished", "72 are not run yet", {Outcome.EMPTY, Outcome.FEASIBLE, Outcome.OUTSIDE}),
    ],
)
def test_a_result_that_lacks_an_answer_says_why(tmp_path, kind, reason, outcomes):
    with exploring(result_of_kind(kind, tmp_path / "result.nc")) as session:
        view = session.show("result")
        assert reason in view.summary + view.shortfall
        cells = view.left.chart.cells
        assert (cells and {*cells.outcomes.ravel()}) == outcomes
        assert session.table()


def test_motors_go_by_power_and_a_cell_with_no_value_is_not_blank(tmp_path):
    study = example("slotter") | {"sweep": SMALL}
    study["sweep"] = SMALL | {"motor": ["4A100S2", "4A63B2", "4A80A2"]}
    with exploring(file := swept(study, tmp_path / "result.nc")) as session:
        session.do("choose", "result.up", "motor")
        session.do("choose", "result.metric", "flywheel_required")
        chart = session.show("result").left.chart
    assert chart.y.names == ["4A63B2, 0.55 kW", "4A80A2, 1.5 kW", "4A100S2, 4 kW"]
    assert (chart.cells.pixels[..., 3] == 255).all()
    needed = xr.load_dataset(file)["flywheel_required"].sel(motor="4A100S2", crank_length=0.1)
    assert np.isclose(needed, chart.cells.values[2, 0]).any()


def test_a_single_swept_value_is_a_line_and_the_trade_off_opens_on_what_varies(tmp_path):
    study = example("slotter") | {"sweep": {"flywheel": [20, 40, 60]}}
    study["objective"] = {"minimize": "fluctuation"}
    with exploring(file := swept(study, tmp_path / "result.nc")) as session:
        view = session.show("result")
        session.do("click", "left", place=(41, 99))
        assert boxes(session, "flywheel") == (40,)
    np.testing.assert_allclose(
        view.left.chart.lines[0].y, 100 * xr.load_dataset(file)["fluctuation"], 1e-6
    )
    assert [one.value for one in view.right.choices[1::2]] == [
        "fluctuation",
        "coupling_torque_peak",
    ]


def test_a_trade_off_does_not_open_on_a_metric_that_is_only_rounding(tmp_path):
    study = example("slotter") | {"sweep": {"crank_length": SMALL["crank_length"]}}
    study["drive"]["flywheel"] = 60
    study["metrics"] = {"noise": "(input_torque_peak * 0.1 * 10 - input_torque_peak)"}
    study["objective"] = {"minimize": "noise"}
    with exploring(swept(study, tmp_path / "result.nc")) as session:
        axes = [one.value for one in session.show("result").right.choices[1::2]]
    assert axes == ["flywheel_required", "input_torque_peak"]


@pytest.mark.slow
def test_a_result_with_duties_lists_what_best_does(tmp_path):
    study = in_duties() | {"sweep": SMALL | {"flywheel": [60, 90]}}
    with exploring(file := swept(study, tmp_path / "result.nc")) as session:
        session.do("choose", "result.metric", "fluctuation")
        leaders = session.show("result").leaders
    best = cranksweep.best(file, minimize="fluctuation")
    assert [dict(one.values)["motor"] for one in leaders] == [*best["motor"].values]
    assert [float(one.cells[0][:-3]) for one in leaders] == pytest.approx(
        best["crank_length"].values / 0.0254, 1e-3
    )


@pytest.mark.slow
def test_tolerances_show_each_yield_and_the_scatter_of_the_nominal_design(tmp_path):
    study = example("tolerances")
    study["sample"]["count"] = 256
    result = xr.load_dataset(file := swept(study, tmp_path / "result.nc"))
    shares = result["feasible"].mean("design")
    with exploring(file) as session:
        view = session.show("result")
        np.testing.assert_allclose(view.left.chart.bars.top, 100 * shares)
        assert boxes(session, "crank_length", "flywheel") == (50, shares.idxmax().item())
        assert [line.x[0] for line in view.right.chart.lines] == pytest.approx([103.5, 103.9])

        session.do("click", "left", place=(0.2, 50))
        session.do("choose", "scatter", "fluctuation")
        bars = session.show("result").right.chart.bars
        assert boxes(session, "crank_length", "flywheel") == (50, 2)
    mean = np.average((bars.left + bars.right) / 2, weights=bars.top)
    assert mean == pytest.approx(
        100 * result["fluctuation"].sel(flywheel=2).mean().item(), abs=0.01
    )


def test_a_replaced_file_is_shown_whole_as_it_was_until_the_newer_is_asked_for(tmp_path):
    with exploring(file := result_of_kind("dense", tmp_path / "result.nc")) as session:
        first = session.show("result")
        result_of_kind("infeasible", file)
        session.do("choose", "result.up", "flywheel")
        view = session.show("result")
        assert view.summary == first.summary and Outcome.FEASIBLE in view.left.chart.cells.outcomes
        view = session.ask("result", newest=True)["view"]
        assert (
            view.summary.startswith("0 of")
            and Outcome.FEASIBLE not in view.left.chart.cells.outcomes
        )


@pytest.mark.slow
def test_a_sweep_that_goes_on_changes_nothing_until_the_newer_file_is_asked_for(tmp_path):
    study, file = example("slotter"), tmp_path / "result.nc"
    study["sweep"] = SMALL | {"rod_length": {"from": "300 mm", "to": "450 mm", "count": 300}}

    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cranksweep.sweep(written(study, tmp_path), file, threads=1, progress=stop)
    missing = int((xr.load_dataset(file)["status"] == 1).sum())
    with exploring(file) as session:
        # Another process, as it would be: HDF5 shares a file's caches within one.
        command = [
            sys.executable,
            "-m",
            "cranksweep",
            "sweep",
            written(study, tmp_path),
            "-o",
            file,
        ]
        run = subprocess.run(command, capture_output=True, text=True, timeout=300)
        assert not run.returncode, run.stderr
        assert missing and f"{missing:,} are not run yet" in session.show("result").summary
        assert session.versions.on_disk() != session.ask()["frame"].version
        summary = session.ask("result", newest=True)["view"].summary
    assert (
        summary
        == f"{int(xr.load_dataset(file)['feasible'].sum()):,} of 54,000 designs are feasible."
    )
