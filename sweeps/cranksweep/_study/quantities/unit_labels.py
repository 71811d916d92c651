"""Ways to write a unit that are safe only where it stands alone, and no arithmetic can be meant."""

import re

from cranksweep._study.quantities.text import plain
from cranksweep._study.quantities.units import ANGLE, Dimension

_FULL_STOP = re.compile(r"(?<=[^\W\d])\.(?=[- /]|$)")  # ft.-lbs.
_SIGNED_POWER = re.compile(r"(?<=[^\W\d])(?=-\d)")  # UDUNITS: rad s-1
_TIMES = re.compile(r" x |(?<=N)_(?=[cm]?m\b)")  # N x m, and N_m from a variable's name
_RATIO = re.compile(r"[1-]|p\.?u|[x*] ?[TMC]_?[Nn]|[TMC]\w*/[TMC]_?(?:[Nn]|nom|rated)")  # Tb/Tn
_PER_CENT_OF = re.compile(r"% ?(?:of )?(?:FLT?|[TM]_?n|(?:rated|full.load)(?: torque)?)", re.I)
_CRANK_DEGREES = re.compile(r"CA|(?:CA|crank(?: angle)?) (?:deg(?:rees?)?|°)", re.IGNORECASE)
# Only a power of ten: the 500 of `Torque (500 Nm)` is a sensor's range.
_TEN = r"(?:10\^|10(?=-)|1[eE])([-+]?\d\d?)"
_MULTIPLIER = re.compile(rf"^(?:[x*] ?)?{_TEN}[ *·]*(?=[^\W\d])| ?[x*·] ?{_TEN}$")


def from_label(text: str, wanted: Dimension | None) -> tuple[str, float]:
    """The unit as a study would spell it, and the multiplier in the like of `10^-4 kg m2`."""
    spelt, power = plain(text).replace("**", "^").strip(), 0
    if ten := _MULTIPLIER.search(spelt):
        spelt, power = spelt[: ten.start()] + spelt[ten.end() :], int(ten[1] or ten[2])
    spelt = _TIMES.sub(" ", _SIGNED_POWER.sub("^", _FULL_STOP.sub("", spelt)))
    if _RATIO.fullmatch(spelt):
        spelt = "1"
    elif _PER_CENT_OF.fullmatch(spelt):
        spelt = "%"
    elif wanted == ANGLE and _CRANK_DEGREES.fullmatch(spelt):
        spelt = "deg"
    return spelt, 10.0**power
