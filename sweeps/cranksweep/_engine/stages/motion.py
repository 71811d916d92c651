"""Find the periodic motion and its metrics, for designs that have one kind of drive."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.drives import DRIVE_ROWS
from cranksweep._engine.compiled.machine import DRIVE_KINDS, Machine
from cranksweep._engine.compiled.memory import capacities, most_capacity, padded
from cranksweep._engine.compiled.plan import CASE, DESIGN
from cranksweep._study.schema.kinds import DriveKind
from cranksweep_kernels.integrator.coupled_state import CoupledRun, CoupledStep, WarmStart
from cranksweep_kernels.integrator.dense_output import CoupledPiece, MotionPiece
from cranksweep_kernels.integrator.state import Step
from cranksweep_kernels.numerics.extremes import Trace
from cranksweep_kernels.periodic.constant_speed import solve_constant_speed
from cranksweep_kernels.periodic.kernel import solve_drives
from cranksweep_kernels.periodic.metrics import TRACES, Metrics
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.structs import fields_of

_MEASURED = tuple(fields_of(Metrics))
_OF_DRIVE = (
    "ratio",
    "efficiency",
    "gear_efficiency",
    "slope",
    "per_flywheel",
    "no_load_speed",
    "breakdown_drop",
)
_NONE_KEPT = np.empty(0, np.int64)

# A march first has capacity for so many more steps than panels. Tuned: more take memory, and too
# few make the kernel start again.
_SPARE_STEPS = 24
_ONE_PACK = 2  # Derived: `kept` counts the packs of designs, and one to work in.


def is_marched(machine: Machine, kind: DriveKind) -> bool:
    """Tell whether the motion must be integrated, as it must unless the crank's speed is held."""
    return not kind.holds_speed or machine.study.coupling.elastic


def has_states(designs: Designs) -> bool:
    """Tell whether the designs' drive has states of its own, from a lag or an elastic coupling."""
    return kind_of(designs).lags or designs.cases.machine.study.coupling.elastic


def kind_of(designs: Designs) -> DriveKind:
    """Return the first design's kind of drive, which the others must share."""
    cases = designs.cases
    return DRIVE_KINDS[int(cases.drives[DRIVE_ROWS["kind"], cases.drive[designs.case[0]]])]


def marches(
    designs: Designs, explicit: bool, kept: int = 1, plain: bool = False
) -> Iterator[tuple[Any, ...]]:
    """Yield the first arguments of a kernel that marches these designs, with growing capacity.

    The thread's `motions` can then hold the pieces of `kept` packs. A `plain` march leaves out the
    motor's lag and the coupling's twist.
    """
    cases, geometries = designs.cases, designs.cases.geometries
    memory = cases.machine.memory
    reduced = geometries.on_even_grid if explicit else geometries.reduced
    panels = cases.machine.curve_angles.size if explicit else geometries.most_panels
    kind = kind_of(designs)
    run = memory.run(kind.lags and not plain, cases.machine.study.coupling.elastic and not plain)
    run.set(
        explicit=explicit,
        torque_unknown=kind is DriveKind.CONSTANT_TORQUE,
        own_panels=memory.pool(Panel, panels + 1, "own"),
    )
    if cases.machine.study.friction:
        values, mechanism = geometries.values, geometries.mechanism.as_array()
        run.set(
            mechanism=mechanism,
            statics=geometries.statics.as_array(),
            values=values,
            columns=values.shape[1],
        )
    coupled = isinstance(run, CoupledRun)
    step, piece = (CoupledStep, CoupledPiece) if coupled else (Step, MotionPiece)
    if coupled:
        run.set(warm_starts=memory.pool(WarmStart, panels + 1))
    most = most_capacity(panels + _SPARE_STEPS, step, *[Trace] * TRACES, *[piece] * kept)
    for capacity in capacities(panels + _SPARE_STEPS, most):
        steps = memory.pool(step, capacity, most=most)
        if kept <= _ONE_PACK:  # or it would march to the end, only to find too few pieces
            capacity = len(steps)
        run.set(steps=steps, traces=memory.pool(Trace, TRACES * len(steps)))
        motions = memory.motions(coupled, kept > 1).set(
            pieces=memory.pool(piece, capacity * kept, kept > 1, most * kept)
        )
        yield run, designs.lanes, geometries.summaries, cases.drives, reduced, motions


def _solve_motion(designs: Designs) -> dict[str, Any]:
    """Return the metrics by design, and the `motions`, which last until others are marched."""
    kind, count, memory = kind_of(designs), designs.case.size, designs.cases.machine.memory
    metrics = np.empty((len(_MEASURED), padded(count)))
    tolerance = designs.cases.geometries.tolerance
    kept = padded(count) // WIDTH if "motions" in designs.wanted else 0
    motions = memory.motions(has_states(designs), kept > 0).set(
        firsts=np.zeros(kept + 1, np.int64) if kept else _NONE_KEPT
    )
    coupled = has_states(designs)
    under_torque = kind is DriveKind.CONSTANT_TORQUE and not coupled
    search = [wanted or None for wanted in (not (coupled or under_torque), under_torque, coupled)]
    marched = is_marched(designs.cases.machine, kind)
    for given in marches(designs, designs.cases.explicit and marched, kept + 1):
        if marched:
            if solve_drives(*given, memory.periodic_work, tolerance, *search, metrics):
                break
        elif solve_constant_speed(*given, memory.periodic_work, metrics):
            break
    return dict(zip(_MEASURED, metrics[:, :count], strict=True), motions=motions)


def _drive_figures(designs: Designs) -> Results:
    found: Results = {name: designs.drive(name) for name in _OF_DRIVE}
    off = abs((found["no_load_speed"] - designs.drive("rated_drop")) / designs.summary("speed") - 1)
    return found | {"drive_inertia": designs.drive("inertia"), "off_speed": off}


MOTION = Stage(_solve_motion, DESIGN, (*_MEASURED, "motions"), ["reduced"])
DRIVE = Stage(_drive_figures, CASE, (*_OF_DRIVE, "drive_inertia", "off_speed"), ["reduced"])
