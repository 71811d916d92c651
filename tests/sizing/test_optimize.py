"""`optimize`, against closed forms and dense grids."""

import functools
import math
import shutil

import pytest

import cranksweep
from cranksweep import InputError, NoAnswerError
from support.studies import CONFIGS, example, reference


def slider_crank(limits, **sweep):
    study = example("slider-crank")
    study["parameters"]["radius"] = "50 mm"
    study["crank"]["length"] = "radius"
    return study | {"limits": limits, "sweep": sweep, "solver": {"steps": 36}}


ROD, RADIUS = {"from": "20 mm", "to": "300 mm"}, {"from": "10 mm", "to": "400 mm"}
SIXTY = {"transmission_angle_min": {"min": "60 deg"}}


def test_an_optimum_on_a_limit_and_at_the_end_of_a_range():
    # The least transmission angle is acos(radius / rod), and the stroke is twice the radius.
    design = cranksweep.optimize(slider_crank(SIXTY, rod=ROD, radius=RADIUS), maximize="stroke")
    assert design["rod"] == 0.3 and design["feasible"]
    assert design["stroke"] == pytest.approx(2 * 0.3 * math.cos(math.pi / 3), rel=1e-5)


def test_a_list_is_a_choice_and_a_swept_value_can_be_the_objective():
    limits = SIXTY | {"stroke": {"min": "110 mm"}}
    study = slider_crank(limits, rod=ROD, radius=["90 mm", "50 mm", "60 mm"])
    design = cranksweep.optimize(study, minimize="rod")
    assert design["radius"] == 0.06 and design["rod"] == pytest.approx(0.12, rel=1e-5)


def test_a_narrow_band_of_designs_that_assemble_is_found():
    study = slider_crank({}, rod={"from": 0.001, "to": 0.0501})
    assert cranksweep.optimize(study, maximize="transmission_angle_min")["rod"] == 0.0501


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wheels", "least"), [({"from": 0, "to": 90}, None), ([90, 20, 40, 60], 40)]
)
def test_an_objective_that_ignores_the_wheel_gets_the_lightest(wheels, least):
    study = reference("slotter") | {"sweep": {"flywheel": wheels}}
    design = cranksweep.optimize(study, minimize="flywheel_required")
    least = least or design["flywheel_required"].item()
    assert design["feasible"] and design["flywheel"] == pytest.approx(least, rel=1e-4)


@functools.cache
def dense_grid(name):
    study = example(name)
    if name == "agitator":
        study["sweep"]["crank_center"]["step"] = "5 mm"
    study["store"] = {"metrics": ["motor_torque_peak", "coupling_torque_range"]}
    return cranksweep.sweep(study, steps=24)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "objective", "seed"),
    [
        ("slotter", "flywheel", 0),
        ("slotter", "motor_torque_peak", 1),
        ("slotter", "motor_power", 2),
        ("agitator", "coupling_torque_range", 3),
    ],
)
def test_it_does_as_well_as_a_dense_grid_with_far_fewer_designs(name, objective, seed):
    grid = dense_grid(name)
    design = cranksweep.optimize(example(name), minimize=objective, steps=24, seed=seed)
    assert design["feasible"]
    assert design[objective] <= grid[objective].where(grid["feasible"]).min() * (1 + 1e-7)
    assert design.attrs["designs_tried"] < grid["status"].size / 10


@pytest.mark.slow
def test_the_example_finds_the_counterweight_and_writes_its_study(cli):
    cli("init", "counterweight")
    objective = "coupling_torque_range"
    command = "optimize", "counterweight.toml", "--minimize", objective, "--steps", 72
    found = cli(*command, "--json").json
    grid = cranksweep.sweep("counterweight.toml", steps=72)
    assert found[objective] <= grid[objective].where(grid["feasible"]).min()
    assert found[objective] < 0.6 * cranksweep.analyze("counterweight.toml")[objective]

    again = cli("analyze", found["file"], "--json").json
    assert again["feasible"] and again[objective] == found[objective]


def test_the_seed_decides_the_search(cli):
    command = "optimize", CONFIGS / "slider-crank.toml", "--minimize", "energy_swing"
    first, again = (cli(*command, "--seed", 1).out for _ in range(2))
    assert first == again and "rod" in first
    study = slider_crank({"stroke": {"min": "100 mm"}}, rod=ROD, radius=RADIUS)
    one, other = (cranksweep.optimize(study, minimize="radius", seed=seed) for seed in (1, 2))
    assert one["rod"] != other["rod"]  # any rod that assembles will do
    assert [one["radius"], other["radius"]] == pytest.approx([0.05, 0.05], rel=1e-5)


def test_a_metric_by_joint_is_its_worst_and_a_sample_is_ignored():
    study = slider_crank({}, radius={"from": "30 mm", "to": "60 mm"})
    study["sample"] = {"count": 8, "tolerances": {"rod": "1 mm"}}
    design = cranksweep.optimize(study, minimize="joint_force_peak")
    assert design["radius"] == 0.03 and design["joint_force_peak"].dims == ("joint",)


def test_motors_alone_are_simply_tried():
    study = example("slotter") | {"sweep": {"motor": ["4A90L2", "4A63?2", "4A71?2"]}, "limits": {}}
    grid = cranksweep.sweep(study)
    design = cranksweep.optimize(study, minimize="motor_power")
    assert design["motor_power"] == grid["motor_power"].where(grid["feasible"]).min()


def test_with_no_answer_it_says_what_came_nearest():
    study = slider_crank({"stroke": {"min": "1 m"}}, radius={"from": "10 mm", "to": "100 mm"})
    with pytest.raises(NoAnswerError, match="The nearest has stroke 200 mm"):
        cranksweep.optimize(study, minimize="input_torque_peak")
    with pytest.raises(NoAnswerError, match="cannot reach"):
        cranksweep.optimize(slider_crank({}, rod={"from": 0.01, "to": 0.02}), minimize="stroke")
    with pytest.raises(NoAnswerError, match="have no motor_load"):
        cranksweep.optimize(slider_crank({}, rod=ROD), minimize="motor_load")


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({}, "Name one thing"),
        ({"minimize": "stroke", "maximize": "rod"}, "Name one thing"),
        ({"minimize": "strok"}, "Did you mean 'stroke'"),
        ({"minimize": "stroke", "seed": -1}, "seed is -1"),
        ({"minimize": "stroke", "overrides": {"rod": 0.2}}, "nothing to search"),
    ],
)
def test_mistakes(options, complaint):
    with pytest.raises(InputError, match=complaint):
        cranksweep.optimize(example("slider-crank"), **options)


def test_no_study_written_by_hand_is_replaced(cli, tmp_path):
    for name in "a.toml", "b.toml":
        shutil.copy(CONFIGS / "slider-crank.toml", name)
    for name in "a.toml", "b.toml":
        assert cli("optimize", "a.toml", "--minimize", "rod", "-o", name).status == 2
        assert (tmp_path / name).read_text() == (CONFIGS / "slider-crank.toml").read_text()
