"""The forces in the joints of random chains, against each link's free body."""

import numpy as np
import pytest

from support.free_bodies import FreeBodies
from support.solved_chains import CASES, assert_close, solved


def summit(values):
    """Of the quartic through the largest sample and its four neighbours."""
    near = np.roll(values, 2 - values.argmax())[:5]
    return np.polyval(np.polyfit(range(-2, 3), near, 4), np.linspace(-1, 1, 2001)).max()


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
