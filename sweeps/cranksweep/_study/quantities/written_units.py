"""The unit in which a study wrote a parameter, so that it can be shown in the same."""

import re
from collections.abc import Mapping
from typing import Any

from cranksweep._errors import InputError
from cranksweep._study.quantities.expression import parse_unit
from cranksweep._study.quantities.numerals import NUMERAL
from cranksweep._study.quantities.text import plain
from cranksweep._study.quantities.unit_grammar import NAME, scan_unit

_SIGN = re.compile(r"[-+\s]*")


def written_unit(document: Mapping[str, Any], name: str, even_base: bool = False) -> str:
    """Such as `barg`: the unit of a parameter's swept values, or else of its own value.

    Empty for a bare number or a formula, and for a name that is no parameter. The `document` is
    that of a study that has been read. What Python gives is written into it in base units, which
    nobody chose, so those count only with `even_base`.
    """
    parameters = document.get("parameters", {})
    if name not in parameters:
        return ""
    swept = document.get("sweep", {}).get(name)
    swept = swept or document.get("sample", {}).get("ranges", {}).get(name) or []
    values = [swept.get("from"), swept.get("to")] if isinstance(swept, dict) else swept
    units = (_unit_of(raw, parameters, even_base) for raw in (*values, parameters[name]))
    return next(filter(None, units), "")


def _unit_of(raw: object, parameters: Mapping[str, Any], even_base: bool) -> str:
    """Of a number with a unit and no more."""
    text = plain(raw).replace("**", "^").strip() if isinstance(raw, str) else ""
    numeral = NUMERAL.match(text, len(_SIGN.findall(text)[0]))
    spelt = text[numeral.end() :].strip() if numeral else ""
    try:
        unit = parse_unit(spelt)
        if not unit.zero and not parameters.keys().isdisjoint(re.findall(NAME, spelt)):
            _, end = scan_unit(spelt, 0, dict.fromkeys(parameters)) or (unit, 0)
            spelt *= end == len(spelt)  # or a parameter follows, as in `40 kg/m`
    except InputError:
        return ""
    is_base = spelt == unit.dimension.base_units() and " " in spelt
    return "" if is_base and not even_base else spelt
