"""Each parameter's total share of a metric's variance, from a fit to a sample of designs.

The fit is a sum of terms, each a product of shapes of one, two or three parameters. Every shape has
a mean of zero and the parameters are independent, so the terms that hold a parameter make up all
that it causes, alone or with others. Their share of the variance is its total Sobol index.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from cranksweep._results.table import Indices, Mask
from cranksweep._study.schema.parts import Floats

Term = tuple[tuple[int, int], ...]  # each factor's parameter and shape

# Tuned: more terms follow sharper kinks, but also the noise of a small sample, and cost time.
_DESIGNS_PER_TERM, _MOST_TERMS = 4, 320
_FULL_FITS = 8  # more sets of designs than this get fewer terms each, which bounds the time
_POOR_FIT, _SLIGHT = 0.01, 0.02  # shares of the variance
_KNOTS = (0.0, -0.8, 0.8, -0.4, 0.4, -1.3, 1.3)  # in standard deviations
# The shapes in each family of terms. They are fitted in this order, as far as the sample allows.
_FAMILIES = (
    *((1,), (0, 0), (2,), (3,), (4,), (0, 1), (1, 1), (0, 0, 0), (5,), (6,), (7,), (8,)),
    *((0, 2), (0, 3), (0, 4), (0, 0, 1), (1, 2), (2, 2), (1, 3), (1, 4), (3, 3), (3, 4), (4, 4)),
)
_MOST_SCREENED = 200  # parameters, all of whose pairs are searched for an interaction
_RANK = 1e-10  # a term that the others make up to within this, in variance, is dropped


class _Fit(NamedTuple):
    shares: Floats  # [column, parameter]
    missed: Floats  # the share of each column's variance that no term follows


def total_shares(parameters: Floats, metrics: Floats) -> Floats:
    """From [design, parameter] and [design, column], as [column, parameter].

    A column is fitted to the designs for which it has a value, and is NaN if they are too few. Each
    must vary.
    """
    names, known = parameters.shape[1], np.isfinite(metrics)
    shares, groups = np.full((metrics.shape[1], names), np.nan), _alike(known.T)
    most = _MOST_TERMS / math.sqrt(max(1, len(groups) / _FULL_FITS))
    for rows, columns in groups:
        if rows.sum() > names + 1:
            shapes, y = _shapes(parameters[rows]), _standardised(metrics[np.ix_(rows, columns)])
            room = int(min(most, len(y) / _DESIGNS_PER_TERM))
            first = _fitted(shapes, y, _terms(shapes, y, np.arange(names), room))
            # Where a fit is poor, the parameters that hardly matter give their room to the rest.
            (poor,) = np.nonzero(first.missed > _POOR_FIT)
            shares[columns] = first.shares
            for matter, some in _alike(first.shares[poor] > _SLIGHT)[: _FULL_FITS // len(groups)]:
                own = y[:, poor[some]]
                terms = _terms(shapes, own, np.flatnonzero(matter), room)
                shares[columns[poor[some]]] = _fitted(shapes, own, terms).shares
    return shares


def _alike(masks: Mask) -> list[tuple[Mask, Indices]]:
    """Each distinct row, with the places that have it."""
    places: dict[bytes, list[int]] = {}
    for place, packed in enumerate(np.packbits(masks, axis=1)):
        places.setdefault(packed.tobytes(), []).append(place)
    return [(masks[same[0]], np.array(same)) for same in places.values()]


def _fitted(shapes: Floats, y: Floats, terms: list[Term]) -> _Fit:
    names, _, count = shapes.shape
    x = np.transpose([math.prod(shapes[factor] for factor in term) for term in terms])
    x -= x.mean(axis=0)
    gram, moments = x.T @ x / count, x.T @ y / count
    weights = np.linalg.pinv(gram, _RANK, hermitian=True) @ moments

    def variance(chosen: Mask) -> Floats:
        own = weights[chosen]
        return np.asarray((own * (gram[np.ix_(chosen, chosen)] @ own)).sum(axis=0))

    holds = np.array([[name in dict(term) for term in terms] for name in range(names)])
    curved = np.arange(len(terms)) >= names
    # What the fit misses is finer curvature, so it is shared out as the fitted curvature is.
    missed = np.maximum(1 - (weights * moments).sum(axis=0), 0)
    growth = missed / np.maximum(variance(curved), _RANK)
    shares = [variance(own) + growth * variance(own & curved) for own in holds]
    return _Fit(np.minimum(shares, 1).T, missed)


def _standardised(values: Floats) -> Floats:
    size = np.maximum(abs(values).max(axis=0), np.finfo(float).tiny)
    values = values / size  # or their squares might overflow
    values = values - values.mean(axis=0)
    return np.asarray(values / np.where(values.any(axis=0), values.std(axis=0), 1))


def _shapes(parameters: Floats) -> Floats:
    """[parameter, shape, design]: a line, a parabola and some kinks, made orthonormal in turn."""
    z = _standardised(parameters).T
    raw = np.stack([np.ones_like(z), z, z * z, *(abs(z - knot) for knot in _KNOTS)], axis=-1)
    shapes: Floats = np.linalg.qr(raw).Q[..., 1:].transpose(0, 2, 1)
    return shapes * math.sqrt(len(parameters))


def _terms(shapes: Floats, y: Floats, curved: Indices, room: int) -> list[Term]:
    """A line for each parameter, and of the `curved` ones as many families as there is room for."""
    terms: list[Term] = [((name, 0),) for name in range(len(shapes))]
    for family in _FAMILIES:
        orders = sorted(set(itertools.permutations(family)))
        left = room - len(terms)
        if len(orders) * math.comb(curved.size, len(family)) <= left:
            chosen = itertools.product(itertools.combinations(curved, len(family)), orders)
            terms += [tuple(zip(which, order, strict=True)) for which, order in chosen]
        elif family == (0, 0) and left > 0 and curved.size <= _MOST_SCREENED:
            pairs = _strongest_pairs(shapes[curved, 0], y)[: (left + 1) // 2]
            terms += [((first, 0), (second, 0)) for first, second in curved[pairs]]
    return terms


def _strongest_pairs(lines: Floats, y: Floats) -> Indices:
    """[pair, 2], by how well their product follows what the lines alone leave of some column."""
    left = y - lines.T @ np.linalg.lstsq(lines.T, y)[0]
    strength = np.array([abs((lines * line) @ left).max(axis=1) for line in lines])
    pairs = np.triu_indices(len(lines), 1)
    return np.transpose(pairs)[np.argsort(-strength[pairs])]
