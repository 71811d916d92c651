"""`[metrics]`, against the built-in ones and against NumPy on fine curves."""

import pickle

import numpy as np
import pytest

import cranksweep
from cranksweep import InputError
from cranksweep._glossary import CURVES
from support.mechanisms import with_friction, worked_study
from support.studies import in_one_duty, real, reference

WRITTEN_OUT = {
    "speed_min": "min(speed)",
    "speed_mean": "mean(speed)",
    "fluctuation": "2 * range(speed) / (max(speed) + min(speed))",
    "acceleration_peak": "peak(acceleration)",
    "motor_torque_peak": "peak(motor_torque)",
    "motor_torque_rms": "rms(motor_torque)",
    "coupling_torque_range": "range(coupling_torque)",
    "load_torque_peak": "peak(load_torque)",
    "input_torque_peak": "max(abs(input_torque))",
    "shaking_force_peak": "max(sqrt(shaking_force_x^2 + shaking_force_y^2))",
    "shaking_moment_peak": "peak(shaking_moment)",
}


def with_metrics(study, **metrics):
    return study | {"metrics": metrics}


def solved(study, **metrics):
    return cranksweep.Model(with_metrics(study, **metrics)).evaluate({}, metrics)


STUDIES = {
    **{name: lambda name=name: reference(name) for name in ("slotter", "shaper", "every-group")},
    **{name: lambda name=name: real(name) for name in ("compressor", "agitator-elastic", "engine")},
    "friction": lambda: with_friction(worked_study(1), 1),
    "cam": lambda: worked_study(7),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_metric_written_out_equals_the_built_in_one(name):
    study = with_metrics(STUDIES[name](), **{f"own_{n}": text for n, text in WRITTEN_OUT.items()})
    design = cranksweep.analyze(study)
    assert design["error_estimate"] <= 1e-4
    for metric in WRITTEN_OUT:
        own = design[f"own_{metric}"]
        assert float(own) == pytest.approx(float(design[metric]), rel=2e-4, abs=1e-8), metric
        assert own.units == design[metric].units


@pytest.mark.slow
@pytest.mark.parametrize("name", ["agitator-elastic", "every-group"])
def test_every_curve_agrees_with_numpy_on_a_fine_grid(name):
    study = STUDIES[name]()
    fine = cranksweep.analyze(study | {"solver": {"tolerance": 1e-7}}, steps=36_000)
    metrics, expected = {}, {}
    weights, window = 1 / fine["speed"].values, slice(10_000, 19_001)
    for curve in sorted(CURVES.keys() & fine.keys() - {"slide_arm"}):
        label = fine[curve][fine[curve].dims[0]].values[-1] if fine[curve].ndim == 2 else ""
        values = fine[curve].values.reshape(-1, 36_000)[-1]
        term, peak = f"{curve}.'{label}'" if label else curve, abs(values).max()
        for function, value in {
            "mean({})": np.average(values, weights=weights),
            "rms({})": np.sqrt(np.average(values**2, weights=weights)),
            "max({}, 100 deg, 190 deg)": values[window].max(),
            "min({},100 deg,190 deg)": values[window].min(),
        }.items():
            key = f"m{len(metrics)}"
            metrics[key], expected[key] = function.format(term), (value, peak)
    found = solved(study, **metrics)
    for key, (value, peak) in expected.items():
        assert found[key] == pytest.approx(value, abs=1e-4 * peak + 1e-9), metrics[key]


def test_a_window_may_pass_through_zero_and_follow_a_parameter():
    study = reference("slotter")
    study["parameters"]["range"] = "30 deg"
    fine = cranksweep.analyze(study, steps=36_000)
    found = cranksweep.Model(
        with_metrics(
            study,
            around="mean(motor_torque, -range, range)",
            backwards="mean(motor_torque, 330 deg, 30 deg)",
            turned="range(link_angle.lever, -range, range)",
            lasts="range(time, 330 deg, 390 deg)",
            there="max(speed, range, range)",
        )
    ).evaluate({"range": np.radians([30, 60])}, ["around", "backwards", "turned", "lasts", "there"])
    for n, half in enumerate([3000, 6000]):
        part = fine.isel(angle=np.arange(-half, half + 1))
        times = 1 / part["speed"].values
        mean = np.trapezoid(part["motor_torque"].values * times) / np.trapezoid(times)
        assert found["around"][n] == pytest.approx(mean, rel=1e-4)
        turned = np.ptp(np.unwrap(part["link_angle"].sel(link="lever")))
        assert found["turned"][n] == pytest.approx(turned, rel=1e-6)
        assert found["there"][n] == pytest.approx(float(part["speed"][-1]), rel=1e-6)
        if not n:
            assert found["backwards"] == pytest.approx(mean, rel=1e-4)
            assert found["lasts"] == pytest.approx(np.trapezoid(times) * np.radians(0.01), rel=1e-4)


def test_reductions_nest_and_take_any_arithmetic():
    study = reference("agitator")
    fine = cranksweep.analyze(study, steps=36_000)
    w, torque = fine["speed"].values, fine["coupling_torque"].values
    found = solved(
        study,
        ripple="rms(speed - average)",
        average="mean(speed)",
        driving="mean(max(coupling_torque, 0))",
        odd="mean((speed / speed_max)^2.5 * cos(link_angle.crank) + sin(link_angle.crank)^2)",
        larger="max(ripple, 1 rpm) * 1 kW * min(speed) / 1 kW",
    )
    mean, angle = np.average(w, weights=1 / w), np.radians(fine["angle"].values)
    ripple = np.sqrt(np.average((w - mean) ** 2, weights=1 / w))
    assert found["ripple"] == pytest.approx(ripple, rel=1e-4)
    assert found["driving"] == pytest.approx(np.average(torque.clip(0), weights=1 / w), rel=1e-4)
    odd = np.average((w / w.max()) ** 2.5 * np.cos(angle) + np.sin(angle) ** 2, weights=1 / w)
    assert found["odd"] == pytest.approx(odd, rel=1e-4)
    assert found["larger"] == pytest.approx(max(ripple, np.pi / 30) * w.min(), rel=1e-4)


def costed():
    study = with_metrics(
        reference("slotter"),
        cost="motor_power / 1 kW * price + flywheel / 1 kg m^2 * 14",
        travel="range(slide_position.ram)",
        load_factor="rms(motor_torque) / mean(motor_torque)",
        pin="joint_force_peak.A / joint_force_peak",
        needed="flywheel_required * ratio",
    )
    study["parameters"]["price"] = 90
    study["drive"] = {"efficiency": 0.92, "motor": "4A80A2"}
    study["limits"] = {"load_factor": 1.1, "travel": {"min": "150 mm"}}
    wheels = {"from": 0, "to": 60, "count": 13}
    study["sweep"] = {
        "rod_length": [0.05, 0.3, 0.35],
        "motor": ["4A80?2"],
        "price": [90, 100],
        "flywheel": wheels,
    }
    return study


@pytest.mark.slow
def test_a_sweep_stores_them_along_what_they_depend_on(cli):
    result = cranksweep.sweep(costed(), "a.nc")
    assert result["travel"].dims == ("rod_length",) and result["travel"].units == "m"
    assert set(result["cost"].dims) == {"motor", "price", "flywheel"}
    expected = result["motor_power"] / 1000 * result["price"] + 14 * result["flywheel"]
    assert abs(result["cost"] - expected).max() < 1e-9
    np.testing.assert_allclose(result["travel"], result["stroke"], 1e-5)
    feasible = (
        (result["load_factor"] <= 1.1) & (result["status"] == 0) & (result["motor_load"] <= 1)
    )
    assert (result["feasible"] == feasible).all() and feasible.any() and not feasible.all()

    best = cranksweep.best("a.nc", minimize="cost", where="travel > 15 cm and pin <= 1", top=1)
    assert best["cost"].item() == result["cost"].where(feasible).min()
    assert cranksweep.curves(best)["load_factor"] == pytest.approx(best["load_factor"].item(), 1e-4)
    assert (
        cli(
            "plot", "a.nc", "line", "--x", "flywheel", "--minimize", "load_factor", "-o", "a.png"
        ).status
        == 0
    )
    assert cli("report", "a.nc", "--minimize", "cost", "-o", "a.html").status == 0


def test_the_least_flywheel_and_the_optimiser_go_by_them():
    study = reference("slotter")
    own = with_metrics(
        study, uneven=WRITTEN_OUT["fluctuation"] + " * stroke / range(slide_position.ram)"
    )
    sized = cranksweep.flywheel(own | {"limits": {"uneven": "2 %"}})
    expected = cranksweep.flywheel(study | {"limits": {"fluctuation": "2 %"}})["flywheel_required"]
    assert sized["flywheel_required"] == pytest.approx(float(expected), rel=3e-4)
    assert sized.attrs["deciding_limit"] == "uneven"

    study = costed() | {"sweep": {"flywheel": {"from": 0, "to": 60}}}
    best = cranksweep.optimize(study, minimize="cost")
    assert best["flywheel"] == pytest.approx(float(best["flywheel_required"]), rel=1e-3)


def test_a_division_by_zero_is_nan_and_fails_its_limit():
    study = with_metrics(
        reference("slotter"),
        share="1 / (1 kg m^2 / flywheel)",
        pole="mean(1 / acceleration)",
        root="max(sqrt(acceleration))",
    )
    model = pickle.loads(pickle.dumps(cranksweep.Model(study | {"limits": {"share": 1e9}})))
    found = model.evaluate({"flywheel": [0, 30]}, ["share", "pole", "root"])
    np.testing.assert_array_equal(found["share"], [np.nan, 30])
    assert np.isnan([found["pole"], found["root"]]).all()
    assert found["status"].tolist() == [0, 0] and found["feasible"].tolist() == [False, True]


def test_rounding_noise_is_no_failure():
    pump = in_one_duty("pump")
    found = solved(pump, **pump["metrics"], nothing="peak(speed * 0.1 * 10 - speed)")
    assert found["status"] == 0 and found["nothing"] < 1e-13


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        ({"m": "stroke + speed_max"}, "metrics.m: .*adds a length and a rotational speed"),
        ({"m": "rms(motor_torqe)"}, "Did you mean 'motor_torque'"),
        ({"m": "average(speed)"}, "'average' is not a function"),
        ({"m": "n * 2", "n": "o", "o": "m"}, "m -> n -> o -> m"),
        ({"m": "n", "n": "nothing", "o": "n + m"}, "metrics.n: .*'nothing' is no"),
        ({"stroke": "1 mm"}, "metrics.stroke: this name belongs to the results"),
        ({"rod_length": "1 mm"}, "belongs to a parameter"),
        ({"m": "speed * 2"}, "is a curve"),
        ({"m": "rms(stroke)"}, "rms needs a curve"),
        ({"m": "max(link_angle)"}, "needs its link, as in link_angle.ram"),
        ({"m": "max(link_angle.levr)"}, "Did you mean 'lever'"),
        ({"m": "max(speed, 10, 90)"}, "two crank angles"),
        ({"m": "max(speed * flywheel_required)"}, "Use it outside max"),
        ({"m": "coupling_frequency"}, "Add stiffness to"),
        ({"m": 3}, "a formula in quotes"),
        ({"m": "__import__('os').getcwd()"}, "is not a function"),
    ],
)
def test_a_mistake_gets_one_clear_message(metrics, message):
    study = reference("slotter") | {
        "metrics": metrics,
        "limits": {"m": 1} if "m" in metrics else {},
    }
    with pytest.raises(InputError, match=message) as error:
        cranksweep.analyze(study)
    assert "\n" not in str(error.value)


def test_a_limit_on_one_must_have_its_dimension():
    study = with_metrics(reference("slotter"), travel="range(slide_position.ram)")
    with pytest.raises(InputError, match=r"limits\.travel: .*a length is needed"):
        cranksweep.analyze(study | {"limits": {"travel": "3 kg"}})
