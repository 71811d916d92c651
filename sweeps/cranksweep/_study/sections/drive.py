"""`[drive]`: the motor, the gearbox and the flywheel."""

import math
from typing import Any, NamedTuple

from cranksweep._errors import InputError
from cranksweep._glossary import Aspect
from cranksweep._study.catalogue.motors import Catalogue
from cranksweep._study.catalogue.ratings import MOST_MULTIPLE, SPEEDS
from cranksweep._study.document.section import STAND_IN, Section
from cranksweep._study.document.size_limits import MOST_NAMES
from cranksweep._study.quantities.expression import Expression, parse
from cranksweep._study.quantities.units import INERTIA, NUMBER, POWER, SPEED, TIME, TORQUE
from cranksweep._study.schema.kinds import CHARACTERISTICS, IDEAL_DRIVES, DriveKind
from cranksweep._study.schema.parts import ONE, ZERO, Drive, Motor, Range

_DRIVE = Aspect.DRIVE
_DEFAULT = DriveKind.CONSTANT_SPEED.key
_Motors = tuple[Motor, ...]
_TELLS_NO_MAINS = "does not tell whether it is rated for 50 or for 60 Hz."
_ADD_FREQUENCY = """Add the motor's 'frequency', such as "50 Hz"."""


class SweptMotors(NamedTuple):
    """Names or patterns as they are written, and where."""

    raw: object
    place: str


def read_drive(section: Section, swept: list[str], swept_motors: SweptMotors | None) -> Drive:
    """`swept` lists the drive's keys that a sweep replaces."""
    given = bool(section.raw.keys() - {"catalogue"}) or bool(swept)
    if given and "motor" not in section and "motor" not in swept:
        section.report(
            "", f"'motor' is missing. Name one, or {' or '.join(map(repr, IDEAL_DRIVES))}."
        )
    kind = CHARACTERISTICS[
        section.choice("characteristic", (*CHARACTERISTICS,), "linear") or "linear"
    ]
    inverter = section.is_word("supply", "inverter")
    supply = None if inverter or "supply" not in section else _frequency(section, "supply")
    motors, listed, others = _read_motors(section, swept_motors, kind.lags or supply is not None)
    ratio = section.value("ratio", NUMBER, _DRIVE, Range.POSITIVE, 1)
    flywheel = section.value("flywheel", INERTIA, Aspect.FLYWHEEL, Range.NOT_NEGATIVE, 0)
    gears = section.value("gear_efficiency", NUMBER, _DRIVE, Range.EFFICIENCY, 1)
    drive = Drive(
        motors,
        listed,
        others,
        kind,
        ratio if "ratio" in section else None,
        section.value("efficiency", NUMBER, _DRIVE, Range.EFFICIENCY, 1),
        _gearbox_inertia(section),
        flywheel,
        *_flywheel_shaft(section),
        supply,
        inverter,
        gears if "gear_efficiency" in section else None,
    )
    for motor in motors:
        with section.context.at(section.path("characteristic" if supply is None else "")):
            require_figures(drive, motor)
        if motor.frequency.names and motor.frequency.operands and _needs_frequency(drive, motor):
            place, complaint = "motor.no_load_speed", f"{_TELLS_NO_MAINS} {_ADD_FREQUENCY}"
            section.require(place, motor.frequency, _DRIVE, Range.POSITIVE, complaint)
    return drive


def _frequency(section: Section, key: str) -> Expression:
    """A bare number would be rad/s, which nobody means."""
    with section.context.at(section.path(key)):
        written = parse(section.get(key), section.context.dimensions)
        if written.bare or written.dimension is None:
            number = written.evaluate(section.context.nominal)
            raise InputError(f'a frequency needs its unit. Write "{number:g} Hz".')
        return section.value(key, SPEED, _DRIVE, Range.POSITIVE)
    return STAND_IN


def _flywheel_shaft(section: Section) -> tuple[Any, Expression]:
    if isinstance(section.raw.get("flywheel_shaft"), dict):
        shaft = section.section("flywheel_shaft")
        return "intermediate", shaft.value("ratio", NUMBER, _DRIVE, Range.POSITIVE)
    return section.choice("flywheel_shaft", ("crank", "motor"), "crank"), ONE


def require_figures(drive: Drive, motor: Motor, place: str = "") -> None:
    if drive.characteristic.curved and not motor.ideal and motor.breakdown.head == math.inf:
        raise InputError(
            f"{place}Kloss's curve needs a 'breakdown' for {motor.name}."
            " Add its ratio to the rated torque, such as 2.5."
        )
    unknown = not motor.frequency.names and math.isnan(motor.frequency.evaluate({}))
    if unknown and _needs_frequency(drive, motor):
        raise InputError(
            f"{place}the no-load speed of {motor.name} {_TELLS_NO_MAINS} {_ADD_FREQUENCY}"
        )


def _needs_frequency(drive: Drive, motor: Motor) -> bool:
    timed = motor.time_constant.names or not math.isnan(motor.time_constant.evaluate({}))
    lags = drive.characteristic.lags and not timed
    return not motor.ideal and (lags or drive.supply is not None)


def _read_motors(
    section: Section, swept: SweptMotors | None, electrical: bool
) -> tuple[_Motors, _Motors, _Motors]:
    """The swept motors or else the study's own, whose rows go into the document, then those that
    the catalogue lists, and all others.
    """
    context, own = section.context, section.get("motor", _DEFAULT)
    source = section.get("catalogue", None)
    motors = [_inline_motor(section.section("motor"))] if isinstance(own, dict) else []
    with context.at(section.path("catalogue")):
        catalogue = Catalogue(source, context.folder, own, electrical)
        if not motors:
            with context.at(section.path("motor")):
                motors = [catalogue.find(str(own))]
        listed = [] if isinstance(own, dict) else list(motors)
        if swept is not None:
            with context.at(swept.place):
                motors = _swept_motors(catalogue, swept.raw)
                listed += motors
        if catalogue.table is not None:
            section.raw["catalogue"] = catalogue.table.inline()
            context.tables.append((section.path("catalogue"), catalogue.table))
        elif not all(motor.ideal for motor in listed):
            section.raw["catalogue"] = catalogue.inline(listed)
        if motors:
            return tuple(motors), tuple(catalogue.listed.values()), tuple(catalogue.others.values())
    return tuple(motors) or (Motor(_DEFAULT, ideal=True),), (), ()


def _swept_motors(catalogue: Catalogue, raw: object) -> list[Motor]:
    patterns = raw if isinstance(raw, list) else [raw]
    if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError('give a list of names or patterns, such as ["4A80*", "4A90L4"].')
    if sum(not set(str(pattern)).isdisjoint("*?[") for pattern in patterns) > MOST_NAMES:
        raise InputError(f"it is over the limit of {MOST_NAMES:,} patterns. Keep fewer.")
    return list({m.name: m for pattern in patterns for m in catalogue.match(str(pattern))}.values())


def _inline_motor(section: Section) -> Motor:
    rated = section.value("rated_speed", SPEED, _DRIVE, Range.POSITIVE)
    no_load = section.value("no_load_speed", SPEED, _DRIVE, Range.POSITIVE)
    slip, complaint = Expression("-", (no_load, rated)), "must be above the rated speed."
    section.require("no_load_speed", slip, _DRIVE, Range.POSITIVE, complaint)
    if "rated_torque" in section:
        if "power" in section:
            section.report("", "give either 'power' or 'rated_torque', not both.")
        torque = section.value("rated_torque", TORQUE, _DRIVE, Range.POSITIVE)
    else:
        torque = Expression("/", (section.value("power", POWER, _DRIVE, Range.POSITIVE), rated))
    breakdown = Expression(math.inf)
    if "breakdown" in section:
        breakdown = section.value("breakdown", NUMBER, _DRIVE, Range.ABOVE_ONE)
    starting = section.value("starting", NUMBER, _DRIVE, Range.NOT_NEGATIVE, 2)
    inertia = section.value("inertia", INERTIA, _DRIVE, Range.NOT_NEGATIVE, 0)
    name = section.text("name", "the study's motor")
    pull_up = Expression(math.nan)
    if "pull_up" in section:
        pull_up = section.value("pull_up", NUMBER, _DRIVE, Range.NOT_NEGATIVE)
    multiples = {"breakdown": breakdown, "starting": starting, "pull_up": pull_up}
    for key, multiple in multiples.items():
        if MOST_MULTIPLE < (number := multiple.evaluate(section.context.nominal)) < math.inf:
            said = f"{number:g} times the rated torque is far from what motors have."
            section.remark(key, f'{said} If you meant per cent, write "{number:g} %".')
    least, *ends = (one.evaluate(section.context.nominal) for one in (pull_up, starting, breakdown))
    if least > min(ends) and all(one is not STAND_IN for one in multiples.values()):
        said = "it is the least torque on the way up, but lies above 'starting' or 'breakdown'."
        section.remark("pull_up", f"{said} Check all three.")
    if 0 < rated.evaluate(section.context.nominal) < SPEEDS[0]:
        section.remark("rated_speed", "it is below 10 rpm. Write a speed with no thousands mark.")
    frequency, lag = Expression("mains", (no_load,)), Expression(math.nan)
    if "frequency" in section:
        frequency = _frequency(section, "frequency")
    if "time_constant" in section:
        lag = section.value("time_constant", TIME, _DRIVE, Range.POSITIVE)
    return Motor(
        name, torque, rated, no_load, breakdown, starting, inertia, frequency, lag, pull_up
    )


def _gearbox_inertia(section: Section) -> Expression:
    if "shafts" not in section:
        return section.value("gearbox_inertia", INERTIA, _DRIVE, Range.NOT_NEGATIVE, 0)
    if "gearbox_inertia" in section:
        section.report("", "give either 'gearbox_inertia' or 'shafts', not both.")
    total = ZERO
    for shaft in section.sections("shafts"):
        inertia = shaft.value("inertia", INERTIA, _DRIVE, Range.NOT_NEGATIVE)
        ratio = shaft.value("ratio", NUMBER, _DRIVE, Range.POSITIVE)
        reduced = Expression("*", (inertia, Expression("*", (ratio, ratio))))
        total = Expression("+", (total, reduced))
    return total
