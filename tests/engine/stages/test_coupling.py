"""The coupling's fatigue and resonance, against closed forms."""

import math

import numpy as np
import pytest
import scipy.linalg
import xarray as xr

import cranksweep
from support.studies import reference

RATINGS = {"endurance_torque": "300 N m", "ultimate_torque": "1.2 kN m"}


def analyzed(study, **options):
    model = cranksweep.Model(study, **options)
    names = "coupling_safety_factor", "coupling_frequency", "resonance_order", "resonance_margin"
    return model.evaluate(metrics=["speed_mean", "inertia_mean", *names])


def waves(stiffness, **drive):
    """2 kg m2 at 10 rad/s, with strong harmonics 1 and 4 and a faint 7."""
    angle = np.radians(np.arange(361))
    torque = -50 + 100 * np.sin(angle) + 30 * np.cos(4 * angle) + 2 * np.sin(7 * angle)
    table = {"angle [rad]": angle, "torque [N m]": torque}
    return {
        "reduced": {"table": table, "inertia": 2, "speed": "10 rad/s"},
        "drive": drive,
        "coupling": {"stiffness": f"{stiffness} N m/rad", **RATINGS},
    }


def test_goodmans_line():
    study = waves(1e6)
    torque = study["reduced"]["table"]["torque [N m]"]
    mean, alternating = (torque.max() + torque.min()) / 2, np.ptp(torque) / 2
    expected = 1 / (alternating / 300 + -mean / 1200)
    assert analyzed(study)["coupling_safety_factor"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("frequency", "order", "margin"),
    [(5, 1, 0.5), (11, 1, 0.1), (30, 4, 0.25), (70, 4, 0.75), (4000, 4, 99)],
)
@pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")
def test_the_margin_is_to_the_nearest_strong_harmonic(frequency, order, margin):
    found = analyzed(waves(2 * frequency**2))
    assert found["coupling_frequency"] == pytest.approx(frequency)
    assert found["resonance_order"] == order
    assert found["resonance_margin"] == pytest.approx(margin)


@pytest.mark.parametrize("shaft", ["crank", "motor"])
def test_the_frequency_is_that_of_two_inertias_on_a_spring(shaft):
    study = reference("slotter") | {"coupling": {"stiffness": "20 kN m/deg"}}
    study["drive"] |= {"flywheel": 0.05, "flywheel_shaft": shaft}
    found = analyzed(study)
    inertias = np.array([0.0018 * 24**2, found["inertia_mean"].item()])
    inertias += [0.05 * 24**2, 0] if shaft == "motor" else [0, 0.05]
    stiffness = 2e4 * 180 / math.pi * np.array([[1, -1], [-1, 1]])
    squares = scipy.linalg.eigvalsh(stiffness, np.diag(inertias))  # K x = w^2 J x
    expected = math.sqrt(squares.max())
    assert found["coupling_frequency"] == pytest.approx(expected)


def test_the_harmonics_of_a_cut_are_those_of_its_curve():
    study = reference("slotter") | {"coupling": {"stiffness": 1e9}}
    amplitudes = abs(np.fft.rfft(cranksweep.analyze(study, steps=7200)["input_torque"]))[1:]
    highest = 1 + np.flatnonzero(amplitudes > 0.1 * amplitudes.max())[-1]
    assert analyzed(study)["resonance_order"] == highest


def test_a_flywheel_that_lands_on_a_harmonic_is_warned_of_and_can_be_avoided():
    study = waves(17_500, motor="constant-torque", gearbox_inertia=20)
    study["limits"] = {"fluctuation": 0.05}
    with pytest.warns(cranksweep.CranksweepWarning, match="harmonic 4 of the load"):
        near = cranksweep.flywheel(study)
    margins = near["resonance_margin"].values
    assert margins[1] < 0.2 < margins[0]

    study["limits"]["resonance_margin"] = {"min": "20 %"}
    clear = cranksweep.flywheel(study)
    frequency = 0.8 * 4 * clear["speed_mean"].sel(state="after").item()
    expected = 1 / (frequency**2 / 17_500 - 1 / 20) - 2
    assert clear["flywheel_required"] == pytest.approx(expected, rel=1e-3)
    assert clear.attrs["deciding_limit"] == "resonance_margin"


def test_a_side_with_no_inertia_gives_no_frequency():
    study = waves(1e4, motor="constant-torque") | {"limits": {"fluctuation": 0.05}}
    with pytest.warns(cranksweep.CranksweepWarning, match="both sides"):
        assert cranksweep.flywheel(study)["resonance_margin"].isnull().all()


@pytest.mark.parametrize("motor", ["constant-speed", "4A80A2"])
@pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")
def test_both_are_limits_in_a_sweep(tmp_path, motor):
    study = reference("slotter") | {
        "drive": {"motor": motor},
        "coupling": {"stiffness": 9000, **RATINGS},
        "limits": {"coupling_safety_factor": {"min": 1.5}, "resonance_margin": {"min": 0.1}},
        "sweep": {"crank_length": [0.06, 0.1, 0.2], "flywheel": [0, 1, 5, 30]},
    }
    cranksweep.sweep(study, tmp_path / "sweep.nc").close()
    found = xr.load_dataset(tmp_path / "sweep.nc")
    inside = (found["coupling_safety_factor"] >= 1.5) & (found["resonance_margin"] >= 0.1)
    assert 0 < inside.sum() < inside.size
    assert (found["feasible"] == inside).all()
    for length, wheel in (0.06, 1), (0.2, 5):
        one = analyzed(study, overrides={"crank_length": length, "flywheel": wheel})
        for name in "coupling_safety_factor", "resonance_margin":
            swept = found[name].sel(crank_length=length, flywheel=wheel)
            assert swept == pytest.approx(one[name].item())


def test_the_stiffness_can_be_swept(tmp_path):
    study = waves(1) | {"parameters": {"k": 1}, "sweep": {"k": [50, 1800]}}
    study |= {"coupling": {"stiffness": "k"}, "limits": {"resonance_margin": {"min": 0.3}}}
    with cranksweep.sweep(study, tmp_path / "sweep.nc") as found:
        assert found["resonance_margin"].values == pytest.approx([0.5, 0.25])
        assert found["feasible"].values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits": {"resonance_margin": {"min": 0.2}}}, "Add stiffness to"),
        ({"limits": {"coupling_safety_factor": {"min": 2}}}, "Add endurance_torque and"),
        ({"coupling": {"endurance_torque": 100}}, "'ultimate_torque' is missing"),
        ({"coupling": {"endurance_torque": 100, "ultimate_torque": 50}}, "Swap them"),
        ({"coupling": {"stiffness": "5 N/m"}}, "coupling.stiffness"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(cranksweep.InputError, match=message):
        cranksweep.Model(reference("slotter") | changes)
