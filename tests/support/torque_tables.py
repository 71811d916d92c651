"""Machines that are given by a table of torque, and the curve that is read from it."""

import numpy as np

import cranksweep


def machine(angles, torques, across="angle [deg]", **more):
    table = {across: list(angles), "torque [N m]": list(torques)}
    return {"reduced": {"table": table, "speed": "30 rpm", "inertia": 5} | more}


def from_file(folder, text, **more):
    (folder / "load.csv").write_text(text)
    return {"reduced": {"table": folder / "load.csv", "speed": "30 rpm", "inertia": 5} | more}


def curve(study):
    return cranksweep.analyze(study)["load_torque"].values


def wave(degrees):
    return 100 + 300 * np.sin(np.radians(degrees)) + 80 * np.cos(np.radians(2 * degrees))
