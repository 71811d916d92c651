"""The axes of a study's design space: one for each key of `[sweep]`, and one for `[sample]`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cranksweep._errors import InputError
from cranksweep._study.catalogue.motors import motor_key
from cranksweep._study.document.context import Context
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.schema.parts import Drive
from cranksweep._study.schema.space import DESIGN, Axis, Listed, following, frozen_complaints
from cranksweep._study.sections.drive import SweptMotors, read_drive
from cranksweep._study.sections.sample import narrow_sample, read_sample
from cranksweep._study.sections.sweep import ValueReader


def narrow_space(document: dict[str, Any], fixed: list[str] | None) -> None:
    """Stop varying the `fixed` names, or with None all of them, which leaves one design."""
    if fixed is None:
        document.pop("sweep", None)
        document.pop("sample", None)
        return
    if isinstance(document.get("sweep"), dict):
        for name in fixed:
            document["sweep"].pop(name, None)
    if isinstance(document.get("sample"), dict) and not narrow_sample(document["sample"], fixed):
        del document["sample"]


def read_space(
    top: Section, parameters: Mapping[str, Expression]
) -> tuple[tuple[Axis, ...], Drive]:
    """The axes, and the drive, whose motors and keys they may replace."""
    swept, drive_section = top.section("sweep"), top.section("drive")
    axes = _read_grid(top, swept)
    motors = SweptMotors(swept.raw["motor"], "sweep.motor") if "motor" in swept.raw else None
    if sample := read_sample(top, following(parameters, swept.raw)):
        for name in swept.raw.keys() & {DESIGN, *sample.dimensions}:
            swept.report(name, "[sample] uses this name too. Keep it in only one of the two.")
        if DESIGN in sample.dimensions:
            top.report("sample", f"{DESIGN!r} numbers the sample itself. Rename the parameter.")
        if isinstance(sample, Listed) and "motor" in sample.columns:
            names = list(dict.fromkeys(sample.columns["motor"].tolist()))
            motors = SweptMotors(names, "sample.table")
        axes.insert(0, sample)
    varied = [name for axis in axes for name in axis.dimensions]
    drive_keys = [name for name in varied if name not in top.context.dimensions]
    drive = read_drive(drive_section, drive_keys, motors)
    if drive_section.raw:
        top.raw["drive"] = drive_section.raw
    if "motor" in swept.raw:
        swept.raw["motor"] = [motor.name for motor in drive.motors]
    for place, complaint in frozen_complaints(top.context.frozen, following(parameters, varied)):
        top.context.report(place, complaint)
    return tuple(_with_motors(axis, drive, top.context) for axis in axes), drive


def _read_grid(top: Section, section: Section) -> list[Axis]:
    """The motor's axis is left empty."""
    axes: list[Axis] = []
    for name in section.keys():
        with section.context.at(section.path(name)):
            reader = ValueReader(top, section, name)
            empty = Listed(name, {name: None}, {name: np.empty(0)})
            axes.append(empty if name == "motor" else reader.axis())
    return axes


def _with_motors(axis: Axis, drive: Drive, context: Context) -> Axis:
    """The same axis, with any motors as indices into the drive's."""
    if context.problems or not (isinstance(axis, Listed) and "motor" in axis.columns):
        return axis
    indices = np.arange(len(drive.motors))
    if axis.name == DESIGN:
        with context.at("sample.table"):
            index = {motor_key(motor.name): n for n, motor in enumerate(drive.motors)}
            names = list(map(motor_key, axis.columns["motor"].tolist()))
            if not index.keys() >= set(names):
                raise InputError("a case takes one motor. Give its name, not a pattern.")
            indices = np.array([index[name] for name in names])
    return replace(axis, columns=axis.columns | {"motor": indices})
