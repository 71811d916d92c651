"""A whole study, from a path or a dict."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cranksweep._errors import InputError, warn
from cranksweep._glossary import Aspect
from cranksweep._study.document.context import Context
from cranksweep._study.document.section import Section
from cranksweep._study.document.size_limits import refuse_huge_grid
from cranksweep._study.document.source import StudySource, copy_document, open_document
from cranksweep._study.quantities.unit_system import SI, SYSTEMS, follow_study, shows_units
from cranksweep._study.quantities.units import ACCELERATION
from cranksweep._study.schema.metric_terms import own_names
from cranksweep._study.schema.parts import CAM_PIN, CRANK, Range
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.coupling import read_coupling
from cranksweep._study.sections.duties import read_duties
from cranksweep._study.sections.friction import read_friction
from cranksweep._study.sections.keep import read_choosing
from cranksweep._study.sections.limits import read_limits
from cranksweep._study.sections.linkage import Linkage
from cranksweep._study.sections.loads import read_load, read_reduced
from cranksweep._study.sections.metrics import read_metrics
from cranksweep._study.sections.parameters import apply_overrides, read_parameters
from cranksweep._study.sections.solver import RIGID_ONLY, read_solver
from cranksweep._study.sections.space import narrow_space, read_space
from cranksweep._study.sections.start import read_start
from cranksweep._study.sections.store import read_store
from cranksweep._study.sections.wheel import read_wheel
from cranksweep._version import STUDY_FORMAT

Overrides = Mapping[str, Any] | None


@shows_units
def load_study(
    source: StudySource,
    overrides: Overrides = None,
    steps: int | None = None,
    sweeping: bool = False,
) -> Study:
    """Read and check a study. Unless `sweeping`, it is one design, and `[sweep]` is dropped."""
    document, context = open_document(source)
    if overrides:
        apply_overrides(document, copy_document(overrides), context)
    narrow_space(document, list(overrides or ()) if sweeping else None)
    if steps is not None and isinstance(document.setdefault("solver", {}), dict):
        document["solver"]["steps"] = copy_document(steps)
    study = _read(document, context)
    for name in overrides or () if study.duties else ():
        if all(name in changes for changes in study.duties.values()):
            warn(
                f"{study.name}, duties: each sets its own {name!r}, so none takes the value that"
                " you gave. Change it there."
            )
    return study


def _read(document: dict[str, Any], context: Context) -> Study:
    top = Section(document, "", context)
    version = top.integer("format", 1, 1_000_000, STUDY_FORMAT)
    if version > STUDY_FORMAT:
        raise InputError(f"{context.name} has format {version}. Upgrade cranksweep to read it.")
    document["format"] = version
    follow_study(top.choice("units", SYSTEMS, SI))
    parameters = read_parameters(top.section("parameters"))
    machine = _read_reduced(top) if "reduced" in top else _read_linkage(top)
    intact = machine.pop("intact", True)
    axes, drive = read_space(top, parameters)
    study = Study(
        name=context.name,
        title=top.text("title", ""),
        parameters=parameters,
        gravity=top.value("gravity", ACCELERATION, Aspect.LOAD, Range.ANY, 9.81),
        drive=drive,
        coupling=read_coupling(top.section("coupling")),
        wheel=read_wheel(top.section("wheel")),
        limits=(),
        axes=axes,
        solver=read_solver(top.section("solver")),
        store=read_store(store := top.section("store"), own_names(document)),
        rules=(),
        frozen=tuple(context.frozen),
        document=document,
        **machine,
    )
    study = replace(study, friction=read_friction(top, study, intact))
    with context.at("solver.steps"):
        refuse_huge_grid(study)
    machine_alone = replace(study, rules=tuple(context.rules))
    study = replace(
        study,
        start=read_start(top.section("start"), machine_alone),
        metrics=read_metrics(top.section("metrics"), machine_alone),
    )
    if study.vibrates and study.solver.explicit:
        context.report("solver.method", RIGID_ONLY)
    limits = read_limits(top.section("limits"), study)
    study = replace(study, rules=tuple(context.rules))
    duties = read_duties(top.section("duties"), study)
    study = read_choosing(top, store, replace(study, limits=limits, duties=duties))
    context.finish()
    accounts = tuple(table.account(place) for place, table in context.tables)
    return replace(study, rules=tuple(context.rules), accounts=accounts)


def _read_linkage(top: Section) -> dict[str, Any]:
    if "crank" not in top:
        top.report("", "there is no machine. Add [crank] and its groups, or [reduced].")
        top.abandon()
        top.context.finish()
    linkage = Linkage(top)
    loads = (read_load(section, linkage) for section in top.sections("loads"))
    last = [name for name in linkage.links if name != CAM_PIN][-1]
    return {
        "crank": linkage.crank,
        "links": linkage.links,
        "points": linkage.points,
        "groups": linkage.groups,
        "loads": tuple(load for load in loads if load is not None),
        "output": linkage.link(top, "output", top.text("output", last)),
        "reduced": False,
        "intact": linkage.intact,
    }


def _read_reduced(top: Section) -> dict[str, Any]:
    for key in "ground", "crank", "groups", "links", "loads", "output":
        if key in top:
            top.report(
                key, "[reduced] replaces the mechanism and its loads. Remove one of the two."
            )
    crank, link, loads = read_reduced(top.section("reduced"))
    machine = {"crank": crank, "links": {CRANK: link}, "loads": tuple(loads), "output": CRANK}
    return machine | {"points": {}, "groups": (), "reduced": True}
