"""`[sample]`: designs that are not a grid, along one axis."""

from collections.abc import Collection

import numpy as np

from cranksweep._errors import InputError, suggestion
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import parse
from cranksweep._study.quantities.units import NUMBER, Dimension
from cranksweep._study.schema.space import DESIGN, SAMPLE_KINDS, Drawn, Listed, Normal, Span
from cranksweep._study.sections.parameters import DRIVE_NAMES
from cranksweep._study.sections.sweep import ValueReader, varied_dimension
from cranksweep._study.tables import Column, Table, read_table

MOST_DRAWN = 10**12
_SIGMAS = 3  # from the middle of a tolerance band to its edge


def narrow_sample(sample: dict[str, object], fixed: list[str]) -> bool:
    """Stop drawing the `fixed` names, and say whether there is still a sample.

    Tolerances stay, and so lie around the new value.
    """
    if isinstance(ranges := sample.get("ranges"), dict) and ranges:
        for name in fixed:
            ranges.pop(name, None)
        return bool(ranges)
    if fixed and "table" in sample and isinstance(ignored := sample.setdefault("ignore", []), list):
        ignored += fixed
    return True


def read_sample(top: Section, following: Collection[str]) -> Listed | Drawn | None:
    """`following` has the names that change along `[sweep]`. A case's motor is left as text."""
    if "sample" not in top:
        return None
    section = top.section("sample")
    kinds = [kind for kind in SAMPLE_KINDS if kind in section]
    if len(kinds) != 1:
        section.report("", "give one of [sample.ranges], [sample.tolerances] and 'table'.")
        section.abandon()
    elif kinds == ["table"]:
        with section.context.at(section.path("table")):
            return _read_cases(top, section)
    else:
        return _read_drawn(top, section, kinds[0], following)
    return None


def _read_drawn(
    top: Section, section: Section, kind: str, following: Collection[str]
) -> Drawn | None:
    of_tolerances, given = kind == "tolerances", section.section(kind)
    normal = of_tolerances and (
        section.choice("distribution", ("normal", "uniform"), "normal") == "normal"
    )
    count, seed = section.integer("count", 2, MOST_DRAWN), section.integer("seed", 0, 2**32 - 1, 0)
    method = section.choice("method", ("sobol", "latin-hypercube"), "sobol")
    if not given.raw:
        given.report("", "name at least one parameter.")
    laws: dict[str, Span | Normal] = {}
    dimensions: dict[str, Dimension | None] = {}
    for name in given.keys():
        with given.context.at(given.path(name)):
            reader = ValueReader(top, given, name)
            if name == "motor":
                raise InputError("motors cannot be drawn. List them under [sweep].")
            if of_tolerances:
                band = _band(reader, _nominal(top, name, following))
                middle, half = (band.first + band.last) / 2, (band.last - band.first) / 2
                laws[name] = Normal(middle, half / _SIGMAS) if normal else band
            elif isinstance(given.raw[name], dict):
                laws[name] = reader.span(given.section(name))
            else:
                raise InputError("give a range, as { from = ..., to = ... }.")
            dimensions[name] = reader.dimension
    return Drawn(dimensions, laws, count, method, seed, of_tolerances) if laws else None


def _nominal(top: Section, name: str, following: Collection[str]) -> float:
    context = top.context
    table = top.raw.get("parameters" if name in context.dimensions else "drive")
    if not isinstance(table, dict) or name not in table:
        raise InputError(f"there is no value to lie around. Give [drive] a {name!r}.")
    expression = parse(table[name], context.dimensions)
    if swept := sorted(expression.names.intersection(following)):
        raise InputError(
            f"its value follows {swept[0]!r}, which [sweep] varies. Add a parameter for the error"
            " alone, with a value of zero, and give the tolerance to that."
        )
    return float(expression.evaluate(context.nominal))


def _band(reader: ValueReader, nominal: float) -> Span:
    """From one value, either way, or from { minus, plus }. A percentage is of the nominal value."""
    raw = reader.section.get(reader.name)
    sides = [raw, raw]
    if isinstance(raw, dict):
        spec = reader.section.section(reader.name)
        sides = [spec.get(key, 0) for key in ("minus", "plus")]
    minus, plus = (
        abs(nominal) * parse(side, {}).evaluate({})
        if isinstance(side, str) and side.rstrip().endswith("%")
        else reader.difference(side)
        for side in sides
    )
    if min(minus, plus) < 0 or minus + plus == 0:
        raise InputError(
            'give a size above zero, such as "0.1 mm", or { minus = ..., plus = ... }, unsigned.'
        )
    return Span(nominal - minus, nominal + plus)


def _read_cases(top: Section, section: Section) -> Listed:
    ignored, source = section.get("ignore", []), section.get("table")
    if not (isinstance(ignored, list) and all(isinstance(name, str) for name in ignored)):
        raise InputError("'ignore' should be a list of column names.")
    table = read_table(source, top.context.folder, [_column(top, name) for name in _names(top)])
    known = {name.casefold() for name in ignored}
    for header in table.unused:
        if (title := header.partition("[")[0].strip()) and title.casefold() not in known:
            raise InputError(
                f"{table.name}: the column {title!r} is not a parameter, or comes twice."
                f" {suggestion(title, _names(top))} To leave it out, add ignore = [{title!r}]."
            )
    columns = {name: values for name, values in table.columns.items() if name not in ignored}
    if not columns:
        raise InputError(f"{table.name} varies nothing. Head a column with a parameter's name.")
    for name in columns:
        varied_dimension(top, name)
    if len({name.casefold() for name in columns}) < len(columns):
        raise InputError("headers ignore case, and two parameters differ only in that. Rename one.")
    section.raw["table"] = Table(table.name, columns, table.lines, table.dimensions).inline()
    section.raw.pop("ignore", None)
    dimensions = {name: table.dimensions[name] for name in columns}
    return Listed(DESIGN, dimensions, {name: np.array(cells) for name, cells in columns.items()})


def _names(top: Section) -> list[str]:
    return list(dict.fromkeys([*top.context.dimensions, *DRIVE_NAMES]))


def _column(top: Section, name: str) -> Column:
    if name == "motor":
        return Column(name, None, required=False)
    declared = top.context.dimensions
    dimension = declared[name] if name in declared else varied_dimension(top, name)
    return Column(name, dimension or NUMBER, required=False, any_unit=dimension is None)
