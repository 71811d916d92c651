"""The memory of a drive that has states of its own: a motor that lags, or a coupling that twists.

Each state is held as a base and a rise from there, as e is.
"""

from typing import TYPE_CHECKING, Annotated, Any

from cranksweep_kernels.integrator.motor import Branch
from cranksweep_kernels.integrator.state import (
    FrictionRun,
    Lagging,
    Run,
    Step,
    Twisting,
    lags,
    twists,
)
from cranksweep_kernels.numerics.polynomials import LAST, StoredRow
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, Pack
from cranksweep_kernels.simd.structs import Array, Struct

# The states are the two parts of the rotor's flux, e, the torque in the coupling's spring, and the
# speed that the motor has lost from no load. A cause is what the motion is differentiated by: the
# base of a state, or a drive's constant torque.
STATES, CAUSES = 5, 6
REAL, IMAGINARY, ENERGY, SPRING, DROP, TORQUE = range(CAUSES)

if TYPE_CHECKING:  # as a `StoredRow`
    ByCause = Any
    Block = Any
else:
    ByCause = Annotated[Array[Pack], CAUSES]
    Block = Annotated[Array[Annotated[Array[Pack], LAST]], LAST]  # of the later nodes, by column
RowByCause = Annotated[Array[StoredRow], CAUSES]


class State(Struct):
    """One state of the drive where the march has got to, and in the step that is being tried."""

    base: Pack
    rise: Pack
    d_by: ByCause  # the rise's derivative by each base, and by the torque
    scale: Pack  # a cautious guess of its range
    error: Pack  # the largest within a step of the march
    correction: Pack  # Newton's correction to the base
    natural: Pack  # its value after the last turn that the machine ran by itself

    # Of the step that is being tried.
    opening_rate: Pack
    floor: Pack  # the least value at which the law's branch holds
    ceiling: Pack  # the greatest value at which the law's branch holds
    rate_slope: Pack  # the magnitude of the derivative of e' by this state
    allowed: Pack  # the error allowed in it
    fine: Pack  # an error that is small beside that allowed in it and in e'
    step_error: Pack
    guess: StoredRow
    known: StoredRow  # the right side of its linear equations
    fading: RowByCause  # the derivatives of its rate, times minus the width
    blocks: Annotated[Array[Block], STATES]  # its row of the factorised matrix


class StateRows(Struct):
    """One state over a step. Its rows hold the further rise beyond its opening."""

    opening: Pack
    opening_d_by: ByCause
    rise: StoredRow
    d_by: RowByCause


class WarmStart(Struct):
    """Each state's rise over a panel."""

    rows: Annotated[Array[StoredRow], STATES]


class CoupledStep(Step):
    """A step that also keeps every state of the drive, and its place in its panel."""

    panel: int
    done: Pack  # the share of the panel that lies before the step
    share: Pack  # the share of the panel that the step covers
    states: Annotated[Array[StateRows], STATES]


class CoupledRun(Run):
    """A run whose drive has further states. The ring is the coupling's free torsional vibration."""

    steps: Array[CoupledStep]  # type: ignore[assignment]
    states: Annotated[Array[State], STATES]
    warm_starts: Array[WarmStart]
    warm: Mask  # whether the lane has a warm start
    sensitivities: int  # one past the last cause by which derivatives are carried, or zero
    below_knee: Mask
    starting_line: Branch  # that holds there
    quickness: Pack  # how fast e' can change, per rad, which says how far to trust it
    whole_panels: Mask  # whether each step is a panel, which smooths out any quick vibration
    ring: Pack  # the coupling's natural frequency, in rad/s
    ring_decay: Pack  # the rate at which the coupling's own damping fades the ring, in 1/s
    longest: Pack  # the time that a step may last
    ring_error: Pack  # in the spring, as it adds up from step to step
    ring_error_peak: Pack
    step_count: Pack  # the steps of this march that were less than a whole panel
    creep: Pack  # the e below which the crank waits for the spring to wind up
    least_creep: Pack
    waited: Mask  # whether the crank has waited for the spring in this march
    state_error: Pack  # the relative error of the periodic states


class Lag(CoupledRun, Lagging):
    pass


class Twist(CoupledRun, Twisting):
    pass


class LagTwist(CoupledRun, Lagging, Twisting):
    pass


class FrictionLag(Lag, FrictionRun):
    pass


class FrictionTwist(Twist, FrictionRun):
    pass


class FrictionLagTwist(LagTwist, FrictionRun):
    pass


# By whether the motor lags and the coupling twists, then without and with friction.
RUNS: dict[tuple[bool, bool], tuple[type[Run], type[Run]]] = {
    (False, False): (Run, FrictionRun),
    (True, False): (Lag, FrictionLag),
    (False, True): (Twist, FrictionTwist),
    (True, True): (LagTwist, FrictionLagTwist),
}


@traced
def numbers_of(run: Run) -> range:
    """Return the numbers of the states that this kind of run has."""
    return range(REAL if lags(run) else ENERGY, (DROP if twists(run) else ENERGY) + 1)


@traced
def states_of(run: CoupledRun) -> dict[int, State]:
    return {n: run.states[n] for n in numbers_of(run)}


@traced
def values_of(run: CoupledRun) -> dict[int, Pack]:
    """Return each state's value where the march has got to."""
    return {n: state.base + state.rise for n, state in states_of(run).items()}
