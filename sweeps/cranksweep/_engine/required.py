"""The least flywheel that meets the limits, for many cases at once.

Limits that a larger wheel eases are met first, by a bracketed secant search. Erratic ones are
then scanned for from there upwards, and those that a larger wheel only worsens are checked last.
"""

from collections.abc import Callable, Sequence

import numpy as np

from cranksweep._engine.cases import DEEPEST, TOO_ROUGH, Designs, Results, Stage
from cranksweep._engine.least import Room, Search
from cranksweep._engine.plan import CASE
from cranksweep._glossary import Trend
from cranksweep._study.bounds import Bound
from cranksweep._study.schema import Floats, Study
from cranksweep_kernels import status

Solve = Callable[[Designs, Sequence[str]], Results]


def _trend(study: Study, metric: str) -> Trend:
    """A wheel behind the coupling does not shield it, so there its torque may go either way."""
    exposed = study.drive.flywheel_shaft != "crank" and metric.startswith("coupling_")
    return Trend.ERRATIC if exposed else study.variables[metric].trend


def flywheel_required(bare: Designs, solve: Solve) -> Results:
    """By case. An implied limit is left out: a wheel is no cure for too small a motor."""
    required, error = np.full((2, bare.case.size), np.nan)
    (case,) = ((bare.flywheel == 0) & (bare.summary("status") == status.OK)).nonzero()
    if case.size:
        required[case], error[case] = _search(bare[case], solve, None)
    required[error > TOO_ROUGH] = np.nan
    return {"flywheel_required": required, "sizing_error": error}


def _search(bare: Designs, solve: Solve, first: Floats | None) -> tuple[Floats, Floats]:
    """The wheels and their errors. Those whose error is too large are sought again finely."""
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

    search = Search(bare)
    search.ease(room(easing), search.from_estimate(_textbook(bare)) if first is None else first)
    eased = search.wheel.copy()
    if erratic:
        search.scan(room(easing + erratic))
    required = search.wheel
    if len(bounds) > len(easing) + len(erratic) and (found := np.flatnonzero(required >= 0)).size:
        required[found[room(bounds)(found, required[found])[0] < 0]] = np.nan
    error, tolerance = search.error, cases.machine.study.solver.tolerance
    (coarse,) = (error > tolerance).nonzero()
    if coarse.size and cases.geometries.depth < DEEPEST and not cases.explicit:
        fine, of_fine = _search(bare[coarse].finer(), solve, eased[coarse])
        # The first answer stands if it proves good enough, since any other request agrees with it.
        proven = abs(required[coarse] / fine - 1) + of_fine
        stands = proven <= tolerance
        required[coarse] = np.where(stands, required[coarse], fine)
        error[coarse] = np.where(stands, proven, of_fine)
    return required, error


def _room(designs: Designs, bounds: list[Bound], solve: Solve) -> tuple[Floats, Floats]:
    found = solve(designs, ["status", "overload", *(bound.metric for bound in bounds)])
    ratio = np.fmin(1 / found["overload"], 1e6)
    holds = found["status"] == status.OK
    for bound in bounds:
        bound = bound._replace(value=bound.value[designs.case])
        metric, met = bound.worst(found[bound.metric]), bound.holds(found[bound.metric])
        share = bound.value / metric if bound.upper else metric / bound.value
        if (bound.value <= 0).any():  # of which a share tells nothing
            size = abs(bound.value) + designs.summary("input_torque_peak")
            spare = (bound.value - metric if bound.upper else metric - bound.value) / size
            share = np.where(bound.value > 0, share, np.exp(spare))
        ratio = np.minimum(ratio, np.where(share > 0, share, np.where(met, np.inf, 0.0)))
        holds &= met
    room = np.where(np.isnan(found["overload"]), -1.0, ratio * ratio - 1)
    return np.where(holds, np.maximum(room, 0.0), np.minimum(room, -1e-16)), found["error"]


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
