"""A pack of designs on their way round: their drives, their state, and the steps that they take.

The state is e = w^2 / 2, whose derivative by crank angle is the crank's acceleration. It is held as
a base and a rise from there, so that the small swing under a heavy wheel keeps its digits.
"""

from cranksweep_kernels.extremes import Trace
from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.model import Rubbing, numbered, select
from cranksweep_kernels.motor import Branch, Motor
from cranksweep_kernels.pack import (
    WIDTH,
    Mask,
    Pack,
    each,
    equal,
    floor,
    lane_numbers,
    maximum,
    members,
    minimum,
    permuted,
    some,
    spread,
    when,
    where,
)
from cranksweep_kernels.polynomials import StoredRow
from cranksweep_kernels.rubbing import Totals
from cranksweep_kernels.statics import Statics
from cranksweep_kernels.structs import Array, Columns, Struct, fetch, is_a, packs_of, part
from cranksweep_kernels.summary import Panel, Reduced, Summary

THINNEST = 1e-8  # rad, over which a machine with no inertia at all gets over a jump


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
    opening_gain: Pack  # its derivative by the base
    opening_push: Pack  # and by a constant torque
    rise: StoredRow  # these three go on from those
    gain: StoredRow
    push: StoredRow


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


class Run(Struct):
    """One thread's memory for the drive."""

    steps: Array[Step]
    traces: Array[Trace]  # three for each
    own_panels: Array[Panel]  # for lanes whose geometries lie in different packs
    own_count: int
    explicit: int
    rough: int  # whether this turn only improves a guess
    pushed: int  # whether the torque is constant, and unknown
    cycle: float
    geometries: Pack
    drives: Pack
    summary: Summary
    motor: Motor
    behind: Pack  # the inertia behind the coupling
    added: Pack  # all that turns with the crank, beyond the mechanism
    trace: Pack  # the least total
    slope: Pack  # of the drive, as the crank feels it

    tolerance: Pack
    swing: Pack  # a cautious guess of the range of e
    sharpest: Pack  # and of the peak of e'
    leeway: Pack  # by how many small errors the law's kink may be misplaced
    noise: Pack  # a torque that rounding hides
    rest: Pack  # the share of its highest e at which the crank counts as stopped
    target: Pack  # the e at which it has run up

    base: Pack
    rise: Pack  # NaN once it has stopped
    gain: Pack
    push: Pack
    rate: Pack
    peak: Pack  # of e' so far
    highest: Pack
    width: Pack  # of the next step
    aim: Pack  # or the one that ends on a kink of the law
    stopped_at: Pack  # NaN too if the march was lost
    origin: Origin
    errors: Errors
    attempt: Attempt
    powers: Terms  # of the panel


class Lagging(Run):
    """With a motor whose torque lags."""


class Twisting(Run):
    """With an elastic coupling."""


class RubbingRun(Run):
    """With friction, which each step finds from the joint forces under its own motion."""

    mechanism: Array[Rubbing]  # of one
    statics: Array[Statics]
    values: Array[float]  # the geometries' cells, flat
    columns: int  # of those
    totals: Totals
    rubbed_rise: StoredRow  # the motion under which friction was last found
    rubbed_rate: StoredRow
    unsettled: Mask
    kinked: Pack  # friction's error between the nodes


def lags(run: Run) -> bool:
    return is_a(run, Lagging)


def twists(run: Run) -> bool:
    return is_a(run, Twisting)


@stage
def board(
    run: Run, designs: Designs, first: int, summaries: Columns, drives: Columns, reduced: Reduced
) -> Array[Panel]:
    """Take up the pack of designs from `first` on. Returns their panels, of size -1 if no room."""
    geometries, chosen, flywheel = _designs(designs, first)
    if first == 0 or some(~equal(chosen, run.drives)):
        fetch(run.motor.drive, drives, chosen)
    block, in_place = _first_block(geometries)
    if first == 0 or some(~equal(geometries, run.geometries)):
        fetch(run.summary, summaries, geometries)
        _select(run, geometries)
        left, run.own_count = geometries >= 0.0, 0
        while not in_place and some(left):
            left = _copy_panels(run, reduced, geometries, left)
    run.geometries, run.drives = geometries, chosen
    _add_inertia(run, flywheel)
    if in_place:
        return part(reduced.panels, reduced.firsts[block], reduced.firsts[block + 1])
    return part(run.own_panels, 0, run.own_count)


@formula
def _select(run: Run, geometries: Pack) -> None:
    if is_a(run, RubbingRun):
        select(run.mechanism[0], Array(float, run.values.address, 0, run.columns), geometries)


@formula
def _designs(designs: Designs, first: int) -> tuple[Pack, Pack, Pack]:
    lanes = numbered(first, designs.flywheel.size)
    return (
        designs.geometry.gather(lanes),
        designs.drive.gather(lanes),
        designs.flywheel.gather(lanes),
    )


@formula
def _first_block(geometries: Pack) -> tuple[int, bool]:
    """The first lane's pack of geometries, and whether each lane has its own place in that."""
    block = members(floor(geometries * (1 / WIDTH)))[0]
    return block, some(~equal(geometries, lane_numbers() + block * WIDTH)) == 0


@formula
def _copy_panels(run: Run, reduced: Reduced, geometries: Pack, left: Mask) -> Mask:
    """From the last pack of geometries that some lane has `left` to take. Returns the rest."""
    blocks = floor(geometries * (1 / WIDTH))
    last = where(left, blocks, 0.0)
    for shift in range(WIDTH.bit_length() - 1):
        others = lane_numbers() + 2**shift
        last = maximum(permuted(last, where(others < WIDTH, others, others - WIDTH)), last)
    block, here = members(last)[0], equal(blocks, last)
    panels = part(reduced.panels, reduced.firsts[block], reduced.firsts[block + 1])
    for n in each(run.own_count, panels.size):
        run.own_panels[n].width = spread(0.0)
    with when(panels.size > run.own_count):
        run.own_count = panels.size
    lanes = geometries - WIDTH * blocks
    for n in each(0, panels.size):
        source, own = packs_of(panels[n]), packs_of(run.own_panels[n])
        for k in each(0, own.size):
            own[k] = where(here, permuted(source[k], lanes), own[k])
    return left & ~here


@formula
def _add_inertia(run: Run, flywheel: Pack) -> None:
    """And judge the scale of the motion, from the energy swing or the drive's stiffness."""
    drive, summary = run.motor.drive, run.summary
    run.behind = drive.inertia + drive.flywheel_before * flywheel
    run.added = run.behind + drive.flywheel_after * flywheel
    per_speed, peak = 1.0 / summary.speed, summary.input_torque_peak
    run.slope = drive.slope
    if twists(run):
        run.slope = minimum(drive.stiffness * per_speed + drive.damping, drive.slope)
    damping = (run.slope + summary.linear_mean) * per_speed + 2.0 * summary.quadratic_mean
    run.trace = THINNEST * (damping + peak * per_speed * per_speed) + 1e-30
    inertia = summary.inertia_mean + run.added + run.trace
    torques = summary.input_torque_max - summary.input_torque_min
    run.swing = 0.7 * minimum(torques / damping, summary.energy_swing / inertia)
    run.sharpest = maximum(0.5 * torques / (inertia + damping), run.swing)
    square = drive.efficiency * drive.efficiency
    run.leeway = minimum(maximum(2.0 * square / (1.0 - square), 2.0), 20.0)
    run.noise = 1e-11 * peak + summary.rounding + 1e-14 * run.slope * summary.speed
    if twists(run):
        run.added = drive.flywheel_after * flywheel
