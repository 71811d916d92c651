"""The least flywheel that meets the limits, for many cases at once.

Limits that a larger wheel eases are met first, by a bracketed secant search. Erratic ones are
then scanned for from there upwards, and those that a larger wheel only worsens are checked last.
"""

from collections.abc import Callable, Sequence

import numpy as np

from cranksweep._engine.cases import Designs, Results, Stage
from cranksweep._engine.motion import is_marched
from cranksweep._engine.plan import CASE
from cranksweep._glossary import Trend
from cranksweep._study.bounds import Bound
from cranksweep._study.schema import Floats, Study
from cranksweep_kernels import status
from cranksweep_kernels.pack import Ints

TOLERANCE = 3e-5  # the answer meets the limits, and is at most this much too large
LARGEST = 1e8  # times the machine's own scale of inertia: beyond this no wheel will do
_SCAN = np.r_[1.05 ** np.arange(1, 96), 100 * 1.5 ** np.arange(1, 35)]  # times the inertia so far

# For some of the cases, by index, and a flywheel each: at least 0 where the limits are met.
Room = Callable[[Ints, Floats], Floats]
Solve = Callable[[Designs, Sequence[str]], Results]


def _trend(study: Study, metric: str) -> Trend:
    """A wheel behind the coupling does not shield it, so there its torque may go either way."""
    exposed = study.drive.flywheel_shaft == "motor" and metric.startswith("coupling_")
    return Trend.ERRATIC if exposed else study.variables[metric].trend


def flywheel_required(bare: Designs, solve: Solve) -> Results:
    """By case. An implied limit is left out: a wheel is no cure for too small a motor."""
    required, case = np.full(bare.case.size, np.nan), np.flatnonzero(bare.flywheel == 0)
    if (case := case[bare.summary("status")[case] == status.OK]).size:
        required[case] = _search(bare[case], solve)
    return {"flywheel_required": required, "sizing_error": 0 * required}


def _search(bare: Designs, solve: Solve) -> Floats:
    cases, case, easing, erratic = bare.cases, bare.case, [], []
    changes = cases.machine.study.variables.changes_with_flywheel
    bounds = [bound for bound in cases.bounds if changes(bound.metric) and not bound.implied]
    for bound in bounds:
        trend = _trend(cases.machine.study, bound.metric)
        if trend == Trend.ERRATIC:
            erratic.append(bound)
        elif bound.upper == (trend == Trend.FALLS):
            easing.append(bound)

    def room(within: list[Bound]) -> Room:
        return lambda chosen, wheel: _room(Designs(cases, case[chosen], wheel), within, solve)

    search = _Search(bare)
    required = search.from_zero(room(easing))
    if erratic:
        required = search.scan(room(easing + erratic), required)
    if len(bounds) > len(easing) + len(erratic) and (found := np.flatnonzero(required >= 0)).size:
        required[found[room(bounds)(found, required[found]) < 0]] = np.nan
    return required


def _room(designs: Designs, bounds: list[Bound], solve: Solve) -> Floats:
    """(limit / metric)^2 - 1 for the tightest limit, and -1 where there is no motion.

    A drive's response goes as 1 / sqrt(slope^2 + (J w)^2), so this is nearly linear in J^2.
    """
    found = solve(designs, ["status", "overload", *(bound.metric for bound in bounds)])
    with np.errstate(all="ignore"):
        ratio = np.fmin(1 / found["overload"], 1e6)
        holds = found["status"] == status.OK
        for bound in bounds:
            bound = bound._replace(value=bound.value[designs.case])
            metric, met = bound.worst(found[bound.metric]), bound.holds(found[bound.metric])
            share = bound.value / metric if bound.upper else metric / bound.value
            ratio = np.minimum(ratio, np.where(share > 0, share, np.where(met, np.inf, 0.0)))
            holds &= met
    room = np.where(np.isnan(found["overload"]), -1.0, ratio * ratio - 1)
    return np.where(holds, np.maximum(room, 0.0), np.minimum(room, -1e-16))


def _inertia_scales(bare: Designs) -> tuple[Floats, Floats, Floats]:
    """In units of flywheel: the inertia there already, the drive's like effect, and a scale."""
    per_flywheel = bare.drive("per_flywheel")
    speed = bare.summary("speed")
    present = (bare.summary("inertia_mean") + bare.drive("inertia")) / per_flywheel
    of_drive = bare.drive("slope") / speed / per_flywheel
    of_load = bare.summary("energy_swing") / speed**2 / per_flywheel
    return present, of_drive, np.maximum(present + of_drive + of_load, 1e-30)


class _Search:
    def __init__(self, bare: Designs) -> None:
        self.present, self.of_drive, self.scale = _inertia_scales(bare)
        self.responds = is_marched(bare.drive("kind"))

    def from_zero(self, room: Room) -> Floats:
        required = np.zeros(self.scale.size)
        at_zero = room(np.arange(required.size), required)
        required[at_zero < 0] = np.nan
        chosen = np.flatnonzero((at_zero < 0) & self.responds)
        present, of_drive, scale = self.present[chosen], self.of_drive[chosen], self.scale[chosen]
        with np.errstate(all="ignore"):
            guess = (
                np.sqrt((present**2 + of_drive**2) / (at_zero[chosen] + 1) - of_drive**2) - present
            )
        guess = np.where((guess > 0) & (guess < LARGEST * scale), guess, 4 * scale)
        required[chosen] = self._root(room, chosen, np.zeros(chosen.size), at_zero[chosen], guess)
        return required

    def scan(self, room: Room, start: Floats) -> Floats:
        """From wheels that are large enough for some limits, the first that meets them all."""
        required, chosen = np.full(start.size, np.nan), np.flatnonzero(start >= 0)
        if not chosen.size:
            return required
        low, at_low = start[chosen], room(chosen, start[chosen])
        required[chosen[at_low >= 0]] = low[at_low >= 0]
        going = (at_low < 0) & self.responds[chosen]
        for factor in _SCAN:
            chosen, low, at_low = chosen[going], low[going], at_low[going]
            if not chosen.size:
                break
            present = np.maximum(self.present[chosen], 1e-3 * self.scale[chosen])
            trial = (present + start[chosen]) * factor - present
            at_trial = room(chosen, trial)
            going, met = at_trial < 0, np.flatnonzero(at_trial >= 0)
            required[chosen[met]] = self._root(room, chosen[met], low[met], at_low[met], trial[met])
            low, at_low = trial, at_trial
        return required

    def _root(self, room: Room, chosen: Ints, low: Floats, at_low: Floats, trial: Floats) -> Floats:
        """Where `room`, negative at `low`, first reaches zero; NaN if it never does."""
        roots, open_ = np.full(chosen.size, np.nan), np.arange(chosen.size)
        high, last, at_last = np.full(chosen.size, np.inf), low, at_low
        for attempt in range(100):
            if not open_.size:
                break
            present, scale = self.present[chosen[open_]], self.scale[chosen[open_]]
            at_trial = room(chosen[open_], trial)
            met = at_trial >= 0
            low, high = np.where(met, low, trial), np.where(met, trial, high)
            roots[open_[met]] = trial[met]
            with np.errstate(all="ignore"):
                square, last_square = (present + trial) ** 2, (present + last) ** 2
                secant = np.sqrt(square - at_trial * (square - last_square) / (at_trial - at_last))
                secant = np.where(np.minimum(at_trial, at_last) > -1, secant - present, np.nan)
                near = TOLERANCE * trial + 1e-12 * scale
                done = (met & (abs(trial - secant) <= near)) | (high - low <= near)
                done |= low >= LARGEST * scale

                aim = secant * (1 + TOLERANCE / 3)
                floor = 1e-3 * scale  # keeps the geometric mean moving from a wheel of zero
                halved = (
                    np.sqrt((present + floor + low) * (present + floor + high)) - present - floor
                )
                # A secant that is slow to close, or to bracket, gives way to surer steps.
                trusted = (aim > low) & (aim < high) & ((attempt < 8) | (attempt % 2 == 1))
                reach = (scale + low) * 30.0 ** (1 + min(attempt, 4) / 2)
                grown = np.where(trusted & (attempt < 5), np.minimum(aim, reach), reach)
                following = np.where(np.isinf(high), grown, np.where(trusted, aim, halved))
            last, at_last = trial, at_trial
            trial = np.minimum(following, LARGEST * scale)
            open_, low, high, last, at_last, trial = (
                values[~done] for values in (open_, low, high, last, at_last, trial)
            )
        return roots


def _estimate(bare: Designs) -> Results:
    """The textbook's energy swing over (fluctuation x speed^2), less the inertia there already."""
    limits = [b.value for b in bare.cases.bounds if b.metric == "fluctuation" and b.upper]
    limit = np.where(limits[0] > 0, limits[0], np.nan) if limits else np.nan
    needed = bare.summary("energy_swing") / (limit * bare.summary("speed") ** 2)
    missing = np.maximum(needed - bare.summary("inertia_mean") - bare.drive("inertia"), 0.0)
    return {"flywheel_estimate": missing / bare.drive("per_flywheel")}


ESTIMATE = Stage(_estimate, CASE, ["flywheel_estimate"], ["reduced"])
