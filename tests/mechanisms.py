"""Seeded random chains of all five groups, with guides on moving links and every kind of load."""

import numpy as np

import cranksweep

KINDS = ["RRR", "RRP", "RPR", "RPP", "PRP"]


def _candidate(rng, kinds, cam):
    def place(size):
        return rng.uniform(-size, size, 2).tolist()

    def body(point):
        mass, inertia = rng.uniform(1, 5), rng.uniform(0.01, 0.1)
        return {
            "mass": mass,
            "center": place(0.1),
            "inertia": inertia,
            "points": {point: place(0.1)},
        }

    def guide():
        on = str(rng.choice(["ground", *list(links)[1:]]))
        return {"on": on, "through": place(0.1), "angle": f"{rng.uniform(0, 360)} deg"}

    links, groups, moving = {"crank": body("K")}, [], ["A", "K"]
    ground = {"O": place(0.1), "G": place(0.6), "H": place(0.6)}
    for n, kind in enumerate(kinds):
        pin, other = str(rng.choice(moving[-3:])), str(rng.choice(["G", "H"]))
        group = {"type": kind, "links": [f"a{n}", f"b{n}"]}
        if kind == "RRR":
            side = str(rng.choice(["left", "right"]))
            group |= {
                "pins": [pin, other],
                "lengths": rng.uniform(0.6, 0.8, 2).tolist(),
                "side": side,
            }
        elif kind == "RRP":
            side = str(rng.choice(["ahead", "behind"]))
            group |= {"pin": pin, "length": rng.uniform(0.6, 1), "guide": guide(), "side": side}
        elif kind == "RPR":
            group |= {"pins": [pin, other], "offset": rng.uniform(-0.05, 0.05)}
        elif kind == "RPP":
            group |= {"pin": pin, "guide": guide(), "slot_angle": f"{rng.uniform(50, 130)} deg"}
        else:
            group |= {"guides": [guide(), guide()]}
        if kind[1] == "R":
            group["joint"] = f"J{n}"
            moving.append(f"J{n}")
        groups.append(group)
        links |= {f"a{n}": body(f"P{n}"), f"b{n}": body(f"Q{n}")}
        moving += [f"P{n}", f"Q{n}"]

    angles = np.arange(0, 360, 5)
    law = {"angle [deg]": angles, "length [m]": 0.08 + 0.01 * np.sin(np.radians(2 * angles + 20))}
    crank = {"pivot": "O", "pin": "A", "length": {"table": law} if cam else 0.08, "speed": "90 rpm"}
    last = len(kinds) - 1
    loads = [
        {"type": "force", "link": f"a{last}", "point": f"P{last}", "force": place(100)},
        {"type": "torque", "link": "b0", "torque": rng.uniform(-10, 10)},
        {"type": "drag", "link": f"b{last}", "linear": 3.0, "quadratic": 1.0},
        {"type": "drag", "link": "a0", "linear": 0.5, "quadratic": 0.2},
        {
            "type": "spring",
            "link": "b0",
            "point": "Q0",
            "to": "H",
            "stiffness": 300,
            "free_length": 0.2,
        },
    ]
    motor = {"rated_torque": 60, "rated_speed": "90 rpm", "no_load_speed": "100 rpm"}
    return {
        "ground": ground,
        "crank": crank | {"direction": str(rng.choice(["ccw", "cw"]))},
        "groups": groups,
        "links": links,
        "loads": loads,
        "drive": {"motor": motor, "flywheel": 3},
    }


def random_study(seed, cam=False):
    """A chain of three groups, the last of the seed's kind, that turns clear of locking."""
    rng = np.random.default_rng(seed)
    while True:
        study = _candidate(rng, [*map(str, rng.choice(KINDS[:4], 2)), KINDS[seed % 5]], cam)
        design = cranksweep.analyze(study, steps=36)
        lively = design["link_speed"].max() < 40 and design["stroke"] > 0.01
        if design["transmission_angle_min"] > 0.5 and lively:
            return study
