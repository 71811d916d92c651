"""The least flywheel that meets the limits, for many cases at once.

Limits that a larger wheel eases are met first, by a bracketed secant search. Erratic ones are
then scanned for from there upwards, and the time to start, which only worsens, is checked last.
"""

import numpy as np

from cranksweep._engine.compiled.cases import DEEPEST, TOO_ROUGH, Cases, Designs, Results, Stage
from cranksweep._engine.compiled.plan import CASE
from cranksweep._engine.flywheel.resonant import Complexes, resonant_wheels
from cranksweep._engine.flywheel.scan import Scan
from cranksweep._engine.flywheel.secant import LARGEST, SecantSearch
from cranksweep._engine.flywheel.trials import Solve, Trials
from cranksweep._glossary import Aspect, Trend, Variable
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.pack import Ints

_HEAVIEST_START = 30  # times the inertia so far, since a heavier wheel makes a costlier run-up


def heaviest_start(search: SecantSearch, least: Floats) -> Floats:
    """The largest wheel with which the scan runs the machine up, if `least` would otherwise do."""
    return np.asarray(_HEAVIEST_START * (search.scale + least))


def sized_by(cases: Cases) -> list[Bound]:
    """An implied limit is left out: a wheel is no cure for too small a motor."""
    return [bound for bound in cases.bounds if _steers(bound.variable) and not bound.implied]


def _steers(variable: Variable) -> bool:
    """An own metric that is made of the search's answer cannot steer the search."""
    made_of_answer = variable.own and Aspect.LIMITS in variable.depends
    return Aspect.FLYWHEEL in variable.depends and not made_of_answer


def margin_trend(bound: Bound) -> Trend:
    """What the margin to a limit does as the wheel grows. Only a run-up is sure to get worse."""
    trend = bound.variable.trend
    if trend == Trend.ERRATIC:
        return trend
    if bound.upper == (trend == Trend.FALLS):
        return Trend.RISES
    return Trend.FALLS if bound.variable.needs_run_up else Trend.ERRATIC


def flywheel_required(bare: Designs, solve: Solve) -> Results:
    """For all cases, and the same in every duty of one machine."""
    required, error = np.full((2, bare.case.size), np.nan)
    turns = (bare.flywheel == 0) & (bare.summary("status") == status.OK)
    case = bare.by_duty(bare[bare.geometry % bare.cases.duties == 0].in_all_duties().case)
    if (case := case[turns[case].all(1)].T).size:
        required[case], error[case] = _search(bare[case[0]], solve, None)
    required[error > TOO_ROUGH] = np.nan
    return {"flywheel_required": required, "sizing_error": error}


def scan_of(trials: Trials, search: SecantSearch, end: Floats) -> Scan:
    bare, study = trials.bare, trials.bare.cases.machine.study
    of_margin, beside = any(b.variable.by_harmonics for b in trials.bounds), search.present
    if study.coupling.stiffness is not None:  # the inertia on the wheel's side of the coupling
        on_crank = study.drive.flywheel_shaft == "crank"
        beside = bare.summary("inertia_mean") if on_crank else bare.drive("inertia")
        beside = beside / bare.drive("per_flywheel")

    def resonant(chosen: Ints, speed: Floats) -> Complexes:
        some = bare[chosen].in_all_duties()
        idle, nominal = (
            some.by_duty(some.drive("no_load_speed")),
            some.by_duty(some.summary("speed")),
        )
        usual = np.where(idle > 0, idle, nominal)
        speeds = np.where(speed[:, None] > 0, speed[:, None] * (usual / usual[:, :1]), nominal)
        wheels = resonant_wheels(some, speeds.ravel(), of_margin)
        return wheels.reshape(chosen.size, bare.cases.duties * wheels.shape[1])

    beside, end = np.maximum(beside, 1e-3 * search.scale), end * search.responds
    return Scan(trials.margins, resonant, beside, search.scale, end, search.precision)


def _search(bare: Designs, solve: Solve, first: Floats | None) -> tuple[Floats, Floats]:
    """The wheels and their errors. Those whose error is too large are sought again finely."""
    cases, study, search = bare.cases, bare.cases.machine.study, SecantSearch(bare)
    by_trend: dict[Trend, list[Bound]] = {trend: [] for trend in Trend}
    for bound in sized_by(cases):
        by_trend[margin_trend(bound)].append(bound)
    easing, erratic, worsening = (by_trend[x] for x in (Trend.RISES, Trend.ERRATIC, Trend.FALLS))

    if study.vibrates:  # even whether it runs is erratic
        search.wheel[:], easing, erratic = 0.0, [], easing + erratic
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
    if coarse.size and cases.geometries.depth < DEEPEST and not cases.explicit:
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
    """Upwards from the wheels so far, to the first that meets these limits."""
    if (search.wheel >= 0).any():
        wheel, doubt = scan_of(trials, search, end).least(search.wheel)
        search.wheel, search.doubt = wheel, np.where(wheel > search.wheel, doubt, search.doubt)


def _textbook(bare: Designs) -> Floats:
    """The energy swing over (fluctuation x speed^2), less the inertia there already."""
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
