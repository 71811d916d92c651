"""Why one design fails, in words: where, what, and what to do."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.flywheel.unsolvable import QUICK_RING
from cranksweep._errors import InputError, NoAnswerError
from cranksweep._glossary import Aspect
from cranksweep._model.design import linkage, locking
from cranksweep._model.evidence import Evidence, InDuty, built_in
from cranksweep._model.model import Model, each_duty, figures, of_engine, study_of_model
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.us_units import stated, stated_or_bare
from cranksweep._study.schema.parts import ZERO, Floats, Group, Rule
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.duties import in_duty
from cranksweep_kernels.mechanism.records import PAIRS
from cranksweep_kernels.numerics import status

_FINE_STEPS = 3600
_NOTABLE = 0.01
CANNOT_TURN = (status.INVALID, status.CANNOT_ASSEMBLE, status.SINGULAR, status.JAMMED)
FAILURES = {
    status.STALLED: "the machine stalls",
    status.OVERLOADED: "the motor passes its breakdown point",
    status.UNSTABLE: "the motion is unstable",
    status.NOT_CONVERGED: "no steady motion is found",
}
OUTSIDE_TRAVEL = ("work_outside", "outside_load", "outside_travel")
TOO_QUICK = (
    "coupling: it rings too many times a turn to be followed."
    " Give it more 'damping', or leave out elastic = true for one so stiff."
)


def diagnose(model: Model, code: int, duty: str = "") -> str:
    """The message for a study's own design, whose status is `code`; empty if that is ok.

    Give the `duty` that has this status, if that is known.
    """
    study = study_of_model(model)
    if duty:
        one = in_duty(study, duty)  # which refuses a speed that gives no ratio
        return diagnose(model if _broken(study) else Model(one), code)
    if study.duties and code != status.OK and not _broken(study):
        codes = {one: figures(one, "status")[0] for one in each_duty(model).values()}
        return diagnose(max(codes, key=lambda one: (codes[one] == code, codes[one] > 0)), code)
    if code == status.INVALID and not _broken(study):
        return _misplaced_load(model) or (
            f"{study.name}: its forces or inertias are too large to compute with."
            " Look for a mistyped exponent or unit."
        )
    if code == status.INVALID:
        return "\n".join(
            f"{study.name}, {rule.place}: {rule.complaint or _out_of_range(study, rule)}"
            f" Change {' or '.join(sorted(rule.value.names))}."
            for rule in _broken(study)
        )
    if code == status.JAMMED:
        return _locked(model)
    if code in CANNOT_TURN:
        index, angle, least = figures(model, "failed_group", "failed_angle", "failed_margin")
        fault = _unassembled(model, code, int(index), angle, least)
        return f"{study.name}, groups[{index:.0f}]: {fault}"
    problem = "" if code == status.OK else f"{study.name}, drive: {_drive_problem(model, code)}"
    rings = study.coupling.elastic and code in (status.NOT_CONVERGED, status.STALLED)
    if why := rings and _endless_ringing(model):
        return f"{problem}\n" * (code == status.STALLED) + f"{study.name}, {why}"
    return problem


def checked_model(study: Study, *, turning: bool = True) -> Model:
    """Refuses a design with a value out of its range, and if `turning` one that cannot turn."""
    model = Model(study)
    if broken := _broken(study):
        of_wheel = any(rule.aspect == Aspect.WHEEL for rule in broken)  # no part of a status
        raise (InputError if of_wheel else NoAnswerError)(diagnose(model, status.INVALID))
    if turning and (code := int(*figures(model, "status"))) in CANNOT_TURN:
        raise NoAnswerError(diagnose(model, code))
    return model


def _misplaced_load(model: Model) -> str:
    """Empty unless a load has a notable part of its work outside its link's travel."""
    study = study_of_model(model)
    if not any(load.kind.follows_travel for load in study.loads):
        return ""
    share, index, travel = figures(model, *OUTSIDE_TRAVEL)
    if not share > _NOTABLE:
        return ""
    place = f"{study.name}, loads[{index + 1:.0f}]"
    if math.isinf(share):
        return (
            f"{place}: {study.loads[int(index)].at.link} turns right round, so it has no stroke for"
            ' this load to follow. Use type = "torque", or put the load on a link that rocks.'
        )
    return f"{place}: {outside_travel(study, study.value, share, index, travel)}"


def outside_travel(
    study: Study, value: Callable[[Expression], float], share: float, index: float, travel: float
) -> str:
    """The figures `OUTSIDE_TRAVEL` in words, with the cure; empty unless the share is notable."""
    if not _NOTABLE < share < math.inf:
        return ""
    load = study.loads[int(index)]
    per_travel, per_share, from_end = (
        value(load.values.get(name, ZERO)) for name in ("per_travel", "per_share", "from_end")
    )
    shown = _per_cent if per_share else _degrees if load.by_angle else _length
    x = np.concatenate([line.x for line in load.tables]) * (-1 if from_end else 1) + 0.0
    cure = 'Count them from where the working stroke starts, or from its end with origin = "end".'
    return (
        f"{100 * share:.3g} % of the table's work lies outside the travel. Its positions"
        f" run from {shown(x.min())} to {shown(x.max())}, and {load.at.link} travels from 0 to"
        f" {shown(per_travel * travel + per_share)}.\n"
        f"{'Shorten it, or lengthen the stroke.' if from_end else cure}"
        " To scale it to the travel, set stretch = true."
    )


def mean_overload(duties: Sequence[InDuty]) -> str:
    """Empty unless the mean load alone is more than the motor may carry, or can."""
    study = duties[0].study
    motor, variables = study.drive.motors[0], study.variables
    (limit,) = (x.high for x in variables.limits if x.metric == "motor_load" and x.high is not None)

    def over(one: InDuty) -> float:
        return one.figure("mean_load") / min(one.value(limit), one.value(motor.breakdown))

    if not (hot := [one for one in duties if one.value(limit) > 0 and over(one) > 1]):
        return ""
    worst = max(hot, key=over)
    duty = f" in the duty {worst.duty}" if worst.duty else ""
    share = worst.figure("mean_load")
    torque = stated(share * worst.value(motor.rated_torque), "N m")
    return (
        f"The mean load alone overheats {motor.name}{duty}: it takes {torque} on average at that"
        f" shaft, or {100 * share:.1f} % of the rating.\nChoose a larger motor or a higher ratio."
    )


def overload_of(model: Model) -> str:
    """As `mean_overload`, for the study's own design."""
    return mean_overload(Evidence(model, None, built_in(["mean_load"])).duties)


def _locked(model: Model) -> str:
    study, (nearness, blame) = study_of_model(model), locking(model, _FINE_STEPS)
    worst, variables = int(nearness.argmax()), study.variables
    pair = divmod(int(blame[worst]), PAIRS)
    locks = nearness[: None if study.crank.law else _FINE_STEPS] >= 1
    angles = _angles(locks, 2 * math.pi * (worst % locks.size) / _FINE_STEPS)
    for name in (name for name, own in variables.slides.items() if own == pair):
        cure = (
            "Lower it, lengthen the slide, or let the link be driven more nearly along its guide."
        )
        return f"{study.name}, slides.{name}: friction jams {name} on its guide {angles}.\n{cure}"
    name = next(name for name, own in variables.joints.items() if own == pair)
    cure = "Lower it, use a thinner pin, or keep the links further from falling in line."
    return (
        f"{study.name}, joints.{name}: friction in pin {name} jams the mechanism {angles}.\n{cure}"
    )


def _broken(study: Study) -> list[Rule]:
    values = study.resolve({})
    return [rule for rule in study.rules if not rule.allowed.holds(rule.value.evaluate(values))]


def _out_of_range(study: Study, rule: Rule) -> str:
    value = stated_or_bare(study.value(rule.value), rule.value.dimension)
    return f"must be {rule.allowed.value}, but is {value}."


def _per_cent(share: float) -> str:
    return f"{100 * share:.6g} %"


def _degrees(angle: float) -> str:
    return f"{math.degrees(angle):.6g} deg"


def _length(length: float) -> str:
    return stated(1000 * length, "mm", 6)


def _unassembled(model: Model, code: int, index: int, angle: float, least: float) -> str:
    study, poses = study_of_model(model), linkage(model, _FINE_STEPS)
    group, (first, second) = study.groups[index - 1], study.groups[index - 1].links
    margin = poses.margins[index - 1][: None if study.crank.law else _FINE_STEPS]
    deepest = angle % (2 * math.pi * margin.size / _FINE_STEPS)
    angles = _angles(margin < -1e-12, deepest)
    if group.kind == "RPP":
        return f"the slot of {second} is parallel to its guide. Change slot_angle."
    if group.kind == "PRP":
        return f"the guides of {first} and {second} are parallel {angles}. Turn one of them."
    if code == status.SINGULAR:
        lock = {
            "RRR": f"{first} and {second} fall in line",
            "RRP": f"{first} stands square to the {second}'s guide",
            "RPR": f"{first} comes to the dead point of the {second}'s slot",
        }[group.kind]
        return f"{lock} {angles}, and could go on either way. Change a length to clear this point."

    if group.kind == "RRP":
        length = study.value(group.lengths[0])
        needed = length * math.sqrt(1 - least)
        return (
            f"{first} ({_length(length)}) cannot reach the {second}'s guide {angles}.\n"
            f"It must be longer than {_length(needed)}."
        )
    apart: Floats = np.abs(poses.points[str(group.pins[0])] - poses.points[str(group.pins[2])])
    return _pins_out_of_reach(study, group, apart, angles)


def _pins_out_of_reach(study: Study, group: Group, apart: Floats, angles: str) -> str:
    (first, second), pins = group.links, f"{group.pins[0]} and {group.pins[2]}"
    if group.kind == "RPR":
        return (
            f"{first} cannot reach the {second}'s slot {angles}.\n"
            f"The offset must be less than {_length(apart.min())},"
            f" the least distance between {pins}."
        )
    a, b = map(study.value, group.lengths)
    cures = []
    if a + b <= apart.max() * (1 + 1e-6):
        cures.append(f"add up to more than {_length(apart.max())}")
    if abs(a - b) >= apart.min() * (1 - 1e-6) or not cures:
        cures.append(f"differ by less than {_length(apart.min())}")
    return (
        f"{first} ({_length(a)}) and {second} ({_length(b)}) cannot join {pins} {angles}.\n"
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


def _only_the_start_fails(model: Model) -> bool:
    running, started = (
        of_engine(model, {}, "status", name, limits=())["status"]
        for name in ("speed_mean", "start_time")
    )
    return bool((running == status.OK).all() and (started != status.OK).any())


def _drive_problem(model: Model, code: int) -> str:
    study = study_of_model(model)
    if overload := overload_of(model):
        return f"{FAILURES[code]}. {overload}"
    if study.solver.explicit and code in (status.NOT_CONVERGED, status.STALLED):
        return 'the march found no periodic motion. Use method = "implicit", or more steps.'
    if code == status.UNSTABLE:
        return (
            "a disturbance of the periodic motion grows from turn to turn, so the drive hunts."
            f"\n{_retuning(study)}"
        )
    if code == status.NOT_CONVERGED and _only_the_start_fails(model):
        return (
            "the machine runs, but its run-up could not be followed. Check the inertias and any"
            " friction, or give another angle in [start]."
        )
    if study.vibrates and code == status.NOT_CONVERGED:
        return (
            "no motion that repeats each cycle was found. The drive is probably at a resonance,"
            f" or on the edge of pulling out.\n{_retuning(study)}"
        )
    if study.coupling.elastic and study.drive.kind().ideal:
        return f"the crank swings until it comes to rest, as at a resonance.\n{_retuning(study)}"
    if code == status.NOT_CONVERGED:
        return (
            "the motion could not be found to 1 %. The machine is probably on the edge of"
            " stalling or of locking: try a larger flywheel or motor, or other lengths."
        )
    if study.drive.kind().ideal:
        return "under a constant torque the crank comes to rest during the cycle. Add a flywheel."
    motor = study.drive.motors[0]
    torque = figures(model, "mean_load")[0] * study.value(motor.rated_torque)
    load = (
        f"The load takes {stated(torque, 'N m')} on average at the shaft "
        f"of {motor.name}, which is rated {stated(study.value(motor.rated_torque), 'N m')}."
    )
    cure = "Choose a larger motor, a higher ratio or a larger flywheel."
    if study.vibrates:
        cure += f" If the load is within its rating, the drive resonates. {_retuning(study)}"
    return f"{FAILURES[code]}. {load}\n{cure}"


def _retuning(study: Study) -> str:
    if study.coupling.elastic:
        return "Change the flywheel or the coupling's stiffness, or give that more damping."
    return "Change the flywheel or the motor."


def _endless_ringing(model: Model) -> str:
    """Empty unless the coupling's own figures explain why no motion was found."""
    study = study_of_model(model)
    (frequency,) = figures(model, "coupling_frequency")
    if math.isnan(frequency):
        return (
            "coupling: an elastic one needs an inertia on both sides. Give the motor's 'inertia'"
            " or a 'gearbox_inertia', and the crank's own or a flywheel."
        )
    return TOO_QUICK if frequency > QUICK_RING * study.value(study.crank.speed) else ""
