"""Packs compute as NumPy does, lane by lane."""

import numpy as np
from numpy.testing import assert_array_equal

from cranksweep_kernels.simd import pack
from cranksweep_kernels.simd.build import WIDTH
from support.packs import on_packs

VALUES = [-np.inf, -2.5, -1.0, 0.0, 0.75, 1.0, 3.0, np.inf, np.nan]
A, B = (grid.ravel() for grid in np.meshgrid(VALUES, VALUES))


@np.errstate(all="ignore")
def test_arithmetic_and_comparisons():
    def both(a, b):
        return (
            a + b,
            a - b,
            a * b,
            a / b,
            2.0 - a,
            2.0 / a,
            -a,
            abs(a),
            a < b,
            a <= b,
            a > b,
            a >= b,
        )

    assert_array_equal(on_packs(both, A, B, outputs=12), both(A, B))


@np.errstate(all="ignore")
def test_functions():
    def ours(a, b):
        masks = (a < 0.0) & (b < 0.0), (a < 0.0) | (b < 0.0), (a < 0.0) ^ (b < 0.0), ~(a < b)
        return pack.sqrt(a), pack.floor(a), pack.finite(a), pack.equal(a, b), *masks

    masks = (A < 0) & (B < 0), (A < 0) | (B < 0), (A < 0) ^ (B < 0), ~(A < B)
    expected = np.sqrt(A), np.floor(A), np.isfinite(A), A == B, *masks
    assert_array_equal(on_packs(ours, A, B, outputs=8), expected)


def test_minimum_and_maximum_give_the_second_where_either_is_nan():
    low, high = on_packs(lambda a, b: (pack.minimum(a, b), pack.maximum(a, b)), A, B, outputs=2)
    either = np.isnan(A) | np.isnan(B)
    assert_array_equal(low, np.where(either, B, np.minimum(A, B)))
    assert_array_equal(high, np.where(either, B, np.maximum(A, B)))


def test_binades_and_powers_of_two():
    x = np.geomspace(1e-300, 1e300, 41)
    factor, power = on_packs(pack.binade, x, outputs=2)
    assert_array_equal([factor / 2, power + 1], np.frexp(x))
    assert_array_equal(on_packs(pack.two_to, power), 2.0**power)


def test_lanes_meet_only_where_that_is_asked_for():
    x = np.arange(2.0 * WIDTH)

    def across(x):
        reversed_ = pack.permuted(x, WIDTH - 1 - pack.lane_numbers())
        return reversed_, pack.everywhere(pack.some(pack.equal(x, 1.0)))

    reversed_, holds_one = on_packs(across, x, outputs=2)
    assert_array_equal(reversed_, x.reshape(2, -1)[:, ::-1].ravel())
    assert_array_equal(holds_one, x < WIDTH)
