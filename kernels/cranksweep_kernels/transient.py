"""The motion away from the periodic state, a cycle at a time, from any speed or from rest."""

import math

from cranksweep_kernels.jit import formula, kernel, stage
from cranksweep_kernels.march import march
from cranksweep_kernels.motor import prepare, torque_at
from cranksweep_kernels.pack import Pack, finite, maximum, minimum, some, spread, sqrt, where
from cranksweep_kernels.run import Designs, Run, board
from cranksweep_kernels.step_friction import rub_at_rest
from cranksweep_kernels.strides import Motions, sample, unfold
from cranksweep_kernels.structs import Array, Columns, part
from cranksweep_kernels.summary import Panel, Reduced

# What `follow` finds beside its curves.
OUTCOMES = 3
REACHED, RUN_UP_TIME, STOP_ANGLE = range(OUTCOMES)


@stage
def set_off(run: Run, panels: Array[Panel], tolerance: Pack) -> tuple[Pack, Pack]:
    """The e and the time just after rest, where the equation is singular. NaN if the load holds."""
    run.tolerance, run.rest, run.pushed, run.rough = tolerance, 0.01 * tolerance, 0, 0
    terms, torque, idle = run.attempt.terms, _torque_at_rest(run), run.motor.drive.no_load_speed
    terms.load[0], terms.inertia[0] = panels[0].load[0], panels[0].inertia[0]
    terms.linear[0] = terms.square[0] = spread(0.0)
    rub_at_rest(run, panels[0], torque)
    net = torque - terms.load[0]
    rate = where(net > run.noise, net / maximum(terms.inertia[0] + run.added, run.trace), math.nan)
    energy = minimum(1e-13 * idle * idle, 1e-10 * rate)
    return energy, sqrt(2.0 * energy) / rate


@formula
def _torque_at_rest(run: Run) -> Pack:
    return torque_at(run.motor, spread(0.0))[0]


@stage
def turn(
    run: Run, panels: Array[Panel], energy: Pack, time: Pack, motions: Motions
) -> tuple[int, Pack, Pack]:
    """One cycle: its strides' count, or -1 for want of room, and the two times of `unfold`."""
    count = march(run, panels, energy, spread(0.0))
    count = count if count <= motions.strides.size else -1
    time, arrival = unfold(run, spread(0.0), time, part(motions.strides, 0, count))
    return count, time, arrival


@kernel
def follow(
    run: Run,
    design: Designs,
    summaries: Columns,
    drives: Columns,
    reduced: Reduced,
    motions: Motions,
    tolerance: float,
    start: tuple[float, float, float],
    steps: int,
    curves: Columns,
    outcomes: Columns,
) -> bool:
    """Sample one design at so many `steps` a cycle, until `curves` is full but for its last column.

    `start` is its speed, its constant torque and the speed at which it has run up. Returns whether
    there was room.
    """
    panels, (speed, torque, target) = board(run, design, 0, summaries, drives, reduced), start
    prepare(run.motor, spread(torque), speed == 0.0)
    energy, time = set_off(run, panels, spread(tolerance))
    if speed > 0.0:
        energy, time = spread(0.5 * speed * speed), spread(0.0)
    run.target = spread(0.5 * target * target)
    reached, passed, run_up = spread(0.0), spread(0.0), spread(math.nan)
    stop, wanted = where(finite(energy), math.nan, 0.0), spread(curves.shape[1] - 1)
    while some(finite(energy) & (reached < wanted)):
        count, time, arrival = turn(run, panels, energy, time, motions)
        if count < 0:
            return False
        strides, left = part(motions.strides, 0, count), minimum(wanted - reached, steps)
        reached += sample(strides, spread(run.cycle) / steps, left, reached, curves)
        run_up, stop = where(finite(arrival), arrival, run_up), passed + run.stopped_at
        energy, passed = energy + run.rise, passed + run.cycle
    _report(outcomes, reached, run_up, stop)
    return True


@formula
def _report(outcomes: Columns, reached: Pack, run_up: Pack, stop: Pack) -> None:
    for row, value in {REACHED: reached, RUN_UP_TIME: run_up, STOP_ANGLE: stop}.items():
        outcomes[row].store(0, value)
