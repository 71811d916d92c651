"""Positions, their derivatives, the reduction and the forces, on random chains."""

import functools
import math

import numpy as np
import pytest

import cranksweep
from mechanisms import random_study

STEPS = 3600
CASES = [(seed, False) for seed in range(10)] + [(10, True), (11, True)]


@functools.cache
def solved(seed, cam):
    study = random_study(seed, cam)
    return study, cranksweep.analyze(study | {"solver": {"tolerance": 1e-9}}, steps=STEPS)


def by_angle(values):
    """Central differences round the cycle."""
    return (np.roll(values, -1, -1) - np.roll(values, 1, -1)) * STEPS / (4 * math.pi)


def assert_close(found, expected, tolerance):
    assert np.abs(np.asarray(found) - expected).max() <= tolerance * np.abs(expected).max() + 1e-9


def summit(values):
    """Of the quartic through the largest sample and its four neighbours."""
    near = np.roll(values, 2 - values.argmax())[:5]
    return np.polyval(np.polyfit(range(-2, 3), near, 4), np.linspace(-1, 1, 2001)).max()


def complex_point(design, name, kind=""):
    x, y = (design[f"point_{kind}{axis}"].sel(point=name).values for axis in "xy")
    return x + 1j * y


def body_motion(study, design, link):
    """A link's axis, and its centre's place, velocity and acceleration, from its own point."""
    body = study["links"][link]
    ((name, local),) = body["points"].items()
    angle, w, a = (
        design[f"link_{k}"].sel(link=link).values for k in ("angle", "speed", "acceleration")
    )
    axis = np.exp(1j * angle)
    arm = (complex(*body["center"]) - complex(*local)) * axis
    p, v, acc = (complex_point(design, name, kind) for kind in ("", "velocity_", "acceleration_"))
    return axis, p + arm, v + 1j * w * arm, acc + (1j * a - w * w) * arm


@pytest.mark.parametrize(("seed", "cam"), CASES)
def test_derivatives_against_differences(seed, cam):
    _, design = solved(seed, cam)
    speed = design["speed"].values
    chains = [
        [f"point_{kind}{axis}" for kind in ("", "velocity_", "acceleration_")] for axis in "xy"
    ]
    if "slide" in design.dims:
        chains.append(["slide_position", "slide_velocity", "slide_acceleration"])
    for place, velocity, acceleration in chains:
        assert_close(by_angle(design[place].values) * speed, design[velocity].values, 1e-4)
        assert_close(by_angle(design[velocity].values) * speed, design[acceleration].values, 5e-4)
    axis = np.exp(1j * design["link_angle"].values)
    assert_close((by_angle(axis) / axis).imag * speed, design["link_speed"].values, 1e-4)
    assert_close(
        by_angle(design["link_speed"].values) * speed, design["link_acceleration"].values, 5e-4
    )


@pytest.mark.parametrize(("seed", "cam"), CASES)
def test_reduced_inertia_has_the_links_kinetic_energy(seed, cam):
    study, design = solved(seed, cam)
    twice_energy = sum(
        body["mass"] * abs(body_motion(study, design, link)[2]) ** 2
        + body["inertia"] * design["link_speed"].sel(link=link).values ** 2
        for link, body in study["links"].items()
    )
    assert_close(design["inertia"] * design["speed"] ** 2, twice_energy, 1e-11)


class FreeBodies:
    """The sum of all forces on each link, and of their moments about the ground's origin."""

    def __init__(self, study, design):
        self.study, self.design = study, design
        self.sums = {link: np.zeros((2, STEPS), complex) for link in ["ground", *study["links"]]}
        self.owner = dict.fromkeys(study["ground"], "ground") | {"A": "crank"}
        self.owner |= {
            point: link for link, body in study["links"].items() for point in body["points"]
        }
        self.owner |= {g["joint"]: g["links"][0] for g in study["groups"] if "joint" in g}
        self.carrier = {}

    def place(self, point):
        ground = self.study["ground"]
        return complex(*ground[point]) if point in ground else complex_point(self.design, point)

    def frame(self, link):
        axis, centre, _, _ = body_motion(self.study, self.design, link)
        return axis, centre - complex(*self.study["links"][link]["center"]) * axis

    def apply(self, link, force, at, couple=0.0, against=None):
        for body, sign in (link, 1), (against or "ground", -1):
            self.sums[body][0] += sign * force
            self.sums[body][1] += sign * ((np.conj(at) * force).imag + couple)

    def pin(self, point, link, label=None):
        labels = self.design["joint"].values
        label = label or (f"{point}:{link}" if f"{point}:{link}" in labels else point)
        x, y = (self.design[f"joint_force_{axis}"].sel(joint=label).values for axis in "xy")
        return x + 1j * y

    def join(self, point, link, owner):
        self.apply(link, self.pin(point, link), self.place(point), against=owner)

    def add_all(self):
        """Returns each link's centre, inertia force and inertia couple."""
        self.add_pairs()
        self.add_loads()
        self.add_drive()
        return [self.add_body(link, body) for link, body in self.study["links"].items()]

    def add_body(self, link, body):
        _, centre, _, acceleration = body_motion(self.study, self.design, link)
        inertial = -body["mass"] * acceleration
        couple = -body["inertia"] * self.design["link_acceleration"].sel(link=link).values
        self.apply(link, inertial - 9.81j * body["mass"], centre, couple)
        return centre, inertial, couple

    def add_drive(self):
        design, sense = self.design, 1 if self.study["crank"]["direction"] == "ccw" else -1
        driving = (
            design["coupling_torque"] - self.study["drive"]["flywheel"] * design["acceleration"]
        )
        self.apply("crank", 0, 0, sense * driving.values)

    def slide(self, link, carrier):
        self.carrier[link] = carrier
        (axis, origin), at = self.frame(link), self.design.sel(slide=link)
        self.apply(
            link, 1j * axis * at["slide_force"].values, origin, at["slide_moment"].values, carrier
        )

    def add_pairs(self):
        self.join("O", "crank", "ground")
        if isinstance(self.study["crank"]["length"], dict):
            self.apply("crank", self.pin("A", "crank", "A on its cam"), self.place("A"))
        for group in self.study["groups"]:
            first, second = group["links"]
            pins = list(zip(group.get("pins", [group.get("pin")]), group["links"], strict=False))
            for point, link in [*pins, (group.get("joint"), second)]:
                if point:
                    self.join(point, link, self.owner[point])
            if group["type"][1] == "P":
                self.slide(first, second)
            guides = group.get("guides", [None, group.get("guide")])
            for link, guide in zip(group["links"], guides, strict=True):
                if guide:
                    self.slide(link, guide["on"])

    def add_loads(self):
        force, torque, *drags, spring = self.study["loads"]
        self.apply(force["link"], complex(*force["force"]), self.place(force["point"]))
        self.apply(torque["link"], 0, 0, torque["torque"])
        line = self.place(spring["to"]) - self.place(spring["point"])
        pull = spring["stiffness"] * (1 - spring["free_length"] / abs(line)) * line
        self.apply(spring["link"], pull, self.place(spring["point"]))
        for drag in drags:
            self.add_drag(drag)

    def add_drag(self, drag):
        link = drag["link"]
        slides = link in self.carrier
        rate = self.design["slide_velocity" if slides else "link_speed"].loc[link].values
        resisted = -(drag["linear"] + drag["quadratic"] * abs(rate)) * rate
        axis, origin = self.frame(link)
        self.apply(
            link, slides * resisted * axis, origin, (not slides) * resisted, self.carrier.get(link)
        )


@pytest.mark.parametrize(("seed", "cam"), CASES)
def test_every_link_obeys_newton_and_euler(seed, cam):
    study, design = solved(seed, cam)
    bodies = FreeBodies(study, design)
    scale, shaking, rocking = float(design["joint_force_peak"].max()), 0, 0
    for link, (centre, inertial, couple) in zip(study["links"], bodies.add_all(), strict=True):
        assert abs(bodies.sums[link]).max() < 1e-9 * scale, link
        shaking += inertial
        rocking += (np.conj(centre - bodies.place("O")) * inertial).imag + couple
    assert_close(design["shaking_force_x"] + 1j * design["shaking_force_y"], shaking, 1e-10)
    assert_close(design["shaking_moment"], rocking, 1e-10)
    assert float(design["shaking_force_peak"]) == pytest.approx(summit(abs(shaking)), rel=1e-9)
    forces = np.hypot(design["joint_force_x"], design["joint_force_y"]).values
    assert_close(design["joint_force_peak"], list(map(summit, forces)), 1e-9)
    assert design["power_balance_error"] < 1e-11


@pytest.mark.parametrize(("seed", "cam"), CASES)
def test_stroke_and_time_ratio_at_few_steps_against_a_fine_grid(seed, cam):
    study, design = solved(seed, cam)
    output = study["groups"][-1]["links"][1]
    slides = study["groups"][-1]["type"][2] == "P"
    place = design["slide_position" if slides else "link_angle"].loc[output].values
    out = (place.argmax() - place.argmin()) % STEPS
    coarse = cranksweep.analyze(study, steps=120)
    assert float(coarse["stroke"]) == pytest.approx(np.ptp(place), rel=2e-5)
    ratio = max(out, STEPS - out) / min(out, STEPS - out)
    # The fine grid finds each end of the stroke only to half a step.
    assert float(coarse["time_ratio"]) == pytest.approx(ratio, rel=2e-3)
    assert coarse["stroke"].attrs["units"] == ("m" if slides else "rad")


def test_a_crank_on_a_cam_follows_its_table():
    _, design = solved(10, True)
    study = random_study(10, True)
    radius = abs(complex_point(design, "A") - complex(*study["ground"]["O"]))
    assert_close(radius, 0.08 + 0.01 * np.sin(np.radians(2 * design["angle"].values + 20)), 1e-6)
