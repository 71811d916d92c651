"""What the explorer shows of a design after each action, with no browser."""

import tomllib
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cranksweep
from cranksweep._explorer.chart import Outcome, colours_of
from cranksweep._explorer.saving import saved_study
from cranksweep._explorer.state import Design, State
from support.explorer_session import Session, compressor, exploring, in_duties, written
from support.explorer_walks import analyzed
from support.studies import CONFIGS, example
from support.tiers import first_fast

SLOTTER = CONFIGS / "slotter.toml"


def saved(session):
    return saved_study(session.versions.subject(), State.at(session.address))


def outlines(view, kind):
    return [one for one in view.drawing.outlines if one.kind == kind]


def test_a_state_comes_back_from_its_address():
    design = Design((("a", "2 * b + 1 mm"), ("motor", "a&b=c #ü%")), "idle & hot")
    state = State(design, Design(), "x < 2 %", (("map.up", "a"),), (0.1, 0.2, -1e-7, 1e22))
    assert State.at(state.address) == state
    assert State.at("window=1+1+0+nan&junk") == State() and not State().address


@pytest.mark.parametrize(
    "file", first_fast(sorted(CONFIGS.glob("*.toml")), 1), ids=lambda file: file.stem
)
def test_every_example_opens_with_its_verdict_and_saves_itself(file):
    with exploring(file) as session:
        table, view = session.table(), session.show()
        assert len(table) > 2 and (table, view.feasible) == analyzed(file, {}, table)
        assert view.headline and (view.drawing is None) == (file.stem == "torque-table")
        assert saved(session) == file.read_text()
        session.do("type", "flywheel", "500")
        assert session.control("flywheel").value == pytest.approx(500)


@pytest.mark.slow
def test_parameters_go_on_following_others_and_their_formulas_are_saved():
    file = CONFIGS / "counterweight.toml"
    with exploring(file) as session:
        for name, text in ("weight_mass", "40"), ("weight_mass", "100"), ("weight_angle", "90"):
            view = session.do("type", name, text)
        assert session.table()["fluctuation"] == "3.926 %" and not view.feasible
        assert session.control("total_mass").text == "148"
        assert saved(session) == file.read_text().replace('s = "0 kg"', 's = "100 kg"').replace(
            'e = "180 deg"', 'e = "90 deg"'
        )

        before = session.address
        session.do("type", "total_mass", "150")
        assert not session.control("total_mass").note
        session.do("type", "total_mass", "50 kg + weight_mass")
        assert session.control("total_mass").note == "= 50 kg + weight_mass"
        session.do("type", "total_mass", "48 kg + weight_mass")
        assert session.address == before
        session.do("type", "weight_angle", "180")
        assert session.control("center_y").text == "0"


@pytest.mark.parametrize("text", ["-5", "5 kg", "x", "1e999", "2 *", "flywheel"])
def test_a_bad_value_is_refused_and_the_design_stays(text):
    with exploring(SLOTTER) as session:
        session.do("type", "flywheel", "40")
        assert session.refused("type", "flywheel", text)
        assert 'flywheel = "40 kg m^2"' in saved(session)


def test_a_refusal_gives_the_value_with_its_unit():
    with exploring(SLOTTER) as session:
        assert "-100 mm" in session.refused("type", "crank_length", "-100")
        assert "zero or more" in session.refused("click", "map", place=(110, -3))


@pytest.mark.slow
def test_a_gauge_pressure_stays_one_in_boxes_axes_and_saved_files(tmp_path):
    with exploring(file := written(compressor(), tmp_path)) as session:
        session.do("type", "delivery", "9")
        table = session.table()
        assert table == analyzed(file, {"delivery": "10.01325 bar"}, table)[0]
        assert 'delivery = "9 barg"' in saved(session)
        session.do("choose", "map.across", "delivery")
        across = session.show("map").chart.x
        assert (across.label, across.low, across.high) == (
            "delivery [barg]",
            pytest.approx(5),
            pytest.approx(9),
        )


def test_us_units_are_shown_and_the_files_own_are_saved():
    with exploring(SLOTTER, "US") as session:
        session.do("type", "crank_length", "5")
        assert session.control("crank_length").unit == "in"
        assert 'crank_length = "127 mm"' in saved(session)


@pytest.mark.parametrize("motor", ["IE3-4P-1.1kW", "constant-torque", "4A71B2"])
def test_a_saved_study_with_another_motor_sweeps_the_same_motors(tmp_path, motor):
    study = example("slotter")
    study["drive"]["motor"], study["sweep"] = "IE3-4P-15kW", {"motor": ["*4P-1.?kW"]}
    with exploring(file := written(study, tmp_path)) as session:
        session.do("choose", "motor", motor)
        after = tomllib.loads(saved(session))
    assert after["drive"]["motor"] == motor
    assert [*cranksweep.sweep(after)["motor"].values] == [*cranksweep.sweep(file)["motor"].values]


@pytest.mark.slow
def test_a_design_that_fails_says_where_and_shows_no_old_curves():
    with exploring(SLOTTER) as session:
        view = session.do("type", "rod_length", "20")
        assert "cannot reach the ram's guide for crank angles 64 to 296" in view.reasons[0]
        assert all(chart.message and not chart.lines for chart in view.curves)
        assert view.drawing.turns.any() and not view.drawing.turns[65:296].any()
    with exploring(CONFIGS / "press.toml") as session:
        weak = {"flywheel": 0, "motor": "IE3-4P-1.1kW"}
        session.do("type", "flywheel", "0")
        view = session.do("choose", "motor", weak["motor"])
        run = cranksweep.simulate(CONFIGS / "press.toml", overrides=weak, start_speed="70 rpm")
        assert (
            f"the crank stops at {float(run['stop_angle']):.0f} deg of turn 1." in view.reasons[1]
        )


def test_the_pin_tells_what_it_holds_and_can_be_gone_back_to(tmp_path):
    with exploring(written(in_duties(), tmp_path)) as session:
        session.do("type", "rod_length", "15")
        first = session.do("choose", "duty", "heavy")
        session.do("pin")
        session.do("choose", "duty", "light")
        view = session.do("reset")
        assert view.pinned == "rod_length 15 in, in the duty heavy" and not view.changed
        assert [row.pinned for row in view.rows] == [row.value for row in first.rows]
        np.testing.assert_array_equal(view.curves[0].lines[0].y, first.curves[0].lines[0].y)
        back = session.do("recall")
        assert (back.controls, back.choices) == (first.controls, first.choices)


def test_the_curves_open_on_the_duty_that_decides(tmp_path):
    study = in_duties()
    study["duties"]["light"]["allowed"] = "20 %"
    with exploring(written(study, tmp_path)) as session:
        assert session.show().choices[1].value == "heavy"
        assert session.do("choose", "duty", "light").choices[1].value == "light"


def test_a_wheel_in_base_units_is_saved_in_them_and_its_map_stops_at_zero(tmp_path):
    study = example("slotter") | {"sweep": {"flywheel": ["20 kg m^2", "60 kg m^2"]}}
    study["drive"]["flywheel"] = "30 kg m^2"
    with exploring(written(study, tmp_path), "US") as session:
        session.do("type", "flywheel", "10")
        assert 'flywheel = "0.42140' in saved(session)  # 1 lb ft2 is 0.0421401 kg m2
        assert session.show("map").chart.y.low == 0


def test_only_values_that_do_something_have_a_slider(tmp_path):
    study = in_duties()
    study["sweep"]["ratio"] = [20, 25]
    with exploring(file := written(study, tmp_path)) as session:
        assert not session.control("cut").enabled and session.control("allowed").enabled
        session.do("type", "ratio", "22")
        assert session.table() == analyzed(file, {"ratio": 22}, session.table())[0]
        assert tomllib.loads(saved(session))["drive"]["ratio"] == 22


def test_a_heavier_wheel_flattens_the_speed_on_an_axis_of_the_same_length():
    with exploring(SLOTTER) as session:
        light, heavy = (session.do("type", "flywheel", text).curves[1] for text in ("5", "50"))
    assert heavy.y.high - heavy.y.low == pytest.approx(light.y.high - light.y.low)
    assert np.ptp(heavy.lines[0].y) < 0.3 * np.ptp(light.lines[0].y)


@pytest.mark.slow
def test_throws_loads_and_springs_are_drawn(tmp_path):
    with exploring(CONFIGS / "compressor.toml") as session:
        assert session.show().drawing.lags == [0, 180]
    with exploring(written(in_duties(), tmp_path)) as session:
        view = session.show()
    ram = next(one for one in outlines(view, "pin") if one.name == "D").places[:, 0]
    (spring,), (cut,) = outlines(view, "spring"), outlines(view, "load")
    np.testing.assert_allclose(spring.places[:, 0], ram)
    np.testing.assert_allclose(spring.places[:, -1], (200 - 400j) / 25.4)
    arrows = cut.places[:, 1] - cut.places[:, 0]
    cutting, sinking = np.isfinite(arrows), np.gradient(ram.imag) < 0
    assert cutting.sum() > 100 and sinking[cutting].all() and (arrows.imag[cutting] > 0).all()


@pytest.mark.slow
def test_the_map_holds_the_numbers_of_analyze_and_its_borders_follow_the_duties(tmp_path):
    with exploring(SLOTTER) as session:
        found = cranksweep.analyze(
            SLOTTER, overrides={"crank_length": "110.25 mm", "flywheel": 42.3}
        )
        cells = session.show("map").chart.cells
        assert cells.values[70, 20] == pytest.approx(100 * float(found["fluctuation"]), rel=1e-4)
        assert (cells.columns[20], cells.rows[70]) == (
            "crank_length 110.2 mm",
            "flywheel 42.3 kg m2",
        )

        session.do("click", "map", place=(110, 50))
        session.do("look", place=(105, 115, 30, 70))
        assert session.show("map").chart.y.high == 70
        session.do("choose", "map.across", "flywheel")
        view = session.show("map")
        assert [one.value for one in view.choices[:2]] == ["flywheel", "crank_length"]
        assert (*view.chart.marks[0].x, *view.chart.marks[0].y) == pytest.approx((50, 110))
        assert not view.moved

    with exploring(file := written(in_duties(), tmp_path)) as session:
        line = session.show("map").chart.lines[0]
        on_it = {"crank_length": f"{line.x[5]} in", "flywheel": f"{line.y[5]} lb ft2"}
        shares = cranksweep.analyze(file, overrides=on_it)["fluctuation"].values / [0.01, 0.02]
        assert shares.max() == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("ends", [(1.23451, 1.23456), (-3e7, 9e8), (5, 5), (-2e-11, 2e-11)])
def test_a_colour_bar_repeats_no_number(ends):
    values = np.linspace(*ends, 100).reshape(10, 10)
    ticks = colours_of(values, np.full(values.shape, Outcome.FEASIBLE))[1].ticks
    assert len({text for _, text in ticks}) == len(ticks) > 0
    for share, text in ticks:
        assert float(text) == pytest.approx(
            ends[0] + 0.98 * share * (ends[1] - ends[0]), abs=1e-7 * abs(ends[1]) + 1e-9
        )


def test_tabs_on_several_threads_keep_their_own_cautions(tmp_path):
    study = example("slotter")
    study["parameters"]["s"] = 1  # which is also a unit, and so is warned of

    def cautions(n):
        return (
            Session(session.versions)
            .do("type", "lever_arm", f"{80 + n} mm{'/s' * (n % 2)}")
            .cautions
        )

    with (
        exploring(written(study, tmp_path)) as session,
        warnings.catch_warnings(action="error"),
        ThreadPoolExecutor(4) as threads,
    ):
        found = list(threads.map(cautions, range(1, 13)))
    assert [sum("not the unit" in text for text in own) for own in found] == [1, 0] * 6


def test_an_edited_file_is_read_only_when_asked_for_and_the_address_outlasts_a_mistake(tmp_path):
    study = example("slotter")
    with exploring(file := written(study, tmp_path)) as session:
        session.do("type", "lever_arm", "70")
        session.do("type", "flywheel", "40")
        before = session.table()
        file.write_text("no study")
        assert session.table() == before
        assert session.versions.on_disk() != session.ask()["frame"].version
        assert session.ask(newest=True).keys() == {"problem"}

        del study["parameters"]["lever_arm"]
        study["links"]["lever"]["points"]["C"] = ["-75 mm", 0]
        written(study, tmp_path)
        assert "lever_arm to 70 mm, which is left out" in session.ask(newest=True)["notice"]
        assert session.table() == analyzed(file, {"flywheel": 40}, before)[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["agitator", "crusher", "pump", "pumpjack"])
def test_the_drawn_load_of_a_driven_machine_takes_work_from_it(name):
    with exploring(CONFIGS / f"{name}.toml") as session:
        view = session.show()
    (load,) = outlines(view, "load")
    line = load.places[:, :-3]  # without its head
    if line.shape[1] == 2:
        bodies = outlines(view, "block") or outlines(view, "bar")
        body = next(one for one in bodies if one.name == load.name).places.mean(axis=1)
        works = ((line[:, 1] - line[:, 0]).conj() * np.gradient(body)).real
    else:
        bar = next(one for one in outlines(view, "bar") if one.name == load.name).places
        turned = np.gradient(np.unwrap(np.angle(bar[:, 1] - bar[:, 0])))
        works = turned * np.angle(np.diff(line)[:, 1:] * np.diff(line)[:, :-1].conj()).sum(axis=1)
    assert np.nansum(works) < 0


def test_both_borders_of_a_band_that_is_narrower_than_a_cell_are_drawn():
    with exploring(CONFIGS / "tolerances.toml") as session:
        lines = session.show("map").chart.lines
    upright = [line.x[0] for line in lines if np.ptp(line.x) < 1e-6]
    assert (
        len(upright) == 2
        and upright[0] != upright[1]
        and upright == pytest.approx([50] * 2, abs=0.2)
    )
