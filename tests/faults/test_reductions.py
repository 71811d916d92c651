"""Reductions of rough curves, against closed forms and against NumPy on a very fine grid."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import cranksweep
from support.studies import in_one_duty
from support.tiers import first_fast

STUDY = tomllib.loads((Path(__file__).parent / "reductions.toml").read_text())
EXACT = {"clipped": 0.5, "nearest": 0, "spike": 1, "sine_max": 1, "sine_fast": 1}
ANGLE, PLACE, VELOCITY = "link_angle.crank", "slide_position.ram", "slide_velocity.ram"


def solved(metrics, tolerance=1e-4, levels=(0.0,), **changes):
    """The slider-crank at constant speed, with a parameter `c` at each of these levels."""
    study = STUDY | {"drive": {}, "limits": {}, "solver": {"tolerance": tolerance}} | changes
    study |= {"metrics": metrics, "parameters": {"push": "1200 N", "c": 0.0}}
    return cranksweep.Model(study).evaluate({"c": levels}, [*metrics, "error_estimate"])


def ram(angle):
    """Its place in m and its velocity in m/s."""
    rod = np.sqrt(0.3**2 - (0.06 * np.sin(angle)) ** 2)
    rate = -0.06 * np.sin(angle) * (1 + 0.06 * np.cos(angle) / rod)
    return 0.06 * np.cos(angle) + rod, 4 * np.pi * rate


def greatest(curve, angles):
    best = -np.inf
    values = curve(angles)
    tops = np.flatnonzero((values >= np.roll(values, 1)) & (values >= np.roll(values, -1)))
    for top in angles[tops[np.argsort(values[tops])[-8:]]]:
        for step in (angles[1] - angles[0]) / 20.0 ** np.arange(9):
            near = (top + step * np.linspace(-1, 1, 41)).clip(0, 2 * np.pi)
            top = near[curve(near).argmax()]
        best = max(best, curve(top))
    return best


@pytest.mark.parametrize("tolerance", first_fast([1e-4, 1e-3, 1e-6, 1e-8, 1e-10]))
def test_the_study_is_right_at_any_tolerance(tolerance):
    design = cranksweep.analyze(STUDY | {"solver": {"tolerance": tolerance}})
    assert design["feasible"] and design["clipped"] <= 0.5
    for name, exact in EXACT.items():
        assert design[name] == pytest.approx(exact, abs=max(tolerance, 1e-9)), name


# Each as a formula and in NumPy, of the angle a, the ram's x and v, and a level c from -1 to 1.
V, X = f"({VELOCITY} / 0.77 m/s)", f"(({PLACE} - 0.3 m) / 0.06 m)"
ROUGH = {
    f"abs({V} - c)": lambda a, x, v, c: abs(v - c),
    f"max({V} - c, 0)": lambda a, x, v, c: np.maximum(v - c, 0),
    f"min({V}, c * {X})": lambda a, x, v, c: np.minimum(v, c * x),
    f"{X} - 3 * abs(abs({V}) - c^2)": lambda a, x, v, c: x - 3 * abs(abs(v) - c**2),
    f"sqrt(({X} - c)^2)": lambda a, x, v, c: abs(x - c),
    f"abs({X} - c)^1.5": lambda a, x, v, c: abs(x - c) ** 1.5,
    f"1 + 1 / (1 + 1e6 * ({X} - c)^2)": lambda a, x, v, c: 1 + 1 / (1 + 1e6 * (x - c) ** 2),
    f"{V} + 3 * 2^(-1e5 * ({X} - c)^2)": lambda a, x, v, c: v + 3 * 2 ** (-1e5 * (x - c) ** 2),
    f"min(1 / ({X} - c)^2, 50)": lambda a, x, v, c: 1 / np.maximum((x - c) ** 2, 0.02),
    f"{X} * cos(200 * c * {ANGLE})": lambda a, x, v, c: x * np.cos(200 * c * a),
    f"abs(sin(40 * {ANGLE}) + c * {V})": lambda a, x, v, c: abs(np.sin(40 * a) + c * v),
}


def misses(formula, tolerance, levels, count=200_000):
    """The error of each reduction at each level, over the tolerance, and the estimates."""
    heads = "max", "min", "mean", "rms"
    found = solved({f"m_{head}": f"{head}({formula})" for head in heads}, tolerance, levels)
    angles = np.linspace(0, 2 * np.pi, count + 1)
    errors = np.empty((len(heads), len(levels)))
    for n, level in enumerate(levels):

        def curve(angle, level=level):
            place, velocity = ram(angle)
            return ROUGH[formula](angle, (place - 0.3) / 0.06, velocity / 0.77, level)

        values, high = curve(angles), greatest(curve, angles)
        low = -greatest(lambda angle: -curve(angle), angles)
        mean, size, square = (np.trapezoid(y) / count for y in (values, abs(values), values**2))
        exact, sizes = (high, low, mean, square**0.5), (*[max(high, -low)] * 2, size, square**0.5)
        for k, head in enumerate(heads):
            errors[k, n] = abs(found[f"m_{head}"][n] - exact[k]) / (sizes[k] + 1e-300)
    return errors, found["error_estimate"]


@pytest.mark.parametrize("formula", first_fast(ROUGH))
def test_a_rough_curve_meets_the_tolerance_and_its_estimate(formula):
    levels = np.random.default_rng(1).uniform(-0.98, 0.98, 4)
    for tolerance in 1e-4, 1e-6:
        errors, estimate = misses(formula, tolerance, levels)
        assert (errors <= tolerance).all() and (estimate <= tolerance).all()
        assert (errors <= 3 * estimate + 1e-7).all()


UNRESOLVED = {
    "pole": f"max(1 / ({X} - 0.3))",
    "pole_on_a_node": f"max(1 / abs({V}))",
    "weak_pole": f"mean(1 + 0.01 / abs({X} - 0.3))",
    "endless": f"mean(sin(1e9 * {ANGLE})^2)",
    "endless_in_time": "max(speed * time * sin(time * 1e15 rad/s))",
}


def test_what_cannot_be_resolved_is_nan_and_spoils_nothing():
    others = {"kink": f"mean(abs({V} - 0.4))", "wave": f"rms(sin(300 * {ANGLE}))"}
    others |= {"place": f"min(abs({X} - 0.2))", "beside_a_pole": f"min(1 / ({X} + 0.5)^2)"}
    found, alone = solved(UNRESOLVED | others), solved(others)
    assert np.isnan([found[name] for name in UNRESOLVED]).all()
    assert found["status"] == 0 and found["error_estimate"] <= 1e-4
    for name in others:
        assert found[name] == pytest.approx(alone[name], abs=1e-4), name
    assert found["wave"] == pytest.approx(0.5**0.5, rel=1e-4)
    assert found["beside_a_pole"] == pytest.approx(1 / 1.5**2, rel=1e-4)


def test_a_jump_and_a_root_are_resolved():
    sign = f"({X} - 0.3) / abs({X} - 0.3)"
    found = solved(
        {"top": f"max({sign})", "share": f"mean({sign})", "root": f"min(sqrt(abs({X})))"}
    )
    crossing = np.arccos((0.318**2 + 0.06**2 - 0.3**2) / (2 * 0.318 * 0.06))
    assert found["top"] == pytest.approx(1) and found["root"] == pytest.approx(0, abs=1e-4)
    assert found["share"] == pytest.approx(2 * crossing / np.pi - 1, abs=1e-4)


def test_the_error_of_a_reduction_of_the_geometry_counts():
    found = solved({"nearest": f"min(abs({X} - c))"}, 1e-2, np.linspace(-0.5, 0.5, 9))
    assert found["nearest"].max() > 1e-3
    assert (found["nearest"] <= 1.5 * found["error_estimate"]).all()  # its peak is up to 1.5


@pytest.mark.parametrize("head", ["peak", "range", "mean", "rms"])
def test_a_curve_that_is_only_rounding_keeps_its_value(head):
    curves = (
        "speed * 0.1 * 10 - speed",
        f"abs(sin({ANGLE})^2 + cos({ANGLE})^2 - 1)",
        "point_x.A * 0.1 * 10 - point_x.A",
    )
    metrics = {f"m{n}": f"{head}({curve})" for n, curve in enumerate(curves)}
    pump = in_one_duty("pump")
    pump["metrics"] |= metrics
    found = cranksweep.Model(pump).evaluate({}, metrics)
    assert found["status"] == 0 and all(abs(found[name]) < 1e-13 for name in metrics)


def test_the_shaking_of_a_balanced_engine_is_zero():
    crank = STUDY["crank"] | {"throws": [f"{30 * n} deg" for n in range(12)]}
    force = "sqrt(shaking_force_x^2 + shaking_force_y^2)"
    links = {"crank": {"mass": 5, "center": [0.05, 0]}}
    found = solved({"most": f"max({force})", "usual": f"mean({force})"}, crank=crank, links=links)
    assert found["most"] < 1e-11 and found["usual"] < 1e-11


@pytest.mark.slow
def test_a_kink_where_friction_reverses():
    """A massless rod pushes the ram with P = F / (cos b -+ mu |sin b|), so the kinks lie where
    the rod's angle b passes zero, which an offset guide puts between the panels' ends.
    """
    groups = [STUDY["groups"][0] | {"guide": {"through": [0, "c * 1 m"]}}]
    loads = [{"type": "force", "link": "ram", "force": [-1000, 0]}]
    changes = {"groups": groups, "loads": loads, "links": {}, "slides": {"ram": {"friction": 0.5}}}
    levels, angle = np.linspace(0.002, 0.055, 24), np.linspace(0, 2 * np.pi, 200_001)
    metrics = {"push_mean": "mean(joint_force_x.B)", "low": "min(abs(joint_force_x.B), 0, 70 deg)"}
    found = solved(metrics, 1e-5, levels, **changes)
    rise = levels[:, None] - 0.06 * np.sin(angle)
    slope = rise / np.sqrt(0.3**2 - rise**2)
    forward = np.sign(slope * np.cos(angle) - np.sin(angle))
    push = 1000 / (1 - 0.5 * forward * abs(slope))
    np.testing.assert_allclose(found["push_mean"], np.trapezoid(push) / 200_000, 1e-5)
    np.testing.assert_allclose(found["low"], push[:, angle <= np.radians(70)].min(1), 2e-5)
