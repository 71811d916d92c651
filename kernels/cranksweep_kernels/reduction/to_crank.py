"""Links and loads reduced to the crank, by equal kinetic energy and equal power."""

from cranksweep_kernels.mechanism.loads import Effort, Site, each_load
from cranksweep_kernels.mechanism.records import (
    CRANK_LINK,
    TABULATED_INERTIA,
    Link,
    Mechanism,
    frame_of,
)
from cranksweep_kernels.mechanism.tables import look_up
from cranksweep_kernels.numerics.planar import along, dot, point_of
from cranksweep_kernels.numerics.polynomials import LAST, NODES, StoredRow, mean, row
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, each, spread, when
from cranksweep_kernels.simd.structs import Struct


class Sums(Struct):
    """Two rows that are summed along with a panel's, in N m, but are not kept."""

    spent: StoredRow  # the load torque whose work has no closed form
    gross: StoredRow  # the sum of the magnitudes of the load torque's terms


@compiled
def reduce_nodes(mechanism: Mechanism, panel: Panel, sums: Sums, count: int, adds: bool) -> None:
    """Fill the first `count` nodes of a panel's reduced inertia and load, from the solved poses.

    The panel's work is right only if that is all the nodes. A further throw `adds` to what is
    there.
    """
    _reduce(mechanism, panel, sums, count, adds)


@traced
def _reduce(mechanism: Mechanism, panel: Panel, sums: Sums, count: int, adds: bool) -> None:
    sums.spent = [spread(0.0)] * NODES
    with when(adds == 0):
        panel.work = spread(0.0)
        for stored in panel.inertia, panel.d_inertia, *_by_order(panel), sums.gross:
            for node in range(NODES):
                stored[node] = spread(0.0)
    for n in each(CRANK_LINK, mechanism.links.size):
        _add_link(mechanism.links[n], mechanism.machine[0].gravity, panel, sums, count)

    for item, law in each_load(mechanism):
        for i in each(0, count):
            for effort in law(site := Site(mechanism, item, i)):
                _add_effort(effort, site, panel, sums)
        for first, last in zip(*(law(Site(mechanism, item, i)) for i in (0, LAST)), strict=True):
            if first.done is not None and last.done is not None:
                panel.work += last.done - first.done
    panel.work += panel.width * mean(row(sums.spent))

    for item in mechanism.loads:
        with when(item.kind == TABULATED_INERTIA):
            for i in each(0, count):
                inertia = look_up(mechanism.tables[item.table], mechanism.machine[0].angles[i])
                panel.inertia[i] += inertia.value
                panel.d_inertia[i] += inertia.d


@traced
def _by_order(panel: Panel) -> tuple[StoredRow, ...]:
    return panel.load, panel.linear, panel.quadratic


@traced
def _add_link(link: Link, gravity: Pack, panel: Panel, sums: Sums, count: int) -> None:
    """Add a link's inertia J = m p'.p' + I angle'^2, its J', and its weight's torque m g y'."""
    mass, own, local = link.mass, link.inertia, link.centre

    def add(i: int, inertia: Pack, half_slope: Pack, rise: Pack) -> None:
        panel.inertia[i] += inertia
        panel.d_inertia[i] += 2.0 * half_slope
        panel.load[i] += weight * rise
        sums.gross[i] += abs(weight * rise)

    weight = mass * gravity
    with when(link.pivoted):  # the parallel-axis theorem spares two thirds of the work
        about_pivot = own + mass * dot(local, local)
        for i in each(0, count):
            pose = link.poses[i]
            spin = about_pivot * pose.da
            add(i, spin * pose.da, spin * pose.dda, along(pose.axis, local).x * pose.da)
    with when(link.pivoted == 0):
        for i in each(0, count):
            frame = frame_of(link.poses[i])
            centre, spin = point_of(frame, local), own * frame.da
            inertia = mass * dot(centre.dp, centre.dp) + spin * frame.da
            add(i, inertia, mass * dot(centre.dp, centre.ddp) + spin * frame.dda, centre.dp.y)


@traced
def _add_effort(effort: Effort, site: Site, panel: Panel, sums: Sums) -> None:
    """Add the crank torque that balances an effort. By virtual work it is -F.p' or -M angle'."""
    if effort.force is not None:
        torque = -dot(effort.force, site.point.dp)
    elif effort.thrust is not None:
        torque = -effort.thrust * site.pose.slide.d
    else:
        assert effort.couple is not None
        torque = -effort.couple * site.pose.da
    _by_order(panel)[effort.order][site.slot] += torque
    if effort.order == 0:
        sums.spent[site.slot] += torque * effort.spent
        sums.gross[site.slot] += abs(torque)
