"""Find all the ranges of flywheel that meet the limits, for one case."""

from typing import NamedTuple

import numpy as np

from cranksweep._engine.compiled.cases import Designs
from cranksweep._engine.flywheel.required import (
    flywheel_required,
    heaviest_start,
    margin_trend,
    scan_of,
    sized_by,
    with_sizing_drive,
)
from cranksweep._engine.flywheel.scan import Mask, Tried
from cranksweep._engine.flywheel.secant import LARGEST, SMALL_INERTIA, SecantSearch
from cranksweep._engine.flywheel.trials import Solve, Trials
from cranksweep._glossary import Trend
from cranksweep._study.schema.parts import Floats

_ONLY_CASE = np.zeros(1, np.int64)


class Chart(NamedTuple):
    ranges: Floats  # [range, least or largest wheel]; infinite if all larger wheels do
    wheels: Floats  # that were tried, from the least that will do; densest at edges and resonances
    scale: float  # a wheel that makes a difference to this machine
    heaviest_start: float  # the largest wheel that is worth the cost of a run-up

    def allows(self, wheels: Floats) -> Mask:
        least, largest = self.ranges.T[:, :, None]
        return np.asarray(((least <= wheels) & (wheels <= largest)).any(axis=0))


def chart_flywheels(bare: Designs, solve: Solve, least: float | None) -> Chart:
    """Chart one machine's wheels, in all its duties. `least` is `flywheel_required`, if known."""
    first = np.r_[
        flywheel_required(bare, solve)["flywheel_required"][0] if least is None else least
    ]
    bare = with_sizing_drive(bare[:1])  # which stands for all duties
    search = SecantSearch(bare)
    own = float(search.scale[0]), float(heaviest_start(search, np.nan_to_num(first))[0])
    if np.isnan(first[0]):
        return Chart(np.empty((0, 2)), np.empty(0), *own)
    bounds, end = [], LARGEST * search.scale
    for bound in sized_by(bare.cases):
        if bound.variable.needs_run_up:
            trend = margin_trend(bound)
            if trend == Trend.RISES:
                continue
            if trend == Trend.FALLS:
                end = _too_heavy(Trials(bare, [bound], solve), first, search, end)
            else:
                end = np.minimum(end, heaviest_start(search, first))
        bounds.append(bound)
    tried = scan_of(Trials(bare, bounds, solve), search, end).chart(first)
    endless = end[0] == LARGEST * search.scale[0] or not search.responds[0]
    return Chart(_ranges(tried, endless), tried.wheel, *own)


def _too_heavy(trials: Trials, wheel: Floats, search: SecantSearch, end: Floats) -> Floats:
    """Return a wheel that starts too slowly, or else `end`. The wheel is doubled until then, so
    that no run-up is much longer than its limit.
    """
    duties = trials.bare.cases.duties
    while wheel < end and not (trials.margins(_ONLY_CASE, wheel).each[-duties:] < 0).any():
        wheel = 2 * wheel + search.present + SMALL_INERTIA * search.scale
    return np.minimum(wheel, end)


def _ranges(tried: Tried, endless: bool) -> Floats:
    """Return the ranges of good wheels, as [range, least or largest]. Two ranges are joined if no
    limit between them is broken by more than the metrics' error.
    """
    met = tried.met
    met[0] = True  # the search says so, though it may have solved this wheel more finely
    stretch = np.cumsum(~(tried.margins >= -tried.error).all(axis=0) & ~met)[met]
    wheels = np.r_[tried.wheel[:-1], np.inf if endless else tried.wheel[-1]][met]
    firsts, lasts = (np.diff(stretch, **{end: -1}) != 0 for end in ("prepend", "append"))
    return np.column_stack([tried.wheel[met][firsts], wheels[lasts]])
