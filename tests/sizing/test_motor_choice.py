"""The ranking of motors, against hand figures and the analysis of each choice."""

import math

import numpy as np
import pytest
import tomli_w

import cranksweep
from support.studies import CONFIGS, example, reference

CATALOGUE = """name,power [kW],rated_speed [rpm],no_load_speed [rpm],breakdown,starting
large,3,1440,1500,2.2,2
tiny,0.2,1440,1500,2.2,2
warm,1.1,1440,1500,2.2,2
sluggish,1.5,1440,1500,2.2,0.5
brittle,1.5,1440,1500,1.1,2
right,1.5,1440,1500,2.2,2
"""


def steady(torque, **drive):
    table = {"angle [deg]": [0, 180, 360], "torque [N m]": [torque] * 3}
    return {"reduced": {"table": table, "inertia": 1, "speed": "120 rpm"}, "drive": drive}


def test_the_papers_hand_rule():
    found = cranksweep.motors(steady(106.6, efficiency=0.92))
    assert found["hand_rule_power"] == pytest.approx(1456, abs=0.5)
    assert found["power"].sel(motor=found["hand_rule_motor"].item()) == 1500


def test_each_criterion_rejects_its_motor(cli):
    with open("mine.csv", "w") as file:
        file.write(CATALOGUE)
    with open("study.toml", "wb") as file:
        tomli_w.dump(steady(106.6, efficiency=0.92, catalogue="mine.csv"), file)
    every = cli("motors", "study.toml", "--all", "--json").json
    assert {one["motor"]: one["verdict"] for one in every} == {
        "right": "adequate",
        "large": "adequate",
        "tiny": "overheats",
        "warm": "overheats",
        "sluggish": "cannot start",
        "brittle": "too near breakdown",
    }
    right, large = cli("motors", "study.toml", "--json").json
    assert (right["motor"], right["power"], large["motor"]) == ("right", 1500, "large")
    load = 106.6 * 4 * math.pi / 0.92 / 1500
    assert right["motor_load"] == pytest.approx(load)
    assert right["breakdown_margin"] == pytest.approx(2.2 / load)
    assert right["starting_margin"] == pytest.approx(2 / load)
    assert "1.456 kW: " in cli("motors", "study.toml").out


@pytest.mark.parametrize("name", ["slotter", "shaper"])
def test_the_first_motor_works_with_its_flywheel_and_no_smaller_one_can(name):
    found, study = cranksweep.motors(CONFIGS / f"{name}.toml"), example(name)
    adequate, first = found.isel(motor=found["adequate"].values), found.isel(motor=0)
    assert (np.diff(adequate["power"]) >= 0).all()

    def analyzed(motor, wheel):
        return cranksweep.analyze(study, overrides={"motor": motor, "flywheel": wheel})

    wheel = first["flywheel_required"].item()
    assert analyzed(first["motor"].item(), wheel)["feasible"]
    assert not analyzed(first["motor"].item(), 0.999 * wheel)["feasible"]
    design = cranksweep.analyze(study)
    mean_power = design["input_torque_mean"] * design["speed_mean"] / study["drive"]["efficiency"]
    assert (
        found["power"][found["power"] < first["power"]].max() < mean_power < first["power"] * 1.03
    )


def test_a_fixed_ratio_keeps_out_motors_of_another_speed():
    found = cranksweep.motors(reference("slotter"))
    assert set(np.round(found["no_load_speed"][found["adequate"]].values * 30 / math.pi)) == {3000}
    assert found["verdict"].sel(motor="4A80B4") == "wrong speed for the ratio"


def test_a_limit_on_the_start_calls_for_a_larger_motor():
    study = example("slotter")
    study["limits"]["start_time"] = "2.5 s"
    found = cranksweep.motors(study)
    assert found["power"][0] == 1500
    assert found["start_time"][0] <= 2.5
    assert found["verdict"].sel(motor="4A71B2") == "no flywheel meets the limits"


def test_a_limit_on_the_flywheel_calls_for_a_larger_motor():
    study = example("slotter")
    study["limits"]["flywheel_required"] = "30 kg m^2"
    first = cranksweep.motors(study).isel(motor=0)
    assert first["power"] == 2200  # the study's own 1.5 kW needs 31 kg m2
    assert first["flywheel_required"] <= 30


def test_no_suitable_motor_is_no_answer(cli):
    with open("study.toml", "wb") as file:
        tomli_w.dump(steady(1e5), file)
    run = cli("motors", "study.toml", "--json")
    assert (run.status, run.json) == (1, [])
    assert "no motor of the catalogue suits" in cli("motors", "study.toml").err


def test_the_catalogue_alone(cli):
    motor = next(one for one in cli("motors", "--json").json if one["motor"] == "4AM80A2")
    assert (motor["power"], motor["breakdown"], motor["starting"]) == (1500, 2.2, 2)
    assert motor["rated_torque"] == pytest.approx(5.03, abs=0.005)
    assert "4AM80A2" in cli("motors").out
    assert cli("motors", "--set", "ratio=3").status == 2
