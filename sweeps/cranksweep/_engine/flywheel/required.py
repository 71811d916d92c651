"""Find the least flywheel that meets the limits, for many cases at once.

Limits that a larger wheel eases are met first, by a bracketed secant search. Erratic ones are then
scanned for from there upwards, and the time to start, which only worsens, is checked last.
"""

import functools
from dataclasses import replace

import numpy as np

from cranksweep._engine.compiled.cases import (
    LARGEST_ERROR,
    MOST_HALVINGS,
    Cases,
    Designs,
    Results,
    Stage,
)
from cranksweep._engine.compiled.drives import DRIVE_ROWS
from cranksweep._engine.compiled.machine import DRIVE_KINDS
from cranksweep._engine.compiled.plan import CASE
from cranksweep._engine.flywheel.heating import mean_load, overheats
from cranksweep._engine.flywheel.resonant import Complexes, resonant_wheels
from cranksweep._engine.flywheel.scan import Scan
from cranksweep._engine.flywheel.secant import LARGEST, SMALL_INERTIA, SecantSearch
from cranksweep._engine.flywheel.trials import Solve, Trials
from cranksweep._engine.flywheel.unsolvable import unsolvable
from cranksweep._glossary import Aspect, Trend, Variable
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.kinds import DriveKind
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.pack import Ints

# Run-ups are tried with up to so many times the machine's scale plus the least wheel. Tuned: more
# follows a limit further, but a heavier wheel makes a costlier run-up.
_HEAVIEST_START = 30
# Two passes whose wheels differ by more than this share disagree. Derived: with a larger difference
# the error would count as no convergence.
_FAR_APART = 0.5 * LARGEST_ERROR
# At most this share of the precision is added for a coarse pass among other neighbours. Tuned: more
# leaves less of the tolerance, and less may leave the wheel just short in such a pass.
_SPARE_PRECISION = 0.5


def heaviest_start(search: SecantSearch, least: Floats) -> Floats:
    """Return the largest wheel whose run-up is tried, if `least` meets the other limits."""
    return np.asarray(_HEAVIEST_START * (search.scale + least))


def sized_by(cases: Cases) -> list[Bound]:
    """Return the limits that size the wheel, the implied one on the motor's heating among them."""
    return [bound for bound in cases.bounds if _bears_on_search(bound.variable)]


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
        case = case[:, ~overheats(bare[case[0]], solve)]
    if case.size:
        required[case], error[case] = _search(with_sizing_drive(bare[case[0]]), solve, None)
    vague = error > LARGEST_ERROR  # as where a metric stays on its limit whatever the wheel
    required[vague] = error[vague] = np.nan  # the design's own status does not rest on the search
    return {"flywheel_required": required, "sizing_error": error}


def with_sizing_drive(bare: Designs) -> Designs:
    """Return the cases under a constant torque, if the study is sized so, or else as given."""
    cases, held = bare.cases, DRIVE_KINDS.index(DriveKind.CONSTANT_SPEED)
    if not (cases.machine.study.variables.sized_under_torque and DRIVE_KINDS[held] in cases.kinds):
        return bare
    drives = cases.drives.copy()
    kinds, holds = drives[DRIVE_ROWS["kind"]], drives[DRIVE_ROWS["holds_speed"]]
    kinds[kinds == held], holds[:] = DRIVE_KINDS.index(DriveKind.CONSTANT_TORQUE), 0.0
    cases = replace(cases, drives=drives, kinds={DRIVE_KINDS[int(n)] for n in set(kinds.tolist())})
    every = replace(bare, cases=cases).in_all_duties()
    return every.reduced_anew(cases.geometries.depth, True, purpose="sizing")[:: cases.duties]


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
    lost = functools.partial(unsolvable, trials, search.scale)
    return Scan(trials.margins, resonant, beside, search.scale, end, search.precision, lost)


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
    required, error, tolerance = search.safe_wheel, search.error, study.solver.tolerance
    (coarse,) = (error > tolerance).nonzero()
    if coarse.size and cases.geometries.depth < MOST_HALVINGS and not cases.explicit:
        fine, of_fine = _search(
            bare[coarse].in_all_duties().finer()[:: cases.duties], solve, eased[coarse]
        )
        required[coarse] = _meeting_both(search.wheel[coarse], fine, search.precision)
        error[coarse] = of_fine + np.where(fine > 0, required[coarse] / fine - 1, 0.0)
    if worsening and (found := np.flatnonzero(required >= 0)).size:
        margin, _ = Trials(bare, worsening, solve).tightest(found, required[found])
        required[found[margin < 0]] = np.nan
    return required, error


def _meeting_both(coarse: Floats, fine: Floats, precision: float) -> Floats:
    """Return wheels that meet the limits in either pass, since another request may take either.

    Where the two are far apart, the coarse search has missed something, and the fine one counts.
    """
    apart = abs(coarse - fine)
    safe = np.maximum(coarse, fine) + np.minimum(apart, _SPARE_PRECISION * precision * fine)
    return np.where(apart <= _FAR_APART * fine, safe, fine)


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
    return {"flywheel_estimate": _textbook(bare), "mean_load": mean_load(bare)}


ESTIMATE = Stage(_estimate, CASE, ["flywheel_estimate", "mean_load"], ["reduced"])
