"""The motion away from the periodic state, a cycle at a time, from any speed or from rest."""

import math

from cranksweep_kernels.jit import formula, kernel, stage
from cranksweep_kernels.march import march
from cranksweep_kernels.motor import prepare
from cranksweep_kernels.opening import open_at, take_states
from cranksweep_kernels.pack import Pack, finite, some, spread, where
from cranksweep_kernels.rest import set_off
from cranksweep_kernels.run import Designs, Run, board
from cranksweep_kernels.strides import Motions, sample, unfold
from cranksweep_kernels.structs import Array, Columns, Struct, is_a, part
from cranksweep_kernels.summary import Panel, Reduced
from cranksweep_kernels.system import System, states_of


class Journey(Struct):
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


@formula
def get_ready(run: Run, tolerance: Pack, speed: Pack) -> None:
    """To run up to this speed."""
    run.tolerance, run.rest, run.target = tolerance, 0.01 * tolerance, 0.5 * speed * speed
    run.pushed = run.rough = 0
    if is_a(run, System):
        run.causes = 0


@stage
def turn(
    run: Run, panels: Array[Panel], energy: Pack, angle: Pack, time: Pack, motions: Motions
) -> tuple[int, Pack, Pack]:
    """From an angle to the cycle's end: the count of strides, or -1 for want of room, and the two
    times of `unfold`.
    """
    count = march(run, panels, energy, angle)
    count = count if count <= motions.strides.size else -1
    time, arrival = unfold(run, spread(0.0), time, part(motions.strides, 0, count))
    _keep_states(run)
    return count, time, arrival


@formula
def _keep_states(run: Run) -> None:
    for state in states_of(run).values() if is_a(run, System) else ():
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
    journey: Journey,
    curves: Columns,
    outcomes: Columns,
) -> bool:
    """Sample one design until `curves` is full but for its last column. Returns whether there was
    room.
    """
    panels = board(run, design, 0, summaries, drives, reduced)
    prepare(run.motor, journey.torque, journey.starting > 0)
    get_ready(run, spread(tolerance), journey.target)
    if some(journey.speed > 0.0):
        energy, time = _set_out(run, panels, journey), journey.time
    else:
        energy, time = set_off(run, panels, journey.angle)
    reached, passed, run_up, angle = spread(0.0), spread(0.0), spread(math.nan), journey.angle
    stop, wanted = where(finite(energy), math.nan, angle), spread(curves.shape[1] - 1)
    while some(finite(energy) & (reached < wanted)):
        count, time, arrival = turn(run, panels, energy, angle, time, motions)
        if count < 0:
            return False
        strides, first = (
            part(motions.strides, 0, count),
            journey.angle + reached * journey.step - passed,
        )
        reached += sample(strides, first, journey.step, wanted - reached, reached, curves)
        run_up, stop = where(finite(arrival), arrival, run_up), passed + run.stopped_at
        energy, passed, angle = energy + run.rise, passed + run.cycle, spread(0.0)
    _report(outcomes, reached, run_up, stop)
    return True


@formula
def _set_out(run: Run, panels: Array[Panel], journey: Journey) -> Pack:
    if is_a(run, System):
        steady, given = open_at(run, panels[0], journey.speed), journey.states
        values = {n: where(finite(spread(given[n])), given[n], steady[n]) for n in states_of(run)}
        take_states(run, values, spread(0.0))
    return spread(0.5 * journey.speed * journey.speed)


@formula
def _report(outcomes: Columns, reached: Pack, run_up: Pack, stop: Pack) -> None:
    for row, value in {REACHED: reached, RUN_UP_TIME: run_up, STOP_ANGLE: stop}.items():
        outcomes[row].store(0, value)
