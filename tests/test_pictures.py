"""Pictures are checked by what is on their axes, and the report by what a parser finds in it."""

import base64
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from PIL import Image

import cranksweep
from conftest import CONFIGS, example, reference
from cranksweep import InputError, NoAnswerError
from cranksweep._results import table
from results import HOSTILE, flat, hostile, sampled, saved, slotter, swept, with_tempting_failures

RPM = 30 / np.pi
PANELS = {"links": 3, "slides": 3, "phase": 2, "inertia": 1, "torque": 1, "speed": 2, "forces": 5}
PANELS |= {"guide": 3, "motor": 2, "wheel": 1, "crank": 2, "overview": 4}


def draw(source, kind=None, panels=1, **options):
    axes = Figure().subplots(panels)
    returned = cranksweep.plot(source, kind, ax=axes, **options)
    assert list(np.ravel(returned)) == list(np.ravel(axes))
    return axes


def line(ax, label):
    (found,) = (one for one in ax.lines if one.get_label().startswith(label))
    return np.array(found.get_data(), float)


def places_of_names(ax):
    return {text.get_text(): text.xy for text in ax.texts if text.get_text()}


@pytest.fixture(scope="module")
def design():
    return cranksweep.analyze(example("slotter"), overrides={"flywheel": 40})


def test_a_sweep_in_which_nothing_runs_shows_why():
    with pytest.warns(cranksweep.CranksweepWarning, match="No design runs"):
        assert "cannot reach" in draw(swept().sel(rod_length=0.06)).get_title("left")


def test_the_rank_of_an_answer_is_no_axis():
    with pytest.raises(InputError, match="no axis"):
        draw(cranksweep.best(swept()), "line", x="rank")


@pytest.mark.parametrize(("side", "sign"), [("ahead", 1), ("behind", -1)])
def test_the_drawing_shows_the_side(side, sign):
    study = example("slider-crank")
    study["groups"][0]["side"] = side
    names = places_of_names(draw(study, angle="90 deg", overrides={"rod": "130 mm"}))
    assert names.keys() == {"O", "A", "B", "crank", "rod", "slider"}
    assert names["A"] == pytest.approx((0, 50), abs=1e-9)
    assert names["B"] == pytest.approx((sign * 120, 0), abs=1e-9)  # a 5, 12, 13 triangle


def test_a_mechanism_that_cannot_turn_is_drawn_with_the_reason(cli):
    ax = draw(example("slider-crank"), overrides={"rod": "25 mm"})
    assert "B" in places_of_names(ax)
    assert "cannot reach" in ax.get_title("left")
    (arc,) = (one.get_xydata() for one in ax.lines if one.get_color() == "#D55E00")
    assert np.nanmin(abs(arc[:, 1])) == pytest.approx(25, abs=1)
    with pytest.raises(NoAnswerError, match="cannot reach"):
        draw(example("slider-crank"), "torque", overrides={"rod": "25 mm"})
    never = "--set", "coupler_length=300 mm"
    assert cli("plot", CONFIGS / "agitator.toml", *never, "-o", "a.png").status == 0


def test_every_kind_of_group_is_drawn_with_its_names():
    study = reference("every-group")
    links = {link for group in study["groups"] for link in group["links"]}
    assert places_of_names(draw(study)).keys() >= links | study["ground"].keys()


@pytest.mark.parametrize(
    ("kind", "panels"),
    PANELS.items(),
)
def test_axes_carry_units(design, kind, panels):
    axes = np.ravel(draw(design, kind, panels))
    assert all(ax.get_ylabel().endswith("]") and ax.has_data() for ax in axes)
    assert axes[-1].get_xlabel().endswith("]")


def test_a_revolving_link_closes_its_cycle_a_turn_later(design):
    angle, speed, _ = draw(design, "links", 3, only="lever")
    angles = line(angle, "lever")
    assert angles[:, -1] == pytest.approx([360, angles[1, 0] - 360])
    assert line(speed, "lever")[1, :-1] == pytest.approx(design["link_speed"].sel(link="lever"))


def test_the_shaded_area_is_the_energy_swing(design):
    ax = draw(design, "torque")
    area = 0
    for path in ax.collections[0].get_paths():
        x, y = path.vertices.T
        area += 0.5 * (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() * np.pi / 180
    assert abs(area) == pytest.approx(design["energy_swing"].item(), rel=0.01)
    assert line(ax, "inertia")[1] + line(ax, "load")[1] == pytest.approx(line(ax, "total")[1])


def test_speed_is_drawn_with_and_without_the_flywheel(design):
    bare = cranksweep.analyze(example("slotter"))
    fitted, without = draw(design, "speed", 2)[0].lines
    assert fitted.get_ydata()[:-1] == pytest.approx(RPM * design["speed"])
    assert without.get_ydata()[:-1] == pytest.approx(RPM * bare["speed"])
    needed = draw(bare, "speed", 2)[0].lines[0].get_ydata()
    assert 2 * np.ptp(needed) / (needed.max() + needed.min()) == pytest.approx(0.02, rel=0.01)


def test_the_working_range_lies_on_the_motors_line(design):
    speed, torque = line(draw(design, "motor", 2)[0], "used")
    assert torque == pytest.approx(1500 * RPM / 2850 * (3000 - speed) / 150)


def test_the_section_has_the_designs_own_inertia():
    study = example("slotter") | {"wheel": {"shape": "rim", "material": "steel"}}
    rings = [p for p in draw(study, "wheel", overrides={"flywheel": 40}).patches if p.get_x() > 0]
    inertia = sum(
        7850 * np.pi / 2 * p.get_height() * ((p.get_x() + p.get_width()) ** 4 - p.get_x() ** 4)
        for p in rings
    )
    assert (len(rings), inertia * 1e-15) == (3, pytest.approx(40))


@pytest.mark.parametrize("slab", [2**20, 7])
def test_only_feasible_designs_colour_a_map(monkeypatch, slab):
    monkeypatch.setattr(table, "SLAB", slab)
    result = with_tempting_failures(swept())
    ax = draw(result, "map", x="rod_length", y="pivot_offset", minimize="fluctuation")
    best = result["fluctuation"].where(result["feasible"]).min(["motor", "flywheel"])
    (mesh,) = (one for one in ax.collections if isinstance(one, QuadMesh))
    np.testing.assert_allclose(mesh.get_array().filled(np.nan), 100 * best.sortby("rod_length"))
    winner = flat(result).query("feasible").sort_values("fluctuation").iloc[0]
    assert line(ax, "best").ravel() == pytest.approx(
        [1e3 * winner.rod_length, 1e3 * winner.pivot_offset]
    )

    labels = [text.get_text() for text in ax.get_legend().texts][1:]
    regions = dict(zip(labels, (patch.get_path() for patch in ax.patches), strict=True))
    assert [name for name, path in regions.items() if path.contains_point((60, 40))] == [
        "every design fails"
    ]
    assert regions["outside the limit on transmission_angle_min"].contains_point((200, 40))


def test_fluctuation_against_flywheel_is_at_the_best_geometry():
    result = with_tempting_failures(swept())
    ax, best = draw(result, "flywheel"), cranksweep.best(result, top=1).squeeze()
    here = result.sel({name: best[name].item() for name in ("pivot_offset", "rod_length")})
    for motor in here["motor"].values:
        expected = here["fluctuation"].where(here["feasible"]).sel(motor=motor)
        np.testing.assert_allclose(line(ax, motor)[1], 100 * expected)
    assert line(ax, "limit")[1] == pytest.approx([2, 2])
    assert ax.dataLim.y0 > 0.1


def test_a_line_and_a_front_show_the_values_on_file():
    result = swept()
    ax = draw(result, x="pivot_offset", maximize="time_ratio")
    expected = (
        result["time_ratio"].where(result["feasible"]).max(["rod_length", "motor", "flywheel"])
    )
    np.testing.assert_allclose(line(ax, "feasible"), [[30, 40, 50, 60], expected])
    asked = {"minimize": ["flywheel", "fluctuation"]}
    front = cranksweep.pareto(result, **asked)
    drawn = line(draw(result, **asked), "Pareto")
    np.testing.assert_allclose(drawn, [front["flywheel"], 100 * front["fluctuation"]])


def test_a_sample_is_drawn_as_dots():
    result = swept(sampled)
    best = (
        result["fluctuation"].where(result["feasible"]).min(["motor", "flywheel"]).dropna("design")
    )
    dots = draw(result).collections[-1]
    np.testing.assert_allclose(dots.get_array(), 100 * best, rtol=1e-6)
    np.testing.assert_allclose(dots.get_offsets()[:, 1], 1000 * best["rod_length"])
    assert draw(result, x="rod_length").collections
    assert line(draw(result, "flywheel"), "4A80A2").shape == (2, 5)


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_pictures_are_written_in_the_format_of_their_name(cli, ending, start):
    assert cli("plot", saved(swept()), "-o", f"a.{ending}").status == 0
    assert Path(f"a.{ending}").read_bytes().startswith(start)


def test_an_animation_moves(cli, monkeypatch):
    monkeypatch.setattr("cranksweep._results.plots.mechanism._FRAMES_PER_TURN", 4)
    assert cli("plot", CONFIGS / "slider-crank.toml", "-o", "a.gif").status == 0
    with Image.open("a.gif") as film:
        assert film.n_frames == 4  # Pillow merges frames that are alike


def test_a_transient_is_drawn_against_time_and_exported_by_step(tmp_path):
    run = cranksweep.simulate(example("slotter"), start_speed="115 rpm", turns=1, steps=36)
    drawn = draw(run, panels=2)[0].lines[0].get_xydata()
    np.testing.assert_allclose(drawn.T, [run["time"], RPM * run["speed"]])
    assert run.cranksweep.export(tmp_path / "a.csv") == run.sizes["step"]
    assert run.cranksweep.info()["minimum"].sel(quantity="speed") == run["speed"].min()


def test_the_answers_of_sizing_have_pictures_of_their_own():
    study = example("slotter")
    law = cranksweep.synthesize(study, between=(0.3, 0.7), travel=0.25)
    np.testing.assert_allclose(draw(law, panels=2)[0].lines[0].get_ydata(), 1000 * law["length"])
    wheel = cranksweep.flywheel(study)
    assert draw(wheel).patches[0].get_height() == pytest.approx(1000 * wheel["wheel_width"].item())
    motors = cranksweep.motors(study)
    assert line(draw(motors), "adequate").shape == (2, motors["adequate"].sum())


@pytest.mark.parametrize(("kind", "panels"), [("mechanism", 1), ("links", 3), ("flywheel", 1)])
def test_names_stay_text_in_pictures(kind, panels):
    ax = np.ravel(draw(swept(hostile), kind, panels))[-1]
    ax.figure.draw_without_rendering()  # as mathematics, `$x_$` is an error
    texts = ax.texts if kind == "mechanism" else ax.get_legend().texts
    written = " ".join(text.get_text().replace(r"\$", "$") for text in texts)
    assert HOSTILE in written
    assert kind != "flywheel" or "_big" in written


@pytest.mark.parametrize(
    ("source", "options", "complaint"),
    [
        (swept, {"kind": "mpa"}, "Did you mean 'map'"),
        (swept, {"x": "stroke"}, "does not vary"),
        (swept, {"x": "motor", "y": "motor"}, "two different"),
        (swept, {"kind": "pareto", "minimize": "stroke"}, "two or more"),
        (swept, {"output": "a.jpg"}, r"must end in \.png"),
        (swept, {"overrides": {"flywheel": 1}}, "Only a study"),
        (slotter, {"kind": "map"}, "this is one design"),
        (slotter, {"kind": "forces", "only": "Z"}, "no joint 'Z'"),
        (slotter, {"kind": "links"}, "needs 3 axes"),
        (lambda: reference("tabulated"), {"kind": "mechanism"}, "no mechanism"),
    ],
)
def test_a_picture_that_cannot_be_drawn_is_refused(source, options, complaint):
    with pytest.raises(InputError, match=complaint):
        draw(source(), **options)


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
    assert len(page.addresses) == 8
    for address in page.addresses:
        assert b"<svg" in base64.b64decode(address.removeprefix("data:image/svg+xml;base64,"))


@pytest.fixture
def report(tmp_path, monkeypatch):
    """The words of a report's recommendation. Its pictures are drawn, but saving them is slow."""
    monkeypatch.setattr("cranksweep._results.report.figures.save_picture", lambda *_: None)

    def lead(result, **options):
        cranksweep.report(result, tmp_path / "a.html", **options)
        return Page(tmp_path / "a.html").section("Recommendation", "Evidence")

    return lead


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
