"""Friction in pins and slides: free bodies, the balance of work, printed cases, and jamming."""

import functools
import math
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import cranksweep
from support.accuracy import errors, to_tolerance
from support.free_bodies import STEPS, FreeBodies
from support.mechanisms import random_study, slider_crank, with_friction, worked_study
from support.oracle import Press
from support.studies import reference
from support.tiers import first_fast

CASES = [(seed, False) for seed in range(10)] + [(10, True)]


@functools.cache
def solved(seed, cam):
    study = with_friction(random_study(seed, cam), seed)
    return study, cranksweep.analyze(study | {"solver": {"tolerance": 1e-8}}, steps=STEPS)


class RubbingBodies(FreeBodies):
    """Each pair's friction follows from its force by Coulomb's law. `lost` sums their power."""

    lost = 0

    def spin(self, link):
        return 0 if link == "ground" else self.design["link_speed"].loc[link].values

    def join(self, point, link, owner):
        super().join(point, link, owner)
        joints = self.study["joints"]
        joint, rate = (
            joints.get(f"{point}:{link}", joints[point]),
            self.spin(link) - self.spin(owner),
        )
        couple = joint["friction"] * joint["diameter"] / 2 * abs(self.pin(point, link))
        self.apply(link, 0, 0, -couple * np.sign(rate.round(11)), owner)
        self.lost = self.lost + couple * abs(rate)

    def slide(self, link, carrier):
        super().slide(link, carrier)
        (axis, origin), at = self.frame(link), self.design.sel(slide=link)
        slide, rate = self.study["slides"][link], at["slide_velocity"].values
        half, tilt = (
            at["slide_force"].values / 2,
            at["slide_moment"].values / slide.get("length", np.inf),
        )
        force = slide["friction"] * (abs(half + tilt) + abs(half - tilt))
        self.apply(link, -force * np.sign(rate.round(11)) * axis, origin, against=carrier)
        self.lost = self.lost + force * abs(rate)


@pytest.mark.parametrize(("seed", "cam"), first_fast(CASES))
def test_every_link_obeys_newton_euler_and_coulomb(seed, cam):
    study, design = solved(seed, cam)
    bodies = RubbingBodies(study, design)
    bodies.add_all()
    for link in study["links"]:
        assert abs(bodies.sums[link]).max() < 1e-8 * float(design["joint_force_peak"].max()), link
    slowness = 1 / design["speed"].values
    mean = np.average(bodies.lost, weights=slowness)
    assert float(design["friction_power"]) == pytest.approx(mean, rel=1e-4)  # a sum over jumps
    assert design["power_balance_error"] < 1e-10


@pytest.mark.parametrize("seed", first_fast(range(10)))
def test_work_in_is_the_process_work_and_friction(seed):
    """The process is a constant force over a known travel, at a point of the last link."""
    study, link = with_friction(random_study(seed), seed), "b2"
    way = 2.0 * seed
    study["loads"] = [
        {
            "type": "process",
            "link": link,
            "point": "Q2",
            "direction": f"{way % 6} rad",
            "force": 400,
        }
    ]
    study["drive"] |= {"efficiency": 1, "motor": study["drive"]["motor"] | {"rated_torque": 300}}
    design = cranksweep.analyze(study, steps=STEPS)
    point = design.sel(point="Q2")
    place = (point["point_x"] * math.cos(way % 6) + point["point_y"] * math.sin(way % 6)).values
    work = 400 * np.maximum(np.roll(place, -1) - place, 0).sum()
    process = work * float(design["speed_mean"]) / (2 * math.pi)
    assert design["friction_power"] > 0.01 * process
    assert float(design["power_mean"]) == pytest.approx(
        process + float(design["friction_power"]), rel=1e-4
    )


@pytest.mark.parametrize("seed", first_fast(range(12)))
def test_the_estimate_bounds_the_error(seed):
    study = with_friction(worked_study(seed), seed) | {"limits": {"fluctuation": 0.01}}
    design, exact = cranksweep.analyze(study), to_tolerance(study, 1e-7)
    assert design["status"] == exact["status"] == 0
    assert max(errors(design, exact).values()) <= 2e-4
    assert design["error_estimate"] <= 1e-4


def test_zero_friction_changes_nothing():
    """As a parameter it takes the path that solves for friction."""
    study = reference("slotter")
    rubbing = study | {"slides": {"ram": {"friction": "mu"}}}
    rubbing["joints"] = {"B": {"friction": "mu", "diameter": "40 mm"}}
    rubbing["parameters"] = study["parameters"] | {"mu": 0}
    design = to_tolerance(rubbing, 1e-8)
    assert design["friction_power"] == 0
    assert max(errors(design, to_tolerance(study, 1e-8)).values()) < 1e-7


def test_bevans_slider_crank():
    """Chapter 6, example 7. Lengths are in feet and forces in tons, and the slider drives."""
    study = slider_crank(8 / 12, 80 / 12, -6)
    radii = {"O": 7, "A": 15, "B": 4.4}
    joints = {name: {"friction": 0.05, "diameter": 2 * r / 12} for name, r in radii.items()}
    for more, torque in ({}, 3.638), ({"joints": joints}, 3.062):
        design = cranksweep.analyze(study | more)
        assert -float(design["input_torque"].sel(angle=60)) == pytest.approx(torque, abs=1e-3)


def test_a_slider_crank_jams_where_the_rod_leans_past_the_friction_angle():
    """That is where tan(lean) = 1 / friction, with sin(lean) = crank sin(angle) / rod."""
    study = slider_crank(0.1, 0.11, 100, parameters={"mu": 0.6}, slides={"ram": {"friction": "mu"}})
    design = cranksweep.analyze(study)
    assert design["status"] == 8 and not design["feasible"]
    assert design["input_torque_mean"].isnull() and design["stroke"] == pytest.approx(0.2)
    first = math.degrees(math.asin(1.1 * math.sin(math.atan(1 / 0.6))))
    assert "slides.ram" in design.attrs["problem"]
    angles = list(map(float, re.findall(r"\d+", design.attrs["problem"].split("angles")[1])))
    assert angles == pytest.approx([first, 180 - first, 180 + first, 360 - first], abs=0.6)

    least = math.sqrt(1.1**2 - 1)
    found = cranksweep.Model(study).evaluate({"mu": least * np.array([0.5, 0.999, 1.001, 3, -1])})
    assert found["status"].tolist() == [0, 0, 8, 8, 2]


def test_thick_pins_jam_a_short_rod():
    """The rod's force is tangent to both friction circles, and locks once square to the guide."""
    joints = {name: {"friction": 0.2, "diameter": "d"} for name in "AB"}
    study = slider_crank(0.1, 0.102, 100, parameters={"d": 0.2}, joints=joints)
    assert "friction in pin" in cranksweep.analyze(study).attrs["problem"]
    least = 0.102 * math.sqrt(1 - (0.1 / 0.102) ** 2) / 0.2  # (rA + rB) / rod = cos(lean)
    found = cranksweep.Model(study).evaluate({"d": least * np.array([0.99, 1.01])})
    assert found["status"].tolist() == [0, 8]


def test_a_sweep_over_friction_keeps_the_stroke_though_its_first_design_jams():
    study = slider_crank(0.1, 0.11, 100, parameters={"mu": 0}, slides={"ram": {"friction": "mu"}})
    result = cranksweep.sweep(study | {"sweep": {"mu": [0.9, 0.1]}})
    assert result["status"].values.tolist() == [8, 0]
    assert float(result["stroke"]) == pytest.approx(0.2)
    assert result["friction_power"][1] > 0


class RubbingPress(Press):
    """The ram's guide rubs. The rod is massless, so its force has a closed form."""

    friction = 0.3

    def study(self):
        return super().study() | {"gravity": 0, "slides": {"ram": {"friction": self.friction}}}

    def acceleration(self, angle, speed, cutting, torque):
        _, d, dd = self.ram(angle)
        lean = abs(np.tan(np.arcsin(self.crank * np.sin(angle) / self.rod)))
        free, found = super().acceleration(angle, speed, cutting, torque), 0.0
        inertia = self.crank_inertia + self.rotor + self.flywheel + self.mass * d * d
        for _ in range(25):
            needed = self.mass * (dd * speed**2 + d * found) - cutting * self.force
            thrust = needed / (1 - self.friction * lean * np.sign(d * needed))
            found = free - self.friction * lean * abs(thrust * d) / inertia
        return found


@pytest.mark.slow
@pytest.mark.parametrize("flywheel", [0.3, 20])
def test_the_motion_against_solve_ivp(flywheel):
    press = RubbingPress(flywheel=flywheel)
    design = cranksweep.analyze(press.study())
    for name, value in press.metrics().items():
        assert float(design[name]) == pytest.approx(value, rel=1e-4), name


def test_the_start_against_integration_in_time():
    press = RubbingPress(flywheel=20, between=(0, 1), force=600, breakdown=2)
    design, idle = cranksweep.analyze(press.study()), press.speed / (1 - press.slip)
    target = 0.95 * float(design["speed_mean"])

    def rates(_, state):
        angle, speed = state
        shaft = min(2 * press.rated_torque, press.rated_torque * (1 - speed / idle) / press.slip)
        cutting = angle % (2 * math.pi) < math.pi
        return speed, press.acceleration(angle, speed, cutting, press.efficiency * shaft)

    run = solve_ivp(rates, (0, 4), [0, 0], dense_output=True, rtol=1e-8, atol=1e-10, max_step=0.01)
    late = (run.y[1] > target).argmax()
    expected = brentq(lambda t: run.sol(t)[1] - target, run.t[late - 1], run.t[late])
    assert float(design["start_time"]) == pytest.approx(expected, rel=1e-4)


def test_a_result_does_not_depend_on_its_neighbours_in_a_pack():
    model = cranksweep.Model(with_friction(reference("slotter"), 1))
    rng, names = np.random.default_rng(5), ["fluctuation", "joint_force_peak", "friction_power"]
    values = {"crank_length": rng.uniform(0.05, 0.13, 13), "flywheel": 10 ** rng.uniform(-2, 3, 13)}
    together = model.evaluate(values, names)
    for n in range(13):
        alone = model.evaluate({name: array[n] for name, array in values.items()}, names)
        for name, value in alone.items():
            np.testing.assert_array_equal(value, together[name][n], name)
