"""What each kind of load applies, for both the reduction and the joint forces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import cast

from cranksweep_kernels.mechanism import records
from cranksweep_kernels.mechanism.process_loads import length_of, travel_of
from cranksweep_kernels.mechanism.records import Load, Mechanism, Pose, WithProcessLoads, frame_of
from cranksweep_kernels.mechanism.tables import look_up
from cranksweep_kernels.numerics.elementary import TINY, power
from cranksweep_kernels.numerics.planar import Motion, Vec, dot, point_of
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, equal, maximum, spread, sqrt, when, where
from cranksweep_kernels.simd.structs import is_a


@dataclass(frozen=True)
class Effort:
    """A force, a thrust or a couple on a link, to be multiplied by the crank's speed^`order`."""

    force: Vec | None = None  # in N, at the load's point
    thrust: Pack | None = None  # in N along the guide, and back on the guide's link
    couple: Pack | None = None  # in N m, counter-clockwise
    order: int = 0
    spent: Pack | float = 1.0  # 0 if its work over a cycle is none, or follows from `done`
    done: Pack | None = None  # the work against it, from any datum that holds for the panel


@traced
@dataclass(frozen=True)
class Site:
    """One load in one slot, which is all that the load's law needs to know."""

    mechanism: Mechanism
    load: Load
    slot: int

    @property
    def pose(self) -> Pose:
        return self.mechanism.links[self.load.at.link].poses[self.slot]

    @property
    def point(self) -> Motion:
        return point_of(frame_of(self.pose), self.load.at.point)

    def by_angle(self, table: int) -> Pack:
        """Return a table's value at the slot's crank angle."""
        angle = self.mechanism.machine[0].angles[self.slot]
        return look_up(self.mechanism.tables[table], angle).value


@traced
def _travel(at: Site) -> Pack:
    place = at.mechanism.gauges[at.load.gauge].readings[at.slot].value
    return travel_of(at.mechanism, at.load, place)


@traced
def _process(at: Site) -> tuple[Pack, Pack]:
    """Return a process's force in the forward direction, and the work done against it.

    The force that resists is F = force + slope (t - datum), and the work is its integral over t.
    """
    segment = at.load.segment
    past = _travel(at) - segment.datum
    force = segment.force + segment.slope * past
    return -at.load.stroke * force, 0.5 * (segment.force + force) * past


@traced
def _guided(at: Site) -> list[Effort]:
    force, done = _process(at)
    return [Effort(thrust=force, spent=0.0, done=done)]


@traced
def _directed(at: Site) -> list[Effort]:
    force, done = _process(at)
    return [Effort(force=force * at.load.at.direction, spent=0.0, done=done)]


@traced
def _rocking(at: Site) -> list[Effort]:
    """Return a couple, and with it the force of a rope on an arc. Moved to the arc's centre, which
    is the link's fixed pivot, that force does no work.
    """
    couple, done = _process(at)
    rope = couple * Vec(at.load.force_x, at.load.force_y)
    return [Effort(couple=couple, spent=0.0, done=done), Effort(force=rope, spent=0.0)]


@traced
def _gas(at: Site) -> list[Effort]:
    """Return a gas's thrust on its piston. With the valves shut it is polytropic: p V^n holds."""
    gas, length = at.load, length_of(at.mechanism, at.load)
    shut, volume = gas.segment.volume > 0.0, length * (1.0 + gas.clearance) - _travel(at)
    rise = power(where(shut, length * gas.segment.volume / volume, 1.0), gas.exponent)
    return [Effort(thrust=-gas.stroke * (gas.segment.force + where(shut, gas.trapped * rise, 0.0)))]


@traced
def _indicated(at: Site) -> list[Effort]:
    """Return the thrust (p - ambient pressure) A, for a pressure p tabulated by crank angle."""
    item = at.load
    return [Effort(thrust=-item.stroke * (item.amount * at.by_angle(item.table) - item.ambient))]


@traced
def _force(at: Site) -> list[Effort]:
    item = at.load
    x, y = item.force_x * at.by_angle(item.table), item.force_y * at.by_angle(item.table_y)
    return [Effort(force=Vec(x, y), spent=item.tabulated > 0)]


@traced
def _torque(at: Site) -> list[Effort]:
    return [Effort(couple=at.load.amount * at.by_angle(at.load.table))]


@traced
def _drag(item: Load, rate: Pack) -> Iterator[tuple[int, Pack]]:
    """Give the drag -(b v + c v |v|), at v = rate w, as its factors of w and of w^2."""
    return enumerate((-item.linear * rate, -item.quadratic * rate * abs(rate)), 1)


@traced
def _slide_drag(at: Site) -> list[Effort]:
    return [Effort(thrust=size, order=order) for order, size in _drag(at.load, at.pose.slide.d)]


@traced
def _spin_drag(at: Site) -> list[Effort]:
    return [Effort(couple=size, order=order) for order, size in _drag(at.load, at.pose.da)]


@traced
def _spring(at: Site) -> list[Effort]:
    """Return a spring's pull towards its fixed end, by Hooke's law: k (length - free length)."""
    spring = at.load
    line = Vec(spring.to_x, spring.to_y) - at.point.p
    length = maximum(sqrt(dot(line, line)), TINY)
    return [Effort(force=spring.amount * (length - spring.free_length) / length * line, spent=0.0)]


@traced
def diagram_of(at: Site) -> tuple[Pack, Pack]:
    """Return the travel of a process or a pressure, and its force against the working stroke."""
    force, kind = _process(at)[0], spread(at.load.kind)
    if is_a(at.mechanism, WithProcessLoads):
        for code, law in (records.GAS, _gas), (records.INDICATED, _indicated):
            force = where(equal(kind, code), cast(Pack, law(at)[0].thrust), force)
    return _travel(at), -at.load.stroke * force


Law = Callable[[Site], list[Effort]]

_LAWS: dict[int, Law] = {
    records.GUIDED: _guided,
    records.FORCE: _force,
    records.TORQUE: _torque,
    records.SLIDE_DRAG: _slide_drag,
    records.SPIN_DRAG: _spin_drag,
    records.SPRING: _spring,
}
PROCESS_LAWS: dict[int, Law] = {
    records.DIRECTED: _directed,
    records.ROCKING: _rocking,
    records.GAS: _gas,
    records.INDICATED: _indicated,
}


@traced
def each_load(mechanism: Mechanism) -> Iterator[tuple[Load, Law]]:
    """Give each load with its law. The caller's loop body is compiled once for each kind."""
    laws = _LAWS | PROCESS_LAWS if is_a(mechanism, WithProcessLoads) else _LAWS
    for item in mechanism.loads:
        for kind, law in laws.items():
            with when(item.kind == kind):
                yield item, law
