"""What is kept of a geometry: its figures, and the machine reduced to its crank."""

from cranksweep_kernels.numerics.polynomials import Row, StoredRow, row
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack
from cranksweep_kernels.simd.structs import Array, Struct, place_of


class Summary(Struct):
    """The figures of one geometry at its nominal speed, in SI units.

    A field with the name of a metric is that metric.
    """

    status: Pack
    failed_group: Pack  # the first group that locks or cannot close
    failed_angle: Pack  # the crank angle at which a group fails, or at which friction jams
    failed_margin: Pack  # the least margin of the group that fails
    work_outside: Pack  # the largest share of a cutting table that lies outside the travel
    outside_load: Pack  # the index of the load that gives `work_outside`
    outside_travel: Pack  # the stroke of the load that gives `work_outside`
    stroke: Pack
    time_ratio: Pack
    transmission_angle_min: Pack
    speed: Pack  # the crank's nominal speed
    inertia_mean: Pack
    load_mean: Pack  # the mean load is load_mean + linear_mean w + quadratic_mean w^2
    linear_mean: Pack
    quadratic_mean: Pack
    load_at_rest: Pack  # the greatest load torque at zero speed
    load_torque_peak: Pack
    input_torque_peak: Pack
    input_torque_mean: Pack
    input_torque_min: Pack
    input_torque_max: Pack
    input_torque_rms: Pack
    energy_swing: Pack
    friction_mean: Pack  # the mean of friction's torque at the nominal speed
    friction_error: Pack  # the error of `friction_mean`
    friction_peak: Pack  # friction's greatest torque at a node
    friction_by_square: Pack  # the largest derivative of friction's torque by w^2
    friction_by_acceleration: Pack  # the largest derivative of friction's torque by acceleration
    rounding: Pack  # the torque that is lost in rounding
    error: Pack  # the largest relative error of these figures


STATUS_ROW = place_of(Summary, "status")
# The figures that say why a geometry fails, and then those that depend on no load.
DIAGNOSIS = (
    "failed_group",
    "failed_angle",
    "failed_margin",
    "work_outside",
    "outside_load",
    "outside_travel",
)
UNLOADED = "stroke", "time_ratio", "transmission_angle_min", "speed", "inertia_mean"


class Panel(Struct):
    """A stretch of crank angle over which the machine is smooth. One of no width is void.

    At crank speed w, the loads take the torque `load + linear w + quadratic w^2`.
    """

    start: Pack  # a crank angle, in rad
    width: Pack
    error: Pack  # the error between the nodes of the torque at the nominal speed, in N m
    work: Pack  # the integral of `load` in J, without what weights and springs give back later
    inertia: StoredRow  # the reduced inertia J, in kg m^2
    d_inertia: StoredRow  # the derivative J' of the reduced inertia by crank angle
    load: StoredRow
    linear: StoredRow
    quadratic: StoredRow


class Reduced(Struct):
    """The panels of many packs of geometries. Pack n has `firsts[n]` up to `firsts[n + 1]`."""

    panels: Array[Panel]
    firsts: Array[int]


@traced
def load_torque(panel: Panel, speed: Pack) -> Row:
    """Return the torque load + linear w + quadratic w^2 that the loads take, in N m."""
    return row(panel.load) + speed * (row(panel.linear) + speed * row(panel.quadratic))


@traced
def inertia_torque(panel: Panel, speed: Pack) -> Row:
    """Return the torque J' w^2 / 2 that the links' inertia takes at a constant speed, in N m."""
    return 0.5 * speed * speed * row(panel.d_inertia)


@traced
def input_torque(panel: Panel, speed: Pack) -> Row:
    """Return the torque that keeps the crank at a constant speed, in N m."""
    return load_torque(panel, speed) + inertia_torque(panel, speed)
