"""Loading a pack of designs into a run: their drives, their panels and their scales."""

from cranksweep_kernels.integrator.state import Designs, FrictionRun, Run, twists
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

THINNEST = 1e-8  # rad, over which a machine with no inertia at all gets over a jump


@compiled
def load_designs(
    run: Run, designs: Designs, first: int, summaries: Columns, drives: Columns, reduced: Reduced
) -> Array[Panel]:
    """Take up the pack of designs from `first` on. Returns their panels, of size -1 if no room."""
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
    _add_inertia(run, flywheel)
    if in_place:
        return part(reduced.panels, reduced.firsts[block], reduced.firsts[block + 1])
    return part(run.own_panels, 0, run.loaded.own_count)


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
    """The first lane's pack of geometries, and whether each lane has its own place in that."""
    block = members(floor(geometries * (1 / WIDTH)))[0]
    return block, some(~equal(geometries, lane_numbers() + block * WIDTH)) == 0


@traced
def _copy_panels(run: Run, reduced: Reduced, geometries: Pack, left: Mask) -> Mask:
    """From the last pack of geometries that some lane has `left` to take. Returns the rest."""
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
def _add_inertia(run: Run, flywheel: Pack) -> None:
    """And judge the scale of the motion, from the energy swing or the drive's stiffness."""
    drive, summary = run.motor.drive, run.summary
    run.inertia.behind = drive.inertia + drive.flywheel_before * flywheel
    run.inertia.added = run.inertia.behind + drive.flywheel_after * flywheel
    per_speed, peak = 1.0 / summary.speed, summary.input_torque_peak
    run.scales.slope = drive.slope
    if twists(run):
        run.scales.slope = minimum(drive.stiffness * per_speed + drive.damping, drive.slope)
    damping = (run.scales.slope + summary.linear_mean) * per_speed + 2.0 * summary.quadratic_mean
    run.inertia.floor = THINNEST * (damping + peak * per_speed * per_speed) + 1e-30
    inertia = summary.inertia_mean + run.inertia.added + run.inertia.floor
    torques = summary.input_torque_max - summary.input_torque_min
    run.scales.swing = 0.7 * minimum(torques / damping, summary.energy_swing / inertia)
    run.scales.sharpest = maximum(0.5 * torques / (inertia + damping), run.scales.swing)
    square = drive.efficiency * drive.efficiency
    run.scales.leeway = minimum(maximum(2.0 * square / (1.0 - square), 2.0), 20.0)
    run.scales.noise = 1e-11 * peak + summary.rounding + 1e-14 * run.scales.slope * summary.speed
    if twists(run):
        run.inertia.added = drive.flywheel_after * flywheel
