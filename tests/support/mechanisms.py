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


def _sliding_links(study):
    sliding = {"RRR": [], "RRP": [1], "RPR": [0], "RPP": [0, 1], "PRP": [0, 1]}
    return [group["links"][n] for group in study["groups"] for n in sliding[group["type"]]]


def _rough_table(rng, span, size):
    """Rows at random places, with one step among them."""
    places = np.sort(rng.uniform(0, span, rng.integers(4, 25)))
    places = np.sort(np.r_[places, rng.choice(places[1:-1])])
    return places, rng.uniform(0, size, places.size)


def worked_study(seed):
    """A random chain with a cut, tables, losses, and a drive anywhere from soft to very stiff."""
    study, rng = random_study(seed, cam=seed % 7 == 0), np.random.default_rng([seed, 1])
    angles, torques = _rough_table(rng, 360, 20)
    table = {"angle [deg]": np.r_[0, angles, 360], "torque [N m]": np.r_[5, torques, 5]}
    study["loads"].append({"type": "torque", "link": "crank", "table": table})
    for link in rng.permutation(_sliding_links(study))[:2]:
        cut = {"type": "cutting", "link": str(link)}
        cut["stroke"] = str(rng.choice(["forward", "backward"]))
        travel = np.ptp(cranksweep.analyze(study, steps=36)["slide_position"].loc[link].values)
        if rng.random() < 0.5 or travel < 1e-3:
            cut |= {"force": rng.uniform(100, 2000), "between": sorted(rng.uniform(0, 1, 2))}
        else:
            places, forces = _rough_table(rng, travel, 2000)
            cut["table"] = {"position [m]": places, "force [N]": forces}
        study["loads"].append(cut)
    motor = study["drive"]["motor"] | {"rated_torque": 10 ** rng.uniform(2.2, 3.7), "breakdown": 3}
    study["drive"] = {
        "motor": motor | {"inertia": rng.choice([0, 0.5])},
        "characteristic": str(rng.choice(["linear", "kloss"])),
        "efficiency": rng.choice([1, 0.9, 0.7]),
        "flywheel": 10 ** rng.uniform(-1.5, 2),
    }
    return study


def with_friction(study, seed):
    """In every pin and slide. Half the slides bear on their ends."""
    rng, design = np.random.default_rng([seed, 2]), cranksweep.analyze(study, steps=36)
    joints = {
        str(name): {"friction": rng.uniform(0.01, 0.12), "diameter": rng.uniform(0.02, 0.08)}
        for name in design["joint"].values
        if "cam" not in name
    }
    slides = {
        name: {"friction": rng.uniform(0.01, 0.08)}
        | ({"length": 0.3} if rng.random() < 0.5 else {})
        for name in _sliding_links(study)
    }
    return study | {"joints": joints, "slides": slides}


def vibrating(study, seed):
    """With a lag, an elastic coupling that rings from 1 to 100 times a turn, or both."""
    rng, drive = np.random.default_rng([seed, 3]), study["drive"]
    drive = drive | {"flywheel": 10 ** rng.uniform(0.5, 2), "motor": dict(drive["motor"])}
    drive["motor"] |= {
        "inertia": 10 ** rng.uniform(-0.5, 1),
        "time_constant": 10 ** rng.uniform(-3, -1),
    }
    if seed % 3:
        drive["characteristic"] = "dynamic"
    design = cranksweep.Model(study | {"drive": drive, "coupling": {"stiffness": 1}})
    found = design.evaluate({}, ["coupling_frequency", "speed_mean"])
    reduced, ring = found["coupling_frequency"] ** -2, 10 * 10 ** rng.uniform(0, 2)
    coupling = {"elastic": seed % 3 != 1, "stiffness": float(reduced * ring**2)}
    coupling["damping"] = float(reduced * ring * rng.choice([0, 0.02, 0.3]))
    return study | {"drive": drive, "coupling": coupling}


def slider_crank(crank, rod, force, **more):
    group = {"type": "RRP", "links": ["rod", "ram"], "pin": "A", "joint": "B", "length": rod}
    return {
        "gravity": 0,
        "ground": {"O": [0, 0]},
        "crank": {"pivot": "O", "pin": "A", "length": crank, "speed": "60 rpm"},
        "groups": [group | {"guide": {}, "side": "ahead"}],
        "loads": [{"type": "force", "link": "ram", "force": [force, 0]}],
    } | more
