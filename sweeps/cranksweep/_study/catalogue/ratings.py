# ruff: noqa: RUF001
"""A motor catalogue's table, from a maker's headers and habits to the program's own columns."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cranksweep._errors import InputError, warn
from cranksweep._study.quantities.mains import MAINS
from cranksweep._study.quantities.units import INERTIA, NUMBER, POWER, SPEED, TIME, TORQUE, UNITS
from cranksweep._study.schema.parts import Floats
from cranksweep._study.tables import Column, Table, read_table
from cranksweep._study.tables.inertia import BY_DIAMETER, BY_WEIGHT

MOST_MOTORS = 10_000
MOST_MULTIPLE = 6  # of the rated torque: no standard motor starts or breaks down far above it
_RPM = UNITS["rpm"].factor
SPEEDS = 10 * _RPM, 100_000 * _RPM
POWERS = 5, 50e6
PER_CENT = 20  # a multiple from here up can only be a percentage, or a torque
_USUAL_SLIP = 0.15  # beyond it, a guess at the mains is doubtful

_OF_RATED = r" ?/ ?[tmcм] ?(?:n|nom|r|rated|fl|н|ном)\b"  # the end of Tb/Tn
_IN_TORQUE = r"[\[(, ]+(?:%|k?n.?m|lb|ft|kgf|н.?м)"  # what tells Tmax from a temperature
_INDEX_S = rf"\b[tmc] ?s(?:{_OF_RATED}|{_IN_TORQUE})"  # the start, but beside an Ma the pull-up
NO_TORQUE = r"current|amp|\bi ?[a-z]{0,2} ?/|kva|time|method|slip|speed|voltage|strom|ток"


def _multiple(name: str, words: str, indices: str, *patterns: str) -> Column:
    return Column(
        name,
        NUMBER,
        required=False,
        gaps=True,
        patterns=(
            rf"\b[tmcм] ?(?:{indices}){_OF_RATED}",
            rf"(?:{words}).*(?:torque|moment|момент|ratio|multiple|factor|%)|torque.*(?:{words})",
            rf"^[tmcм] ?(?:{indices}){_IN_TORQUE}",
            *patterns,
        ),
        unlike=NO_TORQUE,
        or_dimension=TORQUE,
        usual=(0.1, PER_CENT),
    )


COLUMNS = (
    Column(
        "name",
        None,
        aliases=("motor", "type", "model"),
        patterns=(
            r"^(?:motor )?(?:typ|model|name|designation|тип)",
            r"(?:catalog\w*|part|product|order|article|item) (?:n[or]|number|code)",
            r"^frame",
        ),
    ),
    Column(
        "power",
        POWER,
        aliases=("rated power",),
        patterns=(r"kw\b|квт", r"output|power|leistung|мощность|^p ?[n2]?\b|^hp$"),
        unlike=r"input|loss",
        usual=POWERS,
    ),
    Column(
        "no_load_speed",
        SPEED,
        required=False,
        aliases=("synchronous speed",),
        patterns=(r"sync|no.?load|синхрон|^n ?[s0]\b",),
        usual=SPEEDS,
    ),
    Column(
        "rated_speed",
        SPEED,
        patterns=(
            r"rated|nominal|full.?load|\bfl\b|nenn|номин|^n ?n\b",
            r"speed|drehzahl|вращения|^n\b|^(?:rpm|r/min|1/min|min\^?-1|об/мин)$",
        ),
        unlike=r"sync|no.?load|max|min\w|frequen|синхрон",
        usual=SPEEDS,
    ),
    Column(
        "poles",
        NUMBER,
        required=False,
        patterns=(r"\bpoles?\b|polzahl|полюс|^2p$",),
        unlike=r"pair|пар",
        unless="no_load_speed",
    ),
    Column(
        "frequency",
        SPEED,
        required=False,
        gaps=True,
        patterns=(r"^(?:supply |rated )?freq|^f\b|^hz$",),
        implied="Hz",
        unless="no_load_speed",
    ),
    _multiple(
        "breakdown",
        "break.?down|pull.?out|max|peak|kipp|макс",
        "b|bd|k|m|max|макс",
        r"^bdt\b|^pull.?out$",
    ),
    _multiple(
        "starting",
        "start|locked|anzug|anlauf|пуск",
        "st|a|d|l|lr|start|п|пуск",
        r"^lrt\b|^locked.rotor$",
        _INDEX_S,
    ),
    _multiple(
        "pull_up",
        r"pull.?up|saddle|sattel|\bmin(?:imum|imal)?\b|\bмин",
        "u|pu|min|мин",
        r"^put\b",
        r"^pull.?up$",
        r"^saddle$",
        _INDEX_S,  # later in this list than in the last, so that `starting` has the first claim
    ),
    Column(
        "inertia",
        INERTIA,
        required=False,
        gaps=True,
        keywords=("inertia",),
        patterns=(r"^j ?[mr]?\b|\b[wm][kr] ?\^?2|rotor|trägheit|инерц", BY_DIAMETER),
        unlike=r"load|locked|permiss|external|\bmax",
        or_dimension=BY_WEIGHT,
    ),
)
_LAG = Column("time_constant", TIME, required=False, gaps=True)
ELECTRICAL = "frequency", "time_constant"
MULTIPLES = "breakdown", "starting", "pull_up"  # of the rated torque
WITHOUT = {"breakdown": "no limit", "starting": "2", "inertia": "an estimate"}


def estimated_inertia(power: Any, speed: Any) -> Any:
    """A rule of thumb for the rotor, 118 (kW / rpm)^1.48 kg m^2, which may be 4 times off."""
    return 118 * (power / 1000 / (speed * 30 / math.pi)) ** 1.48


def read_ratings(source: object, folder: Path, electrical: bool = False) -> Table:
    """The supply's frequency and the time constant are read only for an `electrical` model."""
    wanted = [*(replace(c, unless="") if c.name == "frequency" else c for c in COLUMNS), _LAG]
    table = read_table(source, folder, wanted if electrical else COLUMNS)
    if len(table.lines) > MOST_MOTORS:
        raise InputError(f"{table.name} is over the limit of {MOST_MOTORS:,} motors.")
    given, dimensions = dict(table.columns), dict(table.dimensions)
    if "no_load_speed" not in given:
        given["no_load_speed"] = _synchronous_speeds(table)
    for name in MULTIPLES:
        if dimensions[name] == TORQUE:
            with np.errstate(all="ignore"):
                given[name] = given[name] * given["rated_speed"] / given["power"]
            dimensions[name] = NUMBER
            table.notes.append(f"Its {name} is divided by the rated torque.")
    order: tuple[str, ...] = "name", "power", "rated_speed", "no_load_speed", *WITHOUT, "pull_up"
    order += ELECTRICAL * electrical
    columns = {name: given[name] for name in order if name in given}
    return replace(table, columns=columns, dimensions=dimensions)


def _synchronous_speeds(table: Table) -> Floats:
    """Without a frequency, that of the mains whose field turns just faster than the motor."""
    if "poles" not in table.columns:
        raise InputError(
            f"{table.name}: there is no column 'no_load_speed' or 'poles'. Add one of them."
        )
    poles, rated = table.columns["poles"], table.columns["rated_speed"]
    if (odd := (poles < 2) | (poles % 2 != 0)).any():
        raise InputError(
            f"{table.place(int(odd.argmax()))}: the poles must be 2, 4, 6 or more. Give their"
            " number, and not that of their pairs."
        )
    slow, fast = (4 * math.pi * mains / poles for mains in MAINS)
    stated = 2 * table.columns.get("frequency", np.nan) / poles
    guessed = np.isnan(stated)
    if (
        unfit := guessed & ~((rated > 0.75 * slow) & (rated < fast) & ~np.isclose(rated, slow))
    ).any():
        raise InputError(
            f"{table.place(int(unfit.argmax()))}: the rated speed suits these poles at neither 50"
            " nor 60 Hz. Check both: the speed must be that under load. Or add 'frequency [Hz]'."
        )
    field = np.where(rated < slow, slow, fast)
    if (far := guessed & (rated < (1 - _USUAL_SLIP) * field)).any():
        row = int(far.argmax())
        warn(
            f"{table.place(row)}: the no-load speed is taken as {field[row] / _RPM:g} rpm, which"
            " is far above the rated speed. Check the poles, or add a column 'frequency [Hz]'."
        )
    used = [
        str(f)
        for f, at in zip(MAINS, (rated < slow, rated >= slow), strict=True)
        if (at & guessed).any()
    ]
    mains = f"{' or '.join(used)} Hz, as the rated speed suggests" if used else "the frequency"
    table.notes.append(f"Its no_load_speed follows from the poles and {mains}.")
    return np.asarray(np.where(guessed, field, stated))
