"""The stages that solve a design, and the choice among them of those that a request needs."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from cranksweep._engine import coupling, curves, forces, mechanism, motion, required, start
from cranksweep._engine.cases import Designs, Results, Stage, joined
from cranksweep._engine.plan import CASE, DESIGN

_MOTION_BYTES = 2**22  # of speeds and accelerations held at once, so that they stay in the cache


def _size_flywheel(designs: Designs) -> Results:
    return {"flywheel_required": required.flywheel_required(designs, solve_designs)}


STAGES = (
    mechanism.MECHANISM,
    motion.MOTION,
    forces.FORCES,
    start.START,
    # Derived values. The verdict follows in `batch`, since it alone knows what is invalid.
    coupling.FATIGUE,
    coupling.RESONANCE,
    curves.OF_MOTION,
    curves.RATES,
    curves.BALANCE,
    curves.OF_GEOMETRY,
    curves.POSES,
    motion.DRIVE,
    required.ESTIMATE,
    Stage(_size_flywheel, CASE, ["flywheel_required"], ["reduced"]),
)


class Route(NamedTuple):
    stages: Sequence[Stage]
    wanted: frozenset[str]  # what was asked for, and what its stages need
    fused: bool = False


@functools.lru_cache(maxsize=256)
def route(names: frozenset[str], kinds: frozenset[int] = frozenset()) -> Route:
    """The stages that give `names` and a status, for drives of these `kinds` if they are known."""
    wanted = {*names, "status"}
    stages: list[Stage] = []
    for stage in reversed(STAGES):
        if not wanted.isdisjoint(stage.gives):
            stages.insert(0, stage)
            wanted.update(stage.needs)
    return _fuse(Route(stages, frozenset(wanted)), kinds)


def _fuse(plain: Route, kinds: frozenset[int]) -> Route:
    """The one optimisation: if a single kernel is all that reads a geometry's rows, it reduces each
    geometry on its way, and the rows never leave the cache.
    """
    if len(kinds) != 1 or "reduced" in plain.wanted:
        return plain
    _, moving, *rest = plain.stages
    if motion.is_marched(*kinds) and forces.FORCES not in rest:
        return Route([mechanism.DEFERRED, moving, *rest], plain.wanted, fused=True)
    if not motion.is_marched(*kinds) and forces.FORCES in rest:  # which then needs no motion
        stages = [mechanism.DEFERRED, rest[0], moving, *rest[1:]]
        return Route(stages, plain.wanted - {"motions"}, fused=True)
    return plain


def run_designs(designs: Designs, stages: Sequence[Stage], names: Sequence[str]) -> Results:
    """Run stages that go by design, on as many designs at once as stay in the cache."""
    count, parts = designs.case.size, []
    size = max(16, _MOTION_BYTES // (16 * designs.cases.machine.memory.nodes) // 16 * 16)
    size = size if "motions" in designs.wanted else count
    for first in range(0, count, size):
        some = designs[first : first + size]
        for stage in stages:
            some.found |= stage.run(some)
        parts.append({name: some.found[name] for name in names})
    return joined(parts)


def solve_designs(designs: Designs, names: Sequence[str]) -> Results:
    """Further designs of cases that are reduced already."""
    stages, designs.wanted, _ = route(frozenset(names))
    return run_designs(designs, [stage for stage in stages if stage.level == DESIGN], names)
