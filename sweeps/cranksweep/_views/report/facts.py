"""The report's tables and sentences, as plain text."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from cranksweep._results.display import in_unit, number, quantity, shown
from cranksweep._results.document import document_of, swept_names
from cranksweep._results.spans import spans_of
from cranksweep._results.table import Table
from cranksweep._views.plots.design import Design
from cranksweep._views.report.restating import restated

_LONGEST_LIST = 12
_WHEEL = ("outer_diameter", "inner_diameter", "width", "mass", "inertia", "safety_factor")
_RIM = ("bore", "hub_diameter", "web_thickness")


def inputs(result: xr.Dataset, motor: str = "") -> list[tuple[str, str]]:
    """Each fixed value of the study beside its key. Of the catalogue, only this motor's row."""
    document = {key: copy.copy(part) for key, part in document_of(result).items()}
    drive = document.get("drive", {})
    parameters = [*document.get("parameters", ()), *document.get("metrics", ())]
    for key in "title", "format", "units", "sweep", "sample":
        document.pop(key, None)
    for name in swept_names(result):
        (document["parameters"] if name in document.get("parameters", ()) else drive).pop(
            name, None
        )
    catalogue = drive.pop("catalogue", {})
    if motor in (names := catalogue.get("name", [])):
        drive["catalogue"] = {key: values[names.index(motor)] for key, values in catalogue.items()}
    return list(_entries(document, "", parameters))


def _entries(raw: Any, place: str, parameters: list[str]) -> Iterator[tuple[str, str]]:
    """A table's long column is only counted."""
    if isinstance(raw, Mapping):
        for key, item in (restated(*entry, parameters) for entry in raw.items()):
            yield from _entries(item, f"{place}.{key}" if place else key, parameters)
    elif isinstance(raw, list) and raw and isinstance(raw[0], Mapping):
        for n, item in enumerate(raw, 1):
            yield from _entries(item, f"{place}[{n}]", parameters)
    elif isinstance(raw, list) and len(raw) > _LONGEST_LIST:
        yield place, f"{len(raw):,} values: {_written(raw[:3])}, ..., {_written(raw[-1])}"
    else:
        yield place, _written(raw)


def _written(raw: Any) -> str:
    if isinstance(raw, list):
        return ", ".join(map(_written, raw))
    return f"{raw:.6g}" if isinstance(raw, float) else str(raw)


def ranges(table: Table) -> Iterator[tuple[str, str]]:
    for name, span in spans_of(table).items():
        if span.names:
            yield name, ", ".join(span.names)
        else:
            ends = (in_unit(table.column(name).shown_in, end) for end in span.ends)
            yield name, f"{' to '.join(ends)}, {span.values:,} values"


def drive(design: Design) -> Iterator[tuple[str, str]]:
    study, motor = design.study, design.study.drive.motors[0]
    if motor.ideal:
        yield "motor", motor.name
    else:
        speed, torque = design.value(motor.rated_speed), design.value(motor.rated_torque)
        rating = f"{quantity('', 'W', speed * torque)} at {quantity('', 'rad s-1', speed)}"
        yield "motor", f"{motor.name}, {rating}"
        yield "ratio", number(design.ratio)
    if (inertia := design.value(study.drive.flywheel)) > 0:
        shaft = study.drive.flywheel_shaft
        yield "flywheel", f"{quantity('flywheel', 'kg m2', inertia)} on the {shaft} shaft"
    elif not study.holds_speed:
        yield "flywheel", "none"


def wheel(found: xr.Dataset) -> Iterator[tuple[str, str]]:
    is_rim = found["wheel_web_thickness"] < found["wheel_width"]
    yield "shape", f"{'rim on a web' if is_rim else 'disc'}, {found.attrs['wheel_material']}"
    for name in (*_WHEEL[:3], *(_RIM if is_rim else ()), *_WHEEL[3:]):
        yield name.replace("_", " "), shown(found[f"wheel_{name}"])
    yield "highest speed of its shaft", shown(found["wheel_speed"])


def metrics(solved: xr.Dataset) -> Iterator[tuple[str, str]]:
    for column in Table(solved).columns.values():
        if column.is_number and np.isfinite(value := column.variable.values.item()):
            stored, _, labels = column.name.partition(".")
            dims, meaning = solved[stored].dims, column.variable.attrs["long_name"]
            for dim, label in zip(dims, labels.split(".", len(dims) - 1), strict=False):
                meaning += f" at {label}" if dim == "joint" else f" in the duty {label}"
            yield meaning, quantity(column.name, column.units, value)


def assumptions(design: Design, has_wheel: bool) -> Iterator[str]:
    """What the figures rest on, the least certain first."""
    study, motor, drive = design.study, design.study.drive.motors[0], design.study.drive
    if motor.inertia_estimated:
        rotor = quantity("", "kg m2", design.value(motor.inertia))
        yield (
            f"The rotor inertia of {motor.name}, {rotor},"
            " is an estimate by a rule of thumb that can be four times off. A lighter rotor needs a"
            " larger flywheel, so enter the data sheet's figure before ordering."
        )
    elif not motor.ideal and design.value(motor.inertia) == 0:
        yield "The motor's rotor has no inertia, because the study gives none."
    if motor.ideal:
        yield f"The drive holds {drive.kind().law}, which no real motor does."
    else:
        curve = drive.kind().law
        lag = "" if drive.kind().lags else ", with no electrical lag"
        yield f"The motor's torque follows {curve}{lag}. Check its ratings."
        if drive.inverter or drive.supply is not None:
            yield "Its supply keeps the flux, and so its torques and its cooling are as rated."
        if drive.ratio is None:
            yield "The gear ratio is exactly rated over nominal speed. A stock gearbox will differ."
        efficiency = number(100 * design.value(drive.efficiency))
        bare = " and no inertia" * (design.value(drive.gearbox_inertia) == 0)
        if drive.gear_efficiency is None:
            yield f"The gearbox has a constant efficiency of {efficiency} %{bare}."
        else:
            yield f"Between the motor and its gears, the efficiency is a constant {efficiency} %."
    if drive.gear_efficiency is not None:
        gears = number(100 * design.value(drive.gear_efficiency))
        yield f"The gears pass {gears} % of the power that crosses them, in either direction."
    elif drive.flywheel_shaft != "crank":
        yield "The wheel's energy reaches the crank without loss."
    if study.coupling.elastic:
        yield "The coupling is a linear spring and damper, with no backlash."
    else:
        yield "The shafts and the coupling are rigid."
    if study.reduced:
        yield "The machine is known only by its table, and the load does not depend on the speed."
    else:
        smooth = "" if study.friction else " or friction"
        yield f"The mechanism is planar and rigid, and its joints have no play{smooth}."
        if massless := [
            name
            for name in design.solved["link"].values
            if design.value(study.links[name].mass) == design.value(study.links[name].inertia) == 0
        ]:
            yield f"These links have no mass or inertia: {', '.join(massless)}."
        yield f"Gravity is {quantity('', 'm s-2', design.value(study.gravity))}, along -y."
    if has_wheel:
        strength = quantity("", "Pa", design.value(study.wheel.strength))
        yield (
            f"The wheel's safety factor sets a strength of {strength} against rotation and the"
            " torque at its hub. It leaves out keyways, fits, fatigue and the shaft."
        )
    if study.solver.explicit:
        yield f"The motion was found by the explicit step, at {study.solver.steps} steps a turn."
    else:
        yield f"The metrics were solved to a relative error of {study.solver.tolerance:g}."
