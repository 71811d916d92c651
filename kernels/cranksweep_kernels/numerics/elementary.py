"""Series and powers of packs, for which the processor has no instruction."""

import functools
import math
from collections.abc import Sequence

from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, binade, floor, maximum, minimum, spread, two_to

# Keeps a divisor that may be zero from giving NaN. Derived: it is near the least normal double,
# 2e-308, so adding it changes no number above 1e-283, and its reciprocal is still finite.
TINY = 1e-300


@traced
def series(terms: Sequence[Pack | float], x: Pack) -> Pack:
    """Even and odd powers apart, which halves the wait for the answer."""
    square = x * x
    even, odd = (
        functools.reduce(lambda total, term: total * square + term, map(spread, terms[n::2][::-1]))
        for n in (0, 1)
    )
    return even + x * odd


@traced
def power(base: Pack, exponent: Pack) -> Pack:
    """Of a positive base, to about 1e-14."""
    factor, whole = binade(base * math.sqrt(2))
    t = (factor - math.sqrt(2)) / (factor + math.sqrt(2))  # ln x = 2 artanh((x - 1) / (x + 1))
    logarithm = whole + t * series([2 / math.log(2) / (2 * n + 1) for n in range(9)], t * t)
    binary = minimum(maximum(exponent * logarithm, -1000.0), 1000.0)
    nearest = floor(binary + 0.5)
    terms = [math.log(2) ** n / math.factorial(n) for n in range(12)]
    return two_to(nearest) * series(terms, binary - nearest)
