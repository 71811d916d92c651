"""What each kind of load applies, for both the reduction and the joint forces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cranksweep_kernels import model
from cranksweep_kernels.model import CONSTANT, ORIGIN, Load, Mechanism, Pose, frame_of
from cranksweep_kernels.pack import Pack, maximum, sqrt, when, where
from cranksweep_kernels.planar import Motion, Vec, dot, point_of
from cranksweep_kernels.tables import look_up


@dataclass(frozen=True)
class Effort:
    """One of three ways to act on a link, times the crank's speed to the power `order`."""

    force: Vec | None = None  # at the load's point
    thrust: Pack | None = None  # along the guide, and back on the guide's link
    couple: Pack | None = None
    order: int = 0
    spent: Pack | float = 1.0  # 0 if its work over a cycle is none, or follows from `done`
    done: Pack | None = None  # the work against it, from any datum that holds for the panel


@dataclass(frozen=True)
class Site:
    """A load in one slot."""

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
        angle = self.mechanism.machine[0].angles[self.slot]
        return look_up(self.mechanism.tables[table], angle).value


def travel_of(mechanism: Mechanism, cut: Load, place: Pack) -> Pack:
    """From where the working stroke starts."""
    gauge = mechanism.gauges[cut.gauge]
    return where(cut.stroke > 0.0, place - gauge.low, gauge.high - place)


def _cutting(at: Site) -> list[Effort]:
    cut, table = at.load, at.mechanism.tables[at.load.table]
    travel, scale = (
        travel_of(at.mechanism, cut, at.pose.slide.value),
        where(cut.engaged, cut.amount, 0.0),
    )
    force = look_up(table, travel).value
    done = 0.5 * (table.piece[CONSTANT] + force) * (travel - table.piece[ORIGIN])  # it is straight
    return [Effort(thrust=-cut.stroke * scale * force, spent=0.0, done=scale * done)]


def _force(at: Site) -> list[Effort]:
    item = at.load
    x, y = item.force_x * at.by_angle(item.table), item.force_y * at.by_angle(item.table_y)
    return [Effort(force=Vec(x, y), spent=item.tabulated)]


def _torque(at: Site) -> list[Effort]:
    return [Effort(couple=at.load.amount * at.by_angle(at.load.table))]


def _drag(item: Load, rate: Pack) -> Iterator[tuple[int, Pack]]:
    """b v + c v |v|, with v = rate w."""
    return enumerate((-item.linear * rate, -item.quadratic * rate * abs(rate)), 1)


def _slide_drag(at: Site) -> list[Effort]:
    return [Effort(thrust=size, order=order) for order, size in _drag(at.load, at.pose.slide.d)]


def _spin_drag(at: Site) -> list[Effort]:
    return [Effort(couple=size, order=order) for order, size in _drag(at.load, at.pose.da)]


def _spring(at: Site) -> list[Effort]:
    spring = at.load
    line = Vec(spring.to_x, spring.to_y) - at.point.p
    length = maximum(sqrt(dot(line, line)), 1e-300)
    return [Effort(force=spring.amount * (length - spring.free_length) / length * line, spent=0.0)]


Law = Callable[[Site], list[Effort]]

_LAWS: dict[int, Law] = {
    model.CUTTING: _cutting,
    model.FORCE: _force,
    model.TORQUE: _torque,
    model.SLIDE_DRAG: _slide_drag,
    model.SPIN_DRAG: _spin_drag,
    model.SPRING: _spring,
}


def each_load(mechanism: Mechanism) -> Iterator[tuple[Load, Law]]:
    for item in mechanism.loads:
        for kind, law in _LAWS.items():
            with when(item.kind == kind):
                yield item, law
