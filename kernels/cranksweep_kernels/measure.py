"""The metrics of a periodic motion, for a pack of designs."""

import math

from cranksweep_kernels import lanes as ln
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.lanes import Course, Tile, drag, drive_torque
from cranksweep_kernels.pack import (
    Floats,
    Pack,
    load,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    store,
    where,
)

# Shaft torques are the motor's, times the gear ratio: before the gearbox's losses.
METRICS = (
    "status",
    "speed_min",
    "speed_max",
    "speed_mean",
    "acceleration_peak",
    "shaft_torque_peak",
    "shaft_torque_rms",
    "coupling_torque_min",
    "coupling_torque_max",
    "constant_torque",
)
STATUS, _SPEED_MIN, _SPEED_MAX, _SPEED_MEAN, _ACCELERATION_PEAK = range(5)
_SHAFT_PEAK, _SHAFT_RMS, _COUPLING_MIN, _COUPLING_MAX, _CONSTANT_TORQUE = range(5, 10)

_OVERLAP = 8  # nodes
_SLIVER = 0.02  # of the usual step


@stage
def measure(course: Course, tile: Tile, pack: int, metrics: Floats, first: int) -> None:
    """Correct the path's speeds, add its accelerations, and fill `metrics[:, first:]`."""
    _measure_speeds(course, tile, pack, metrics, first)
    _measure_accelerations(course, tile, pack, metrics, first)
    store(load(tile.lanes, pack, ln.STATUS), metrics, STATUS, first)
    store(load(tile.lanes, pack, ln.OFFSET), metrics, _CONSTANT_TORQUE, first)


@inline
def _measure_speeds(course: Course, tile: Tile, pack: int, metrics: Floats, first: int) -> None:
    """And the motor's torque, which follows from the speed alone."""
    rows, path, lanes, source = tile.rows, tile.path, tile.lanes, pack * course.own_rows
    correction, efficiency = load(lanes, pack, ln.CORRECTION), load(lanes, pack, ln.EFFICIENCY)
    per_efficiency, last = 1.0 / efficiency, course.nodes - 1
    low, high = spread(math.inf), spread(-math.inf)
    duration = heat = shaft_peak = spread(0.0)  # by the trapezoid rule, without its 1/2
    for i in range(course.nodes):
        speed = load(path, pack, i, ln.SPEED) + correction * load(path, pack, i, ln.BY_START)
        store(speed, path, pack, i, ln.SPEED)
        torque, _ = drive_torque(lanes, pack, course.curved, speed)
        shaft = abs(torque) * where(torque > 0.0, per_efficiency, efficiency)
        before, after = max(i - 1, 0), min(i + 1, last)
        time = (load(rows, source, after, ws.ANGLE) - load(rows, source, before, ws.ANGLE)) / speed
        duration, heat = duration + time, heat + shaft * shaft * time
        low, high = minimum(speed, low), maximum(speed, high)
        shaft_peak = maximum(shaft, shaft_peak)
    store(low, metrics, _SPEED_MIN, first)
    store(high, metrics, _SPEED_MAX, first)
    store(2.0 * load(rows, source, last, ws.ANGLE) / duration, metrics, _SPEED_MEAN, first)
    store(shaft_peak, metrics, _SHAFT_PEAK, first)
    store(sqrt(heat / duration), metrics, _SHAFT_RMS, first)


@inline
def _resisting(rows: Floats, source: int, i: int, speed: Pack) -> Pack:
    """The load without drag, and J' w^2 / 2."""
    inertial = 0.5 * load(rows, source, i, ws.D_INERTIA) * speed * speed
    return load(rows, source, i, ws.LOAD) + inertial


@inline
def _measure_accelerations(
    course: Course, tile: Tile, pack: int, metrics: Floats, first: int
) -> None:
    """And the coupling's torque: the drive's, less what accelerates the parts behind it."""
    rows, path, lanes, source = tile.rows, tile.path, tile.lanes, pack * course.own_rows
    least, most = spread(math.inf), spread(-math.inf)
    peak = acceleration = spread(0.0)
    usual_step = load(rows, source, course.nodes - 1, ws.ANGLE) / course.nodes
    # Node 0 comes round again as the last. The next few may need it, so they count the second time.
    for k in range(1, course.nodes + _OVERLAP):
        i = k if k < course.nodes else k - course.nodes + 1
        speed = load(path, pack, i, ln.SPEED)
        torque, slope = drive_torque(lanes, pack, course.curved, speed)
        resisting = _resisting(rows, source, i, speed)
        net = torque - resisting
        if course.has_drag:
            resisted, d_resisted = drag(rows, source, i, speed)
            net, slope = net - resisted, slope + d_resisted
        inertia = load(rows, source, i, ws.INERTIA) + load(lanes, pack, ln.ADDED_INERTIA)
        step = load(rows, source, i, ws.ANGLE) - load(rows, source, i - 1, ws.ANGLE)
        held, acceleration = acceleration, net / inertia

        # Under a stiff drive the net torque is a small difference of large ones, so the speeds say
        # it better; over a sliver of a step neither does. Across a jump only the change is new.
        lag, sliver = 2.0 * inertia * speed, step < _SLIVER * usual_step
        if some((step * slope > lag) | sliver):
            rise = speed - load(path, pack, i - 1, ln.SPEED)
            acceleration = where(step * slope > lag, speed * rise / step, acceleration)
            if k > 1:
                bounded = maximum(minimum(acceleration, abs(held)), -abs(held))
                acceleration = where(sliver & (usual_step * slope > lag), bounded, acceleration)
                shed = _resisting(rows, source, i - 1, speed) - resisting
                acceleration = where(step <= 0.0, held + shed / inertia, acceleration)
        store(acceleration, path, pack, i, ln.ACCELERATION)
        if k > _OVERLAP:
            coupling = torque - load(lanes, pack, ln.BEHIND_COUPLING) * acceleration
            least, most = minimum(coupling, least), maximum(coupling, most)
            peak = maximum(abs(acceleration), peak)
    store(load(path, pack, course.nodes - 1, ln.ACCELERATION), path, pack, 0, ln.ACCELERATION)
    store(peak, metrics, _ACCELERATION_PEAK, first)
    store(least, metrics, _COUPLING_MIN, first)
    store(most, metrics, _COUPLING_MAX, first)
