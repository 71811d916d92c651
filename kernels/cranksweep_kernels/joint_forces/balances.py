"""The six equations of each kind of group, in closed form."""

from collections.abc import Callable, Iterator

from cranksweep_kernels.joint_forces.records import Loading, Wrench
from cranksweep_kernels.mechanism import records
from cranksweep_kernels.mechanism.records import Group, Mechanism, Pose
from cranksweep_kernels.numerics.planar import Vec, cross, dot, perp, resolve
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import each, spread, when

# From a group, its two poses and what acts on them: what its anchors apply, and its three pairs.
Balance = tuple[Wrench, Wrench, Vec, Vec, Vec]


@traced
def _pinned(force: Vec) -> Wrench:
    return Wrench(force, spread(0.0))


@traced
def _rrr(group: Group, one: Pose, other: Pose, first: Wrench, second: Wrench) -> Balance:
    """Moments about each pin."""
    u, v = group.first_length * one.axis, group.second_length * other.axis
    inner = 1.0 / cross(u, v) * (first.moment * v + second.moment * u)
    held_1, held_2 = inner - first.force, -inner - second.force
    return _pinned(held_1), _pinned(held_2), held_1, inner, held_2


@traced
def _rrp(group: Group, rod: Pose, slider: Pose, first: Wrench, second: Wrench) -> Balance:
    """The slider along its guide, then the rod about its pin."""
    u, f = group.first_length * rod.axis, slider.axis
    thrust = -dot(second.force, f)
    inner = thrust * f + (first.moment - thrust * cross(u, f)) / dot(u, f) * perp(f)
    held, guide = inner - first.force, Wrench(-inner - second.force, -second.moment)
    return _pinned(held), guide, held, inner, Vec(cross(f, guide.force), guide.moment)


@traced
def _rpr(_: Group, block: Pose, lever: Pose, first: Wrench, second: Wrench) -> Balance:
    """Both links about the lever's pivot."""
    normal = (first.moment + second.moment) / block.slide.value
    held_1, held_2 = (
        -first.force - normal * perp(block.axis),
        normal * perp(block.axis) - second.force,
    )
    return _pinned(held_1), _pinned(held_2), held_1, Vec(normal, -first.moment), held_2


@traced
def _rpp(_: Group, block: Pose, yoke: Pose, first: Wrench, second: Wrench) -> Balance:
    """The yoke along its guide."""
    e, f = block.axis, yoke.axis
    normal = dot(second.force, f) / cross(e, f)
    held = -first.force - normal * perp(e)
    couple = normal * block.slide.value - first.moment - second.moment
    guide = Wrench(normal * perp(e) - second.force, couple)
    return (
        _pinned(held),
        guide,
        held,
        Vec(normal, -first.moment),
        Vec(cross(f, guide.force), couple),
    )


@traced
def _prp(_: Group, one: Pose, other: Pose, first: Wrench, second: Wrench) -> Balance:
    """The two guides' normals carry all."""
    e, f = one.axis, other.axis
    normal_1, normal_2 = resolve(-first.force - second.force, perp(e), perp(f), 1.0 / cross(e, f))
    held_1, held_2 = (
        Wrench(normal_1 * perp(e), -first.moment),
        Wrench(normal_2 * perp(f), -second.moment),
    )
    inner = first.force + held_1.force
    return held_1, held_2, Vec(normal_1, held_1.moment), inner, Vec(normal_2, held_2.moment)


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
    """Node by node."""
    one, other = (mechanism.links[group.links[side]].poses for side in range(2))
    for kind, balance in _BALANCES.items():
        with when(group.kind == kind):
            for i in each(0, count):
                yield i, balance(group, one[i], other[i], first.at[i], second.at[i])
