"""Reduce motors and gearboxes to the crank shaft."""

import numpy as np

from cranksweep._engine.compiled.machine import DRIVE_KINDS, MOTOR_FIGURES, Machine
from cranksweep._engine.compiled.memory import padded
from cranksweep._study.quantities.expression import Numbers
from cranksweep._study.schema.parts import GEARED_FOR, MOTOR, RATIO, Floats, Parameters
from cranksweep._study.schema.study import Study
from cranksweep_kernels.integrator import motor
from cranksweep_kernels.simd.pack import Ints
from cranksweep_kernels.simd.structs import fields_of

_RATINGS = "endurance_torque", "ultimate_torque"
# The kernels read the rows that are fields of `Drive`. A figure that the study lacks is NaN.
_NAMES = (
    *fields_of(motor.Drive),
    "kind",
    "holds_speed",
    "rated_drop",
    "per_flywheel",
    "start_angle",
    "motor_power",
    *_RATINGS,
)
DRIVE_ROWS = {name: n for n, name in enumerate(_NAMES)}

_IS_MOTOR = np.array([not kind.ideal for kind in DRIVE_KINDS])
_HOLDS_SPEED = np.array([kind.holds_speed for kind in DRIVE_KINDS])

# A drive that holds its speed has this many times the coupling's impedance (torque over speed).
# Tuned: less lets the speed give way, and more loses digits to rounding.
HELD_IMPEDANCE = 1e12
# The knee of the starting curve lies at most at this weighted mean of the drops to rest and to the
# rated speed, which is at a tenth of the rated speed. Tuned: a lower knee keeps more of the motor's
# own curve, but makes the line to the starting torque steeper. The weights must add up to 1.
_KNEE_AT_REST, _KNEE_AT_RATED = 0.9, 0.1
_PULL_UP_SPEED = 2 / 3  # of the breakdown speed, at which makers' curves dip
# A motor's power is rounded to so many decimals of a watt, so that motors of one rating are equal.
# Tuned: it must be coarser than rounding, and finer than any real difference.
_POWER_DECIMALS = 6


def motor_figures(machine: Machine, values: Parameters) -> dict[str, Numbers]:
    """Return the figures of each design's motor in SI, under names such as `motor.inertia`."""
    own, choice = machine.study.drive.motors[0], values.get(MOTOR, 0)
    figures = {"motor.kind": machine.drive_kinds[choice]}
    for name in MOTOR_FIGURES:
        figure = getattr(own, name).evaluate(values)  # only this motor can follow a parameter
        if MOTOR in values:
            figure = np.where(choice == 0, figure, machine.motors[name][choice])
        figures[f"motor.{name}"] = figure
    return figures


def build_drives(study: Study, values: Parameters) -> Floats:
    """Return the drives in SI, as [row of `DRIVE_ROWS`, geometry, drive, flywheel]. An axis on
    which they do not differ has length 1.

    On the way up, a motor runs straight from its starting torque to its breakdown point, by way of
    any pull-up torque. One with no breakdown ends that line where it has its starting torque
    again. Another supply shifts that whole curve along the speed.
    """
    drive, kind = study.drive, values["motor.kind"]
    figures = (values[f"motor.{name}"] for name in MOTOR_FIGURES)
    torque, rated, idle, breakdown, starting, rotor, frequency, lag, pull_up = figures
    speed = study.crank.speed.evaluate(values)
    is_motor, held, behind = _IS_MOTOR[kind], _HOLDS_SPEED[kind], drive.flywheel_shaft != "crank"
    with np.errstate(all="ignore"):  # an invalid design is never run
        if RATIO in values:
            ratio = np.asarray(values[RATIO])
        elif drive.ratio is not None:
            ratio = np.asarray(drive.ratio.evaluate(values))
        else:
            ratio = np.where(is_motor, np.divide(rated, values.get(GEARED_FOR, speed)), 1.0)
        rated_drop = (idle - rated) / ratio
        if drive.characteristic.curved:  # at the rated point 1 = 2 breakdown / (x + 1 / x)
            drop = rated_drop * (breakdown + np.sqrt(breakdown * breakdown - 1))
            slope = 2 * breakdown * torque * ratio / drop
        else:
            drop, slope = rated_drop * breakdown, torque * ratio / rated_drop
        knee = np.where(np.isinf(drop), np.maximum(starting, 1) * rated_drop, drop)
        # With a very high slip the breakdown point would lie beyond rest.
        lowest_knee = _KNEE_AT_REST * idle / ratio + _KNEE_AT_RATED * rated_drop
        knee = np.minimum(knee, lowest_knee)
        dip = idle / ratio - _PULL_UP_SPEED * (idle / ratio - knee)
        gears = 1.0 if drive.gear_efficiency is None else drive.gear_efficiency.evaluate(values)
        # At a constant speed no inertia lies between the two losses, so they act as one.
        joined = np.where(held & (not study.coupling.elastic), gears, 1.0)
        supplied = speed + rated_drop if drive.inverter else idle / ratio
        if drive.supply is not None:
            supplied = supplied * drive.supply.evaluate(values) / frequency
        lag = np.where(np.isnan(lag), idle / (frequency * drop * ratio), lag)  # 1 / (w sk)
        gearing = (
            ratio if drive.flywheel_shaft == "motor" else drive.flywheel_ratio.evaluate(values)
        )
        fields = {
            "kind": kind,
            "holds_speed": held,
            "ratio": ratio,
            "rated_torque": torque,
            "rated_drop": rated_drop,
            "motor_power": np.round(torque * rated, _POWER_DECIMALS),
            "starting_torque": starting * torque * ratio,
            "starting_drop": np.maximum(idle / ratio, supplied),
            "no_load_speed": np.where(is_motor, supplied, 0.0),
            "lag": np.where(is_motor & drive.characteristic.lags, lag, 0.0),
            "slope": np.where(is_motor, slope, 0.0),
            "breakdown_drop": np.where(is_motor, drop, np.inf),
            "per_kloss_drop": np.where(is_motor & drive.characteristic.curved, 1 / drop, 0.0),
            "knee_drop": knee,
            "pull_up_drop": np.where(np.isnan(pull_up), np.inf, dip),
            "pull_up_torque": pull_up * torque * ratio,
            "efficiency": drive.efficiency.evaluate(values) * joined,
            "gear_efficiency": gears / joined,
            "inertia": rotor * ratio * ratio + drive.gearbox_inertia.evaluate(values),
            "flywheel_before": gearing * gearing if behind else 0.0,
            "flywheel_after": 0.0 if behind else 1.0,
            "per_flywheel": gearing * gearing,
        }
    stated = {name: getattr(study.coupling, name) for name in ("stiffness", "damping", *_RATINGS)}
    for name, figure in (stated | {"start_angle": study.start.angle}).items():
        fields[name] = np.nan if figure is None else figure.evaluate(values)
    if study.coupling.elastic:  # a constant speed is then a line that is too steep to give way
        impedance = fields["stiffness"] / speed + fields["damping"]
        fields["no_load_speed"] = np.where(held, speed, fields["no_load_speed"])
        fields["slope"] = np.where(held, HELD_IMPEDANCE * impedance, fields["slope"])
    drives = np.empty((len(_NAMES), *np.broadcast(np.empty((1, 1, 1)), *fields.values()).shape))
    for name, figure in fields.items():
        drives[DRIVE_ROWS[name]] = figure
    return drives


def crank_torque(
    machine: Machine, drives: Floats, chosen: Ints, speeds: Floats, starting: bool = False
) -> Floats:
    """Return the torque at the crank after losses (N m), and its rise per rad/s lost, as [2, n, k].
    Drive `chosen[n]` runs at the crank speeds `speeds[n, k]` (rad/s).
    """
    size, each = padded(speeds.size), chosen.repeat(speeds.shape[1]).astype(float)
    found = np.empty((2, size))
    flat = np.resize(each, size), starting, np.resize(speeds, size)
    motor.sample_torque(machine.memory.motor, drives, *flat, found)
    return found[:, : speeds.size].reshape(2, *speeds.shape)
