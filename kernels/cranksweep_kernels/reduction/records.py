"""What is kept of a geometry: its figures, and the machine reduced to its crank."""

from cranksweep_kernels.numerics.polynomials import Row, StoredRow, row
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack
from cranksweep_kernels.simd.structs import Array, Struct, place_of


class Summary(Struct):
    status: Pack
    failed_group: Pack
    failed_angle: Pack
    failed_margin: Pack
    work_outside: Pack  # the largest share of a cutting table that lies outside the travel
    outside_load: Pack  # which load that is
    outside_travel: Pack
    stroke: Pack
    time_ratio: Pack
    transmission_angle_min: Pack
    speed: Pack  # nominal
    inertia_mean: Pack
    load_mean: Pack  # the mean load is load_mean + linear_mean w + quadratic_mean w^2
    linear_mean: Pack
    quadratic_mean: Pack
    load_at_rest: Pack  # the greatest
    load_torque_peak: Pack
    input_torque_peak: Pack
    input_torque_mean: Pack
    input_torque_min: Pack
    input_torque_max: Pack
    input_torque_rms: Pack
    energy_swing: Pack
    friction_mean: Pack  # of its torque at the nominal speed
    friction_error: Pack  # of that mean
    friction_peak: Pack  # at the nodes
    friction_by_square: Pack  # its largest derivative by the square of the speed
    friction_by_acceleration: Pack
    rounding: Pack  # a torque that is lost in it
    error: Pack  # the largest relative one of these figures


STATUS_ROW = place_of(Summary, "status")
# The figures that say why a geometry fails, and those of one that turns which no load reaches.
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

    start: Pack
    width: Pack
    error: Pack  # of the torque at the nominal speed, between the nodes
    work: Pack  # of `load`, without what weights and springs give back later
    inertia: StoredRow
    d_inertia: StoredRow
    load: StoredRow
    linear: StoredRow
    quadratic: StoredRow


class Reduced(Struct):
    """Geometries a pack at a time. Those of pack n have the panels from `firsts[n]` to the next."""

    panels: Array[Panel]
    firsts: Array[int]


@traced
def load_torque(panel: Panel, speed: Pack) -> Row:
    return row(panel.load) + speed * (row(panel.linear) + speed * row(panel.quadratic))


@traced
def inertia_torque(panel: Panel, speed: Pack) -> Row:
    return 0.5 * speed * speed * row(panel.d_inertia)


@traced
def input_torque(panel: Panel, speed: Pack) -> Row:
    """What keeps the crank at a constant speed."""
    return load_torque(panel, speed) + inertia_torque(panel, speed)
