"""Series, powers and angles, against NumPy's."""

import numpy as np
from numpy.testing import assert_allclose

from cranksweep_kernels.numerics.elementary import power, series
from cranksweep_kernels.numerics.planar import Vec, angle_of, direction
from support.packs import on_packs

RANDOM = np.random.default_rng(0)


def test_a_series():
    x, terms = np.linspace(-2, 2, 21), [1.0, -2.0, 0.5, 3.0, 0.25]
    found = on_packs(lambda x: series(terms, x), x)
    assert_allclose(found, np.polynomial.polynomial.polyval(x, terms), atol=1e-13)


def test_a_power():
    base, exponent = np.geomspace(1e-3, 1e3, 400), RANDOM.uniform(-3, 3, 400)
    assert_allclose(on_packs(power, base, exponent), base**exponent, rtol=5e-14)


def test_the_direction_of_an_angle():
    angle = np.r_[np.arange(-8, 9) * np.pi / 2, RANDOM.uniform(-20, 20, 400)]
    found = on_packs(lambda angle: vars(direction(angle)).values(), angle, outputs=2)
    assert_allclose(found, [np.cos(angle), np.sin(angle)], rtol=0, atol=5e-15)


def test_the_angle_of_a_direction_is_the_nearest_one():
    angle = np.r_[np.arange(-8, 9) * np.pi / 2, RANDOM.uniform(-20, 20, 400)]
    near = angle + RANDOM.uniform(-3.1, 3.1, angle.size)
    found = on_packs(
        lambda x, y, near: angle_of(Vec(x, y), near), np.cos(angle), np.sin(angle), near
    )
    assert_allclose(found, angle, rtol=0, atol=2e-14)
