"""Positions and their derivatives, on random chains."""

import math

import numpy as np
import pytest

from support.free_bodies import STEPS, complex_point
from support.mechanisms import random_study
from support.solved_chains import CASES, assert_close, solved


def by_angle(values):
    """Central differences round the cycle."""
    return (np.roll(values, -1, -1) - np.roll(values, 1, -1)) * STEPS / (4 * math.pi)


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


def test_a_crank_on_a_cam_follows_its_table():
    _, design = solved(10, True)
    study = random_study(10, True)
    radius = abs(complex_point(design, "A") - complex(*study["ground"]["O"]))
    assert_close(radius, 0.08 + 0.01 * np.sin(np.radians(2 * design["angle"].values + 20)), 1e-6)
