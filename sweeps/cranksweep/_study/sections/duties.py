"""`[duties]`: the several sets of parameters under which one machine must meet its limits."""

from dataclasses import replace

import numpy as np

from cranksweep._errors import InputError, shown, suggestion
from cranksweep._glossary import DUTY, Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import Expression, Numbers
from cranksweep._study.schema.parts import GEARED_FOR, IN_DUTY, Parameters
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.changes import read_changes
from cranksweep._study.sections.parameters import with_unit

MOST_DUTIES = 64


def read_duties(section: Section, study: Study) -> dict[str, dict[str, Expression]]:
    """The `study` has all its other rules."""
    names, duties = section.keys(), {}
    varied = {name for axis in study.axes for name in axis.dimensions}
    if len(names) > MOST_DUTIES:
        section.context.stop(section.place, f"it is over the limit of {MOST_DUTIES}. Keep fewer.")
    if names and DUTY in varied:
        section.report("", f"results then have a {DUTY!r} of their own. Rename that parameter.")
    for name in names:
        duty = section.section(name)
        if not name.strip() or "." in name:
            section.report(
                "", f"{shown(name)} cannot name a duty. Give a name with no point in it."
            )
        duties[name] = read_changes(duty, study, Aspect.DESIGN, Aspect(0))
        for swept in varied & duty.raw.keys():
            duty.report(swept, "the sweep varies this parameter too. Keep it in one of the two.")
    return duties


def in_every_duty(study: Study, values: Parameters) -> dict[str, Numbers]:
    """The `values` of some designs with a last axis for the duty, and those that duties set."""
    given = {name: np.asarray(value)[..., None] for name, value in values.items()}
    written = study.resolve(given)
    each = [
        study.resolve(given | {name: value.evaluate(written) for name, value in changes.items()})
        for changes in study.duties.values()
    ]
    for name in study.set_by_duties:
        parts = np.broadcast_arrays(np.zeros(1), *(duty[name] for duty in each))[1:]
        given[name] = np.concatenate(parts, axis=-1)
    if Aspect.SPEED in study.duties_reach:
        given[GEARED_FOR] = study.crank.speed.evaluate(written)
    return given | {IN_DUTY: np.arange(len(each))}


def in_duty(study: Study, name: str) -> Study:
    """The study's own design in one of its duties, as a study that has none."""
    if name not in study.duties:
        cure = suggestion(name, study.duties) if study.duties else "The study has no [duties]."
        raise InputError(f"duty: there is no duty {shown(name)}. {cure}")
    document = {key: part for key, part in study.document.items() if key != "duties"}
    parameters, written, drive = (
        dict(study.parameters),
        dict(document.get("parameters", {})),
        study.drive,
    )
    for key, value in study.duties[name].items():
        dimension = None if parameters[key].bare else parameters[key].dimension
        parameters[key] = Expression(study.value(value), dimension=dimension)
        written[key] = with_unit(study.value(value), dimension)
    if drive.ratio is None and not drive.motors[0].ideal and Aspect.SPEED in study.duties_reach:
        if not (speed := study.value(study.crank.speed)) > 0:
            raise InputError(
                f"{study.name}, crank.speed: with the study's own parameters it sets the drive's "
                "ratio for all duties, so it must be positive. Change it, or give [drive] ratio."
            )
        ratio = study.value(drive.motors[0].rated_speed) / speed
        drive, document["drive"] = (
            replace(drive, ratio=Expression(ratio)),
            document["drive"] | {"ratio": ratio},
        )
    title = f"{study.title or study.name}, duty {name}"
    return replace(
        study,
        name=f"{study.name}, duty {name}",
        title=title,
        parameters=parameters,
        drive=drive,
        duties={},
        document=document | {"parameters": written, "title": title},
    )
