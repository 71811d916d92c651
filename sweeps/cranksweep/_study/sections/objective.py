"""`[objective]`: what makes one design better than another."""

from cranksweep._errors import shown, suggestion
from cranksweep._study.document.section import Section
from cranksweep._study.schema.metric_terms import own_names
from cranksweep._study.schema.options import OF_THE_DRIVE, SENSES, Objective, as_list, objectives_in
from cranksweep._study.schema.space import following
from cranksweep._study.schema.study import Study


def read_objective(top: Section, study: Study) -> Objective | None:
    if "objective" not in top:
        return None
    section = top.section("objective")
    found = read_objectives(section, study)
    if found is not None and len(found) != 1:
        section.report("", 'give one name, as in minimize = "flywheel", or one to maximize.')
    return found[0] if found else None


def read_objectives(section: Section, study: Study) -> tuple[Objective, ...] | None:
    """Those under `minimize`, then those under `maximize`. None after a mistake."""
    seen, sound = [], True
    for sense in SENSES:
        for name in as_list(section.get(sense, [])):
            complaint = f"{name} comes twice. Give it once." if name in seen else _flaw(name, study)
            seen.append(name)
            if complaint:
                section.report(sense, complaint)
                sound = False
    return objectives_in(section.raw) if sound else None


def _flaw(name: object, study: Study) -> str:
    if not isinstance(name, str):
        return f"{shown(name)} should be a name, in quotes."
    varied = [one for axis in study.axes for one in axis.dimensions]
    if name == "motor":
        return "motor is not a number, so designs have no order by it. Use motor_power."
    if metric := metric_of(name, study):
        variables = study.variables
        labels = [label for dim in variables[metric].by for label in variables.labels[dim]]
        unknown = [label for label in name.split(".")[1:] if label not in labels]
        if unknown:
            return f"{metric} has no part {unknown[0]!r}. {suggestion(unknown[0], labels)}"
        return variables.why_no_limit(metric).replace("this limit", "it")
    if name in following(study.parameters, varied) - {*varied}:
        return f"{name} is computed from swept values. Write it under [metrics] to rank by it."
    if name in (*study.parameters, *OF_THE_DRIVE, *own_names(study.document)):
        return ""  # one of `[metrics]` that is no variable has had its own message
    metrics = [one for one, variable in study.variables.items() if variable.is_metric]
    hint = suggestion(name, [*metrics, *study.parameters, *OF_THE_DRIVE])
    return f"{name!r} is no metric or swept value. {hint}"


def metric_of(name: str, study: Study) -> str | None:
    """The metric that a query's name stands for. A swept parameter has the first claim to it."""
    if any(name in axis.dimensions for axis in study.axes):
        return None
    whole = name.partition(".")[0]
    known = (one for one in (whole, whole.removesuffix("_")) if one in study.variables)
    return next((one for one in known if study.variables[one].is_metric), None)
