"""Error control: hard machines against a separate solver, the estimate, and the step's order."""

import functools
import json
import math
import tomllib

import numpy as np
import pytest
from scipy.integrate import quad

import cranksweep
from support.accuracy import errors, to_tolerance
from support.mechanisms import worked_study
from support.oracle import Press
from support.studies import ROOT, reference
from support.tiers import first_fast

HARD = ROOT / "tests" / "hard"


def hard(name):
    return tomllib.loads((HARD / f"{name}.toml").read_text())


@pytest.mark.parametrize("path", sorted(HARD.glob("*.json")), ids=lambda path: path.stem)
def test_hard_machines(path):
    design = cranksweep.analyze(path.with_suffix(".toml"))
    for key, value in json.loads(path.read_text()).items():
        name, *joint = key.split()
        found = design[name].loc[joint[0]] if joint else design[name]
        assert float(found) == pytest.approx(value, rel=1e-3), key


def test_tied_extremes_give_a_smooth_time_ratio():
    """The ram is lowest whenever the knee is straight, which it is twice a turn."""
    study = hard("tied-extremes")
    rises = np.diff(cranksweep.sweep(study)["time_ratio"])
    assert abs(np.diff(rises)).max() < 0.02 * abs(rises).min()

    design = cranksweep.analyze(study, steps=36000)
    knee, ram = design["point_x"].loc["B"].values, design["slide_position"].loc["ram"].values
    straight = np.flatnonzero(knee * np.roll(knee, -1) < 0) + 0.5
    down = ((straight - ram.argmin()) % 36000).min()
    ratio = down / (36000 - down)
    assert float(design["time_ratio"]) == pytest.approx(max(ratio, 1 / ratio), rel=2e-4)


def test_forces_and_torque_take_the_same_side_of_an_edge_on_the_grid():
    assert cranksweep.analyze(hard("edge-on-grid"))["power_balance_error"] < 1e-13


@pytest.mark.filterwarnings("ignore:.*still running up")
def test_andrews_squeezer():
    """The figures are those of the Test Set for IVP Solvers."""
    run = cranksweep.simulate(hard("andrews"), turns=3, steps=3600)
    assert float(run["acceleration"][0]) == pytest.approx(14222.444, rel=1e-6)
    angle, speed = (np.interp(0.03, run["time"], run[name]) for name in ("angle", "speed"))
    assert math.radians(angle) == pytest.approx(15.872485, rel=1e-6)
    assert speed == pytest.approx(1139.9203, rel=1e-5)


@functools.cache
def random_errors(seed):
    """The largest error of a metric, the estimate of that, and the largest error of a curve."""
    study = worked_study(seed) | {"limits": {"fluctuation": 0.01}}
    design, exact = cranksweep.analyze(study), to_tolerance(study, 1e-9)
    assert design["status"] == exact["status"] == 0, seed
    of_curves = max(
        float((abs(design[name] - curve).max("angle") / abs(curve).max("angle")).fillna(0).max())
        for name, curve in exact.items()
        if "angle" in curve.dims and name in ("speed", "time", "motor_torque", "joint_force_x")
    )
    return max(errors(design, exact).values()), float(design["error_estimate"]), of_curves


SEEDS = range(40)


@pytest.mark.parametrize("seed", first_fast(SEEDS))
def test_the_estimate_bounds_the_error_of_a_random_machine(seed):
    error, estimate, of_curves = random_errors(seed)
    assert error <= min(5e-4, max(2e-4, 3 * estimate))
    assert estimate <= 1e-4
    assert of_curves <= 1e-4


@pytest.mark.slow
def test_most_random_machines_meet_the_tolerance():
    assert np.mean([random_errors(seed)[0] <= 1e-4 for seed in SEEDS]) >= 0.95


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-5, 1e-7])
def test_a_tolerance_is_met_on_the_slotter(tolerance):
    design, exact = (to_tolerance(reference("slotter"), t) for t in (tolerance, 1e-10))
    assert max(errors(design, exact).values()) <= tolerance
    assert design["error_estimate"] <= tolerance


def test_a_tight_tolerance_is_met_against_solve_ivp():
    """These metrics are not limited by the oracle's own sampling."""
    press = Press(flywheel=30, rotor=2)
    design, expected = to_tolerance(press.study(), 1e-7), press.metrics()
    for name in "speed_min", "speed_max", "speed_mean":
        assert float(design[name]) == pytest.approx(expected[name], rel=1e-7), name


def test_the_order_of_the_step():
    """With no load the crank keeps its energy, so the speed has a closed form.

    A loose tolerance leaves the grid to `steps`.
    """
    press = Press(constant_torque=True, force=0, mass=20)
    study = press.study() | {"solver": {"tolerance": 1e-2}}

    def exact(angle):
        return 10 * np.sqrt(0.4 / (0.4 + press.mass * press.ram(angle)[1] ** 2))

    found = []
    for steps in 84, 168, 336:
        run = cranksweep.simulate(study, start_speed=10.0, turns=1, steps=steps)
        found.append(abs(run["speed"].values - exact(np.radians(run["angle"].values))).max())
    assert (-np.diff(np.log2(found)) > 7).all(), found
    duration, _ = quad(lambda angle: 1 / exact(angle), 0, 2 * math.pi, epsrel=1e-13)
    assert float(run["time"][-1]) == pytest.approx(duration, rel=1e-12)


def test_a_result_does_not_depend_on_its_neighbours_in_a_pack():
    """Designs that need few panels or passes share packs with ones that need many."""
    study = reference("slotter")
    model, rng = cranksweep.Model(study), np.random.default_rng(3)
    values = {"crank_length": rng.uniform(0.03, 0.13, 41), "flywheel": 10 ** rng.uniform(-2, 3, 41)}
    names = ["fluctuation", "joint_force_peak", "start_time", "flywheel_required", "error_estimate"]
    together = model.evaluate(values, names)
    for n in range(41):
        alone = model.evaluate({name: array[n] for name, array in values.items()}, names)
        for name, value in alone.items():
            np.testing.assert_array_equal(value, together[name][n], name)


@pytest.mark.parametrize("seed", range(3))
def test_superposed_forces_equal_those_solved_for_each_design(seed):
    model, wheels = cranksweep.Model(worked_study(seed)), np.linspace(20, 30, 400)
    names = ["joint_force_peak", "shaking_force_peak", "shaking_moment_peak"]
    together = model.evaluate({"flywheel": wheels}, names)
    for n in 57, 211, 399:
        alone = model.evaluate({"flywheel": wheels[n]}, names)
        for name in names:
            np.testing.assert_allclose(together[name][n], alone[name], rtol=1e-11)


def test_the_explicit_method_reports_its_distance_from_the_truth():
    study = reference("tabulated")
    coarse = cranksweep.analyze(study | {"solver": {"method": "explicit", "steps": 24}})
    error = max(errors(coarse, cranksweep.analyze(study)).values())
    assert coarse["status"] == 0 and error > 0.01
    assert float(coarse["error_estimate"]) == pytest.approx(error, rel=0.01)
