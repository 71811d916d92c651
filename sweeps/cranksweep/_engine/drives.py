"""Motors and gearboxes, reduced to the crank shaft."""

from dataclasses import dataclass, fields

import numpy as np

from cranksweep._study.expression import Numbers
from cranksweep._study.schema import Floats, Parameters, Study
from cranksweep_kernels import model
from cranksweep_kernels.model import Records
from cranksweep_kernels.pack import Ints


@dataclass(frozen=True)
class Drives:
    """One element per case: a geometry with one of its drives, whatever the flywheel."""

    records: Records
    kind: Ints
    ratio: Floats
    rated_torque: Floats  # at the motor's shaft; NaN for an ideal drive
    rated_speed: Floats
    breakdown: Floats  # as multiples of the rated torque
    starting: Floats
    stiffness: Floats  # of the coupling; this and its ratings are NaN if not given
    endurance_torque: Floats
    ultimate_torque: Floats

    @property
    def per_flywheel(self) -> Floats:
        """The inertia at the crank per unit of flywheel on its own shaft."""
        return np.asarray(self.records["flywheel_before"] + self.records["flywheel_after"])

    def __getitem__(self, cases: slice) -> "Drives":
        return Drives(*(getattr(self, field.name)[cases] for field in fields(self)))


def motor_figure(study: Study, values: Parameters, name: str) -> Numbers:
    """A field of the motor of each design."""
    figures = [getattr(motor, name).evaluate(values) for motor in study.drive.motors]
    return np.array(figures)[values["motor"]] if "motor" in values else figures[0]


def build_drives(study: Study, values: Parameters, shape: tuple[int, ...]) -> Drives:
    drive = study.drive
    ideal = {"constant-speed": model.CONSTANT_SPEED, "constant-torque": model.CONSTANT_TORQUE}
    real = model.KLOSS if drive.kloss else model.LINE
    kinds = [ideal[motor.name] if motor.ideal else real for motor in drive.motors]
    kind = np.array(kinds)[values.get("motor", 0)]
    torque, rated, idle, breakdown, starting, rotor = (
        motor_figure(study, values, name)
        for name in (
            "rated_torque",
            "rated_speed",
            "no_load_speed",
            "breakdown",
            "starting",
            "inertia",
        )
    )
    is_motor = kind == real
    with np.errstate(all="ignore"):  # an invalid design is never run
        if drive.ratio is None:
            ratio = np.where(is_motor, np.divide(rated, study.crank.speed.evaluate(values)), 1.0)
        else:
            ratio = np.asarray(drive.ratio.evaluate(values))
        rated_drop = (idle - rated) / ratio
        if (
            drive.kloss
        ):  # through the rated point: 1 = 2 breakdown / (x + 1 / x), x the slip's share
            drop = rated_drop * (breakdown + np.sqrt(breakdown * breakdown - 1))
            slope = 2 * breakdown * torque * ratio / drop
        else:
            drop, slope = rated_drop * breakdown, torque * ratio / rated_drop
        on_motor = drive.flywheel_shaft == "motor"
        records = np.empty(shape, model.DRIVE)
        records["no_load_speed"] = np.where(is_motor, idle / ratio, 0.0)
        records["slope"] = np.where(is_motor, slope, 0.0)
        records["breakdown_drop"] = np.where(is_motor, drop, np.inf)
        records["efficiency"] = drive.efficiency.evaluate(values)
        records["inertia"] = rotor * ratio * ratio + drive.gearbox_inertia.evaluate(values)
        records["flywheel_before"] = ratio * ratio if on_motor else 0.0
        records["flywheel_after"] = 0.0 if on_motor else 1.0
    given = (
        study.coupling.stiffness,
        study.coupling.endurance_torque,
        study.coupling.ultimate_torque,
    )
    coupling = (np.nan if figure is None else figure.evaluate(values) for figure in given)
    figures = kind, ratio, torque, rated, breakdown, starting, *coupling
    return Drives(records.ravel(), *(np.broadcast_to(figure, shape).ravel() for figure in figures))
