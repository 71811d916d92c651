"""Pictures are checked by what is on their axes."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from PIL import Image

import cranksweep
from cranksweep import InputError, NoAnswerError
from cranksweep._results import table
from support.pictures import closed, draw, line, words
from support.results import (
    HOSTILE,
    flat,
    hostile,
    sampled,
    saved,
    slotter,
    swept,
    with_tempting_failures,
)
from support.studies import CONFIGS, example, reference

RPM = 30 / np.pi
DEGREES = 180 / np.pi
ANGLE, SPEED, ACCELERATION = "crank angle [deg]", "speed [rpm]", "acceleration [rad/s²]"


def places_of_names(ax):
    return {text.get_text(): text.xy for text in ax.texts if text.get_text()}


def notes(ax):
    return [text.get_text() for text in ax.texts]


def assert_cycle(drawn, values):
    """A curve at every degree, with the point that closes the cycle."""
    np.testing.assert_allclose(drawn, [np.arange(361), closed(values)], atol=1e-9)


def has_line_through(ax, *places):
    """Whether one line has a vertex at each of these places, given as x + iy."""
    vertices = (one.get_xydata() @ [1, 1j] for one in ax.lines)
    return any(all(np.isclose(z, place).any() for place in places) for z in vertices)


@pytest.fixture(scope="module")
def design():
    return cranksweep.analyze(example("slotter"), overrides={"flywheel": 40})


@pytest.fixture(scope="module")
def shaper():
    """The figures in its labels are those of reference/shaper.json."""
    return cranksweep.analyze(reference("shaper"))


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


def test_the_drawing_has_its_links_and_paths_where_the_closed_forms_put_them():
    ax = draw(reference("shaper"), angle="30 deg")
    assert words(ax) == ["The mechanism at crank angle 30 deg", "x [mm]", "y [mm]"]

    def points(angle):
        b = 380j + 110 * np.exp(-1j * np.radians(angle))  # the crank turns clockwise
        d = 540 * b / abs(b)
        e = d.real - np.sqrt(135**2 - (528 - d.imag) ** 2) + 528j
        return {"A": 380j, "B": b, "C": 0, "D": d, "E": e, "tool": e + 500 - 80j}

    at, names = points(30), places_of_names(ax)
    assert {name: complex(*names[name]) for name in at} == pytest.approx(at)
    (dots,) = (one for one in ax.lines if one.get_marker() == "o")
    assert np.sort(dots.get_xydata() @ [1, 1j]) == pytest.approx(np.sort(list(at.values())))
    bars = {tuple(np.unique(one.get_xydata() @ [1, 1j]).round(6)) for one in ax.lines}
    for ends in "AB", "CD", "DE":
        assert tuple(np.sort([at[end] for end in ends]).round(6)) in bars, ends
    paths = points(np.arange(0, 360, 15))
    for name in "B", "D", "E", "tool":
        assert has_line_through(ax, *paths[name]), name


def test_a_mechanism_that_cannot_turn_is_drawn_with_the_reason(cli):
    ax = draw(example("slider-crank"), overrides={"rod": "25 mm"})
    assert "B" in places_of_names(ax)
    assert "cannot reach" in ax.get_title("left")
    (arc,) = (one.get_xydata() for one in ax.lines if one.get_color() == "#D55E00")
    assert np.nanmin(abs(arc[:, 1])) == pytest.approx(25, abs=1)  # drawn by the degree
    with pytest.raises(NoAnswerError, match="cannot reach"):
        draw(example("slider-crank"), "torque", overrides={"rod": "25 mm"})
    never = "--set", "coupler_length=300 mm"
    assert cli("plot", CONFIGS / "agitator.toml", *never, "-o", "a.png").status == 0


def test_every_kind_of_group_is_drawn_with_its_names():
    study = reference("every-group")
    links = {link for group in study["groups"] for link in group["links"]}
    assert places_of_names(draw(study)).keys() >= links | study["ground"].keys()


def test_the_motion_of_the_links(shaper):
    axes = draw(shaper, "links", 3)
    assert [words(ax) for ax in axes] == [
        ["Motion of the links", "", "angle [deg]"],
        ["", "", "speed [rad/s]"],
        ["", ANGLE, ACCELERATION, "lever", "link"],
    ]
    for name in "lever", "link":
        link = shaper.sel(link=name)
        assert_cycle(line(axes[0], name), DEGREES * link["link_angle"])
        assert_cycle(line(axes[1], name), link["link_speed"])
        assert_cycle(line(axes[2], name), link["link_acceleration"])


def test_the_motion_along_the_guides(shaper):
    axes = draw(shaper, "slides", 3)
    assert [words(ax) for ax in axes] == [
        ["Motion along the guides", "", "position [mm]"],
        ["", "", "velocity [m/s]"],
        ["", ANGLE, "acceleration [m/s²]", "block", "ram"],
    ]
    for name in "block", "ram":
        slide = shaper.sel(slide=name)
        assert_cycle(line(axes[0], name), 1000 * slide["slide_position"])
        assert_cycle(line(axes[1], name), slide["slide_velocity"])
        assert_cycle(line(axes[2], name), slide["slide_acceleration"])


def test_the_phase_plots_are_of_the_output_with_each_quarter_turn_marked(shaper):
    axes, ram = draw(shaper, "phase", 2), shaper.sel(slide="ram")
    assert [words(ax) for ax in axes] == [
        ["Phase plots of ram, with the crank angle marked", "", "velocity [m/s]"],
        ["", "position [mm]", "acceleration [m/s²]"],
    ]
    position = 1000 * ram["slide_position"].values
    for ax, name in zip(axes, ["slide_velocity", "slide_acceleration"], strict=True):
        np.testing.assert_allclose(ax.lines[0].get_data(), [closed(position), closed(ram[name])])
    assert places_of_names(axes[0]) == {
        f"{angle}°": pytest.approx((position[angle], ram["slide_velocity"].values[angle]))
        for angle in (0, 90, 180, 270)
    }


def test_the_inertia_and_its_mean(shaper):
    ax = draw(shaper, "inertia")
    assert words(ax) == [
        "Inertia reduced to the crank, without drive or flywheel",
        ANGLE,
        "reduced inertia [kg m²]",
        "mechanism",
        "mean, 1.676 kg m²",
    ]
    assert_cycle(line(ax, "mechanism"), shaper["inertia"])
    assert line(ax, "mean")[1] == pytest.approx(1.676325829, rel=2e-4)


def test_the_torque_and_its_parts(shaper):
    ax = draw(shaper, "torque")
    assert words(ax)[:3] == ["Torque at the crank, at constant speed", ANGLE, "torque [N m]"]
    assert words(ax)[3:] == ["inertia", "load", "total", "mean, 313.5 N m", "energy swing, 1102 J"]
    assert_cycle(line(ax, "total"), shaper["input_torque"])
    assert_cycle(line(ax, "load"), shaper["load_torque"])
    assert_cycle(line(ax, "inertia"), shaper["input_torque"] - shaper["load_torque"])
    assert line(ax, "mean")[1] == pytest.approx(313.4670674, rel=2e-4)


def test_each_pins_force_is_drawn_with_a_ray_to_its_peak(shaper):
    for ax, name in zip(draw(shaper, "forces", 5), "ABCDE", strict=True):
        pin = shaper.sel(joint=name)
        x, y = pin["joint_force_x"].values, pin["joint_force_y"].values
        peak = f"Pin {name}, peak {pin['joint_force_peak'].item():.0f} N"
        assert words(ax) == [peak, "x force [N]", "y force [N]"]
        path, ray = ax.lines[:2]
        np.testing.assert_allclose(path.get_data(), [closed(x), closed(y)])
        n = np.hypot(x, y).argmax()
        np.testing.assert_allclose(ray.get_xydata(), [[0, 0], [x[n], y[n]]])


def test_the_guides_arm_is_left_out_where_its_force_vanishes(shaper):
    axes = draw(shaper, "guide", 3)
    assert [words(ax) for ax in axes] == [
        ["Reaction of each guide, about the sliding link's origin", "", "force [N]"],
        ["", "", "moment [N m]"],
        ["", ANGLE, "arm [mm]", "block", "ram"],
    ]
    for n, name in enumerate(["block", "ram"]):
        slide = shaper.sel(slide=name)
        force, moment = slide["slide_force"], slide["slide_moment"]
        assert_cycle(axes[0].lines[n].get_data(), force)
        assert_cycle(axes[1].lines[n].get_data(), moment)
        arm = (1000 * moment / force).where(abs(force) > 0.02 * abs(force).max())
        assert_cycle(line(axes[2], name), arm)
    assert np.isnan(line(axes[2], "block")).any()


def test_a_crank_is_drawn_with_its_length_and_the_outputs_speed(shaper):
    length, speed = draw(shaper, "crank", 2)
    assert words(length) == ["Crank law: the length is fixed", "", "crank length [mm]"]
    assert words(speed) == ["", ANGLE, "speed of ram [m/s]"]
    assert_cycle(length.lines[0].get_data(), np.full(360, 110))
    assert_cycle(speed.lines[0].get_data(), shaper["slide_velocity"].sel(slide="ram"))

    study, angles = example("slider-crank"), np.arange(360)
    oval = 50 + 6 * np.cos(np.radians(2 * angles))
    study["crank"]["length"] = {"table": {"angle [deg]": angles, "length [mm]": oval}}
    length, _ = draw(study, "crank", 2)
    assert words(length)[0] == "Crank law"
    assert_cycle(length.lines[0].get_data(), oval)


def test_the_overview_has_the_mechanism_the_torque_and_the_motion(design):
    mechanism, torque, speed, acceleration = draw(design, None, 4, angle="90 deg")
    assert places_of_names(mechanism)["A"] == pytest.approx((0, -120), abs=1e-9)
    assert_cycle(line(torque, "total"), design["input_torque"])
    assert_cycle(speed.lines[0].get_data(), RPM * design["speed"])
    assert_cycle(line(acceleration, "with 40"), design["acceleration"])
    assert [words(ax)[1:3] for ax in (mechanism, torque, speed, acceleration)] == [
        ["x [mm]", "y [mm]"],
        [ANGLE, "torque [N m]"],
        [ANGLE, SPEED],
        [ANGLE, ACCELERATION],
    ]


def test_the_overview_replaces_what_a_machine_lacks():
    first, *_ = draw(reference("tabulated"), "overview", 4)
    assert words(first)[2] == "reduced inertia [kg m²]"
    *_, velocity, _ = draw(example("slider-crank"), "overview", 4)  # at constant speed
    assert words(velocity)[1:] == ["position [mm]", "velocity [m/s]"]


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
    # The outline has a corner at every degree, and the cut's jumps fall between them.
    assert abs(area) == pytest.approx(design["energy_swing"].item(), rel=0.01)


def test_speed_is_drawn_with_and_without_the_flywheel(design):
    bare = cranksweep.analyze(example("slotter"))
    speed, acceleration = draw(design, "speed", 2)
    assert words(speed) == ["Speed and acceleration of the crank", "", SPEED]
    assert words(acceleration) == [
        "",
        ANGLE,
        ACCELERATION,
        f"with 40 kg m²: fluctuation {100 * design['fluctuation'].item():.3g} %",
        f"without a flywheel: fluctuation {100 * bare['fluctuation'].item():.3g} %",
    ]
    for n, one in enumerate([design, bare]):
        assert_cycle(speed.lines[n].get_data(), RPM * one["speed"])
        assert_cycle(acceleration.lines[n].get_data(), one["acceleration"])


def test_a_design_without_a_flywheel_is_set_against_the_one_it_needs(shaper):
    speed, acceleration = draw(shaper, "speed", 2)
    fitted, bare = words(acceleration)[3:]
    assert re.fullmatch(r"with the 799\.\d kg m² required: fluctuation 3 %", fitted)
    assert bare == "without a flywheel: fluctuation 8.64 %"
    needed = speed.lines[0].get_ydata()
    # Whole degrees miss the very extremes.
    assert 2 * np.ptp(needed) / (needed.max() + needed.min()) == pytest.approx(0.03, rel=5e-4)


def motor_torque(rpm, characteristic):
    """The 4AM80A2: 1.5 kW at 5 % slip from 3000 rpm, breakdown 2.2 and starting torque 2."""
    slip, rated = 1 - rpm / 3000, 1500 * RPM / 2850
    if characteristic == "linear":
        return rated * np.interp(slip, [0, 2.2 * 0.05, 1], [0, 2.2, 2])
    critical = 0.05 * (2.2 + np.sqrt(2.2**2 - 1))
    kloss = 2 * 2.2 * slip * critical / (slip**2 + critical**2)
    return rated * np.where(slip < critical, kloss, np.interp(slip, [critical, 1], [2.2, 2]))


@pytest.mark.parametrize("characteristic", ["linear", "kloss"])
def test_the_motors_curve_follows_from_its_rating(characteristic):
    study = example("slotter")
    study["drive"] |= {"characteristic": characteristic, "flywheel": 40}
    design = cranksweep.analyze(study)
    working = np.sort(closed(2850 / 120 * RPM * design["speed"]))
    used = motor_torque(working, characteristic)
    whole, near = draw(design, "motor", 2)
    for ax in whole, near:
        rpm, torque = line(ax, "curve")
        assert rpm[[0, -1]] == pytest.approx([0, 3000], abs=1e-9)
        assert torque == pytest.approx(motor_torque(rpm, characteristic), abs=1e-9)
        between = np.arange(3000)  # the straight pieces between its points stay close to it
        assert np.interp(between, rpm, torque) == pytest.approx(
            motor_torque(between, characteristic), abs=4e-3
        )
        assert line(ax, "rated").ravel() == pytest.approx([2850, 1500 * RPM / 2850])
        np.testing.assert_allclose(line(ax, "used"), [working, used])
    assert 2800 < near.get_xlim()[0] < 2850 and 3000 < near.get_xlim()[1] < 3050
    labels = "motor speed [rpm]", "motor torque [N m]"
    assert words(whole) == ["Torque curve of 4AM80A2", *labels, "curve", "rated, 5.03 N m"]
    assert words(near) == [
        f"Working range; RMS load {100 * design['motor_load'].item():.3g} %",
        *labels,
        f"used, {used.min():.3g} to {used.max():.3g} N m",
    ]


def test_the_section_has_the_dimensions_given():
    sizes = {"outer_diameter": 0.9, "inner_diameter": 0.7, "width": 0.12, "bore": 0.06}
    wheel = {"shape": "rim", "material": "steel", "web_thickness": 0.025, **sizes}
    ax = draw(example("slotter") | {"wheel": wheel}, "wheel", overrides={"flywheel": 40})
    rings = [(30, 60, 120), (60, 350, 25), (350, 450, 120)]  # the hub is twice the bore
    boxes = [(x, -t / 2, b - a, t) for a, b, t in rings for x in (a, -b)]
    np.testing.assert_allclose(sorted(p.get_bbox().bounds for p in ax.patches), sorted(boxes))
    assert sorted(notes(ax)) == ["120", "Ø 120", "Ø 60", "Ø 700", "Ø 900"]
    for radius, face in (30, -60), (60, -60), (350, 60), (450, 60):
        assert has_line_through(ax, complex(-radius, face), complex(radius, face)), radius
    mass = sum(7850e-9 * np.pi * t * (b**2 - a**2) for a, b, t in rings)
    inertia = sum(7850e-15 * np.pi / 2 * t * (b**4 - a**4) for a, b, t in rings)
    heading, *labels = words(ax)
    assert heading.startswith(f"Flywheel of {inertia:.4g} kg m² in steel: {mass:.4g} kg, web 25 mm")
    assert labels == ["radius [mm]", "along the shaft [mm]"]


def test_the_section_has_the_designs_own_inertia():
    study = example("slotter") | {"wheel": {"shape": "rim", "material": "steel"}}
    rings = [p for p in draw(study, "wheel", overrides={"flywheel": 40}).patches if p.get_x() > 0]
    inertia = sum(
        7850 * np.pi / 2 * p.get_height() * ((p.get_x() + p.get_width()) ** 4 - p.get_x() ** 4)
        for p in rings
    )
    assert (len(rings), inertia * 1e-15) == (3, pytest.approx(40))


@pytest.mark.parametrize(
    ("where", "hidden"),
    [
        ("motor == 4A80A2", "flywheel"),
        ("45 kg m^2 == flywheel", "motor"),
        ("motor == 4A[78][01]A2", "flywheel, motor"),
        ("motor == 4A80A2 or feasible", "flywheel, motor"),
        ("flywheel == 2 kg m * rod_length + 44.1 kg m^2", "flywheel, motor"),
    ],
)
def test_a_heading_leaves_out_only_what_a_condition_holds_fixed(where, hidden):
    ax = draw(swept(), "map", x="rod_length", y="pivot_offset", minimize="fluctuation", where=where)
    assert words(ax)[0].startswith(f"The least fluctuation over {hidden}, where ")


@pytest.mark.parametrize("slab", [2**20, 7])
def test_only_feasible_designs_colour_a_map(monkeypatch, slab):
    monkeypatch.setattr(table, "SLAB", slab)
    result = with_tempting_failures(swept())
    ax = draw(result, "map", x="rod_length", y="pivot_offset", minimize="fluctuation")
    best = result["fluctuation"].where(result["feasible"]).min(["motor", "flywheel"])
    (mesh,) = (one for one in ax.collections if isinstance(one, QuadMesh))
    np.testing.assert_allclose(mesh.get_array().filled(np.nan), 100 * best.sortby("rod_length"))
    corners = mesh.get_coordinates()  # halfway between the swept values
    np.testing.assert_allclose(corners[0, :, 0], [-10, 130, 275, 400, 500])
    np.testing.assert_allclose(corners[:, 0, 1], [25, 35, 45, 55, 65])
    assert mesh.colorbar.ax.get_ylabel() == "fluctuation [%]"
    winner = flat(result).query("feasible").sort_values("fluctuation").iloc[0]
    assert line(ax, "best").ravel() == pytest.approx(
        [1e3 * winner.rod_length, 1e3 * winner.pivot_offset]
    )
    assert words(ax)[:4] == [
        "The least fluctuation over flywheel, motor",
        "rod_length [mm]",
        "pivot_offset [mm]",
        f"best: fluctuation {100 * winner.fluctuation:.4g} %",
    ]

    labels = words(ax)[4:]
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
        np.testing.assert_allclose(line(ax, motor), [[0, 20, 35, 45, 60], 100 * expected])
    assert line(ax, "best").ravel() == pytest.approx(
        [best["flywheel"].item(), 100 * best["fluctuation"].item()]
    )
    assert words(ax) == [
        f"Fluctuation against flywheel, at pivot_offset {1000 * best['pivot_offset'].item():g} mm,"
        f" rod_length {1000 * best['rod_length'].item():g} mm",
        *("flywheel [kg m²]", "fluctuation [%]"),
        *("4A80A2, 1.5 kW", "4A63A2, 0.37 kW", "4A71A2, 0.75 kW"),
        *("outside the limits", "limit", "best"),
    ]
    assert line(ax, "limit")[1] == pytest.approx([2, 2])
    assert ax.dataLim.y0 > 0.1


def test_a_line_shows_the_values_on_file():
    result = swept()
    ax = draw(result, x="pivot_offset", maximize="time_ratio")
    expected = (
        result["time_ratio"].where(result["feasible"]).max(["rod_length", "motor", "flywheel"])
    )
    np.testing.assert_allclose(line(ax, "feasible"), [[30, 40, 50, 60], expected])
    assert line(ax, "limit")[1] == pytest.approx([1.5, 1.5])
    winner = flat(result).query("feasible").sort_values("time_ratio").iloc[-1]
    assert line(ax, "best").ravel() == pytest.approx([1e3 * winner.pivot_offset, winner.time_ratio])
    assert words(ax) == [
        *("The greatest time_ratio over rod_length", "pivot_offset [mm]", "time_ratio"),
        *("feasible", "outside the limits", "limit", "best"),
    ]


def test_a_front_is_drawn_among_the_feasible_designs():
    ax = draw(swept(), minimize=["flywheel", "fluctuation"])
    designs = flat(swept()).query("feasible")[["flywheel", "fluctuation"]] * [1, 100]
    np.testing.assert_allclose(ax.collections[0].get_offsets(), np.unique(designs, axis=0))
    front = designs.groupby("flywheel", as_index=False).min()  # each heavier wheel does better
    np.testing.assert_allclose(line(ax, "Pareto").T, front)
    assert words(ax) == [
        "Pareto front of least flywheel, least fluctuation",
        *("flywheel [kg m²]", "fluctuation [%]", "feasible", "Pareto front"),
    ]


def test_a_sample_is_drawn_as_dots():
    result = swept(sampled)
    best = (
        result["fluctuation"].where(result["feasible"]).min(["motor", "flywheel"]).dropna("design")
    )
    ax = draw(result)
    dots, places = ax.collections[-1], 1000 * np.c_[best["pivot_offset"], best["rod_length"]]
    np.testing.assert_allclose(dots.get_array(), 100 * best, rtol=1e-6)  # single precision
    np.testing.assert_allclose(dots.get_offsets(), places)
    assert line(ax, "best").ravel() == pytest.approx(places[best.values.argmin()])
    assert words(ax)[1:5] == ["pivot_offset [mm]", "rod_length [mm]", "outside the limits", "fails"]

    (cloud,) = (c for c in draw(result, x="rod_length").collections if "4A80A2" in c.get_label())
    own = result["fluctuation"].where(result["feasible"]).sel(motor="4A80A2")
    own = own.min("flywheel").dropna("design")
    expected = np.c_[1000 * own["rod_length"], 100 * own]
    np.testing.assert_allclose(cloud.get_offsets(), expected, rtol=1e-6)
    assert line(draw(result, "flywheel"), "4A80A2").shape == (2, 5)


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_pictures_are_written_in_the_format_of_their_name(cli, ending, start):
    assert cli("plot", saved(swept()), "-o", f"a.{ending}").status == 0
    assert Path(f"a.{ending}").read_bytes().startswith(start)


@pytest.mark.slow
def test_an_animation_moves(cli, monkeypatch):
    monkeypatch.setattr("cranksweep._views.plots.mechanism._FRAMES_PER_TURN", 4)
    assert cli("plot", CONFIGS / "slider-crank.toml", "-o", "a.gif").status == 0
    with Image.open("a.gif") as film:
        assert film.n_frames == 4  # Pillow merges frames that are alike
    last = draw(example("slider-crank"), output="b.gif", angle=0)
    assert words(last)[0] == "The mechanism at crank angle 270 deg"
    assert notes(last).count("A") == 1  # earlier poses are gone
    assert places_of_names(last)["A"] == pytest.approx((0, -50), abs=1e-9)


def test_a_transient_is_drawn_against_time_and_exported_by_step(tmp_path):
    run = cranksweep.simulate(example("slotter"), start_speed="115 rpm", turns=1, steps=36)
    speed, acceleration = draw(run, panels=2)
    np.testing.assert_allclose(speed.lines[0].get_data(), [run["time"], RPM * run["speed"]])
    np.testing.assert_allclose(acceleration.lines[0].get_data(), [run["time"], run["acceleration"]])
    assert words(speed) == ["Speed and acceleration of the crank", "", SPEED]
    assert words(acceleration) == ["", "time [s]", ACCELERATION]
    assert run.cranksweep.export(tmp_path / "a.csv") == run.sizes["step"]
    assert run.cranksweep.info()["minimum"].sel(quantity="speed") == run["speed"].min()


@pytest.mark.slow
def test_a_crank_law_is_drawn_with_the_velocity_before_and_after():
    law = cranksweep.synthesize(example("slotter"), between=(0.3, 0.7), travel=0.25)
    length, velocity = draw(law, panels=2)
    np.testing.assert_allclose(length.lines[0].get_data(), [law["angle"], 1000 * law["length"]])
    assert words(length) == ["Crank law", "", "crank length [mm]"]
    assert words(velocity)[:3] == ["", ANGLE, "slide velocity [m/s]"]
    for state, name in ("before", "the study's crank"), ("after", "this law"):
        one = law.sel(state=state)
        label = f"{name}: ripple {100 * one['ripple'].item():.3g} %"
        assert label in words(velocity)
        np.testing.assert_allclose(line(velocity, label), [law["angle"], one["slide_velocity"]])


def test_a_sized_wheel_is_drawn_in_section():
    wheel = cranksweep.flywheel(example("slotter"))
    bore, outer, width = (
        1000 * wheel[f"wheel_{name}"].item() for name in ("bore", "outer_diameter", "width")
    )
    np.testing.assert_allclose(
        sorted(half.get_bbox().extents.tolist() for half in draw(wheel).patches),
        np.array([[-outer, -width, -bore, width], [bore, -width, outer, width]]) / 2,
    )


def test_motors_are_drawn_by_power_and_load():
    motors = cranksweep.motors(example("slotter"))
    ax, adequate = draw(motors), motors["adequate"].values
    places = np.array([motors["power"] / 1000, 100 * motors["motor_load"]])
    np.testing.assert_allclose(line(ax, "adequate"), places[:, adequate])
    np.testing.assert_allclose(line(ax, "not adequate"), places[:, ~adequate])
    np.testing.assert_allclose(line(ax, "best"), places[:, :1])
    assert words(ax) == [
        *("RMS over rated torque, for each motor", "rated power [kW]", "motor_load [%]"),
        *("not adequate", "adequate", f"best: {motors['motor'].values[0]}"),
    ]


@pytest.mark.slow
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
