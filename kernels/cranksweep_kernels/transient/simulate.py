"""The motion away from the periodic state, a cycle at a time, from any speed or from rest."""

import math

from cranksweep_kernels.integrator.coupled_state import CoupledRun, states_of
from cranksweep_kernels.integrator.dense_output import Motions, sample, unfold
from cranksweep_kernels.integrator.initial_states import open_at, take_states
from cranksweep_kernels.integrator.loading import load_designs
from cranksweep_kernels.integrator.march import march
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.state import Designs, Run
from cranksweep_kernels.reduction.records import Panel, Reduced
from cranksweep_kernels.simd.jit import compiled, kernel, traced
from cranksweep_kernels.simd.pack import Pack, finite, some, spread, where
from cranksweep_kernels.simd.structs import Array, Columns, Struct, is_a, part
from cranksweep_kernels.transient.from_rest import set_off


class TransientStart(Struct):
    """Of one design."""

    angle: Pack  # these three at its start
    speed: Pack
    time: Pack
    states: Array[float]  # of a drive that has its own. With NaN they are steady at that speed
    torque: Pack  # the constant one
    starting: int  # whether the motor is on its starting curve
    target: Pack  # the speed at which it has run up
    step: Pack  # between the angles that are sampled


# What `follow` finds beside its curves.
OUTCOMES = 3
REACHED, RUN_UP_TIME, STOP_ANGLE = range(OUTCOMES)


@traced
def get_ready(run: Run, tolerance: Pack, speed: Pack) -> None:
    """To run up to this speed."""
    run.control.tolerance, run.control.rest, run.control.target = (
        tolerance,
        0.01 * tolerance,
        0.5 * speed * speed,
    )
    run.torque_unknown = run.control.rough = 0
    if is_a(run, CoupledRun):
        run.sensitivities = 0


@compiled
def turn(
    run: Run, panels: Array[Panel], energy: Pack, angle: Pack, time: Pack, motions: Motions
) -> tuple[int, Pack, Pack]:
    """From an angle to the cycle's end: the count of pieces, or -1 for want of room, and the two
    times of `unfold`.
    """
    count = march(run, panels, energy, angle)
    count = count if count <= motions.pieces.size else -1
    time, arrival = unfold(run, spread(0.0), time, part(motions.pieces, 0, count))
    _keep_states(run)
    return count, time, arrival


@traced
def _keep_states(run: Run) -> None:
    for state in states_of(run).values() if is_a(run, CoupledRun) else ():
        state.base += state.rise


@kernel
def follow(
    run: Run,
    design: Designs,
    summaries: Columns,
    drives: Columns,
    reduced: Reduced,
    motions: Motions,
    tolerance: float,
    start: TransientStart,
    curves: Columns,
    outcomes: Columns,
) -> bool:
    """Sample one design until `curves` is full but for its last column. Returns whether there was
    room.
    """
    panels = load_designs(run, design, 0, summaries, drives, reduced)
    prepare(run.motor, start.torque, start.starting > 0)
    get_ready(run, spread(tolerance), start.target)
    if some(start.speed > 0.0):
        energy, time = _set_out(run, panels, start), start.time
    else:
        energy, time = set_off(run, panels, start.angle)
    reached, passed, run_up, angle = spread(0.0), spread(0.0), spread(math.nan), start.angle
    stop, wanted = where(finite(energy), math.nan, angle), spread(curves.shape[1] - 1)
    while some(finite(energy) & (reached < wanted)):
        count, time, arrival = turn(run, panels, energy, angle, time, motions)
        if count < 0:
            return False
        pieces, first = (
            part(motions.pieces, 0, count),
            start.angle + reached * start.step - passed,
        )
        reached += sample(pieces, first, start.step, wanted - reached, reached, curves)
        run_up, stop = where(finite(arrival), arrival, run_up), passed + run.energy.stopped_at
        energy, passed, angle = energy + run.energy.rise, passed + run.cycle, spread(0.0)
    _report(outcomes, reached, run_up, stop)
    return True


@traced
def _set_out(run: Run, panels: Array[Panel], start: TransientStart) -> Pack:
    if is_a(run, CoupledRun):
        steady, given = open_at(run, panels[0], start.speed), start.states
        values = {n: where(finite(spread(given[n])), given[n], steady[n]) for n in states_of(run)}
        take_states(run, values, spread(0.0))
    return spread(0.5 * start.speed * start.speed)


@traced
def _report(outcomes: Columns, reached: Pack, run_up: Pack, stop: Pack) -> None:
    for row, value in {REACHED: reached, RUN_UP_TIME: run_up, STOP_ANGLE: stop}.items():
        outcomes[row].store(0, value)
