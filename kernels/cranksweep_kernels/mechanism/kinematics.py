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
from cranksweep_kernels.numerics.polynomials import NODES, PLACES, narrowed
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
    """But for the value of an angle that no load follows, since that takes time."""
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
    hold(mechanism, mechanism.tables[mechanism.machine[0].cam], inside)
    assemble(mechanism, start, stop)
    _read_gauges(mechanism, start, stop)


@traced
def _place_nodes(mechanism: Mechanism, start: Pack, width: Pack) -> None:
    for node, place in enumerate(PLACES):
        mechanism.machine[0].angles[node] = start + width * place


@compiled
def solve_panel(mechanism: Mechanism, start: Pack, width: Pack) -> None:
    _place_nodes(mechanism, start, width)
    solve_slots(mechanism, start + 0.5 * width, 0, NODES)


@compiled
def probe(mechanism: Mechanism, angle: Pack) -> None:
    mechanism.machine[0].angles[PROBE] = angle
    solve_slots(mechanism, angle, PROBE, PROBE + 1)


@traced
def next_edge(start: Pack, width: Pack, limit: Pack) -> Pack:
    """The end of the first of the fewest equal panels, no wider than `width`, up to `limit`."""
    count = -floor((start - limit) / width + 1e-9)
    return where(count > 1.0, start + (limit - start) / count, limit)


@traced
def resized(excess: Pack) -> Pack:
    """The factor on a width that would bring an error, now `excess` times too large, to size."""
    return minimum(maximum(0.9 / sqrt(sqrt(sqrt(excess))), 0.2), 8.0)


@traced
def _step_to(gauge: Gauge, level: Pack, of_rate: bool, rises: Mask) -> tuple[Mask, Pack]:
    """Whether the probe is short of the level, and the step there along the parabola."""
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
    """The crank angle at which a gauge, or its rate, passes a level, searched for from `angle`.

    The probe is left a hair from there.
    """
    low, high = bracket
    found, going, precision = angle, low < high, minimum(1e-5 * (high - low), 1e-6)
    while some(going):
        angle = where(going, found, angle)
        probe(mechanism, angle)
        short, step = _step_to(gauge, level, of_rate, rises)
        low, high, following = narrowed(low, high, angle, step, short)
        found = where(going, following, found)
        going &= abs(found - angle) > precision + 1e-14
    return found
