"""Joint forces for a batch of designs, under each one's own motion."""

import math
from typing import NamedTuple

from cranksweep_kernels.geometry import reduce_geometry
from cranksweep_kernels.jit import inline, kernel, stage
from cranksweep_kernels.kinematics import (
    has_cuts,
    padded_size,
    solve_cuts,
    solve_fixed_nodes,
    solved_size,
)
from cranksweep_kernels.model import Mechanisms, Records, select
from cranksweep_kernels.pack import (
    WIDTH,
    Floats,
    Ints,
    highest,
    load,
    maximum,
    spread,
    store,
)
from cranksweep_kernels.planar import dot, load_vec
from cranksweep_kernels.reactions import (
    BY_ACCELERATION,
    BY_SPEED,
    BY_SPEED_SQUARED,
    PAIRS,
    STATIC,
    TERMS,
    WRENCH_ROWS,
    solve_reactions,
)
from cranksweep_kernels.reduction import put_in_order
from cranksweep_kernels.status import NOT_RUN, OK
from cranksweep_kernels.workspace import Workspace, aligned

_WORTH_SHARING = 8  # designs on one geometry, from which solving each term once is the cheaper way
_IN_CACHE = 32  # designs whose motions stay near while each pair is taken in turn


class Statics(NamedTuple):
    """One thread's memory for the forces."""

    weights: Floats  # [term, node]
    wrenches: Floats  # [link, row, node]
    pairs: Floats  # [pair, component, node]
    terms: Floats  # [term, pair, component, node], by rising angle


def allocate_statics(work: Workspace) -> Statics:
    links, pairs, capacity = len(work.frames), PAIRS * (len(work.margins) + 1), work.order.size
    return Statics(
        aligned(TERMS, capacity),
        aligned(links, WRENCH_ROWS, capacity),
        aligned(pairs, 2, capacity),
        aligned(TERMS, pairs, 2, capacity),
    )


@kernel
def solve_forces(
    mechanisms: Mechanisms,
    work: Workspace,
    summaries: Records,
    statics: Statics,
    geometry: Ints,
    motions: Floats,
    wanted: Ints,
    peaks: Floats,
    curves: Floats,
) -> None:
    """Fill `peaks[design, k]` with the largest magnitude of the pair `wanted[k]`.

    Designs come sorted by `geometry`. If `motions[design, 0 or 1, node]` is empty, the crank turns
    at its nominal speed. Unless it is empty, `curves[design, pair, component, node]` gets every
    force at the fixed nodes. A geometry whose status is NOT_RUN is reduced on the way.
    """
    machine, groups, loads = mechanisms.machine[0], mechanisms.groups, mechanisms.loads
    weights, pairs, first = statics.weights, statics.pairs, 0
    while first < geometry.size:
        last = first
        while last < geometry.size and geometry[last] == geometry[first]:
            last += 1
        summary = summaries[geometry[first]]
        if summary.status == NOT_RUN:
            reduce_geometry(mechanisms, geometry[first], work, summary, work.reduced)
        elif summary.status == OK:
            select(mechanisms, geometry[first])
            solve_fixed_nodes(groups, machine.sense, work)
            if has_cuts(loads):
                solve_cuts(groups, loads, mechanisms.profiles, machine.sense, work)
        count = summary.nodes
        stop = solved_size(work.nodes, count)
        order = work.order[: padded_size(count)]

        if summary.status != OK:
            peaks[first:last] = math.nan
        elif last - first >= _WORTH_SHARING and motions.size and not curves.size:
            for term in range(TERMS):
                _weigh_term(term, weights, stop)
                solve_reactions(mechanisms, work, weights, statics.wrenches, pairs, stop)
                for pair in wanted:
                    put_in_order(pairs[pair], order, statics.terms[term, pair])
            _peaks_by_terms(statics.terms, motions[first:last], count, wanted, peaks[first:last])
        else:
            for design in range(first, last):
                _weigh_motion(motions, design, machine.speed, work, count, weights, stop)
                solve_reactions(mechanisms, work, weights, statics.wrenches, pairs, stop)
                _peaks(pairs, stop, wanted, peaks[design])
                if curves.size:
                    _keep_curves(pairs, curves[design])
        first = last


@stage
def _weigh_term(term: int, weights: Floats, stop: int) -> None:
    for row in range(TERMS):
        for i in range(0, stop, WIDTH):
            store(spread(1.0 if row == term else 0.0), weights, row, i)


@inline
def _weigh_motion(
    motions: Floats,
    design: int,
    nominal: float,
    work: Workspace,
    count: int,
    weights: Floats,
    stop: int,
) -> None:
    """Nodes that only fill a pack get a speed of NaN, which no peak takes up."""
    cuts = count > work.nodes
    if motions.size and cuts:
        for i in range(0, stop, WIDTH):
            store(spread(math.nan), weights, BY_SPEED, i)
        for k in range(count):
            weights[BY_SPEED, work.order[k]] = motions[design, 0, k]
            weights[BY_ACCELERATION, work.order[k]] = motions[design, 1, k]
    for i in range(0, stop, WIDTH):
        speed, acceleration = spread(nominal), spread(0.0)
        if motions.size and cuts:
            speed, acceleration = load(weights, BY_SPEED, i), load(weights, BY_ACCELERATION, i)
        elif motions.size:
            speed, acceleration = load(motions, design, 0, i), load(motions, design, 1, i)
        store(spread(1.0), weights, STATIC, i)
        store(speed, weights, BY_SPEED, i)
        store(speed * speed, weights, BY_SPEED_SQUARED, i)
        store(acceleration, weights, BY_ACCELERATION, i)
    for i in range(padded_size(work.nodes) + count - work.nodes, stop):
        weights[BY_SPEED_SQUARED, i] = math.nan


@stage
def _peaks(pairs: Floats, stop: int, wanted: Ints, peaks: Floats) -> None:
    for k, pair in enumerate(wanted):
        peak = spread(0.0)
        for i in range(0, stop, WIDTH):
            force = load_vec(pairs, pair, 0, i)
            peak = maximum(dot(force, force), peak)
        peaks[k] = math.sqrt(highest(peak))


@stage
def _peaks_by_terms(
    terms: Floats, motions: Floats, count: int, wanted: Ints, peaks: Floats
) -> None:
    static, by_speed = terms[STATIC], terms[BY_SPEED]
    by_square, by_acceleration = terms[BY_SPEED_SQUARED], terms[BY_ACCELERATION]
    for first in range(0, len(motions), _IN_CACHE):
        for k, pair in enumerate(wanted):
            for design in range(first, min(first + _IN_CACHE, len(motions))):
                peak = spread(0.0)
                for i in range(0, count, WIDTH):
                    w, acceleration = load(motions, design, 0, i), load(motions, design, 1, i)
                    force = w * load_vec(by_square, pair, 0, i) + load_vec(by_speed, pair, 0, i)
                    force = w * force + load_vec(static, pair, 0, i)
                    force += acceleration * load_vec(by_acceleration, pair, 0, i)
                    peak = maximum(dot(force, force), peak)
                peaks[design, k] = math.sqrt(highest(peak))


@stage
def _keep_curves(pairs: Floats, curves: Floats) -> None:
    for pair in range(curves.shape[0]):
        for component in range(2):
            for i in range(curves.shape[2]):
                curves[pair, component, i] = pairs[pair, component, i]
