"""Joint forces for a batch of designs, under each one's own motion."""

import math
from typing import NamedTuple

from cranksweep_kernels.jit import inline, kernel, stage
from cranksweep_kernels.kinematics import has_cuts, padded_size, solve_cuts, solve_fixed_nodes
from cranksweep_kernels.model import Mechanisms
from cranksweep_kernels.pack import (
    WIDTH,
    Floats,
    Index,
    Ints,
    Pack,
    highest,
    load,
    maximum,
    spread,
    store,
)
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
from cranksweep_kernels.workspace import Workspace, aligned

_WORTH_SHARING = 8  # designs on one geometry, from which solving each term once is the cheaper way


class Statics(NamedTuple):
    """One thread's memory for the forces."""

    weights: Floats  # [term, node]
    wrenches: Floats  # [link, row, node]
    terms: Floats  # [term, pair, component, node]


def allocate_statics(work: Workspace) -> Statics:
    links, groups, capacity = len(work.frames), len(work.margins), work.order.size
    statics = Statics(
        aligned(TERMS, capacity),
        aligned(links, WRENCH_ROWS, capacity),
        aligned(TERMS, PAIRS * (groups + 1), 2, capacity),
    )
    for rows in statics:
        rows.fill(0.0)
    return statics


@kernel
def solve_forces(
    mechanisms: Mechanisms,
    work: Workspace,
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
    force at the fixed nodes.
    """
    weights, terms = statics.weights, statics.terms
    first = 0
    while first < geometry.size:
        g, last = geometry[first], first
        while last < geometry.size and geometry[last] == g:
            last += 1
        machine, links = mechanisms.machines[g], mechanisms.links[g]
        groups, loads = mechanisms.groups[g], mechanisms.loads[g]
        solve_fixed_nodes(groups, machine.sense, work)
        count, stop = work.nodes, padded_size(work.nodes)
        if has_cuts(loads):
            count, stop = solve_cuts(groups, loads, mechanisms.profiles, machine.sense, work)

        shared = last - first >= _WORTH_SHARING and not curves.size
        for turn in range(TERMS if shared else last - first):
            design = first + turn
            if shared:
                _weigh_term(turn, weights, stop)
            else:
                _weigh_motion(motions, design, machine.speed, work, count, weights, stop)
            pairs = terms[turn if shared else 0]
            solve_reactions(
                machine, links, groups, loads, work.tables, work.frames,
                weights, statics.wrenches, pairs, stop,
            )  # fmt: skip
            if not shared:
                _measure_peaks(terms, weights, False, wanted, peaks[design], stop)
                if curves.size:
                    _keep_curves(pairs, curves[design])
        for design in range(first, last if shared else first):
            _weigh_motion(motions, design, machine.speed, work, count, weights, stop)
            _measure_peaks(terms, weights, True, wanted, peaks[design], stop)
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
    """Nodes that only fill a pack get NaN, which no peak takes up."""
    for i in range(0, stop, WIDTH):
        store(spread(math.nan if motions.size else nominal), weights, BY_SPEED, i)
        store(spread(0.0), weights, BY_ACCELERATION, i)
    if motions.size:
        for k in range(count):
            weights[BY_SPEED, work.order[k]] = motions[design, 0, k]
            weights[BY_ACCELERATION, work.order[k]] = motions[design, 1, k]
    for i in range(padded_size(work.nodes) + count - work.nodes, stop):
        weights[BY_SPEED, i] = math.nan
    for i in range(0, stop, WIDTH):
        speed = load(weights, BY_SPEED, i)
        store(spread(1.0), weights, STATIC, i)
        store(speed * speed, weights, BY_SPEED_SQUARED, i)


@inline
def _component(
    terms: Floats, weights: Floats, shared: bool, pair: Index, component: Index, i: Index
) -> Pack:
    value = load(terms, STATIC, pair, component, i)
    if shared:
        for term in range(1, TERMS):
            value += load(weights, term, i) * load(terms, term, pair, component, i)
    return value


@stage
def _measure_peaks(
    terms: Floats, weights: Floats, shared: bool, wanted: Ints, peaks: Floats, stop: int
) -> None:
    for k in range(wanted.size):
        peak = spread(0.0)
        for i in range(0, stop, WIDTH):
            x = _component(terms, weights, shared, wanted[k], 0, i)
            y = _component(terms, weights, shared, wanted[k], 1, i)
            peak = maximum(x * x + y * y, peak)
        peaks[k] = math.sqrt(highest(peak))


@stage
def _keep_curves(pairs: Floats, curves: Floats) -> None:
    for pair in range(curves.shape[0]):
        for component in range(2):
            for i in range(curves.shape[2]):
                curves[pair, component, i] = pairs[pair, component, i]
