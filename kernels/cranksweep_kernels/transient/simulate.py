"""The motion away from the periodic state, a cycle at a time, from any speed or from rest."""

import math

from cranksweep_kernels.integrator.coupled_state import CoupledRun, states_of
from cranksweep_kernels.integrator.dense_output import Motions, sample, unfold
from cranksweep_kernels.integrator.initial_states import open_at, take_states
from cranksweep_kernels.integrator.loading import first_panel, load_designs
from cranksweep_kernels.integrator.march import march
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.state import Designs, Run
from cranksweep_kernels.reduction.records import Panel, Reduced
from cranksweep_kernels.simd.jit import compiled, kernel, traced
from cranksweep_kernels.simd.pack import Pack, finite, some, spread, where
from cranksweep_kernels.simd.structs import Array, Columns, Struct, is_a, part
from cranksweep_kernels.transient.from_rest import set_off


class TransientStart(Struct):
    """The initial conditions of one design's transient, and how it is sampled, in SI units."""

    angle: Pack
    speed: Pack
    time: Pack
    states: Array[float]  # of a drive that has its own. With NaN they are steady at that speed
    torque: Pack  # the drive's constant torque, if it has one
    starting: int  # whether the motor is on its starting curve
    target: Pack  # the speed at which the crank has run up
    step: Pack  # between the angles that are sampled


# The crank has stopped when e is below this many tolerances of its highest. Tuned: more takes a
# slow passage for a stop, and less costs steps on the way to rest.
_REST = 0.01

# What `follow` finds beside its curves.
OUTCOMES = 3
REACHED, RUN_UP_TIME, STOP_ANGLE = range(OUTCOMES)


@traced
def get_ready(run: Run, tolerance: Pack, speed: Pack) -> None:
    """Set the march's control for a transient in which the crank has run up at this `speed`."""
    run.control.tolerance, run.control.rest = tolerance, _REST * tolerance
    run.control.target = 0.5 * speed * speed
    run.torque_unknown = run.control.rough = 0
    if is_a(run, CoupledRun):
        run.sensitivities = 0


@compiled
def turn(
    run: Run, panels: Array[Panel], energy: Pack, angle: Pack, time: Pack, motions: Motions
) -> tuple[int, Pack, Pack]:
    """March from e = `energy` at an angle and a time to the cycle's end, and fill `motions.pieces`.

    Returns the count of pieces or -1 for want of room, the time at the end, and the time at which
    the crank ran up or else NaN.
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
    """Sample one design's transient until the crank stops, or `curves` is full but for its last
    column, and fill `outcomes`. Returns whether the steps and the pieces had room.
    """
    panels = load_designs(run, design, 0, summaries, drives, reduced)
    prepare(run.motor, start.torque, start.starting > 0)
    get_ready(run, spread(tolerance), start.target)
    if some(start.speed > 0.0):
        energy, time = _set_out(run, first_panel(run, panels), start), start.time
    else:
        energy, time = set_off(run, panels, start.angle)
    reached, passed, run_up, angle = spread(0.0), spread(0.0), spread(math.nan), start.angle
    stop, wanted = where(finite(energy), math.nan, angle), spread(curves.shape[1] - 1)
    while some(finite(energy) & (reached < wanted)):
        count, time, arrival = turn(run, panels, energy, angle, time, motions)
        if count < 0:
            return False
        pieces = part(motions.pieces, 0, count)
        first = start.angle + reached * start.step - passed
        reached += sample(pieces, first, start.step, wanted - reached, reached, curves)
        run_up, stop = where(finite(arrival), arrival, run_up), passed + run.energy.stopped_at
        energy, passed, angle = energy + run.energy.rise, passed + run.cycle, spread(0.0)
    _report(outcomes, reached, run_up, stop)
    return True


@traced
def _set_out(run: Run, opening: Panel, start: TransientStart) -> Pack:
    """Return e for a crank that is already turning, and set the drive's own states."""
    if is_a(run, CoupledRun):
        steady, given = open_at(run, opening, start.speed), start.states
        values = {n: where(finite(spread(given[n])), given[n], steady[n]) for n in states_of(run)}
        take_states(run, values, spread(0.0))
    return spread(0.5 * start.speed * start.speed)


@traced
def _report(outcomes: Columns, reached: Pack, run_up: Pack, stop: Pack) -> None:
    for row, value in {REACHED: reached, RUN_UP_TIME: run_up, STOP_ANGLE: stop}.items():
        outcomes[row].store(0, value)
