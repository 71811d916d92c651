"""Another supply frequency, and the inverter that gives the nominal speed."""

import math
import tomllib
import warnings

import numpy as np
import pytest

import cranksweep
from cranksweep import CranksweepWarning, InputError
from support.oracle_drive import DrivenPress
from support.run_up import IDLE, RATED, machine
from support.studies import ROOT


def fixed_ratio(**drive):
    study = tomllib.loads((ROOT / "tests" / "inputs" / "fixed-ratio.toml").read_text())
    return study | {"drive": study["drive"] | drive}


@pytest.mark.parametrize("characteristic", ["linear", "kloss", "dynamic"])
def test_the_speed_lost_at_rated_torque_stays(characteristic):
    drive = {"characteristic": characteristic, "supply": "f"}
    study = machine(lambda _: 100, lambda _: 2, 0, drive, breakdown=2.5, frequency="50 Hz")
    study |= {"parameters": {"f": "50 Hz"}, "sweep": {"f": ["10 Hz", "50 Hz", "75 Hz"]}}
    result = cranksweep.sweep(study)
    assert result["f"].values == pytest.approx(2 * math.pi * np.array([10, 50, 75]))
    assert result["speed_mean"].values == pytest.approx(
        IDLE * np.array([0.2, 1, 1.5]) - (IDLE - RATED)
    )
    assert result["start_time"].notnull().all()


def test_a_lagging_motor_keeps_its_time_constant_and_its_critical_drop():
    press, share = DrivenPress(lag=0.03, flywheel=4, rated_torque=120), 0.6
    study = press.study()
    study["drive"] |= {"supply": "30 Hz"}
    study["drive"]["motor"]["frequency"] = "50 Hz"
    drop = press.idle - press.speed
    shifted = vars(press) | {
        "speed": share * press.idle - drop,
        "slip": drop / (share * press.idle),
    }
    design = cranksweep.analyze(study)
    for name, value in DrivenPress(**shifted).metrics().items():
        assert float(design[name]) == pytest.approx(value, rel=1e-4), name


def test_an_inverter_lets_the_speed_be_swept_behind_a_fixed_ratio():
    with pytest.warns(CranksweepWarning, match='nominal speed is 600 rpm.*supply = "inverter"'):
        cranksweep.sweep(fixed_ratio())
    with pytest.warns(CranksweepWarning, match='supply = "inverter"'):
        cranksweep.analyze(fixed_ratio(), overrides={"n": "100 rpm"})
    with warnings.catch_warnings():
        warnings.simplefilter("error", CranksweepWarning)
        rated = cranksweep.analyze(fixed_ratio())
        result = cranksweep.sweep(fixed_ratio(supply="Inverter"))
    ratings = cranksweep.motors().sel(motor="4A80A4")
    drop = float(ratings["no_load_speed"] - ratings["rated_speed"]) / 7.1
    assert rated["status"] == 0
    assert (result["speed_mean"] - result["n"]).values == pytest.approx(drop, rel=0.2)  # unloaded


def test_with_an_inverter_no_motor_has_the_wrong_speed():
    study = fixed_ratio(supply="inverter") | {"start": {"angle": 0}}
    assert "wrong speed for the ratio" not in cranksweep.motors(study)["verdict"].values


@pytest.mark.parametrize(
    ("supply", "message"), [(40, '"40 Hz"'), ("f", '"40 Hz"'), ("-5 Hz", "above")]
)
def test_a_supply_needs_its_unit(supply, message):
    study = fixed_ratio(supply=supply)
    study["parameters"]["f"] = 40
    with pytest.raises(InputError, match=f"drive.supply: .*{message}"):
        cranksweep.analyze(study)
