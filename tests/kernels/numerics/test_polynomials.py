"""Rows as polynomials, against NumPy's own."""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal

from cranksweep_kernels.numerics import polynomials as rows
from cranksweep_kernels.numerics.extremes import Trace, draw, extremes
from cranksweep_kernels.numerics.polynomials import NODES, PLACES, Row, StoredRow, first_rise, row
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, everywhere, spread
from cranksweep_kernels.simd.structs import Array, Struct, allocate
from support.packs import on_packs, uncached

RANDOM = np.random.default_rng(1)
CURVES = [Polynomial(RANDOM.normal(size=NODES)) for _ in range(24)]
VALUES = np.array([curve(PLACES) for curve in CURVES]).T


def test_the_matrices_are_exact_for_a_polynomial():
    for curve in CURVES:
        assert_allclose(rows.DERIVATIVE @ curve(PLACES), curve.deriv()(PLACES), atol=1e-12)
        assert_allclose(rows.INTEGRAL @ curve(PLACES), curve.integ()(PLACES), atol=1e-14)


def test_the_weights_are_exact_to_degree_12_and_no_further():
    errors = [abs(rows.WEIGHTS @ PLACES**n - 1 / (n + 1)) for n in range(14)]
    assert max(errors[:13]) < 1e-15 and errors[13] > 1e-9


def test_a_row_over_a_part_of_its_stretch():
    start, share = RANDOM.uniform(0, 0.5, (2, len(CURVES)))
    start[0], share[0] = 0, 1
    found = on_packs(
        lambda start, share, *values: rows.restricted(np.array(values), start, share),
        *(start, share, *VALUES),
        outputs=NODES,
    )
    expected = [curve(a + b * PLACES) for curve, a, b in zip(CURVES, start, share, strict=True)]
    assert_allclose(found.T, expected, atol=1e-12)
    assert_array_equal(found[:, 0], VALUES[:, 0])


def test_the_tail_is_about_the_error_between_the_nodes():
    rates, t = np.linspace(1, 4, 8), np.linspace(0, 1, 501)
    values = np.exp(np.outer(PLACES, rates))
    found = on_packs(lambda *values: rows.tail(np.array(values)), *values)
    for tail, rate, own in zip(found, rates, values.T, strict=True):
        error = abs(Polynomial.fit(PLACES, own, NODES - 1)(t) - np.exp(rate * t)).max()
        assert error < tail < 100 * error


class Work(Struct):
    values: StoredRow
    traces: Array[Trace]
    low: Pack
    high: Pack
    rise: Pack


@traced
def drawn(work) -> Row:
    draw(work.traces[0], row(work.values), spread(0.0), everywhere(True))
    return row(work.values)


@uncached
def search(work):
    work.rise = first_rise(drawn(work), everywhere(True), spread(0.0))
    work.low, work.high, _ = extremes(work.traces, False)


def test_extremes_and_roots_between_the_nodes():
    tops, heights = np.linspace(0.1, 0.9, WIDTH), np.resize([1e-4, 0.004, -0.01], WIDTH)
    work = Work(traces=allocate(Trace, 1))
    work.as_array()["values"] = heights - (PLACES[:, None] - tops) ** 2
    search(work)
    (found,) = work.as_array()
    assert_allclose(found["high"], heights, rtol=0, atol=1e-9)
    assert_allclose(found["low"], heights - np.maximum(tops, 1 - tops) ** 2, rtol=0, atol=1e-14)
    roots = np.where(heights > 0, tops - np.sqrt(abs(heights)), 1)
    assert_allclose(found["rise"], roots, rtol=0, atol=1e-6)
