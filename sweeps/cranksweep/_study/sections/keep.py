"""`[store] keep`: which designs a sweep lists, in place of storing them all."""

from dataclasses import replace

from cranksweep._errors import shown
from cranksweep._study.document.section import Section
from cranksweep._study.schema.options import keep_in
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.objective import metric_of, read_objective, read_objectives

_MOST_TOP = 10**12
_FORMS = '"feasible", { top = 1000 }, or { pareto = true, minimize = [...], maximize = [...] }'


def read_choosing(top: Section, store: Section, study: Study) -> Study:
    """The study with its objective and its `keep`. A sweep stores the metrics that they name."""
    objective = read_objective(top, study)
    _check_keep(store, study)
    if top.context.problems:
        return study
    keep = keep_in(top.raw)
    goals = [*(keep.objectives if keep else ()), *filter(None, [objective])]
    metrics = {metric_of(goal.name, study) for goal in goals} - {*study.variables.stored}
    ranked = tuple(sorted(filter(None, metrics)))
    return replace(study, objective=objective, store=replace(study.store, keep=keep, ranked=ranked))


def _check_keep(store: Section, study: Study) -> None:
    raw = store.get("keep", None)
    if raw is None or store.is_word("keep", "feasible"):
        return
    if not isinstance(raw, dict):
        store.report("keep", f"{shown(raw)} is not known. Give {_FORMS}.")
        return
    section = store.section("keep")
    is_front, goals = section.flag("pareto"), read_objectives(section, study)
    if is_front == ("top" in section):
        section.report("", f"give one of {_FORMS}.")
    elif is_front:
        if goals is not None and len(goals) < 2:
            section.report("", "a front needs two or more names. For one, use { top = 1000 }.")
    else:
        section.integer("top", 1, _MOST_TOP)
        if goals is not None and len(goals) > 1:
            section.report("", "top goes by one name. For several, use pareto = true in its place.")
