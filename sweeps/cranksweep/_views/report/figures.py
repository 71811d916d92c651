"""The report's pictures, each as SVG within the page."""

import base64
import dataclasses
import io
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import xarray as xr

from cranksweep._results.conditions import is_named
from cranksweep._results.display import shown
from cranksweep._results.table import Table
from cranksweep._study.quantities.unit_system import SI, US, system_in_force
from cranksweep._study.sections.parameters import DRIVE_NAMES
from cranksweep._views.plots import answers, lines, maps
from cranksweep._views.plots.by_kind import draw_design
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.style import Canvas, save_picture
from cranksweep._views.plots.view import View
from cranksweep._views.plots.wheel import section
from cranksweep._views.plots.yields import yields

_WIDTH = 4.8  # inches: the lettering stays readable on a phone, and two fit across a page
_LENGTHS = {SI: "mm", US: "inches"}


class Figure(NamedTuple):
    caption: str
    address: str


def _figure(caption: str, draw: Callable[..., None], *subject: Any) -> Figure:
    canvas, file = Canvas(width=_WIDTH), io.BytesIO()
    draw(canvas, *subject)
    save_picture(canvas, file, "svg")
    return Figure(
        caption, f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
    )


def of_transient(run: xr.Dataset) -> Figure:
    return _figure("The simulated transient.", answers.transient, run)


def of_tolerances(table: Table) -> Figure:
    return _figure("What the tolerances do.", yields, table)


def of_design(design: Design, wheel: xr.Dataset | None, ranges: str = "") -> Iterator[Figure]:
    """`ranges` is empty unless a larger wheel can break the limits."""
    study, solved, motor = design.study, design.solved, design.study.drive.motors[0]
    valid = shown(solved["status"]) != "invalid"
    assembles, varies = (
        bool(solved["input_torque_mean"].notnull()),
        not study.holds_speed,
    )
    cards, chambers = (
        any(load.is_card for load in study.loads),
        any(load.area for load in study.loads),
    )
    processes = any(load.has_diagram and not (load.is_card or load.area) for load in study.loads)
    of_wheels = (
        "A larger wheel can make this drive worse." if ranges else "What other wheels would do."
    )
    for kind, caption, applies in (
        ("mechanism", "The mechanism, with the paths of its points.", valid and not study.reduced),
        ("torque", "The shaded area is the energy that the wheel and motor even out.", assembles),
        ("speed", "The crank in its periodic state.", design.runs and varies),
        ("phase", "The motion of the output link.", design.runs and not study.reduced),
        ("stroke", "The shaded area is the work of a cycle.", assembles and processes),
        ("card", "The dots are the rows of its table.", assembles and cards),
        ("pressure", "The shaded area is the work of a cycle.", assembles and chambers),
        ("throws", "The throws even each other out.", assembles and study.crank.throws[1:]),
        ("power", "Averaged over the periodic motion.", design.runs and study.friction),
        ("crank", "The crank's length follows its cam.", design.runs and study.crank.law),
        ("flywheel", of_wheels, assembles and (study.vibrates or ranges)),
        ("motor", "Where on its curve the motor works.", assembles and not motor.ideal),
    ):
        if applies:
            yield _figure(caption, draw_design, kind, design)
    if wheel is not None:
        yield _figure(f"The wheel in section, in {_LENGTHS[system_in_force()]}.", section, wheel)


def of_sweep(view: View) -> Iterator[Figure]:
    if not view.metrics:
        return
    if "flywheel" in view.varying and "fluctuation" in view.table:
        yield _figure("What other flywheels and motors would do.", lines.flywheel, view)
    shape = [name for name in view.varying if name not in DRIVE_NAMES]
    goals = [goal for goal in view.query.objectives if goal.name not in view.table.swept]
    conditions = list(view.query.conditions)
    if "motor" in view.varying and shape:  # or the largest motor would colour the whole picture
        conditions.append(is_named("motor", view.chosen["motor"].item()))
    query = dataclasses.replace(view.query, objectives=goals, conditions=conditions)
    view = dataclasses.replace(view, query=query)
    if len(shape) > 1:
        yield _figure("What other dimensions would do.", maps.metric_map, view)
    elif shape or "flywheel" not in view.varying:
        yield _figure("What other values would do.", lines.line, view)
