"""Why one design fails, in words: where, what, and what to do."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.drives import build_drives
from cranksweep._engine.machine import Machine
from cranksweep._engine.poses import find_poses
from cranksweep._study.schema import Floats, Group, Parameters, Solver, Study
from cranksweep_kernels import model, status
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.geometry import SUMMARY, reduce_geometries
from cranksweep_kernels.model import Record

_FINE_STEPS = 3600


def diagnose(machine: Machine, code: int) -> str:
    """The message for a study's own design, whose status is `code`; empty if that is ok."""
    study, values = machine.study, machine.study.resolve({})
    if code == status.OK:
        return ""
    if code == status.INVALID:
        return _invalid(study, values)
    summaries = np.zeros(1, SUMMARY)
    reduce_geometries(
        machine.mechanisms(values, 1), machine.workspace(), summaries, np.empty((0, 0, 0))
    )
    if code in (status.CANNOT_ASSEMBLE, status.SINGULAR):
        place = f"{study.name}, groups[{summaries[0]['failed_group']}]"
        return f"{place}: {_jammed(study, values, summaries[0])}"
    return f"{study.name}, drive: {_drive_problem(study, values, summaries[0], code)}"


def _invalid(study: Study, values: Parameters) -> str:
    return "\n".join(
        f"{study.name}, {rule.place}: "
        + (rule.complaint or f"must be {rule.allowed.value}, but is {number:g}.")
        + f" Change {' or '.join(sorted(rule.value.names))}."
        for rule in study.rules
        if not rule.allowed.holds(number := rule.value.evaluate(values))
    )


def _mm(length: float) -> str:
    return f"{1000 * length:.6g} mm"


def _jammed(study: Study, values: Parameters, summary: Record) -> str:
    index = int(summary["failed_group"])
    group, (first, second) = study.groups[index - 1], study.groups[index - 1].links
    poses = find_poses(
        Machine(dataclasses.replace(study, solver=Solver(_FINE_STEPS, True))), values
    )
    margin = poses.margins[0, index, ws.MARGIN][: None if study.crank.law else _FINE_STEPS]
    deepest = float(summary["failed_angle"]) % (2 * math.pi * margin.size / _FINE_STEPS)
    angles = _angles(margin < -1e-12, deepest)
    if group.kind == "RPP":
        return f"the slot of {second} is parallel to its guide. Change slot_angle."
    if group.kind == "PRP":
        return f"the guides of {first} and {second} are parallel {angles}. Turn one of them."
    if summary["status"] == status.SINGULAR:
        lock = {
            "RRR": f"{first} and {second} fall in line",
            "RRP": f"{first} stands square to the {second}'s guide",
            "RPR": f"{first} comes to the dead point of the {second}'s slot",
        }[group.kind]
        return f"{lock} {angles}, and could go on either way. Change a length to clear this point."

    points = dict(zip(study.points, poses.points[0, :, : ws.Y + 1], strict=True))
    if group.kind == "RRP":
        length = group.lengths[0].evaluate(values)
        needed = length * math.sqrt(1 - summary["failed_margin"])
        return (
            f"{first} ({_mm(length)}) cannot reach the {second}'s guide {angles}.\n"
            f"It must be longer than {_mm(needed)}."
        )
    apart = np.hypot(*(points[str(group.pins[0])] - points[str(group.pins[2])]))
    return _pins_out_of_reach(group, values, apart, angles)


def _pins_out_of_reach(group: Group, values: Parameters, apart: Floats, angles: str) -> str:
    (first, second), pins = group.links, f"{group.pins[0]} and {group.pins[2]}"
    if group.kind == "RPR":
        return (
            f"{first} cannot reach the {second}'s slot {angles}.\n"
            f"The offset must be less than {_mm(apart.min())}, the least distance between {pins}."
        )
    a, b = (length.evaluate(values) for length in group.lengths)
    cures = []
    if a + b <= apart.max() * (1 + 1e-6):
        cures.append(f"add up to more than {_mm(apart.max())}")
    if abs(a - b) >= apart.min() * (1 - 1e-6) or not cures:
        cures.append(f"differ by less than {_mm(apart.min())}")
    return (
        f"{first} ({_mm(a)}) and {second} ({_mm(b)}) cannot join {pins} {angles}.\n"
        f"Their lengths must {' and '.join(cures)}."
    )


def _angles(fails: NDArray[np.bool_], deepest: float) -> str:
    """The ranges of crank angle where `fails`, or the one angle if they are too narrow to see."""
    degrees = 360 / _FINE_STEPS
    if fails.all():
        return "at any crank angle"
    if fails.sum() < 2:
        return f"at crank angle {round(math.degrees(deepest), 2) % (fails.size * degrees):g} deg"
    starts = np.flatnonzero(fails & ~np.roll(fails, 1))
    ends = np.flatnonzero(fails & ~np.roll(fails, -1))
    ends = np.roll(ends, -1) if ends[0] < starts[0] else ends
    digits = 0 if fails.sum() * degrees > 10 else 1
    spans = zip(starts * degrees, ends * degrees, strict=True)
    ranges = " and ".join(f"{start:.{digits}f} to {end:.{digits}f}" for start, end in spans)
    return f"for crank angles {ranges} deg"


def _drive_problem(study: Study, values: Parameters, summary: Record, code: int) -> str:
    drives = build_drives(study, values, (1,))
    if code == status.NOT_CONVERGED or (study.solver.explicit and code == status.STALLED):
        cure = (
            'Use method = "implicit", or more steps.'
            if study.solver.explicit
            else "Use more steps."
        )
        return f"the march found no periodic motion. {cure}"
    if drives.kind[0] == model.CONSTANT_TORQUE:
        return "under a constant torque the crank comes to rest during the cycle. Add a flywheel."
    gearing = drives.ratio[0] * drives.records["efficiency"][0]
    load = (
        f"The load takes {summary['input_torque_mean'] / gearing:.4g} N m on average at the shaft "
        f"of {study.drive.motors[0].name}, which is rated {drives.rated_torque[0]:.4g} N m."
    )
    what = (
        "the machine stalls" if code == status.STALLED else "the motor passes its breakdown point"
    )
    return f"{what}. {load}\nChoose a larger motor, a higher ratio or a larger flywheel."
