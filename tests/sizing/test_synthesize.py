"""Crank laws, judged by analysing a study that reads the written table."""

import math

import numpy as np
import pytest

import cranksweep
from support.studies import CONFIGS, REFERENCE, example, reference

SAMPLED_RIPPLE = 1e-2  # `measured` finds the ends of the cut only to a tenth of a degree


def measured(study, sign, between):
    """Ripple, peak acceleration, stroke and the acceleration's largest step, from positions."""
    steady = {key: value for key, value in study.items() if key not in ("drive", "limits")}
    design = cranksweep.analyze(steady, steps=3600)
    position = sign * design["slide_position"].sel(slide=study["groups"][-1]["links"][1]).values
    step = 2 * math.pi / 3600 / design["speed_mean"].item()
    velocity = (np.roll(position, -1) - np.roll(position, 1)) / (2 * step)
    acceleration = (np.roll(position, -1) - 2 * position + np.roll(position, 1)) / step**2
    travel = (position - position.min()) / np.ptp(position)
    cut = velocity[(travel >= between[0]) & (travel <= between[1]) & (velocity > 0)]
    peak = abs(acceleration).max()
    return np.ptp(cut) / cut.mean(), peak, np.ptp(position), abs(np.diff(acceleration)).max() / peak


def on_cam(study, table):
    return study | {"crank": study["crank"] | {"length": {"table": str(table)}}}


@pytest.mark.slow
def test_the_slotter_cuts_evenly(cli, tmp_path):
    options = "--between", 0.3, 0.7, "--travel", 0.25, "-o", "law.csv", "--json"
    found = cli("synthesize", REFERENCE / "slotter.toml", *options).json
    study = reference("slotter")
    before = measured(study, -1, (0.3, 0.7))
    after = measured(on_cam(study, tmp_path / "law.csv"), -1, (0.3, 0.7))
    assert before[0] == pytest.approx(0.141, abs=5e-4)
    assert after[0] <= 0.005
    assert after[2] == pytest.approx(before[2], rel=2e-4)
    assert after[3] < 0.03
    for state, (ripple, peak, *_) in ("before", before), ("after", after):
        assert found[state]["ripple"] == pytest.approx(ripple, rel=SAMPLED_RIPPLE)
        assert found[state]["slide_acceleration_peak"] == pytest.approx(peak, rel=2e-4)
    lengths = np.loadtxt("law.csv", delimiter=",", skiprows=1)[:, 1]
    assert abs(lengths / 0.12 - 1).max() <= 0.25
    assert cranksweep.analyze(on_cam(study, tmp_path / "law.csv"))["power_balance_error"] < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "options", "sign"),
    [
        ("shaper", {}, {"between": (0.1, 0.9)}, 1),
        ("shaper", {"loads": []}, {"travel": 0.05}, 1),  # the slower stroke
        (
            "slider-crank",
            {"parameters": {"rod": "55 mm"}},
            {"stroke": "backward"},
            -1,
        ),  # near a lock
    ],
)
def test_other_machines(tmp_path, name, changes, options, sign):
    study, between = example(name) | changes, options.get("between", (0.3, 0.7))
    found = cranksweep.synthesize(study, output=tmp_path / "law.csv", **options)
    before = measured(study, sign, between)
    after = measured(on_cam(study, tmp_path / "law.csv"), sign, between)
    assert after[0] < 0.2 * before[0]
    assert after[2] == pytest.approx(before[2], rel=2e-4)
    assert found["ripple"].values == pytest.approx(
        [before[0], after[0]], rel=SAMPLED_RIPPLE, abs=1e-5
    )
    plain = found["length_min"].sel(state="before")
    assert abs(found["length"] / plain - 1).max() <= options.get("travel", 0.25)


@pytest.mark.slow
def test_a_new_law_keeps_the_stroke_of_the_old_cam(tmp_path):
    angles = np.arange(0, 360, 10)
    oval = {"angle [deg]": angles, "length [mm]": 50 + 6 * np.cos(np.radians(2 * angles))}
    study = example("slider-crank")
    study["crank"]["length"] = {"table": oval}
    cranksweep.synthesize(study, output=tmp_path / "law.csv")
    stroke = measured(on_cam(study, tmp_path / "law.csv"), 1, (0.3, 0.7))[2]
    assert stroke == pytest.approx(2 * 0.056, rel=2e-4)
    with pytest.warns(cranksweep.CranksweepWarning, match="changes the stroke by -"):
        cranksweep.synthesize(study, travel=0.05)


@pytest.mark.parametrize(
    ("study", "options", "status", "message"),
    [
        ("agitator", (), 2, "does not slide"),
        ("torque-table", (), 2, "does not slide"),
        ("slotter", ("--between", 0.7, 0.3), 2, "rising fractions"),
        ("slotter", ("--travel", 25), 2, "0.25 for 25 %"),
        ("slotter", ("--stroke", "down"), 2, "not known"),
        ("slotter", ("--harmonics", 0), 2, "whole number"),
        ("slotter", ("--set", "rod_length=60 mm"), 1, "cannot reach"),
    ],
)
def test_what_cannot_be_done_writes_nothing(cli, tmp_path, study, options, status, message):
    run = cli("synthesize", CONFIGS / f"{study}.toml", *options, "-o", "law.csv")
    assert (run.status, message in run.err) == (status, True), run.err
    assert not list(tmp_path.iterdir())
