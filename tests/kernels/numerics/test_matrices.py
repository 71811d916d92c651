"""Small matrices and dual numbers, against NumPy and against derivatives by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cranksweep_kernels.numerics.duals import variable
from cranksweep_kernels.numerics.matrices import inverted, inverted_with_pivots
from support.packs import on_packs

RANDOM = np.random.default_rng(2)
ANY = RANDOM.normal(size=(12, 5, 5))
WITH_ZEROS = ANY * (1 - np.eye(5))  # on the diagonal, so that each lane must exchange rows
DEFINITE = ANY @ ANY.transpose(0, 2, 1) + np.eye(5)


@pytest.mark.parametrize(
    ("invert", "matrices"), [(inverted, DEFINITE), (inverted_with_pivots, WITH_ZEROS)]
)
def test_an_inverse(invert, matrices):
    entries = matrices.reshape(12, 25).T
    found = on_packs(lambda *a: invert(np.array(a).reshape(5, 5)).ravel(), *entries, outputs=25)
    assert_allclose(found.T.reshape(12, 5, 5), np.linalg.inv(matrices), rtol=1e-9, atol=1e-12)


def test_duals_carry_their_derivatives():
    def with_slopes(x, y):
        u, v = variable(0, x), variable(1, y)
        z = 2.0 - u * v * u + 3.0 * v.through(y * y * y, 3.0 * y * y) - u
        return z.value, z.slopes[0], z.slopes[1]

    x, y = RANDOM.normal(size=(2, 10))
    expected = 2 - x * x * y + 3 * y**3 - x, -2 * x * y - 1, 9 * y * y - x * x
    assert_allclose(on_packs(with_slopes, x, y, outputs=3), expected, atol=1e-13)
