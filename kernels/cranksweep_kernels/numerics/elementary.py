"""Series and powers of packs, for which the processor has no instruction."""

import functools
import math
from collections.abc import Sequence

from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, binade, floor, maximum, minimum, spread, two_to

# Keeps a divisor that may be zero from giving NaN. Derived: it is near the least normal double,
# 2e-308, so adding it changes no number above 1e-283, and its reciprocal is still finite.
TINY = 1e-300

# Terms of the series in `power`. Derived: the first that is left out is 4e-16 in the logarithm,
# where |t| <= 0.172, and 6e-15 in the power of two, whose exponent is within 1/2 of zero.
_LOGARITHM_TERMS, _EXPONENTIAL_TERMS = 9, 12

# The largest power of two. Derived: a round number within the -1022 to 1023 that `two_to` takes.
_MOST_EXPONENT = 1000.0


@traced
def series(terms: Sequence[Pack | float], x: Pack) -> Pack:
    """Return the sum of terms[n] x^n, by Horner's rule of the second order.

    Even and odd powers are summed apart, so that the processor works on both at once.
    """
    square = x * x
    even, odd = (
        functools.reduce(lambda total, term: total * square + term, map(spread, terms[n::2][::-1]))
        for n in (0, 1)
    )
    return even + x * odd


@traced
def power(base: Pack, exponent: Pack) -> Pack:
    """Return base^exponent for a positive base, as 2^(exponent log2 base), to about 1e-14."""
    factor, whole = binade(base * math.sqrt(2))
    t = (factor - math.sqrt(2)) / (factor + math.sqrt(2))  # ln x = 2 artanh((x - 1) / (x + 1))
    terms = [2 / math.log(2) / (2 * n + 1) for n in range(_LOGARITHM_TERMS)]
    logarithm = whole + t * series(terms, t * t)
    binary = minimum(maximum(exponent * logarithm, -_MOST_EXPONENT), _MOST_EXPONENT)
    nearest = floor(binary + 0.5)
    terms = [math.log(2) ** n / math.factorial(n) for n in range(_EXPONENTIAL_TERMS)]
    return two_to(nearest) * series(terms, binary - nearest)
