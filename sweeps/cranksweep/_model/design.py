"""What only one design is asked for: its poses, transient, motor's curve and range of wheels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.compiled.cases import Designs, Stage
from cranksweep._engine.compiled.drives import DRIVE_ROWS, crank_torque
from cranksweep._engine.compiled.geometries import Geometries
from cranksweep._engine.compiled.machine import Machine
from cranksweep._engine.compiled.plan import CASE, DESIGN, GEOMETRY
from cranksweep._engine.compiled.tables import pieces
from cranksweep._engine.flywheel.ranges import Chart as Chart
from cranksweep._engine.flywheel.ranges import chart_flywheels
from cranksweep._engine.pipeline import STAGES, solve_designs
from cranksweep._engine.stages.forces import forces_of_throw
from cranksweep._engine.stages.poses import find_poses, load_diagrams
from cranksweep._engine.stages.transient import Transient, follow
from cranksweep._model.duties import overall_status, worst
from cranksweep._model.model import Model, Results, of_engine, open_batch, solve, study_of_model
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.kinds import DriveKind
from cranksweep._study.schema.parts import FLYWHEEL, Floats, Limit, Motor, Parameters
from cranksweep_kernels.curves import sampling
from cranksweep_kernels.integrator.motor import at_shaft
from cranksweep_kernels.joint_forces.records import EXTRAS, LOCKING
from cranksweep_kernels.numerics import status

Places = dict[str, NDArray[np.complex128]]


class Linkage(NamedTuple):
    """By name and by crank angle. NaN where the mechanism does not assemble so far."""

    points: Places
    origins: Places
    axes: Places
    slides: dict[str, Floats]  # [place or its derivatives, angle]
    margins: Floats  # [group, angle]; negative where the group cannot close


def linkage(model: Model, steps: int, count: int = 0, lengths: Floats | None = None) -> Linkage:
    """At `count` even angles, by default a whole cycle, with so many `steps` to a turn.

    `lengths`, with two derivatives, replace those of a crank on a cam.
    """
    machine = open_batch(model, {}, ())[0].plan.machine
    angles = machine.even_angles(steps, count)
    if lengths is not None:
        machine = Machine(machine.study, pieces(angles, *lengths[:2], 0.5 * lengths[2]))
    own = Geometries(machine, np.empty(0, np.int64), np.empty((0, 1)), 1)
    (frames,), (points,), (margins,) = find_poses(own, np.zeros(1, np.int64), angles)
    links = {name: frames[machine.index[name]] for name in machine.study.variables.labels["link"]}
    return Linkage(
        dict(
            zip(
                machine.study.points,
                points[:, sampling.X] + 1j * points[:, sampling.Y],
                strict=True,
            )
        ),
        {name: rows[sampling.X] + 1j * rows[sampling.Y] for name, rows in links.items()},
        {name: rows[sampling.AXIS_X] + 1j * rows[sampling.AXIS_Y] for name, rows in links.items()},
        {
            name: rows[[sampling.SLIDE, sampling.D_SLIDE, sampling.DD_SLIDE]]
            for name, rows in links.items()
        },
        margins[1:, 0],
    )


def motor_speed(model: Model) -> Floats:
    """Over the periodic motion, at its own shaft."""
    found = of_engine(model, {}, "drive_speed", "ratio")
    return np.ravel(found["drive_speed"] * found["ratio"])


def load_curves(model: Model, steps: int) -> Floats:
    """Of one throw over its cycle, [load, travel or force, angle], for processes and pressures."""
    geometries = _solved(model, STAGES[:1]).cases.geometries
    return load_diagrams(geometries, geometries.machine.even_angles(steps))


def locking(model: Model, steps: int) -> tuple[Floats, Floats]:
    """Over the cycle, how near friction comes to locking a throw, and the pair most to blame."""
    geometries = _solved(model, STAGES[:1]).cases.geometries
    angles = geometries.machine.even_angles(steps)
    forces = forces_of_throw(
        geometries, np.zeros(1, np.int64), angles, np.zeros((1, 2, angles.size))
    )
    return forces[0, LOCKING - EXTRAS, 0], forces[0, LOCKING - EXTRAS, 1]


def _solved(model: Model, stages: Sequence[Stage]) -> Designs:
    batch, _ = open_batch(model, {}, ["start_time"])
    ((run, cases),) = batch.cases()
    design = batch.designs(run, cases, DESIGN)
    for stage in stages:
        design.found |= stage.run(design)
    return design


def transient(model: Model, speed: float, steps: int) -> Transient:
    """So many steps of the reported grid, from rest or from this speed."""
    return follow(_solved(model, STAGES[:2]), speed, steps)  # the mechanism and its periodic motion


def drive_figures(model: Model, values: Parameters) -> Results:
    """By `DRIVE_ROWS`, and the nominal `speed`, flat. No kernel is needed."""
    batch = open_batch(model, values, ())[0]
    speed = batch.plan.machine.study.crank.speed.evaluate(batch.values)
    figures = np.broadcast_arrays(*batch.drives, speed)
    return dict(zip([*DRIVE_ROWS, "speed"], map(np.ravel, figures), strict=True))


def motor_curve(model: Model) -> tuple[Floats, Floats]:
    """Speeds and torques at the motor's shaft, from rest to no load, the rated point among them."""
    batch, own = open_batch(model, {}, ())[0], np.zeros(1, np.int64)
    drives, names = batch.drives[:, 0, 0], ("no_load_speed", "knee_drop", "rated_drop", "ratio")
    idle, knee, rated, ratio = (drives[DRIVE_ROWS[name], 0] for name in names)
    speeds = np.unique(np.r_[0, idle - np.linspace(0, knee, 60), idle - rated].clip(0))
    at_crank = crank_torque(batch.plan.machine, drives, own, speeds[None], starting=True)[0]
    return speeds * ratio, at_shaft(at_crank[0], drives[DRIVE_ROWS["efficiency"], 0], ratio)


def as_sized(model: Model) -> Model:
    """The model for which `flywheel_required` holds: under a constant torque, if the study limits
    the speed's variation and names no drive.
    """
    study = study_of_model(model)
    if not study.variables.sized_under_torque:
        return model
    name = DriveKind.CONSTANT_TORQUE.key
    drive = replace(study.drive, motors=(Motor(name, ideal=True),))
    written = {**study.document.get("drive", {}), "motor": name}
    return Model(replace(study, drive=drive, document={**study.document, "drive": written}))


def along_wheels(model: Model, bound: Bound, wheels: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """A limited metric at its worst, or NaN where the machine does not run; and where it does."""
    study, found = study_of_model(model), solve(model, {FLYWHEEL: wheels}, [bound.metric], [])
    runs = overall_status(study, found["status"]) == status.OK
    return np.where(runs, worst(study, bound, found[bound.metric]), np.nan), runs


@np.errstate(all="ignore")
def flywheel_chart(
    model: Model, limits: Sequence[Limit] | None = None, least: float | None = None
) -> Chart:
    """For a mechanism that turns. `limits` replace the study's."""
    batch, _ = open_batch(model, {}, ["flywheel_required"], limits)
    ((run, cases),) = batch.cases()
    bare = batch.designs(run, cases, CASE)
    for stage in batch.route.stages:
        if stage.level == GEOMETRY:
            batch.run_stage(stage, bare)
    return chart_flywheels(bare, solve_designs, least)
