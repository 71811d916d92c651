# ruff: noqa: RUF001
"""A motor catalogue's table, from a maker's headers and habits to the program's own columns."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError, shown, warn
from cranksweep._study.schema import Floats
from cranksweep._study.tables import Column, Table, read_table, warn_of_lookalikes
from cranksweep._study.tables.headers import pattern_of
from cranksweep._study.tables.inertia import BY_DIAMETER, BY_WEIGHT
from cranksweep._study.tables.model import Header
from cranksweep._study.units import INERTIA, NUMBER, POWER, SPEED, TORQUE, UNITS

MOST_MOTORS = 10_000
MOST_MULTIPLE = 6  # of the rated torque: no standard motor starts or breaks down far above it
_RPM = UNITS["rpm"].factor
SPEEDS = 10 * _RPM, 100_000 * _RPM
_POWERS = 5, 50e6
_PER_CENT = 20  # a multiple from here up can only be a percentage, or a torque
_MOST_SLIP = 0.3
_ROTOR_SPREAD = 30  # times the estimate, either way
_MAINS = 50, 60  # Hz

_OF_RATED = r" ?/ ?[tmм] ?(?:n|nom|r|rated|fl|н|ном)\b"  # the end of Tb/Tn
_NO_TORQUE = r"current|amp|\bi ?[a-z]{0,2} ?/|kva|time|method|slip|speed|voltage|strom|ток"


def _multiple(name: str, words: str, indices: str, *patterns: str) -> Column:
    return Column(
        name,
        NUMBER,
        required=False,
        gaps=True,
        patterns=(
            rf"\b[tmм] ?(?:{indices}){_OF_RATED}",
            rf"(?:{words}).*(?:torque|moment|момент|ratio|multiple|factor|%)|torque.*(?:{words})",
            *patterns,
        ),
        unlike=_NO_TORQUE,
        or_dimension=TORQUE,
        usual=(0.1, _PER_CENT),
    )


_COLUMNS = (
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
        usual=_POWERS,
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
        unless="no_load_speed",
    ),
    _multiple("breakdown", "break.?down|pull.?out|max|kipp|макс", "b|bd|k|m|max|макс", r"^bdt\b"),
    _multiple("starting", "start|locked|anzug|anlauf|пуск", "s|st|a|l|lr|start|п|пуск", r"^lrt\b"),
    Column(
        "inertia",
        INERTIA,
        required=False,
        gaps=True,
        keywords=("inertia",),
        patterns=(r"^j ?[mr]?\b|\b[wm][kr] ?\^?2|rotor|trägheit|инерц", BY_DIAMETER),
        unlike=r"load|permiss|external|\bmax",
        or_dimension=BY_WEIGHT,
    ),
)
_OPTIONAL = _COLUMNS[-3:]
_WITHOUT = {"breakdown": "no limit", "starting": "2", "inertia": "an estimate"}
_NO_MULTIPLE = re.compile(
    rf"{_NO_TORQUE}|\[(?!%)|price|cost|\bmass\b|weight|pole|\bie|frame|size|factor", re.IGNORECASE
)


def estimated_inertia(power: Any, speed: Any) -> Any:
    """A rule of thumb for the rotor, 118 (kW / rpm)^1.48 kg m^2, which tends to run high."""
    return 118 * (power / 1000 / (speed * 30 / math.pi)) ** 1.48


def read_ratings(source: object, folder: Path) -> Table:
    table = read_table(source, folder, _COLUMNS)
    if len(table.lines) > MOST_MOTORS:
        raise InputError(f"{table.name} is over the limit of {MOST_MOTORS:,} motors.")
    given, dimensions = dict(table.columns), dict(table.dimensions)
    if "no_load_speed" not in given:
        given["no_load_speed"] = _synchronous_speeds(table)
    for name in "breakdown", "starting":
        if dimensions[name] == TORQUE:
            with np.errstate(all="ignore"):
                given[name] = given[name] * given["rated_speed"] / given["power"]
            dimensions[name] = NUMBER
            table.notes.append(f"Its {name} is divided by the rated torque.")
    order = "name", "power", "rated_speed", "no_load_speed", *_WITHOUT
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
    slow, fast = (4 * math.pi * mains / poles for mains in _MAINS)
    stated = 2 * table.columns.get("frequency", np.nan) / poles
    guessed = np.isnan(stated)
    if (unfit := guessed & ~((rated > 0.75 * slow) & (rated < fast))).any():
        raise InputError(
            f"{table.place(int(unfit.argmax()))}: the rated speed suits these poles at neither 50"
            " nor 60 Hz. Check both, or add a column 'frequency [Hz]'."
        )
    used = [
        str(f)
        for f, at in zip(_MAINS, (rated < slow, rated >= slow), strict=True)
        if (at & guessed).any()
    ]
    mains = f"{' or '.join(used)} Hz, as the rated speed suggests" if used else "the frequency"
    table.notes.append(f"Its no_load_speed follows from the poles and {mains}.")
    return np.asarray(np.where(guessed, np.where(rated < slow, slow, fast), stated))


def check_ratings(table: Table) -> None:
    """Of motors that are possible: point out what no real one has, and what is filled in."""
    columns = table.columns
    power, speed = columns["power"], columns["rated_speed"]
    for name in "breakdown", "starting":
        multiple = columns.get(name, np.zeros(1))
        if table.from_file and (far := multiple >= _PER_CENT).any():
            raise InputError(
                f"{table.place(int(far.argmax()))}: {name} is {multiple[far][0]:g} times the rated"
                " torque. If it is in per cent, add [%] to its header; if a torque, its unit."
            )
        _warn_of(table, multiple > MOST_MULTIPLE, f"a {name} over {MOST_MULTIPLE} times its rating")
    _warn_of(table, (power < _POWERS[0]) | (power > _POWERS[1]), "a power outside 5 W to 50 MW")
    _warn_of(table, (speed < SPEEDS[0]) | (speed > SPEEDS[1]), "a speed outside 10 to 100,000 rpm")
    slip = 1 - speed / columns["no_load_speed"]
    _warn_of(table, slip > _MOST_SLIP, f"a slip of over {100 * _MOST_SLIP:g} %")
    rotor = columns.get("inertia", 0) / estimated_inertia(power, speed)
    odd = (rotor > _ROTOR_SPREAD) | ((rotor > 0) & (rotor < 1 / _ROTOR_SPREAD))
    _warn_of(table, odd, f"an inertia over {_ROTOR_SPREAD} times off the usual for its torque")
    for name, default in _WITHOUT.items():
        if name not in columns:
            table.notes.append(f"It has no {name}: {default} is taken.")
        elif empty := np.isnan(columns[name]).sum():
            table.notes.append(f"Its {name} is empty in {empty:,} of the rows: {default} is taken.")
    warn_of_lookalikes(table, _OPTIONAL)
    if "breakdown" not in columns:
        _warn_of_unknown_multiples(table)


def _warn_of(table: Table, rows: NDArray[np.bool_], what: str) -> None:
    if rows.any():
        row, more = int(rows.argmax()), f", as have {rows.sum() - 1:,} more" * int(rows.sum() > 1)
        warn(
            f"{table.place(row)}: {table.columns['name'][row]} has {what}{more}. That is far from"
            " what motors have: check the figures and their units."
        )


def _warn_of_unknown_multiples(table: Table) -> None:
    """Without a breakdown no motor is ever overloaded, so any column that could be it counts."""
    for header, cells in table.others.items():
        figures = [re.fullmatch(r"[1-4][.,]\d+|[1-4]\d\d(?: ?%)?|[23]|", str(c)) for c in cells]
        known = any(pattern_of(column, Header(header, ())) is not None for column in _COLUMNS)
        if any(cells) and all(figures) and not (known or _NO_MULTIPLE.search(header)):
            warn(
                f"{table.name} has no breakdown torque, so no motor is ever overloaded. If the"
                f" column {shown(header)} is that, name it 'breakdown', with its unit."
            )
