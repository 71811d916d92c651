"""A pack of designs on their way round: their drives, their state, and the steps that they take.

The state is e = w^2 / 2, whose derivative by crank angle is the crank's acceleration. It is held as
a base and a rise from there, so that the small swing under a heavy wheel keeps its digits.
"""

from cranksweep_kernels.integrator.motor import Branch, Motor
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.records import WithFriction
from cranksweep_kernels.numerics.extremes import Trace
from cranksweep_kernels.numerics.polynomials import StoredRow
from cranksweep_kernels.reduction.friction_torque import Totals
from cranksweep_kernels.reduction.records import Panel, Summary
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
)
from cranksweep_kernels.simd.structs import Array, Struct, is_a


class Designs(Struct):
    """Designs with one kind of drive. The flywheel of one that is invalid is NaN."""

    geometry: Array[int]
    drive: Array[int]
    flywheel: Array[float]


class Step(Struct):
    """Part of a panel, as marched. One of no width is void."""

    start: Pack
    width: Pack
    inside: Pack  # the middle of its panel
    until: Pack  # the angles before this one are read from it
    sudden: Mask  # whether it follows a jump with no inertia at all
    late: Pack  # if the crank has just run up, how long ago; else NaN
    amendment: Pack  # to e' at its start
    error: Pack  # in e'
    lost: Pack  # work, to friction
    lost_error: Pack
    opening: Pack  # the rise at its start
    opening_d_by_base: Pack  # its derivative by the base
    opening_d_by_torque: Pack  # and by a constant torque
    rise: StoredRow  # these three go on from those
    d_by_base: StoredRow
    d_by_torque: StoredRow


class Terms(Struct):
    """J e' = M(w) - load - linear w - square w^2, over a step."""

    inertia: StoredRow
    load: StoredRow
    linear: StoredRow
    square: StoredRow


class Attempt(Struct):
    """The step that is being tried."""

    terms: Terms
    branch: Branch
    floor: Pack  # the e between which that holds
    ceiling: Pack
    width: Pack
    per_inertia: StoredRow
    guess: StoredRow  # of the rise
    slowness: StoredRow  # 1 / w there
    opening_rate: Pack  # e' by the equation of motion
    stiffness: Pack  # how fast a disturbance fades, per rad
    curvature: Pack  # a miss of x in e leaves one of curvature x^2 after Newton's step
    residue: Pack  # that which is left
    allowed: Pack  # error in e
    allowed_rate: Pack  # and in e'
    low: Pack  # of the rise at the nodes
    high: Pack
    fine: Pack  # an error in e that is small beside both


class Errors(Struct):
    """The largest of a march."""

    rise: Pack
    second_order: Pack  # per square of a correction to the base
    second_order_rate: Pack  # the same in e'
    clearance: Pack  # the correction beyond which the law's kinks would be misplaced


class Origin(Struct):
    """Where the crank sets off from rest, as a stretch of its panel."""

    angle: Pack
    width: Pack
    inside: Pack


class Loaded(Struct):
    """Which geometries and drives the lanes hold, so that the next pack may skip fetching them."""

    geometries: Pack
    drives: Pack
    own_count: int  # of `Run.own_panels`


class Inertias(Struct):
    """What the drive and the flywheel add to the mechanism, in kg m2 at the crank."""

    behind: Pack  # the coupling, on the motor's side
    added: Pack  # all that turns with the crank, beyond the mechanism
    floor: Pack  # the least total, which keeps a massless machine solvable


class Scales(Struct):
    """The sizes against which errors are judged, estimated before the march."""

    slope: Pack  # of the drive's torque against speed, as the crank feels it
    swing: Pack  # a cautious guess of the range of e
    sharpest: Pack  # a cautious guess of the peak of e'
    leeway: Pack  # by how many small errors the law's kink may be misplaced
    noise: Pack  # a torque that rounding hides


class Control(Struct):
    """How finely the march goes, where it ends, and how wide its next step is."""

    rough: int  # whether this turn only improves a guess
    tolerance: Pack
    rest: Pack  # the share of its highest e at which the crank counts as stopped
    target: Pack  # the e at which it has run up
    width: Pack  # of the next step
    aim: Pack  # or of the one that ends on a kink of the law


class Energy(Struct):
    """The state e = base + rise where the march has got to, in rad2/s2."""

    base: Pack
    rise: Pack  # NaN once the crank has stopped
    d_by_base: Pack  # the rise's derivative by the base
    d_by_torque: Pack  # and by a constant torque
    rate: Pack  # e', which is the crank's acceleration
    rate_peak: Pack  # so far
    highest: Pack  # e so far
    stopped_at: Pack  # a crank angle; NaN if the crank turns, or if the march was lost


class Run(Struct):
    """One thread's memory for the drive. Python sets the fields of the first block."""

    steps: Array[Step]
    traces: Array[Trace]
    own_panels: Array[Panel]  # for lanes whose geometries lie in different packs
    explicit: int
    torque_unknown: int  # whether the drive is a constant torque, which is to be found
    cycle: float

    # The designs in the lanes.
    loaded: Loaded
    summary: Summary
    motor: Motor
    inertia: Inertias
    scales: Scales

    # The march.
    control: Control
    energy: Energy
    origin: Origin
    errors: Errors
    attempt: Attempt
    powers: Terms  # the coefficients of the panel's terms, from which a part's are found


class Lagging(Run):
    """With a motor whose torque lags."""


class Twisting(Run):
    """With an elastic coupling."""


class FrictionRun(Run):
    """With friction, which each step finds from the joint forces under its own motion."""

    mechanism: Array[WithFriction]  # of one
    statics: Array[Statics]
    values: Array[float]  # the geometries' cells, flat
    columns: int  # of those
    totals: Totals
    friction_rise: StoredRow  # the motion under which friction was last found
    friction_rate: StoredRow
    unsettled: Mask
    kinked: Pack  # friction's error between the nodes


@traced
def energy_of(run: Run) -> Pack:
    """The value of e where the march has got to."""
    return run.energy.base + run.energy.rise


@traced
def lags(run: Run) -> bool:
    return is_a(run, Lagging)


@traced
def twists(run: Run) -> bool:
    return is_a(run, Twisting)
