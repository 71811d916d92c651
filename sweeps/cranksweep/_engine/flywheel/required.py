"""Find the least flywheel that meets the limits, for many cases at once.

Limits that a larger wheel eases are met first, by a bracketed secant search. Erratic ones are then
scanned for from there upwards, and the time to start, which only worsens, is checked last.
"""

import numpy as np

from cranksweep._engine.compiled.cases import (
    LARGEST_ERROR,
    MOST_HALVINGS,
    Cases,
    Designs,
    Results,
    Stage,
)
from cranksweep._engine.compiled.plan import CASE
from cranksweep._engine.flywheel.resonant import Complexes, resonant_wheels
from cranksweep._engine.flywheel.ringing import beyond_following
from cranksweep._engine.flywheel.scan import Scan
from cranksweep._engine.flywheel.secant import LARGEST, SMALL_INERTIA, SecantSearch
from cranksweep._engine.flywheel.trials import Solve, Trials
from cranksweep._glossary import Aspect, Trend, Variable
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.pack import Ints

# Run-ups are tried with up to so many times the machine's scale plus the least wheel. Tuned: more
# follows a limit further, but a heavier wheel makes a costlier run-up.
_HEAVIEST_START = 30


def heaviest_start(search: SecantSearch, least: Floats) -> Floats:
    """Return the largest wheel whose run-up is tried, if `least` meets the other limits."""
    return np.asarray(_HEAVIEST_START * (search.scale + least))


def sized_by(cases: Cases) -> list[Bound]:
    """Return the limits that size the wheel. Implied limits are left out, since a wheel is no cure
    for too small a motor.
    """
    return [
        bound for bound in cases.bounds if _bears_on_search(bound.variable) and not bound.implied
    ]


def _bears_on_search(variable: Variable) -> bool:
    """Tell whether a limit on this variable bears on the search. One on an own metric that is made
    of the search's answer cannot.
    """
    made_of_answer = variable.own and Aspect.LIMITS in variable.depends
    return Aspect.FLYWHEEL in variable.depends and not made_of_answer


def margin_trend(bound: Bound) -> Trend:
    """Tell what a limit's margin does as the wheel grows. Only a run-up's is sure to fall."""
    trend = bound.variable.trend
    if trend == Trend.ERRATIC:
        return trend
    if bound.upper == (trend == Trend.FALLS):
        return Trend.RISES
    return Trend.FALLS if bound.variable.needs_run_up else Trend.ERRATIC


def flywheel_required(bare: Designs, solve: Solve) -> Results:
    """Return each case's least wheel (kg m2), or NaN if none will do, and its relative error.

    All duties of one machine get the same wheel.
    """
    required, error = np.full((2, bare.case.size), np.nan)
    turns = (bare.flywheel == 0) & (bare.summary("status") == status.OK)
    case = bare.by_duty(bare[bare.geometry % bare.cases.duties == 0].in_all_duties().case)
    if (case := case[turns[case].all(1)].T).size:
        required[case], error[case] = _search(bare[case[0]], solve, None)
    required[error > LARGEST_ERROR] = np.nan
    return {"flywheel_required": required, "sizing_error": error}


def scan_of(trials: Trials, search: SecantSearch, end: Floats) -> Scan:
    """Set up a scan of these trials' limits, up to the wheels `end`."""
    bare, study = trials.bare, trials.bare.cases.machine.study
    of_margin, beside = any(b.variable.by_harmonics for b in trials.bounds), search.present
    if study.coupling.stiffness is not None:  # the inertia on the wheel's side of the coupling
        on_crank = study.drive.flywheel_shaft == "crank"
        beside = bare.summary("inertia_mean") if on_crank else bare.drive("inertia")
        beside = beside / bare.drive("per_flywheel")

    def resonant(chosen: Ints, speed: Floats) -> Complexes:
        some = bare[chosen].in_all_duties()
        idle = some.by_duty(some.drive("no_load_speed"))
        nominal = some.by_duty(some.summary("speed"))
        usual = np.where(idle > 0, idle, nominal)
        speeds = np.where(speed[:, None] > 0, speed[:, None] * (usual / usual[:, :1]), nominal)
        wheels = resonant_wheels(some, speeds.ravel(), of_margin)
        return wheels.reshape(chosen.size, bare.cases.duties * wheels.shape[1])

    beside, end = np.maximum(beside, SMALL_INERTIA * search.scale), end * search.responds
    return Scan(trials.margins, resonant, beside, search.scale, end, search.precision)


def _search(bare: Designs, solve: Solve, first: Floats | None) -> tuple[Floats, Floats]:
    """Return the least wheels and their relative errors, starting from `first` if it is given.
    Those whose error exceeds the tolerance are sought again more finely.
    """
    cases, study, search = bare.cases, bare.cases.machine.study, SecantSearch(bare)
    by_trend: dict[Trend, list[Bound]] = {trend: [] for trend in Trend}
    for bound in sized_by(cases):
        by_trend[margin_trend(bound)].append(bound)
    easing, erratic, worsening = (by_trend[x] for x in (Trend.RISES, Trend.ERRATIC, Trend.FALLS))

    if study.vibrates:  # even whether it runs is erratic
        search.wheel[:], easing, erratic = 0.0, [], easing + erratic
        search.wheel[beyond_following(bare, search.scale, solve)] = np.nan
    else:
        if first is None:
            first = search.from_estimate(bare.by_duty(_textbook(bare.in_all_duties())).max(1))
        search.ease(Trials(bare, easing, solve).tightest, first)
    eased = search.wheel.copy()
    running = [bound for bound in erratic if not bound.variable.needs_run_up]
    if running or study.vibrates:
        _scan(Trials(bare, easing + running, solve), search, LARGEST * search.scale)
    if len(erratic) > len(running):
        _scan(Trials(bare, easing + erratic, solve), search, heaviest_start(search, search.wheel))
    required = search.wheel
    if worsening and (found := np.flatnonzero(required >= 0)).size:
        margin, _ = Trials(bare, worsening, solve).tightest(found, required[found])
        required[found[margin < 0]] = np.nan
    error, tolerance = search.error, study.solver.tolerance
    (coarse,) = (error > tolerance).nonzero()
    if coarse.size and cases.geometries.depth < MOST_HALVINGS and not cases.explicit:
        fine, of_fine = _search(
            bare[coarse].in_all_duties().finer()[:: cases.duties], solve, eased[coarse]
        )
        # The first answer stands if it proves good enough, since any other request agrees with it.
        proven = abs(required[coarse] / fine - 1) + of_fine
        stands = proven <= tolerance
        required[coarse] = np.where(stands, required[coarse], fine)
        error[coarse] = np.where(stands, proven, of_fine)
    return required, error


def _scan(trials: Trials, search: SecantSearch, end: Floats) -> None:
    """Raise each wheel of the `search` to the first that meets these trials' limits, or to NaN."""
    if (search.wheel >= 0).any():
        wheel, uncertainty = scan_of(trials, search, end).least(search.wheel)
        search.uncertainty = np.where(wheel > search.wheel, uncertainty, search.uncertainty)
        search.wheel = wheel


def _textbook(bare: Designs) -> Floats:
    """Return the textbook's wheel (kg m2): the energy swing over (fluctuation x speed^2), less the
    inertia there already.
    """
    limits = [
        b.value[bare.case] for b in bare.cases.bounds if b.metric == "fluctuation" and b.upper
    ]
    limit = np.where(limits[0] > 0, limits[0], np.nan) if limits else np.nan
    needed = bare.summary("energy_swing") / (limit * bare.summary("speed") ** 2)
    missing = np.maximum(needed - bare.summary("inertia_mean") - bare.drive("inertia"), 0.0)
    return np.asarray(missing / bare.drive("per_flywheel"))


def _estimate(bare: Designs) -> Results:
    return {"flywheel_estimate": _textbook(bare)}


ESTIMATE = Stage(_estimate, CASE, ["flywheel_estimate"], ["reduced"])
