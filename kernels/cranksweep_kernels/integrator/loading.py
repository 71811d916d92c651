"""Loading a pack of designs into a run: their drives, their panels and their scales."""

from cranksweep_kernels.integrator.state import (
    SCALE_CAUTION,
    STATE_ROUNDING,
    Designs,
    FrictionRun,
    Run,
    twists,
)
from cranksweep_kernels.mechanism.records import numbered, select
from cranksweep_kernels.reduction.records import Panel, Reduced
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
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
from cranksweep_kernels.simd.structs import Array, Columns, fetch, is_a, packs_of, part

# The angle in rad over which a machine with no inertia at all gets over a jump in its load. Tuned:
# a wider angle blurs the jump, and a narrower one makes the steps there stiffer.
THINNEST = 1e-8
# The inertia in kg m2 of a machine that has no load or damping either. Tuned: any value will do
# that is far below a real inertia and whose square does not underflow.
_LEAST_INERTIA = 1e-30
# A kink misplaced by x in e leaves an error of x (1 - eff^2) / eff^2, since the law's slope jumps
# by that share. The factor on the inverse of that share, and the product's bounds, are tuned:
# larger values save turns, and leave more error at the kink.
_LEEWAY, _LEAST_LEEWAY, _MOST_LEEWAY = 2.0, 2.0, 20.0
# The share of the peak torque that counts as rounding. Tuned: if it is smaller, steps shrink to
# chase noise, and if it is larger, real errors pass.
_TORQUE_ROUNDING = 1e-11


@compiled
def load_designs(
    run: Run, designs: Designs, first: int, summaries: Columns, drives: Columns, reduced: Reduced
) -> Array[Panel]:
    """Load the pack of designs from `first` on into the run, and return their panels.

    Drives and geometries that the lanes hold already are not fetched again.
    """
    geometries, chosen, flywheel = _designs(designs, first)
    if first == 0 or some(~equal(chosen, run.loaded.drives)):
        fetch(run.motor.drive, drives, chosen)
    block, in_place = _first_block(geometries)
    if first == 0 or some(~equal(geometries, run.loaded.geometries)):
        fetch(run.summary, summaries, geometries)
        _select(run, geometries)
        left, run.loaded.own_count = geometries >= 0.0, 0
        while not in_place and some(left):
            left = _copy_panels(run, reduced, geometries, left)
    run.loaded.geometries, run.loaded.drives = geometries, chosen
    _set_scales(run, flywheel)
    if in_place:
        return part(reduced.panels, reduced.firsts[block], reduced.firsts[block + 1])
    return part(run.own_panels, 0, run.loaded.own_count)


@compiled
def first_panel(run: Run, panels: Array[Panel]) -> Panel:
    """Return the panel at angle zero. A pack whose geometries have all failed has no panels, and
    gets one that means nothing but is safe to read.
    """
    return panels[0] if panels.size else run.own_panels[0]


@traced
def _select(run: Run, geometries: Pack) -> None:
    if is_a(run, FrictionRun):
        rows = run.values.size // run.columns
        select(run.mechanism[0], Array(float, run.values.address, rows, run.columns), geometries)


@traced
def _designs(designs: Designs, first: int) -> tuple[Pack, Pack, Pack]:
    lanes = numbered(first, designs.flywheel.size)
    return (
        designs.geometry.gather(lanes),
        designs.drive.gather(lanes),
        designs.flywheel.gather(lanes),
    )


@traced
def _first_block(geometries: Pack) -> tuple[int, bool]:
    """Return the number of the first lane's pack of geometries, and whether the lanes hold just
    that pack in its order, so that its panels can be read in place.
    """
    block = members(floor(geometries * (1 / WIDTH)))[0]
    return block, some(~equal(geometries, lane_numbers() + block * WIDTH)) == 0


@traced
def _copy_panels(run: Run, reduced: Reduced, geometries: Pack, left: Mask) -> Mask:
    """Copy panels to `run.own_panels` from the last pack of geometries that any lane has `left` to
    take. Returns the lanes that are still left.
    """
    blocks = floor(geometries * (1 / WIDTH))
    last = where(left, blocks, 0.0)
    for shift in range(WIDTH.bit_length() - 1):
        others = lane_numbers() + 2**shift
        last = maximum(permuted(last, where(others < WIDTH, others, others - WIDTH)), last)
    block, here = members(last)[0], equal(blocks, last)
    panels = part(reduced.panels, reduced.firsts[block], reduced.firsts[block + 1])
    for n in each(run.loaded.own_count, panels.size):
        run.own_panels[n].width = spread(0.0)
    with when(panels.size > run.loaded.own_count):
        run.loaded.own_count = panels.size
    lanes = geometries - WIDTH * blocks
    for n in each(0, panels.size):
        source, own = packs_of(panels[n]), packs_of(run.own_panels[n])
        for k in each(0, own.size):
            own[k] = where(here, permuted(source[k], lanes), own[k])
    return left & ~here


@traced
def _set_scales(run: Run, flywheel: Pack) -> None:
    """Set `run.inertia` for this flywheel, and estimate `run.scales`. The swing of e is the lesser
    of what the inertia alone and the damping alone would allow.
    """
    drive, summary, scales = run.motor.drive, run.summary, run.scales
    run.inertia.behind = drive.inertia + drive.flywheel_before * flywheel
    run.inertia.added = run.inertia.behind + drive.flywheel_after * flywheel
    per_speed, peak = 1.0 / summary.speed, summary.input_torque_peak
    scales.slope = drive.slope
    if twists(run):
        scales.slope = minimum(drive.stiffness * per_speed + drive.damping, drive.slope)
    damping = (scales.slope + summary.linear_mean) * per_speed + 2.0 * summary.quadratic_mean
    run.inertia.floor = THINNEST * (damping + peak * per_speed * per_speed) + _LEAST_INERTIA
    inertia = summary.inertia_mean + run.inertia.added + run.inertia.floor
    torques = summary.input_torque_max - summary.input_torque_min
    scales.swing = SCALE_CAUTION * minimum(torques / damping, summary.energy_swing / inertia)
    scales.sharpest = maximum(0.5 * torques / (inertia + damping), scales.swing)
    efficiency = minimum(drive.efficiency, drive.gear_efficiency)
    square = efficiency * efficiency
    scales.leeway = minimum(maximum(_LEEWAY * square / (1.0 - square), _LEAST_LEEWAY), _MOST_LEEWAY)
    of_load = _TORQUE_ROUNDING * peak + summary.rounding
    scales.noise = of_load + STATE_ROUNDING * scales.slope * summary.speed
    if twists(run):
        run.inertia.added = drive.flywheel_after * flywheel
