"""Numbers with a decimal point or a decimal comma, and with or without thousands marks."""

import re
from typing import NamedTuple

_ARABIC_POINT = "\N{ARABIC DECIMAL SEPARATOR}"
_MARK = f"[.,{_ARABIC_POINT}]"
NUMERAL = re.compile(
    rf"""(?: [1-9]\d{{0,2}} (?P<group>[ ']) \d{{3}} (?:(?P=group)\d{{3}})* (?!\d) (?:{_MARK}\d*)?
           | [1-9]\d{{0,2}} (?:,\d{{3}})+ (?: \.\d* | ,\d{{3}}(?!\d) )
           | [1-9]\d{{0,2}} (?:\.\d{{3}})+ (?: ,\d+ | \.\d{{3}}(?!\d) )
           | \d+ (?: \.\d* | {_MARK}\d+ )?
           | {_MARK}\d+
         ) (?: [eE][-+]?\d+ | [dD][-+]\d+ )?""",
    re.VERBOSE | re.ASCII,
)
_DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_FOR_FLOAT = str.maketrans({",": ".", _ARABIC_POINT: ".", "d": "e", "D": "e", " ": None, "'": None})


class Numeral(NamedTuple):
    value: float  # a doubtful mark is taken as the decimal one
    decimal: str  # the decimal mark that it shows or implies, if any
    grouped: bool = False  # the other mark parts its thousands
    doubtful: bool = False  # like 1,500, whose one mark could be either


def read_numeral(text: str) -> Numeral:
    """`text` is a match of `NUMERAL`."""
    marks = [mark for mark in ".," if mark in text]
    if not marks:
        return Numeral(float(text.translate(_FOR_FLOAT)), "")
    last = max(marks, key=text.rfind)
    if len(marks) == 1 and text.count(last) == 1:
        doubtful = bool(_DOUBTFUL.fullmatch(text))
        return Numeral(float(text.translate(_FOR_FLOAT)), last, doubtful=doubtful)
    decimal = last if len(marks) == 2 else _OTHER[last]
    return Numeral(float(text.replace(_OTHER[decimal], "").translate(_FOR_FLOAT)), decimal, True)


def both_readings(text: str) -> tuple[str, str]:
    """A doubtful numeral written beyond doubt: as thousands, and as a decimal fraction."""
    whole, fraction = re.split("[.,]", text)
    return whole + fraction, f"{whole}.{fraction}"
