"""The links and gauges over a panel, which is a stretch of crank angle, or at a single angle."""

from collections.abc import Callable

from cranksweep_kernels.mechanism.groups import assemble
from cranksweep_kernels.mechanism.records import (
    ANGLE,
    POINT,
    PROBE,
    SLIDE,
    TWIST,
    Gauge,
    Mechanism,
    Pose,
    WithProcessLoads,
    frame_of,
)
from cranksweep_kernels.mechanism.tables import hold
from cranksweep_kernels.numerics.planar import Reading, angle_of, dot, point_of
from cranksweep_kernels.numerics.polynomials import MOST_NARROWINGS, NODES, PLACES, narrowed
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    floor,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    when,
    where,
)
from cranksweep_kernels.simd.structs import is_a

# The share of a width by which rounding may exceed a whole number of panels without adding one.
# Tuned: it need only be far above rounding, and far below 1.
_COUNT_SLACK = 1e-9

# The safety factor of `resized`, which aims at 0.9^8 = 0.43 of the allowed error, and the least and
# the greatest factor that it returns. Tuned: bolder ones have more widths refused, and more timid
# ones take more panels and steps.
SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.2, 8.0

# `locate` ends on a step below both this share of its bracket and this angle in rad. Tuned: that
# last step is still taken, and about squares the error. Smaller ones cost probes.
_BRACKET_SHARE, _LAST_STEP = 1e-5, 1e-6

# A step in rad that always ends `locate`. Derived: about ten spacings of doubles near 2 pi.
_ANGLE_ROUNDING = 1e-14


@traced
def _along_direction(gauge: Gauge, pose: Pose, _: Pose) -> Reading:
    point = point_of(frame_of(pose), gauge.at.point)
    return Reading(*(dot(vector, gauge.at.direction) for vector in (point.p, point.dp, point.ddp)))


_READERS: dict[int, Callable[[Gauge, Pose, Pose], Reading]] = {
    SLIDE: lambda _, pose, __: pose.slide,
    ANGLE: lambda _, pose, __: Reading(spread(0.0), pose.da, pose.dda),
    POINT: _along_direction,
    TWIST: lambda _, pose, other: Reading(spread(0.0), pose.da - other.da, pose.dda - other.dda),
}


@traced
def _read_gauges(mechanism: Mechanism, start: int, stop: int) -> None:
    """Fill the readings of the gauges after the margins, in the slots from `start` up to `stop`.

    An angle's value takes time, so it is left at zero unless a load follows it.
    """
    for n in each(mechanism.groups.size, mechanism.gauges.size):
        gauge = mechanism.gauges[n]
        poses = mechanism.links[gauge.at.link].poses
        for kind, read in _READERS.items():
            if kind in (SLIDE, ANGLE) or is_a(mechanism, WithProcessLoads):
                with when(gauge.kind == kind):
                    for i in each(start, stop):
                        gauge.readings[i] = read(
                            gauge, poses[i], mechanism.links[gauge.against].poses[i]
                        )
        if is_a(mechanism, WithProcessLoads):
            with when(gauge.followed * (gauge.kind == ANGLE)):
                for i in each(start, stop):
                    angle = angle_of(poses[i].axis, 0.5 * (gauge.low + gauge.high))
                    gauge.readings[i] = Reading(angle, poses[i].da, poses[i].dda)


@compiled
def solve_slots(mechanism: Mechanism, inside: Pack, start: int, stop: int) -> None:
    """Solve the links and gauges in the slots from `start` up to `stop`, at their crank angles.

    The crank angle `inside` picks the piece of a cam's table that holds for all of them.
    """
    hold(mechanism, mechanism.tables[mechanism.machine[0].cam], inside)
    assemble(mechanism, start, stop)
    _read_gauges(mechanism, start, stop)


@traced
def _place_nodes(mechanism: Mechanism, start: Pack, width: Pack) -> None:
    for node, place in enumerate(PLACES):
        mechanism.machine[0].angles[node] = start + width * place


@compiled
def solve_panel(mechanism: Mechanism, start: Pack, width: Pack) -> None:
    """Solve the links and gauges at the nodes of the panel from `start` over `width`, in rad."""
    _place_nodes(mechanism, start, width)
    solve_slots(mechanism, start + 0.5 * width, 0, NODES)


@compiled
def probe(mechanism: Mechanism, angle: Pack) -> None:
    """Solve the links and gauges at one crank angle, in the slot `PROBE`."""
    mechanism.machine[0].angles[PROBE] = angle
    solve_slots(mechanism, angle, PROBE, PROBE + 1)


@traced
def next_edge(start: Pack, width: Pack, limit: Pack) -> Pack:
    """Return the end of the first of the fewest equal panels up to `limit`, none over `width`."""
    count = -floor((start - limit) / width + _COUNT_SLACK)
    return where(count > 1.0, start + (limit - start) / count, limit)


@traced
def resized(excess: Pack) -> Pack:
    """Return the factor on a width whose error is `excess` times what is allowed.

    This is the standard step-size control, for an error that goes as width^8.
    """
    return minimum(maximum(SAFETY / sqrt(sqrt(sqrt(excess))), _LEAST_FACTOR), _MOST_FACTOR)


@traced
def _step_to(gauge: Gauge, level: Pack, of_rate: bool, rises: Mask) -> tuple[Mask, Pack]:
    """Return whether the probe lies before the crossing of the level, and the step to it in rad.

    The step solves miss + slope h + bend h^2 / 2 = 0. For a rate, the bend is taken as zero.
    """
    reading, by_rate = gauge.readings[PROBE], spread(of_rate) > 0.0
    miss = where(by_rate, reading.d, reading.value) - level
    slope, bend = where(by_rate, reading.dd, reading.d), where(by_rate, 0.0, reading.dd)
    root = sqrt(maximum(slope * slope - 2.0 * miss * bend, 0.0))
    return (miss > 0.0) ^ rises, -2.0 * miss / (slope + where(rises, root, -root))


@compiled
def locate(
    mechanism: Mechanism,
    gauge: Gauge,
    level: Pack,
    of_rate: bool,
    rises: Mask,
    bracket: tuple[Pack, Pack],
    angle: Pack,
) -> Pack:
    """Return the crank angle at which a gauge, or its rate, crosses a level within a bracket.

    From `angle` on it takes steps of Newton's kind, safeguarded by bisection. The probe is left one
    last, small step from the answer.
    """
    low, high = bracket
    found, going, precision = angle, low < high, minimum(_BRACKET_SHARE * (high - low), _LAST_STEP)
    for _ in range(MOST_NARROWINGS):
        if not some(going):
            break
        angle = where(going, found, angle)
        probe(mechanism, angle)
        short, step = _step_to(gauge, level, of_rate, rises)
        low, high, following = narrowed(low, high, angle, step, short)
        found = where(going, following, found)
        going &= abs(found - angle) > precision + _ANGLE_ROUNDING
    return found
