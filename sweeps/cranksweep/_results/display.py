"""SI values in the units that engineers read."""

import functools
import math
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from cranksweep._glossary import A_DUTY, DUTY, IS_LEAST, VARIABLES, WHEEL, WRITTEN_IN
from cranksweep._study.quantities.rounding import rounded
from cranksweep._study.quantities.unit_system import SI, US, system_asked_for, system_in_force
from cranksweep._study.quantities.us_units import converted, is_customary, stored_unit

if TYPE_CHECKING:
    import xarray as xr

_KNOWN = VARIABLES | {variable.name: variable for variable in WHEEL.values()}
# For values that the glossary does not know, such as a study's own metrics.
_USUAL = {"m": "mm", "rad": "deg", "rad s-1": "rpm", "W": "kW", "Pa": "MPa", "m3 s-1": "cm3/s"}
_SPELT = {
    "1": "",
    "degree": "deg",
    "rad s-1": "rad/s",
    "rad s-2": "rad/s2",
    "m s-1": "m/s",
    "m s-2": "m/s2",
    "dm3": "L",
}
_POWER = re.compile(r"\b(kg|[cm]?m|rad|s|lbf?|ft|in)\^?(-?\d[\d.]*)")
_NEEDS_CARET = re.compile(r"\b(kg|m|rad|s)(?![234]\b)(?=-?\d)")  # a study reads m2, but not m-1
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def typeset(unit: str) -> str:
    """With its whole powers raised, for a picture."""
    return _POWER.sub(
        lambda n: n[1] + (f"^{n[2]}" if "." in n[2] else n[2].translate(_RAISED)), unit
    )


class ShownUnit(NamedTuple):
    unit: str
    factor: float  # from SI
    zero: float = 0.0  # in SI: one atmosphere for a gauge pressure
    rounds_up: bool = False  # for the least that will do

    def from_si(self, values: Any) -> Any:
        return (values - self.zero) * self.factor

    def to_si(self, values: Any) -> Any:
        return values / self.factor + self.zero


def unit_as_written(name: str, units: str, written: str = "") -> ShownUnit:
    """The unit to show a parameter in, given its `written_unit`. With none, it is the usual one.

    A metric unit gives way to US units, and a US unit to SI if the caller asked for that. A gauge
    pressure stays one.
    """
    usual = ShownUnit(*shown_unit(name, units), rounds_up=name in _KNOWN and _KNOWN[name].is_least)
    if not written:
        return usual
    from cranksweep._study.quantities.expression import parse_unit  # `--help` needs no NumPy

    unit = parse_unit(written, stored_unit(units).dimension)
    if is_customary(written):
        if system_asked_for() == SI:
            return unit_as_written(name, units, "barg") if unit.zero else usual
    elif system_in_force() == US and unit.dimension.is_bodily:
        return unit_as_written(name, units, "psig") if unit.zero else usual
    is_usual = math.isclose(unit.factor * usual.factor, 1) and not unit.zero
    # One spelling serves for `deg` and `°`, but base units are no spelling of `N m/rad`.
    return (
        usual
        if is_usual and "^" not in usual.unit
        else ShownUnit(written, 1 / unit.factor, unit.zero)
    )


def unit_of(name: str, attrs: Mapping[Any, Any]) -> ShownUnit:
    """The unit to show a result's variable or coordinate in, given its attributes."""
    unit = unit_as_written(name, attrs.get("units", "1"), attrs.get(WRITTEN_IN, ""))
    return unit._replace(rounds_up=True) if attrs.get(IS_LEAST) else unit


def shown_unit(name: str, units: str) -> tuple[str, float]:
    """The unit to show a variable in, and what to multiply its SI value by."""
    usual, to_usual = metric_unit(name, units)
    unit, factor = converted(usual)
    return _NEEDS_CARET.sub(r"\1^", _SPELT.get(unit, unit)), to_usual * factor


@functools.lru_cache(maxsize=256)
def metric_unit(name: str, units: str) -> tuple[str, float]:
    """As `shown_unit`, whatever the system in force."""
    variable = _KNOWN.get(name.partition(".")[0].removesuffix("_"))
    if variable is not None and variable.units == units:
        unit = variable.shown_in or units
    else:
        unit = _USUAL.get(units, units)
    return unit, 1.0 if unit == units else 1 / stored_unit(unit).factor


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, with no exponent at everyday sizes, and a dash for NaN."""
    if math.isnan(value):
        return "-"
    if 10**digits - 1 <= abs(value) < 1e9:
        return f"{value:.0f}"  # with no comma, since a study refuses 12,345 N as ambiguous
    return f"{value + 0.0:.{digits}g}"


def quantity(name: str, units: str, value: float, digits: int = 4, raised: bool = False) -> str:
    return in_unit(unit_as_written(name, units), value, digits, raised)


def in_unit(unit: ShownUnit, value: float, digits: int = 4, raised: bool = False) -> str:
    """An SI value as text that a study reads back."""
    spelt = typeset(unit.unit) if raised else unit.unit
    value = rounded(unit.from_si(value), digits, up=True) if unit.rounds_up else unit.from_si(value)
    return "-" if math.isnan(value) else f"{number(value, digits)} {spelt}".rstrip()


def digits_within(least: float, largest: float) -> int:
    """The digits with which the ends of a range, rounded inwards in any unit, stay inside it."""
    return next((n for n in range(4, 9) if least * (1 + 10.0 ** (1 - n)) <= largest), 9)


def inertia_ranges(ranges: Iterable[Iterable[float]]) -> str:
    """Empty unless one has an upper end, since the least wheel otherwise says it all."""
    unit, factor = shown_unit("flywheel", "kg m2")
    spans = []
    for least, largest in ranges:
        digits = digits_within(least, largest)
        low = number(rounded(factor * least, digits, up=True), digits)
        high = number(rounded(factor * largest, digits, up=False), digits)
        spans.append(f"{low} {unit} or more" if math.isinf(largest) else f"{low} to {high} {unit}")
        if math.isinf(largest) and len(spans) == 1:
            return ""
    return "; ".join(spans)


def plain(variable: "xr.DataArray") -> Any:
    """A variable of one design as Python values: flags by name, and a dict by label."""
    if variable.ndim:
        labels = variable[variable.dims[0]].values.tolist()
        return {label: plain(variable[n]) for n, label in enumerate(labels)}
    return decoded(variable.values.item(), variable.attrs)


def decoded(value: Any, attrs: Mapping[Any, Any]) -> Any:
    """A status as its name, and a set of bits as a list of names."""
    meanings = attrs.get("flag_meanings", "").split()
    if "flag_masks" in attrs:
        return [name for n, name in enumerate(meanings) if value & 1 << n]
    return meanings[value] if meanings else value


def plain_rows(designs: "xr.Dataset") -> list[dict[str, Any]]:
    """As `plain`, for all the variables of each design of a query's answer."""
    columns = {}
    for name in (*designs.coords, *designs):
        variable = designs[name]
        if name not in designs.dims:
            labels = [designs[dim].values.tolist() for dim in variable.dims[1:]]
            columns[name] = [
                _labelled(row, labels, variable.attrs) for row in variable.values.tolist()
            ]
    return [
        dict(zip(map(str, columns), row, strict=True))
        for row in zip(*columns.values(), strict=True)
    ]


def _labelled(values: Any, labels: list[list[str]], attrs: Mapping[Any, Any]) -> Any:
    if not labels:
        return decoded(values, attrs)
    return {n: _labelled(v, labels[1:], attrs) for n, v in zip(labels[0], values, strict=True)}


def has_duties(result: "xr.Dataset | xr.DataArray") -> bool:
    return DUTY in result.dims and result[DUTY].attrs.get("long_name") == A_DUTY


def worst_duty(values: Any, attrs: Mapping[Any, Any]) -> Any:
    """Along the last axis: the first status that is not ok, all broken limits, or a number."""
    import numpy as np  # `--help` does not wait for it

    if "flag_masks" in attrs:
        return np.bitwise_or.reduce(values, axis=-1)
    if "flag_values" in attrs:
        return np.take_along_axis(values, (values != 0).argmax(-1)[..., None], -1)[..., 0]
    return values.min(-1) if attrs.get("worst") == "min" else values.max(-1)


def worst_of(variable: "xr.DataArray") -> "xr.DataArray":
    """At any joint, and in any duty."""
    if "joint" in variable.dims:
        variable = variable.max("joint", keep_attrs=True)
    if has_duties(variable):
        worst = worst_duty(variable.transpose(..., DUTY).values, variable.attrs)
        return variable.isel({DUTY: 0}, drop=True).copy(data=worst)
    return variable


def shown(variable: "xr.DataArray", digits: int = 4, raised: bool = False) -> str:
    """One value with its unit. Of several duties, the worst."""
    variable = worst_of(variable)
    return _in_words(plain(variable), variable, digits, raised)


def shown_each(column: "xr.DataArray") -> list[str]:
    """As `shown`, for each value. Picking them out with xarray is far slower."""
    return [_in_words(decoded(value, column.attrs), column) for value in column.values.tolist()]


def _in_words(value: Any, variable: "xr.DataArray", digits: int = 4, raised: bool = False) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str | list):
        return value if isinstance(value, str) else ", ".join(value) or "none"
    return in_unit(unit_of(str(variable.name), variable.attrs), value, digits, raised)


def value_of(designs: "xr.Dataset", name: str) -> "xr.DataArray":
    """A column by the name that queries use: `metric.idle.A` in one duty and at one joint.

    Where it names none, the worst counts.
    """
    stored, _, label = name.partition(".")
    variable = designs[stored]
    duty, _, joint = label.partition(".")
    if (
        has_duties(variable)
        and duty in variable[DUTY].values
        and (joint or "joint" not in variable.dims or duty not in variable["joint"].values)
    ):
        variable, label = variable.sel({DUTY: duty}), joint
    return worst_of(variable.sel(joint=label) if label else variable)


def described(design: "xr.Dataset", names: Iterable[str], raised: bool = False) -> str:
    """Such as `rod 450 mm, motor 4A63B2`."""
    return ", ".join(f"{name} {shown(value_of(design, name), raised=raised)}" for name in names)


def title_of(result: "xr.Dataset") -> str:
    return str(result.attrs.get("title") or result.attrs.get("study_name", ""))
