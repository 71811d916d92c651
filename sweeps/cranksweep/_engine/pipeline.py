"""List the stages that solve a design, choose those that a request needs, and run them."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from cranksweep._engine.compiled.cases import (
    MOST_HALVINGS,
    USUAL_HALVINGS,
    Designs,
    Results,
    Stage,
    joined,
)
from cranksweep._engine.compiled.geometries import EXTRA_PIECES
from cranksweep._engine.compiled.machine import DRIVE_KINDS, Machine
from cranksweep._engine.compiled.memory import OutOfRoom
from cranksweep._engine.compiled.plan import CASE, DESIGN, GEOMETRY
from cranksweep._engine.flywheel import required
from cranksweep._engine.stages import coupling, curves, forces, mechanism, motion, start
from cranksweep._engine.stages.own_metrics import GEOMETRY_ERROR, OwnMetrics
from cranksweep._glossary import METRICS
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.build import WIDTHS
from cranksweep_kernels.simd.pack import Ints

# Designs are solved in parts, which these three limit. Tuned: larger parts spread Python's cost for
# each, and smaller ones take less memory and stay in the processor's cache.
_PIECES_AT_ONCE = 4096  # of the kept motions, each of a whole pack
_ELASTIC_AT_ONCE = 256  # designs with an elastic coupling, whose ring may take thousands of steps
_SAMPLES_AT_ONCE = 2**17  # of a curve: designs times angles
_WIDEST_PACK = max(WIDTHS)  # Derived: a multiple of it fills whole packs of any width.

# The explicit method's error leaves out some metrics. One that may be near zero is judged against
# another, or against 1.
_NOT_COMPARED = {"power_balance_error", "resonance_order"}
_JUDGED_AGAINST = {"coupling_torque_min": "coupling_torque_peak", "resonance_margin": None}

# The errors of stages that do not go by design. They count in each design's estimate.
OTHER_ERRORS = "sizing_error", GEOMETRY_ERROR


# A finer pass aims this many times below the tolerance, in steps of so many halvings. Tuned: with a
# smaller margin more designs need a third pass, and smaller steps leave packs half empty.
_PASS_MARGIN, _HALVING_STEP = 2.0, 2


def _size_flywheel(designs: Designs) -> Results:
    return required.flywheel_required(designs, solve_designs)


STAGES = (
    mechanism.MECHANISM,
    motion.MOTION,
    forces.PEAKS,
    curves.OF_MOTION,
    forces.CURVES,
    start.START,
    start.SHARE,
    # Derived values. The verdict follows in `batch`, since it alone knows what is invalid.
    coupling.FATIGUE,
    coupling.RESONANCE,
    curves.RATES,
    curves.BALANCE,
    curves.OF_GEOMETRY,
    curves.POSES,
    motion.DRIVE,
    start.MARGIN,
    required.ESTIMATE,
    Stage(_size_flywheel, CASE, ["flywheel_required", "sizing_error"], ["reduced"]),
)


class Route(NamedTuple):
    stages: Sequence[Stage]
    wanted: frozenset[str]  # what was asked for, and what its stages need
    by_level: Sequence[tuple[int, list[Stage], list[str]]]  # a level, its stages, and what is kept


def own_metrics(machine: Machine) -> OwnMetrics:
    if OwnMetrics not in machine.cache:
        machine.cache[OwnMetrics] = OwnMetrics(machine)
    return cast(OwnMetrics, machine.cache[OwnMetrics])


def route(machine: Machine, names: frozenset[str]) -> Route:
    """Choose the stages that give a status and `names`, or the parts of own metrics among them."""
    if names not in machine.cache:
        machine.cache[names] = _route(own_metrics(machine), names)
    return cast(Route, machine.cache[names])


def _route(own: OwnMetrics, names: frozenset[str]) -> Route:
    every = list(STAGES)
    if own.metrics:
        names = frozenset(own.needs(names))
        for stage in own.stages:
            before = motion.MOTION if stage.level == GEOMETRY else curves.OF_GEOMETRY
            every.insert(every.index(before), stage)
    wanted = {*names, "status"}
    stages: list[Stage] = []
    for stage in reversed(every):
        if not wanted.isdisjoint(stage.gives):
            stages.insert(0, stage)
            wanted.update(stage.needs)
    kept, by_level = sorted({*names, "status", *OTHER_ERRORS}), []
    for level, group in itertools.groupby(stages, lambda stage: stage.level):
        of_level = list(group)
        given = [n for n in kept if any(n in stage.gives for stage in of_level)]
        by_level.append((level, of_level, given))
    return Route(stages, frozenset(wanted), by_level)


def run_designs(designs: Designs, stages: Sequence[Stage], names: Sequence[str]) -> Results:
    """Run stages that go by design, and again more finely for those whose `error` is too large.

    The explicit method has no finer pass. Its error is its distance from the implicit one.
    """
    cases, found = designs.cases, _run_by_kind(designs, stages, [*names, "error"])
    if cases.explicit:
        if "error_estimate" in designs.wanted:
            implicit = replace(designs, cases=replace(cases, explicit=False))
            exact = run_designs(implicit, stages, [*names, "coupling_torque_peak"])
            found["error"] = _distance(found, exact, own_metrics(cases.machine).reductions)
    elif cases.geometries.depth < MOST_HALVINGS:
        tolerance = cases.machine.study.solver.tolerance
        (coarse,) = (found["error"] > tolerance).nonzero()
        halvings = _halvings(found["error"][coarse] / tolerance, cases.geometries.depth)
        for count in np.unique(halvings) if coarse.size else ():
            chosen = coarse[halvings == count]
            finer = designs[chosen].finer(int(count))
            for name, values in run_designs(finer, stages, names).items():
                found[name][chosen] = values
    return found


def _halvings(miss: Floats, depth: int) -> Ints:
    """Return how often to halve the tolerance for designs that missed it by these factors.

    Each design's count follows from its own miss alone, so its neighbours cannot change it.
    """
    needed = _HALVING_STEP * np.ceil(np.log2(_PASS_MARGIN * miss) / _HALVING_STEP)
    return np.asarray(np.clip(needed, USUAL_HALVINGS if depth else 0, 2 * USUAL_HALVINGS), np.int64)


def _run_by_kind(designs: Designs, stages: Sequence[Stage], names: Sequence[str]) -> Results:
    """Run the stages for each kind of drive apart, and return results in the designs' order."""
    kinds = designs.cases.kinds
    if len(kinds) == 1:
        return _run_in_parts(designs, stages, names)
    kind = designs.drive("kind")
    chosen = [lanes for n in range(len(DRIVE_KINDS)) if (lanes := np.flatnonzero(kind == n)).size]
    found = joined([_run_in_parts(designs[lanes], stages, names) for lanes in chosen])
    back = np.argsort(np.concatenate(chosen))
    return {name: values[back] for name, values in found.items()}


def _run_in_parts(designs: Designs, stages: Sequence[Stage], names: Sequence[str]) -> Results:
    """Run the stages on as many designs at a time as their motions and curves allow."""
    count, cases = designs.case.size, designs.cases
    size, steps = count, cases.machine.curve_angles.size
    if "motions" in designs.wanted:
        pieces = steps if cases.explicit else cases.geometries.most_panels + EXTRA_PIECES
        size = _WIDEST_PACK * max(1, _PIECES_AT_ONCE // pieces)
        if cases.machine.study.coupling.elastic:
            size = min(size, _ELASTIC_AT_ONCE)
    if "motion" in designs.wanted or "speed" in designs.wanted:
        size = min(size, max(1, _SAMPLES_AT_ONCE // steps))
    parts = (designs[first : first + size] for first in range(0, count, size))
    return joined([_run_part(part, stages, names) for part in parts])


def _run_part(designs: Designs, stages: Sequence[Stage], names: Sequence[str]) -> Results:
    """Run the stages on all these designs at once, or on fewer if that takes too much memory."""
    try:
        for stage in stages:
            given = stage.run(designs)
            if "error" in given and "error" in designs.found:
                given["error"] = np.fmax(given["error"], designs.found["error"])
            designs.found |= given
        return {name: designs.found[name] for name in names}
    except OutOfRoom:
        count = designs.case.size
    if count > 1:
        halves = designs[: count // 2], designs[count // 2 :]
        return joined([_run_part(half, stages, names) for half in halves])
    # It is given up. A wheel of NaN gives NaN for every result, and takes no steps.
    found = _run_part(replace(designs[:], flywheel=np.full(1, np.nan)), stages, names)
    if "status" in found:
        found["status"][:] = status.NOT_CONVERGED
    return found


def _distance(explicit: Results, implicit: Results, reductions: Collection[str]) -> Floats:
    """Return the explicit method's relative error by design: the largest distance of any metric
    from the implicit method's, and at least that method's own error.
    """
    error: Floats = implicit["error"] + 0 * explicit["error"]
    for name in explicit.keys() & {*METRICS, *reductions} - _NOT_COMPARED:
        against = _JUDGED_AGAINST.get(name, name)
        scale = abs(implicit[against]) if against else 1
        off = (abs(explicit[name] - implicit[name]) / scale).reshape(error.size, -1)
        error = np.maximum(error, np.where(np.isfinite(off), off, 0).max(axis=1))
    return error


def solve_designs(designs: Designs, names: Sequence[str]) -> Results:
    """Return the results `names` of further designs, whose geometries are reduced already."""
    machine = designs.cases.machine
    _, designs.wanted, by_level = route(machine, frozenset(names))
    (found,) = (
        run_designs(designs, stages, given) for level, stages, given in by_level if level == DESIGN
    )
    for name in own_metrics(machine).metrics.keys() & names:
        found[name] = own_metrics(machine).of_designs(name, designs, found)
    return found
