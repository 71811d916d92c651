"""Follow one design's motion from rest or from any speed, at the reported angles."""

import math
from typing import Any, NamedTuple

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results
from cranksweep._engine.compiled.drives import crank_torque
from cranksweep._engine.stages.curves import on_even_grid, sampled_rows
from cranksweep._engine.stages.motion import kind_of, marches
from cranksweep._engine.stages.start import RUN_UP, as_started, start_angles
from cranksweep._study.schema.kinds import DriveKind
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.integrator import coupled_state, dense_output
from cranksweep_kernels.integrator.gears import (
    through_gears,
)
from cranksweep_kernels.integrator.motor import at_shaft
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.transient import simulate


class Transient(NamedTuple):
    curves: Results  # at each reported angle that the crank reaches
    start_angle: float
    start_time: float
    stop_angle: float  # rad; NaN if it keeps turning


def follow(design: Designs, speed: float, steps: int) -> Transient:
    """Follow a design for so many `steps` of the reported grid, from `speed` (rad/s), or from rest
    if that is 0. The stage that seeks its periodic motion must have run.
    """
    running, torque = design.found["speed_mean"], 0.0
    if kind_of(design) is DriveKind.CONSTANT_TORQUE:
        torque = design.found["constant_torque"][0]
        torque = design.summary("input_torque_mean")[0] if math.isnan(torque) else torque
    if speed > 0:
        return _march(design, steps, speed=speed, torque=torque)[0]
    started, target = as_started(design), np.nan_to_num(RUN_UP * running, nan=np.inf)
    angle = start_angles(started, target)[0]
    first, states = _march(started, steps, angle=angle, starting=True, target=target[0])
    if started is design or math.isnan(first.start_time):
        return first
    up = int(np.searchsorted(first.curves["time"], first.start_time))
    if up == first.curves["time"].size:  # it stopped within a step of running up
        return first

    # The machine takes its running load at the first reported angle after that.
    cycles, within = divmod(angle + up * _step(design), design.cases.machine.cycle)
    state = {name: first.curves[name][up] for name in ("speed", "time")}
    has_knee = math.isfinite(design.drive("breakdown_drop")[0])
    rest = _march(design, steps - up, states[:, up], angle=within, starting=has_knee, **state)[0]
    curves = {name: np.r_[values[:up], rest.curves[name]] for name, values in first.curves.items()}
    return first._replace(
        curves=curves, stop_angle=cycles * design.cases.machine.cycle + rest.stop_angle
    )


def _step(design: Designs) -> float:
    return design.cases.machine.cycle / design.cases.machine.curve_angles.size


def _march(
    design: Designs, steps: int, states: Floats | None = None, **given: Any
) -> tuple[Transient, Floats]:
    """March from the `given` fields of `TransientStart`, and from the drive's own `states` if any.
    Return the motion, and those states as [state, angle].
    """
    cases, memory = design.cases, design.cases.machine.memory
    given = {
        "angle": 0.0,
        "speed": 0.0,
        "time": 0.0,
        "torque": 0.0,
        "starting": 0,
        "target": math.inf,
    } | given
    states = np.full(coupled_state.STATES, np.nan) if states is None else states.copy()
    transient_start = memory.transient_start.set(**given, states=states, step=_step(design))
    found = np.empty((sampled_rows(design), steps + 2))  # the start, each step, and a spare column
    ends = np.empty((simulate.OUTCOMES, WIDTH))
    for first in marches(design, cases.explicit):
        if simulate.follow(*first, cases.geometries.tolerance, transient_start, found, ends):
            break
    reached, run_up, stop = ends[:, 0]
    found = found[:, : max(int(reached), 1)]
    if not reached:
        found[:] = 0.0
    found[dense_output.SPEED, 0], found[dense_output.TIME, 0] = given["speed"], given["time"]
    curves = _curves(design, found, given["torque"], given["starting"], run_up)
    within = reached > steps  # the march goes on to the end of a cycle
    late = within and run_up > curves["time"][-1]
    transient = Transient(
        curves, given["angle"], math.nan if late else run_up, math.nan if within else stop
    )
    return transient, found[dense_output.SAMPLED_ROWS :][: coupled_state.STATES]


def _curves(
    design: Designs, found: Floats, offset: float, starting: bool, run_up: float
) -> Results:
    cases, chosen, further = design.cases, design.drive_index, found[dense_output.SAMPLED_ROWS :]
    speeds, acceleration = found[None, dense_output.SPEED], found[dense_output.ACCELERATION]
    if further.size:
        torque, coupling = further[None, dense_output.DRIVING], further[dense_output.COUPLING]
    else:
        torque = crank_torque(cases.machine, cases.drives, chosen, speeds, starting)[0] + offset
        if math.isinf(design.drive("breakdown_drop")[0]):  # once up, it has no knee
            up = crank_torque(cases.machine, cases.drives, chosen, speeds)[0]
            torque = np.where(found[dense_output.TIME] >= run_up, up, torque)
        net = torque[0] - design.inertia_behind_coupling * acceleration
        coupling = through_gears(net, design.drive("gear_efficiency"))
    curves = {
        "time": on_even_grid(speeds, _step(design))[0]
        if cases.explicit
        else found[dense_output.TIME],
        "speed": speeds[0],
        "acceleration": np.where(found[dense_output.SUDDEN], np.nan, acceleration),
        "motor_torque": at_shaft(torque[0], design.drive("efficiency"), design.drive("ratio")),
        "coupling_torque": coupling,
    }
    if cases.machine.study.coupling.elastic:
        curves["twist"] = further[coupled_state.SPRING] / design.drive("stiffness")
    return curves
