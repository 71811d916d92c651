"""`[duties]`, against separate runs of each duty."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr

import cranksweep
from cranksweep import InputError
from support.studies import real, reference

DUTIES = {"slow": {"n": "90 rpm", "cut": "2 kN"}, "quick": {"n": "150 rpm"}, "idle": {"cut": 0}}
RATIO = 2850 / 120  # of the study as written


def slotter(**parts):
    study = reference("slotter")
    study["parameters"] |= {"n": "120 rpm", "cut": "1.5 kN"}
    study["crank"]["speed"], study["loads"][0]["force"] = "n", "cut"
    study["drive"] = {"motor": "4A80A2", "supply": "inverter", "efficiency": 0.92, "flywheel": 40}
    return study | {"duties": DUTIES, "limits": {"fluctuation": 0.02}} | parts


def alone(study, duty):
    study = {key: part for key, part in study.items() if key != "duties"}
    return study | {"parameters": study["parameters"] | DUTIES[duty]}


def geared(study, duty):
    return alone(study, duty) | {"drive": study["drive"] | {"ratio": RATIO}}


@pytest.mark.slow
def test_each_duty_equals_a_separate_run():
    metrics = {"cost": "motor_power * flywheel / ratio", "pace": "n * stroke", "even": "rms(speed)"}
    study = slotter(metrics=metrics)
    design = cranksweep.analyze(study)
    assert design["duty"].values.tolist() == list(DUTIES)
    assert design["joint_force_x"].dims == ("duty", "joint", "angle")
    for name in "stroke", "inertia", "point_x", "feasible", "flywheel_required", "cost":
        assert "duty" not in design[name].dims, name
    separate = [cranksweep.analyze(geared(study, duty)) for duty in DUTIES]
    for duty, expected in zip(DUTIES, separate, strict=True):
        for name in expected.keys() - {"feasible", "flywheel_required", "error_estimate"}:
            scale = np.nanmax([1e-8, *abs(expected[name].values.astype(float)).ravel()])
            found = design.sel(duty=duty)[name].astype(float)
            np.testing.assert_allclose(found, expected[name], 0, 2e-4 * scale + 1e-12, err_msg=name)
    assert design["feasible"] == all(one["feasible"] for one in separate)
    wheels = [float(one["flywheel_required"]) for one in separate]
    assert design["flywheel_required"] == pytest.approx(max(wheels), rel=1e-4)
    assert min(wheels) < 0.8 * max(wheels)


def test_a_duty_may_follow_a_swept_parameter_and_keeps_what_it_does_not_set():
    study = slotter(duties={"half": {"cut": "rated / 2"}, "full": {}})
    study["parameters"] |= {"rated": "1 kN", "cut": "rated"}
    model = cranksweep.Model(study)
    found = model.evaluate(
        {"rated": [[1e3], [2e3]], "flywheel": [30, 40, 50]}, ["input_torque_mean"]
    )
    assert model.dims["input_torque_mean"] == ("duty",) and list(model.coords["duty"]) == [
        "half",
        "full",
    ]
    assert found["status"].shape == (2, 3, 2) and found["feasible"].shape == (2, 3)
    torques = found["input_torque_mean"][:, 0]
    assert torques / torques[0, 1] == pytest.approx(np.array([[0.5, 1], [1, 2]]))
    with pytest.raises(InputError, match="duties: they set 'cut'"):
        model.evaluate({"cut": 1})


def test_the_least_flywheel_lies_clear_of_every_dutys_resonance():
    study = real("agitator-elastic") | {"limits": {"fluctuation": 0.08}}
    study["parameters"]["n"], study["crank"]["speed"], study["drive"]["supply"] = (
        "30 rpm",
        "n",
        "inverter",
    )
    study["duties"] = {"slow": {"n": "28 rpm"}, "quick": {"n": "50 rpm"}}
    wheels = np.arange(0, 1500, 0.5)
    scan = cranksweep.Model(study).evaluate({"flywheel": wheels}, ["fluctuation"])
    met = (scan["fluctuation"] <= 0.08) & (scan["status"] == 0)
    least = wheels[met.all(axis=1).argmax()]
    assert least > wheels[met.argmax(axis=0)].max() + 1  # what suits each alone does not suit both
    sized = cranksweep.flywheel(study)
    assert least - 0.5 < sized["flywheel_required"] <= least
    assert sized["flywheel_ranges"].values[0, 0] == sized["flywheel_required"]


@pytest.fixture
def swept(cli):
    sweep = {
        "rod_length": [0.05, 0.3, 0.4],
        "motor": ["4A71B2", "4A80?2"],
        "flywheel": [0, 50, 80, 120],
    }
    study = slotter(sweep=sweep, store={"joint_forces": True})
    Path("a.toml").write_text(tomli_w.dumps(study))
    run = cli("sweep", "a.toml", "-o", "a.nc")
    with xr.open_dataset("a.nc") as result:
        yield study, result.load(), run


@pytest.mark.slow
def test_a_sweep_equals_one_for_each_duty(swept):
    study, result, run = swept
    assert result["status"].dims == (*result["feasible"].dims, "duty")
    assert result["flywheel_required"].dims == ("rod_length", "motor")
    for motor, rated in zip(result["motor"].values, (2810, 2850, 2850), strict=True):
        one = study | {"drive": study["drive"] | {"ratio": rated / 120}}
        each = [cranksweep.sweep(alone(one, duty), overrides={"motor": motor}) for duty in DUTIES]
        each, found = xr.concat(each, "duty", data_vars="all"), result.sel(motor=motor)
        for name in "status", "failed_limits", "fluctuation":
            np.testing.assert_allclose(found[name], each[name].transpose(*found[name].dims), 2e-4)
        assert (found["feasible"].values == each["feasible"].all("duty").values).all()
        np.testing.assert_allclose(
            found["flywheel_required"], each["flywheel_required"].max("duty"), 1e-4
        )
    assert re.search(r"In the first, the duty .*slow decides fluctuation", run.out)


@pytest.mark.slow
def test_queries_go_by_the_worst_duty(swept):
    _, result, _ = swept
    fit = result.where(result["feasible"])
    lowest = cranksweep.best("a.nc", minimize="coupling_torque_peak", top=1)
    assert lowest["coupling_torque_peak"].max() == fit["coupling_torque_peak"].max("duty").min()
    highest = cranksweep.best("a.nc", maximize="motor_load", top=1)
    assert highest["motor_load"].min() == fit["motor_load"].min("duty").max()
    one = cranksweep.best("a.nc", minimize="joint_force_peak.idle.A", top=1)
    pin = {"duty": "idle", "joint": "A"}
    assert one["joint_force_peak"].sel(pin) == fit["joint_force_peak"].sel(pin).min()

    def count(where):
        return cranksweep.export("a.nc", "a.csv", where=where)

    load = result["motor_load"]
    for bound in 0.7, 0.9:
        assert count(f"motor_load < {bound}") == (load < bound).all("duty").sum()
    usual = round(float(load.min("duty").median()), 4)
    above = load > usual
    assert count(f"motor_load > {usual}") == above.all("duty").sum() < above.any("duty").sum()
    assert count("motor_load.slow > 0.5") == (load.sel(duty="slow") > 0.5).sum()
    assert count("status == ok") == (result["status"] == 0).all("duty").sum()
    assert {"status.idle", "joint_force_peak.slow.A [N]"} <= set(pd.read_csv("a.csv").columns)
    assert cranksweep.info("a.nc")["designs"].sum() == result["feasible"].size


@pytest.mark.slow
def test_every_command_takes_duties_and_names_the_one_that_decides(swept, cli):
    assert re.search(r"slow +quick +idle", cli("analyze", "a.toml").out)
    assert cli("analyze", "a.toml", "--json").json["status"] == dict.fromkeys(DUTIES, "ok")
    assert "fluctuation is broken in the duty slow" in cli("flywheel", "a.toml").out
    assert cli("flywheel", "a.toml", "--json").json["deciding_duty"] == "slow"
    ranked = cranksweep.motors("a.toml").isel(motor=0)
    assert ranked["deciding_duty"] == ranked["motor_load"].idxmax("duty")
    assert cli("best", "a.nc", "--json").json[0]["joint_force_peak"]["idle"]["A"] > 0
    commands = [
        ("motors", "a.toml"),
        ("info", "a.nc"),
        ("best", "a.nc", "--study", "one.toml", "--curves", "one.nc", "--units", "US"),
        ("analyze", "one.toml"),
        ("pareto", "a.nc", "--minimize", "flywheel,fluctuation", "-o", "front.png"),
        ("simulate", "a.toml", "--duty", "quick", "--turns", 30),
        ("optimize", "a.toml", "--maximize", "speed_min"),
        ("export", "one.nc", "--curves"),
        ("report", "one.nc"),
        ("report", "a.nc"),
        ("plot", "a.nc"),
        ("plot", "a.toml", "torque", "--duty", "idle"),
        *(("plot", "one.nc", kind) for kind in ("speed", "flywheel", "wheel", "forces", "motor")),
    ]
    for command in commands:
        run = cli(*command)
        assert run.status == 0 and "not quite" not in run.err, (command, run.err)
    assert "slow decides fluctuation" in Path("a.html").read_text("utf-8")


def test_a_failure_names_its_duty():
    study = slotter(duties={"fine": {}, "brutal": {"cut": "90 kN"}})
    design = cranksweep.analyze(study)
    assert design["status"].values[0] == 0 < design["status"].values[1] and not design["feasible"]
    assert design.attrs["problem"].startswith("study, duty brutal, drive:")
    assert "duty brutal" in cranksweep.flywheel(study).attrs["problem"]
    tight = cranksweep.flywheel(slotter(limits={"motor_torque_peak": "0.1 N m"}))
    assert tight.attrs["deciding_duty"] == "slow" and "in the duty slow" in tight.attrs["problem"]


def test_tolerances_and_an_unloaded_start_go_with_duties(cli):
    study = slotter(
        sample={"count": 64, "tolerances": {"rod_length": "1 mm"}}, start={"set": {"cut": 0}}
    )
    study["limits"] = {"start_time": "60 s"}
    Path("a.toml").write_text(tomli_w.dumps(study))
    assert "Yield: 100" in cli("sweep", "a.toml", "-o", "a.nc").out
    expected = cranksweep.analyze(geared(study, "slow"))["start_time"]
    assert cranksweep.analyze(study)["start_time"][0] == pytest.approx(float(expected), rel=1e-4)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            {"sweep": {"n": ["90 rpm", "100 rpm"]}, "duties": {"a": {"n": "1 rpm"}}},
            "duties.a.n: the sweep varies",
        ),
        ({"duties": {"a": {"cutt": 0}}}, "duties.a.cutt: .*'cut'"),
        ({"duties": {"a": {"cut": "3 m"}}}, "duties.a.cut: .*a force"),
        ({"duties": {"a": {"n": "-3 rpm"}}}, "duties.a: with these values, crank.speed must be"),
        ({"duties": {"a": 3}}, "should be a table"),
    ],
)
def test_a_mistake_gets_one_clear_message(parts, message):
    with pytest.raises(InputError, match=message) as error:
        cranksweep.sweep(slotter(**parts))
    assert "\n" not in str(error.value)


def test_a_study_without_duties_may_still_sweep_a_parameter_of_that_name():
    study = reference("slotter")
    study["parameters"]["duty"], study["loads"][0]["force"] = "1 kN", "duty"
    study |= {"sweep": {"duty": [500, 900]}, "limits": {}}
    assert (
        cranksweep.best(cranksweep.sweep(study), maximize="input_torque_mean", top=1)["duty"] == 900
    )


def test_a_speed_that_gives_no_ratio_is_named():
    with pytest.raises(InputError, match=r"crank\.speed: .* must be positive"):
        cranksweep.analyze(slotter(duties={"a": {"n": "60 rpm"}}), overrides={"n": 0})
