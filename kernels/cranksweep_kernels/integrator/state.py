"""The memory of a march for a pack of designs: their drives, their state and their steps.

The state is e = w^2 / 2, whose derivative e' by crank angle is the crank's acceleration. It is held
as a base and a rise from there, so that the small swing under a heavy wheel keeps its digits.
Angles are in rad, e is in rad2/s2, and e' is in rad/s2.
"""

from cranksweep_kernels.integrator.motor import Branch, Motor
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.records import WithFriction
from cranksweep_kernels.numerics.extremes import Trace
from cranksweep_kernels.numerics.polynomials import StoredRow
from cranksweep_kernels.reduction.friction_torque import Totals
from cranksweep_kernels.reduction.records import Panel, Summary
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, Pack
from cranksweep_kernels.simd.structs import Array, Struct, is_a

# The share of an estimated range or peak that serves as a scale for errors. Tuned: a larger share
# lets an overestimate loosen the steps, and a smaller one costs steps.
SCALE_CAUTION = 0.7
# A torque of so many times `Scales.noise` counts as none, which puts a floor under the scales of
# errors. Tuned: lower, a steady machine fails on rounding; higher, small ripples go unchecked.
NEGLIGIBLE_TORQUE = 1e6
# The share of the speed or of e that counts as rounding. Tuned to 45 times a double's precision: if
# it is much smaller, an iteration cannot reach it, and if it is larger, digits are lost.
STATE_ROUNDING = 1e-14


class Designs(Struct):
    """Designs with one kind of drive, each as the numbers of its geometry and drive, and its
    flywheel's inertia. The flywheel of an invalid design is NaN.
    """

    geometry: Array[int]
    drive: Array[int]
    flywheel: Array[float]


class Step(Struct):
    """One step of the march, over a panel or a part of one. A step of no width is void."""

    start: Pack
    width: Pack
    inside: Pack  # the middle of its panel
    until: Pack  # a sampled angle before this one is read from this step
    sudden: Mask  # whether it follows a jump with no inertia at all
    late: Pack  # if the crank ran up in this step, the time from then to its end; else NaN
    amendment: Pack  # what to add to the polynomial's e' at the first node
    error: Pack  # in e'
    lost: Pack  # the work that friction takes, in J
    lost_error: Pack
    opening: Pack  # the rise of e at the step's start
    opening_d_by_base: Pack  # the derivative of `opening` by the base
    opening_d_by_torque: Pack  # the derivative of `opening` by a constant torque
    rise: StoredRow  # the further rise at each node, beyond `opening`
    d_by_base: StoredRow  # the derivative of `rise` by the base
    d_by_torque: StoredRow  # the derivative of `rise` by a constant torque


class Terms(Struct):
    """The coefficients of J e' = M(w) - load - linear w - square w^2 at a step's nodes.

    `square` is the quadratic drag plus J' / 2.
    """

    inertia: StoredRow
    load: StoredRow
    linear: StoredRow
    square: StoredRow


class Attempt(Struct):
    """The step that is being tried."""

    terms: Terms
    branch: Branch
    gearing: Pack  # what the gears pass on of a torque on the motor's side
    floor: Pack  # the least e at which `branch` holds
    ceiling: Pack  # the greatest such e, or the target of a run-up if that is lower
    width: Pack
    per_inertia: StoredRow
    guess: StoredRow  # of the rise
    slowness: StoredRow  # 1 / w at the guess
    coupling: StoredRow  # about the torque through the gears, found only if they lose power
    opening_rate: Pack  # e' at the first node, by the equation of motion
    stiffness: Pack  # how fast a disturbance fades, per rad
    curvature: Pack  # a miss of x in e leaves one of curvature x^2 after Newton's step
    residue: Pack  # the error in e that Newton's last step has left
    allowed: Pack  # the error allowed in e
    allowed_rate: Pack  # the error allowed in e'
    low: Pack  # the least rise at the nodes
    high: Pack  # the greatest rise at the nodes
    fine: Pack  # an error in e that is small beside both `allowed` and `allowed_rate`


class Errors(Struct):
    """The largest errors of a march, and how large a correction to its base it can take."""

    rise: Pack  # the error in e
    second_order: Pack  # the error in e that a correction to the base leaves, over its square
    second_order_rate: Pack  # the error in e' that a correction leaves, over its square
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

    behind: Pack  # what lies behind the coupling, on the motor's side
    added: Pack  # all that turns with the crank, beyond the mechanism
    floor: Pack  # the least total, which keeps a massless machine solvable


class Scales(Struct):
    """The sizes against which errors are judged, estimated before the march."""

    slope: Pack  # of the drive's torque against speed, as the crank feels it
    swing: Pack  # a cautious guess of the range of e
    sharpest: Pack  # a cautious guess of the peak of e'
    leeway: Pack  # how many times `Attempt.fine` the law's kink may be misplaced by
    noise: Pack  # a torque that rounding hides


class Control(Struct):
    """How finely the march goes, where it ends, and how wide its next step is."""

    rough: int  # whether this turn only improves a guess
    tolerance: Pack
    rest: Pack  # the share of its highest e at which the crank counts as stopped
    target: Pack  # the e at which the crank has run up
    width: Pack  # of the next step
    aim: Pack  # the width at which the next step ends on a kink of the law, or else inf


class Energy(Struct):
    """The state e = base + rise where the march has got to, in rad2/s2."""

    base: Pack
    rise: Pack  # NaN once the crank has stopped
    d_by_base: Pack  # the rise's derivative by the base
    d_by_torque: Pack  # the rise's derivative by a constant torque
    rate: Pack  # e', which is the crank's acceleration
    rate_peak: Pack  # the greatest magnitude of e' so far
    highest: Pack  # the greatest e so far
    stopped_at: Pack  # a crank angle; NaN if the crank turns, or if the march gave up


class Run(Struct):
    """One thread's memory for the march. Python sets the fields of the first block."""

    steps: Array[Step]
    traces: Array[Trace]
    own_panels: Array[Panel]  # for lanes whose geometries lie in different packs
    explicit: int  # whether to take the textbook's explicit step
    torque_unknown: int  # whether the drive is a constant torque, which is to be found
    cycle: float  # the crank angle after which the machine repeats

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
    """A run whose motor's torque lags behind its slip."""


class Twisting(Run):
    """A run with an elastic coupling."""


class FrictionRun(Run):
    """A run with friction, which each step finds from the joint forces under its own motion."""

    mechanism: Array[WithFriction]  # of one
    statics: Array[Statics]
    values: Array[float]  # the geometries' cells, flat
    columns: int  # the row length of `values`
    totals: Totals
    friction_rise: StoredRow  # the rise of e under which friction was last found
    friction_rate: StoredRow  # the e' under which friction was last found
    rate_change: StoredRow  # that e' less the one of the round before
    unsettled: Mask  # whether friction and the motion have yet to agree in this step
    reversal: Pack  # the share of the attempt before a force on a rubbing pair reverses, or 1
    kinked: Pack  # friction's error between the nodes


@traced
def energy_of(run: Run) -> Pack:
    """Return e where the march has got to."""
    return run.energy.base + run.energy.rise


@traced
def lags(run: Run) -> bool:
    return is_a(run, Lagging)


@traced
def twists(run: Run) -> bool:
    return is_a(run, Twisting)
