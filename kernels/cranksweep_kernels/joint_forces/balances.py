"""The six equations of equilibrium of each kind of group, in closed form.

The known loads on its links are `first` and `second`: the forces F1 and F2, and the moments M1 and
M2 about each link's origin.
"""

from collections.abc import Callable, Iterator

from cranksweep_kernels.joint_forces.records import Loading, Wrench
from cranksweep_kernels.mechanism import records
from cranksweep_kernels.mechanism.records import Group, Mechanism, Pose
from cranksweep_kernels.numerics.planar import Vec, cross, dot, perp, resolve
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import each, spread, when

# What a group's two anchors apply to its links, and then what its three pairs transmit.
Balance = tuple[Wrench, Wrench, Vec, Vec, Vec]


@traced
def _pinned(force: Vec) -> Wrench:
    return Wrench(force, spread(0.0))


@traced
def _rrr(group: Group, one: Pose, other: Pose, first: Wrench, second: Wrench) -> Balance:
    """Balance two pinned links u and v by the moments about their outer pins.

    The joint's force R on the second link solves cross(u, R) = M1 and cross(v, R) = -M2.
    """
    u, v = group.first_length * one.axis, group.second_length * other.axis
    inner = 1.0 / cross(u, v) * (first.moment * v + second.moment * u)
    pin_1, pin_2 = inner - first.force, -inner - second.force
    return _pinned(pin_1), _pinned(pin_2), pin_1, inner, pin_2


@traced
def _rrp(group: Group, rod: Pose, slider: Pose, first: Wrench, second: Wrench) -> Balance:
    """Balance a slider along its guide f, and then its rod u about the rod's outer pin.

    The joint's force R on the slider solves dot(R, f) = -dot(F2, f) and cross(u, R) = M1.
    """
    u, f = group.first_length * rod.axis, slider.axis
    thrust = -dot(second.force, f)
    inner = thrust * f + (first.moment - thrust * cross(u, f)) / dot(u, f) * perp(f)
    pin, guide = inner - first.force, Wrench(-inner - second.force, -second.moment)
    return _pinned(pin), guide, pin, inner, Vec(cross(f, guide.force), guide.moment)


@traced
def _rpr(_: Group, block: Pose, lever: Pose, first: Wrench, second: Wrench) -> Balance:
    """Balance a block at s along a slotted lever: the slot's normal force is (M1 + M2) / s."""
    normal = (first.moment + second.moment) / block.slide.value
    pin_1 = -first.force - normal * perp(block.axis)
    pin_2 = normal * perp(block.axis) - second.force
    return _pinned(pin_1), _pinned(pin_2), pin_1, Vec(normal, -first.moment), pin_2


@traced
def _rpp(_: Group, block: Pose, yoke: Pose, first: Wrench, second: Wrench) -> Balance:
    """Balance a yoke along its guide f: the slot e bears the force dot(F2, f) / cross(e, f)."""
    e, f = block.axis, yoke.axis
    normal = dot(second.force, f) / cross(e, f)
    pin = -first.force - normal * perp(e)
    couple = normal * block.slide.value - first.moment - second.moment
    guide = Wrench(normal * perp(e) - second.force, couple)
    in_slot = Vec(normal, -first.moment)
    return _pinned(pin), guide, pin, in_slot, Vec(cross(f, guide.force), couple)


@traced
def _prp(_: Group, one: Pose, other: Pose, first: Wrench, second: Wrench) -> Balance:
    """Balance two sliders by their guides' normal forces: N1 perp(e) + N2 perp(f) = -(F1 + F2)."""
    e, f = one.axis, other.axis
    normal_1, normal_2 = resolve(-first.force - second.force, perp(e), perp(f), 1.0 / cross(e, f))
    guide_1 = Wrench(normal_1 * perp(e), -first.moment)
    guide_2 = Wrench(normal_2 * perp(f), -second.moment)
    inner = first.force + guide_1.force
    return guide_1, guide_2, Vec(normal_1, guide_1.moment), inner, Vec(normal_2, guide_2.moment)


_BALANCES: dict[int, Callable[[Group, Pose, Pose, Wrench, Wrench], Balance]] = {
    records.RRR: _rrr,
    records.RRP: _rrp,
    records.RPR: _rpr,
    records.RPP: _rpp,
    records.PRP: _prp,
}


@traced
def each_balance(
    mechanism: Mechanism, group: Group, first: Loading, second: Loading, count: int
) -> Iterator[tuple[int, Balance]]:
    """Give each of the first `count` nodes with the group's balance there, under these loads."""
    one, other = (mechanism.links[group.links[side]].poses for side in range(2))
    for kind, balance in _BALANCES.items():
        with when(group.kind == kind):
            for i in each(0, count):
                yield i, balance(group, one[i], other[i], first.at[i], second.at[i])
