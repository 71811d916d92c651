# ruff: noqa: RUF001
"""What one name of a unit means: symbols, SI prefixes, words, and units run together."""

import functools
import re
from decimal import Decimal

from cranksweep._study.quantities.gauge_pressure import absolute_unit
from cranksweep._study.quantities.units import NO_UNIT, UNITS, Unit

Units = tuple[Unit, ...]  # that are run together in one name

PREFIXES = {  # the power of ten, and the prefix as a word
    "G": (9, "giga"),
    "M": (6, "mega"),
    "k": (3, "kilo"),
    "h": (2, "hecto"),
    "da": (1, "deca"),
    "d": (-1, "deci"),
    "c": (-2, "centi"),
    "m": (-3, "milli"),
    "u": (-6, "micro"),
    "n": (-9, "nano"),
}
PREFIXABLE = ("m", "g", "s", "rad", "Hz", "N", "J", "W", "Pa", "bar")
WORDS = {  # each may take a plural s
    "m": "meter metre",
    "in": "inch inches",
    "ft": "foot feet",
    "g": "gram gramme",
    "t": "tonne",
    "lb": "pound",
    "oz": "ounce",
    "slug": "slug",
    "s": "second sec",
    "min": "minute min",
    "h": "hour",
    "rad": "radian rad",
    "deg": "degree deg",
    "rev": "revolution rev turn",
    "Hz": "hertz",
    "N": "newton",
    "kgf": "kilogram_force kilopond",
    "tf": "tonne_force",
    "ozf": "ounce_force",
    "lbf": "pound_force pounds_force",
    "kip": "kip",
    "J": "joule",
    "W": "watt",
    "hp": "horsepower",
    "Pa": "pascal",
    "bar": "bar",
    "%": "percent",
}
OTHER_NAMES = {
    "m": "м",
    "cm": "см",
    "mm": "мм",
    "um": "micron microns мкм",
    "kg": "кг",
    "lb": "lbs lbm",
    "s": "с",
    "ms": "msec мс",
    "min": "мин",
    "rad": "рад",
    "deg": "° CAD degCA degKW deg_CA град",
    "rev": "об",
    "rpm": "spm cpm",
    "Hz": "rps Гц",
    "N": "Н",
    "daN": "даН",
    "kN": "кН",
    "kgf": "kp кгс",
    "tf": "тс",
    "lbf": "lb_f",
    "kip": "klbf klb",
    "J": "Дж",
    "W": "Вт",
    "kW": "кВт",
    "hp": "bhp",
    "PS": "CV",
    "Pa": "Па",
    "kPa": "кПа",
    "MPa": "Mpa MPA mpa МПа",
    "bar": "bara бар",
    "psi": "psia",
}
RUN_TOGETHER = (
    "N m, N cm, N mm, daN m, kN m, MN m, kgf m, kgf cm, kgf mm, gf cm, kp m, m kp, lbf in, lbf ft,"
    " in lbf, ft lbf, ozf in, N s, N m s, kg m, kg cm, kg mm, g cm, g mm, lb in, lb ft, in lb,"
    " ft lb, in lbs, ft lbs, oz in, in oz, Н м, кН м, кг м, кгс м"
)


def _scaled(power: int, units: Units) -> Units:
    """In decimals, so that a kilogram is exactly 1."""
    first, *others = units
    return Unit(float(Decimal(repr(first.factor)).scaleb(power)), first.dimension), *others


def _with_prefixes(names: dict[str, Units]) -> dict[str, Units]:
    symbols = {prefix: power for prefix, (power, _) in PREFIXES.items()} | {"µ": -6, "μ": -6}
    return {
        p + name: _scaled(n, units) for p, n in symbols.items() for name, units in names.items()
    }


_PREFIXED = _with_prefixes({name: (UNITS[name],) for name in PREFIXABLE})
del _PREFIXED["Grad"]  # German for a degree, and elsewhere a 400th of a turn
_EVERYDAY = "cm mm um µm μm kg ms daN kN MN kJ kW MW kPa MPa GPa"
# Those that arithmetic takes for units after * or /.
SYMBOLS = UNITS | {name: _PREFIXED[name][0] for name in _EVERYDAY.split()}
_SINGLE = SYMBOLS | {
    other: SYMBOLS[name] for name, others in OTHER_NAMES.items() for other in others.split()
}
_LISTED: dict[str, Units] = {name: (unit,) for name, unit in _SINGLE.items()} | {
    "".join(names): tuple(_SINGLE[name] for name in names)
    for names in map(str.split, RUN_TOGETHER.split(","))
}
_BY_RULE = _PREFIXED | _with_prefixes({name: _LISTED[name] for name in ("Nm", "Nmm", "Ncm", "Ns")})
# Case alone tells mega from milli, so a name that begins with either is not folded.
_FOLDED = {name.casefold(): units for name, units in _LISTED.items() if name[0] not in "MМ"}
_FOLDED_BY_RULE = {name.casefold(): units for name, units in _BY_RULE.items() if name[0] == "k"} | {
    "mbar": _BY_RULE["mbar"]  # nobody means a megabar
}

_PLAIN_WORDS = {word: (UNITS[name],) for name, words in WORDS.items() for word in words.split()}
_WORDS = {
    prefix + word: _scaled(power, (UNITS[name],))
    for power, prefix in PREFIXES.values()
    for name in PREFIXABLE
    for word in WORDS[name].split()
} | _PLAIN_WORDS
_WORD = re.compile(
    "(per_?)?({})(?:s(?!ec|lug))?_?".format(
        "|".join(word.replace("_", "_?") for word in sorted(_WORDS, key=len, reverse=True))
    )
)
_UNPARTED = {word.replace("_", ""): units for word, units in _WORDS.items()}
_SYMBOL_BEFORE_WORD = re.compile(r"(meg|[kcmun])(?=[A-Z][a-z]{3})")  # Ansys: mNewtonMeter


@functools.lru_cache(maxsize=4096)
def units_named(name: str, any_case: bool) -> Units | None:
    """A listed spelling wins over the rule: `nm` is N m and `Mm` is mm, as people mean them."""
    folded = name.casefold()
    listed = _LISTED.get(name) or (_FOLDED.get(folded) if any_case else None)
    if listed or not any_case:
        return listed or _BY_RULE.get(name) or (_worded(name) if name.islower() else None)
    return _BY_RULE.get(name) or _FOLDED_BY_RULE.get(folded) or _worded(name)


def is_listed(name: str) -> bool:
    """Unlike the many names that only a rule makes, such as `ks` or `dm`, which suit parameters."""
    return name.rstrip("234") in _LISTED or name in _PLAIN_WORDS


def _worded(name: str) -> Units | None:
    """Words run together, as in `NewtonMeter`, `kilonewtons` or `rad_per_sec`."""
    prefix = _SYMBOL_BEFORE_WORD.match(name)
    text, units, sign = name[prefix.end() if prefix else 0 :].casefold(), list[Unit](), 1
    while text and len(units) < 4 and (word := _WORD.match(text)):
        sign = -1 if word[1] else sign
        units.append(NO_UNIT.times(_UNPARTED[word[2].replace("_", "")][0], sign))
        text = text[word.end() :]
    if text or not units:
        return None
    return _scaled(PREFIXES[prefix[1].replace("meg", "M")][0] if prefix else 0, tuple(units))


def advice_on(name: str) -> str:
    """A likeness is no guide among symbols, where one letter changes the size or the dimension."""
    if name.casefold() in ("grad", "gon", "gr"):
        return "If it means degrees, 360 to a turn, write deg."
    if absolute := absolute_unit(name):
        return f"A gauge pressure must stand alone. In arithmetic, write {absolute} and add 1 atm."
    if name.casefold() in ("ton", "tons", "tonf"):
        return "Tons differ: write t or tf for the metric one, or convert it to lb."
    milli, mega = (
        [known for known in _BY_RULE if known[0] == first and known.casefold() == name.casefold()]
        for first in "mM"
    )
    if milli and mega:
        return f"Write {milli[0]} for milli or {mega[0]} for mega."
    close = {_WORDS[word]: word for word in _WORDS if _one_slip_apart(name.casefold(), word)}
    if len(close) == 1:
        return f"Did you mean {close.popitem()[1]!r}?"
    if re.fullmatch("mm+m", name):
        return "Did you mean 'mm'?"
    return "Use an SI symbol, or another unit that the manual lists."


def _one_slip_apart(typed: str, word: str) -> bool:
    """Whether a letter inside a long word is lost, added, changed or swapped with the next."""

    def shortened(text: str) -> set[str]:
        return {text, *(text[:n] + text[n + 1 :] for n in range(1, len(text)))}

    near = len(word) > 5 and abs(len(typed) - len(word)) < 2
    return near and not shortened(typed).isdisjoint(shortened(word))
