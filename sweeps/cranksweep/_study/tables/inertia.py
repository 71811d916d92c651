"""Moments of inertia as data sheets give them: J, or GD2, by mass or by weight."""

import re

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError, shown
from cranksweep._study.quantities.units import ACCELERATION, GRAVITY, INERTIA, Dimension
from cranksweep._study.tables.headers import words_of
from cranksweep._study.tables.model import Header, Sheet

BY_WEIGHT = INERTIA.times(ACCELERATION)  # kgf m2
BY_DIAMETER = r"\b[gpmw][ ·*.]?d ?\^?2|\b4 ?j\b|schwungmoment|flywheel (?:moment|effect)|махово"
_QUARTER = re.compile(r"1/4|/ ?4\b|¼|0[.,]25")
_BY_RADIUS = re.compile(r"(?<!4 )\bj\b|\b[wm][kr] ?\^?2")


def as_inertia(
    sheet: Sheet,
    header: Header,
    values: NDArray[np.float64],
    dimension: Dimension,
    notes: list[str],
) -> NDArray[np.float64]:
    """GD2 takes the diameter of gyration where J takes the radius, so it is 4 J."""
    words = words_of(header.text)
    by_diameter, by_radius = bool(re.search(BY_DIAMETER, words)), bool(_BY_RADIUS.search(words))
    if dimension == BY_WEIGHT:  # as GD2 mostly is, and J seldom
        values = values / GRAVITY
    elif not by_diameter:
        return values
    if _QUARTER.search(words) or (by_radius and not by_diameter):
        return values
    if by_radius == by_diameter:
        raise InputError(
            f"{sheet.place(sheet.header_line)}: {shown(header.text)} may be J, or GD2, which is"
            " four times as much. Name the right one, and only that, in the header."
        )
    notes.append("The inertia is a quarter of the GD2 that is listed.")
    return values / 4
