"""`Model.evaluate`: any shapes, from any thread, with a status for every bad value."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cranksweep
from support.studies import REFERENCE, reference

SLOTTER = REFERENCE / "slotter.toml"
OK, INVALID, CANNOT_ASSEMBLE = 0, 2, 3


@pytest.fixture(scope="module")
def model():
    return cranksweep.Model(SLOTTER)


@pytest.mark.parametrize("name", ["agitator", "every-group", "shaper", "slotter", "tabulated"])
def test_it_gives_what_analyze_gives(name):
    path = REFERENCE / f"{name}.toml"
    design, model = cranksweep.analyze(path), pickle.loads(pickle.dumps(cranksweep.Model(path)))
    for variable, values in model.evaluate(metrics=list(design)).items():
        np.testing.assert_array_equal(values, design[variable], variable, strict=True)
        assert model.dims[variable] == design[variable].dims
    for dim in design.dims:
        assert model.coords[dim].tolist() == design[dim].values.tolist()


def test_the_default_metrics_are_those_of_a_sweep(model):
    swept = cranksweep.sweep(reference("slotter") | {"sweep": {"flywheel": [3, 40]}})
    found = model.evaluate({"flywheel": [3, 40]})
    assert found.keys() == swept.keys() - {"failed_limits"}
    for name, values in found.items():
        np.testing.assert_array_equal(values, np.broadcast_to(swept[name], 2), name, strict=True)


def test_values_broadcast_in_any_arrangement(model):
    values = {
        "flywheel": np.array([0.0, 30.0]).reshape(2, 1, 1, 1),
        "motor": np.array(["4A80A2", "constant-speed", "4a90l2"]).reshape(3, 1, 1),
        "rod_length": np.array([[0.3], [0.4]]),
        "crank_length": np.array([[0.1, 0.11], [0.12, 0.13]]),
        "ratio": 23,
    }
    names = ["stroke", "fluctuation", "flywheel_required", "joint_force_peak", "point_x", "speed"]
    found = model.evaluate(values, names)
    assert found["point_x"].shape == (2, 3, 2, 2, 3, 360)
    for place in [(0, 0, 0, 1), (1, 2, 1, 0), (1, 1, 0, 0), (0, 2, 1, 1)]:
        one = {name: np.broadcast_to(v, (2, 3, 2, 2))[place].item() for name, v in values.items()}
        design = cranksweep.analyze(SLOTTER, overrides=one)
        for name in *names, "status", "feasible":
            np.testing.assert_allclose(found[name][place], design[name], 1e-4, 1e-12, err_msg=name)


def test_a_closed_form_and_an_empty_request():
    model = cranksweep.Model(SLOTTER, overrides={"crank_length": "110 mm"}, steps=24)
    longer = np.array([0.3, 0.4])  # the lever's arm is 80 mm, and the guide 30 mm from its pivot
    stroke = np.sqrt((longer + 0.08) ** 2 - 0.03**2) - np.sqrt((longer - 0.08) ** 2 - 0.03**2)
    assert model.evaluate({"rod_length": longer}, "stroke")["stroke"] == pytest.approx(stroke, 1e-4)
    assert model.evaluate({"flywheel": []}, "speed")["speed"].shape == (0, 24)


@pytest.mark.slow
def test_threads_share_one_model(model):
    requests = [
        ({"rod_length": np.linspace(0.3, 0.4, 50 + n), "flywheel": n}, names)
        for n in range(12)
        for names in (None, ["joint_force_peak", "speed"], ["stroke"])
    ]
    alone = [cranksweep.Model(SLOTTER).evaluate(*request) for request in requests]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda request: model.evaluate(*request), requests))
    np.testing.assert_equal(together, alone)


def test_an_answer_belongs_to_its_caller(model):
    request = {"motor": ["constant-speed"] * 2}, ["speed_min", "speed_max", "inertia"]
    first = model.evaluate(*request)
    first["speed_min"][:] = first["inertia"][:] = 0
    assert first["speed_max"] == pytest.approx(4 * math.pi)
    assert model.evaluate(*request)["inertia"].min() > 0.2


def test_a_bad_value_gets_its_status(model):
    values = {
        "rod_length": [0.35, -1, math.nan, 0.05, 0.35, 0.35],
        "flywheel": [5, 5, 5, 5, -5, math.inf],
    }
    found = model.evaluate(values, ["stroke", "fluctuation", "joint_force_peak", "speed"])
    assert found["status"].tolist() == [OK, INVALID, INVALID, CANNOT_ASSEMBLE, INVALID, INVALID]
    assert np.isnan(found["stroke"]).tolist() == [False, True, True, True, False, False]
    for name in "fluctuation", "joint_force_peak", "speed":
        assert np.isnan(found[name][1:]).all() and np.isfinite(found[name][0]).all()
    assert not found["feasible"][1:].any()


@pytest.mark.parametrize(
    ("values", "metrics", "message"),
    [
        ({"rod_lenght": 0.3}, None, "Did you mean 'rod_length'"),
        ({}, ["fluctuations"], "Did you mean 'fluctuation'"),
        (
            {"rod_length": [1, 2], "flywheel": [1, 2, 3]},
            None,
            r"rod_length \(2,\), flywheel \(3,\)",
        ),
        ({"rod_length": "350 mm"}, None, "rod_length: '350 mm' is no number"),
        ({"flywheel": [[1], [2, 3]]}, None, "flywheel: .* is no number"),
        ({"flywheel": [1, None]}, None, "flywheel: .* is no number"),
        ({"motor": "4A80A3"}, None, "there is no motor '4A80A3'. Did you mean"),
        ({"motor": [["4A80A2"], []]}, None, "motor: .* is no name"),
        ([0.3], None, "Give a dict"),
    ],
)
def test_bad_input(model, values, metrics, message):
    with pytest.raises(cranksweep.InputError, match=message):
        model.evaluate(values, metrics)


def test_what_a_machine_lacks_or_cannot_vary_is_refused():
    table = {"time [s]": [0, 0.25, 0.5, 0.75, 1], "torque [N m]": [0, 9, 0, -9, 0]}
    study = {"parameters": {"n": "60 rpm"}, "reduced": {"table": table, "speed": "n"}}
    with pytest.raises(cranksweep.InputError, match="this machine has no 'joint_force_peak'"):
        cranksweep.Model(study).evaluate(metrics="joint_force_peak")
    with pytest.raises(cranksweep.InputError, match=r"reduced\.table: this follows 'n'"):
        cranksweep.Model(study).evaluate({"n": [6, 7]})
