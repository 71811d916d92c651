"""Seeded machines with friction in every pair: one group, any throws, and any kind of drive.

Their values are plain enough for an independent solver that marches in time to read them too.
"""

import math

import numpy as np

import cranksweep
from support.accuracy import NEAR_ZERO

METRICS = [
    "input_torque_peak",
    "input_torque_mean",
    "energy_swing",
    "speed_min",
    "speed_max",
    "speed_mean",
    "fluctuation",
    "acceleration_peak",
    "motor_torque_peak",
    "motor_torque_rms",
    "coupling_torque_peak",
    "coupling_torque_range",
    "coupling_torque_min",
    "power_mean",
    "friction_power",
    "joint_force_peak",
    "shaking_force_peak",
    "shaking_moment_peak",
    "shaking_couple_peak",
]

_IDLE = 50 * math.pi  # rad/s, of a four-pole motor at 50 Hz


def _linkage(rng):
    crank, slides = rng.uniform(0.04, 0.12), rng.random() < 0.55
    rod, mass = crank * rng.uniform(3, 5), 10 ** rng.uniform(0.3, 2)
    group = {"links": ["rod", "out"], "joint": "B"}
    ground = {"O": [0, 0]}
    if slides:
        guide = {"through": list(rng.uniform(-0.25, 0.25, 2) * crank)}
        guide["angle"] = f"{rng.uniform(0, 360)} deg"
        group |= {"type": "RRP", "pin": "A", "length": rod, "guide": guide}
        group["side"] = str(rng.choice(["ahead", "behind"]))
    else:
        rocker, way = crank * rng.uniform(2, 3), rng.uniform(0, 2 * math.pi)
        apart = math.hypot(rod, rocker) * rng.uniform(0.9, 1)
        ground["C"] = [apart * math.cos(way), apart * math.sin(way)]
        group |= {"type": "RRR", "pins": ["A", "C"], "lengths": [rod, rocker]}
        group["side"] = str(rng.choice(["left", "right"]))
    links = {
        "crank": {"mass": mass / 2, "center": list(rng.uniform(-0.6, 0.3, 2) * crank)},
        "rod": {"mass": 0.4 * mass, "center": [0.4 * rod, rng.uniform(-0.1, 0.1) * rod]},
        "out": {"mass": mass, "center": list(rng.uniform(-1, 1, 2) * crank)},
    }
    links["crank"]["inertia"] = mass * crank**2 * rng.uniform(0.3, 1)
    links["rod"]["inertia"] = 0.04 * mass * rod**2
    if rng.random() < 0.2:  # a two-force member, whose pins' forces pass through zero
        del links["rod"]
    speed, count = rng.uniform(10, 50), rng.integers(1, 4)
    shaft = {"pivot": "O", "pin": "A", "length": crank, "speed": f"{speed} rad/s"}
    shaft["direction"] = str(rng.choice(["cw", "ccw"]))
    shaft["throws"] = [f"{lag} deg" for lag in rng.uniform(0, 360, count)]
    shaft["planes"] = list(rng.uniform(-0.3, 0.3, count))
    study = {"gravity": rng.choice([0, 9.81]), "ground": ground, "crank": shaft}
    force = mass * crank * speed**2 * 10 ** rng.uniform(-0.3, 0.8)
    return study | {"groups": [group], "links": links}, speed, force


def _loads(rng, study, force):
    slides, stroke = study["groups"][0]["type"] == "RRP", str(rng.choice(["forward", "backward"]))
    load = {"type": "process", "link": "out", "stroke": stroke}
    if slides and rng.random() < 0.5:
        gas = {"suction": 1.5e5, "discharge": 6e5, "clearance": rng.uniform(0.04, 0.2)}
        gas |= {"exponent": rng.uniform(1.1, 1.4), "bore": math.sqrt(force / 4e5)}
        return [load | gas | {"type": "pressure"}]
    load["between"] = [rng.uniform(0, 0.5), rng.uniform(0.6, 1)]
    return [
        load | ({"force": force} if slides else {"torque": 2 * force * study["crank"]["length"]})
    ]


def _friction(rng, study):
    slides, crank = study["groups"][0]["type"] == "RRP", study["crank"]["length"]
    joints = {
        name: {"friction": rng.uniform(0.02, 0.14), "diameter": crank * rng.uniform(0.3, 1.2)}
        for name in "OABC"[: 4 - slides]
    }
    slide = {"friction": rng.uniform(0.03, 0.12)}
    slide |= {"length": 3 * crank} if rng.random() < 0.5 else {}
    return {"joints": joints} | ({"slides": {"out": slide}} if slides else {})


def rubbing_machine(seed):
    """Those of odd seeds have an elastic coupling. The motor is sized to the load."""
    rng = np.random.default_rng([seed, 7])
    study, speed, force = _linkage(rng)
    study |= {"loads": _loads(rng, study, force)} | _friction(rng, study)
    names = "input_torque_mean", "input_torque_peak", "energy_swing", "inertia_mean"
    mean, peak, swing, own = map(cranksweep.Model(study).evaluate({}, names).get, names)
    rated = _IDLE * (1 - rng.uniform(0.02, 0.07))
    ratio, total = rated / speed, float(swing) / speed**2 / 10 ** rng.uniform(-2, -0.7)
    motor = {"rated_torque": float(mean * rng.uniform(1.3, 2.5) + 0.15 * peak) / ratio}
    motor |= {"rated_speed": f"{rated} rad/s", "no_load_speed": f"{_IDLE} rad/s"}
    motor |= {"frequency": "50 Hz", "breakdown": rng.uniform(2.2, 3), "starting": 2}
    share, on_crank = rng.uniform(0.05, 0.6), rng.random() < 0.5
    motor["inertia"] = share * total / ratio**2
    study["drive"] = {
        "motor": motor,
        "characteristic": str(rng.choice(["linear", "kloss", "dynamic"])),
        "efficiency": rng.uniform(0.8, 1),
        "flywheel": (1 - share) * total / (1 if on_crank else ratio**2),
        "flywheel_shaft": "crank" if on_crank else "motor",
    }
    if seed % 2:
        ahead = float(own) + (1 - share) * total * on_crank
        reduced = 1 / (1 / ahead + 1 / (share * total if on_crank else total))
        ring = speed * 10 ** rng.uniform(-0.2, 1.3)
        study["coupling"] = {"elastic": True, "stiffness": reduced * ring**2}
        study["coupling"]["damping"] = reduced * ring * rng.uniform(0.05, 0.4)
    return study


def errors_of(study):
    """The worst relative error of any metric and its estimate, or None if it does not run."""
    model, fine = cranksweep.Model(study), cranksweep.Model(study | {"solver": {"tolerance": 1e-8}})
    found, exact = (one.evaluate({}, [*METRICS, "error_estimate"]) for one in (model, fine))
    assert found["status"] == exact["status"]
    if np.isnan(exact["speed_mean"]):
        return None
    scales = {name: abs(exact[NEAR_ZERO.get(name, name)]) for name in METRICS}
    errors = [np.max(abs(found[name] - exact[name]) / scales[name]) for name in METRICS]
    return np.max(errors), float(found["error_estimate"])
