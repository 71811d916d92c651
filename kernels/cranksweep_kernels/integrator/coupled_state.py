"""The memory of a drive that has states of its own: a motor that lags, or a coupling that twists.

Each state is held as a base and a rise from there, as e is.
"""

from typing import TYPE_CHECKING, Annotated, Any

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

# The two parts of the rotor's flux, e, the torque in the coupling's spring, and the speed that the
# motor has lost from no load. The motion also depends on a drive's constant torque.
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
    base: Pack
    rise: Pack
    d_by: ByCause  # the rise's derivative by each base, and by the torque
    scale: Pack  # a cautious guess of its range
    error: Pack  # the largest within a step of the march
    correction: Pack  # Newton's, to the base
    natural: Pack  # where the machine has got to by itself

    # Of the step that is being tried.
    opening_rate: Pack
    floor: Pack  # between which the law's branch holds
    ceiling: Pack
    firmness: Pack  # the change in e' per unit of it
    allowed: Pack
    fine: Pack
    step_error: Pack
    guess: StoredRow
    known: StoredRow
    fading: RowByCause  # the derivatives of its rate, times minus the width
    blocks: Annotated[Array[Block], STATES]


class StateRows(Struct):
    """One state over a step. Its rows go on from its opening."""

    opening: Pack
    opening_d_by: ByCause
    rise: StoredRow
    d_by: RowByCause


class WarmStart(Struct):
    """Each state's rise over a panel."""

    rows: Annotated[Array[StoredRow], STATES]


class CoupledStep(Step):
    panel: int
    done: Pack  # the share of that before it
    share: Pack  # and its own
    states: Annotated[Array[StateRows], STATES]


class CoupledRun(Run):
    steps: Array[CoupledStep]  # type: ignore[assignment]
    states: Annotated[Array[State], STATES]
    warm_starts: Array[WarmStart]
    warm: Mask
    sensitivities: int  # one past the last by which derivatives are carried, or zero
    below_knee: Mask
    quickness: Pack  # how fast e' can change, per rad, which says how far to trust it
    loose: Mask  # whether it takes whole panels, which smooths out any quick vibration
    ring: Pack  # the coupling's natural frequency
    ring_decay: Pack  # per second, by its own damping
    longest: Pack  # the time that a step may last
    ring_error: Pack  # in the spring, as it adds up from step to step
    ring_error_peak: Pack
    spent: Pack  # steps of the march
    creep: Pack  # the e below which the crank waits for the spring to wind up
    least_creep: Pack
    waited: Mask
    doubt: Pack  # the relative error of the periodic states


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
    """Those of the states that it has."""
    return range(REAL if lags(run) else ENERGY, (DROP if twists(run) else ENERGY) + 1)


@traced
def states_of(run: CoupledRun) -> dict[int, State]:
    return {n: run.states[n] for n in numbers_of(run)}


@traced
def values_of(run: CoupledRun) -> dict[int, Pack]:
    """Where the march has got to."""
    return {n: state.base + state.rise for n, state in states_of(run).items()}
