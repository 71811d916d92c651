"""Reading one table of a study, key by key."""

from collections.abc import Sequence
from typing import Any

from cranksweep._errors import shown, suggestion
from cranksweep._glossary import Aspect
from cranksweep._study.document.context import Context
from cranksweep._study.document.size_limits import MOST_NAMES, MOST_SECTIONS
from cranksweep._study.quantities.expression import Expression, parse_as
from cranksweep._study.quantities.unit_slips import slip
from cranksweep._study.quantities.units import LENGTH, Dimension
from cranksweep._study.quantities.us_units import stated_or_bare
from cranksweep._study.schema.parts import Range, Rule
from cranksweep._study.schema.space import Frozen

_ONE_AT_A_TIME = "Run once for each value with --set {}=..., or give this a fixed value."

REQUIRED: Any = object()
STAND_IN = Expression(1.0)  # for a value that is missing or cannot be read; known by its identity


class Section:
    """A TOML table. After a mistake its readers return a stand-in, so that reading can go on."""

    def __init__(self, raw: object, place: str, context: Context) -> None:
        self.place, self.context = place, context
        self.raw: dict[str, Any] = raw if isinstance(raw, dict) else {}
        self._asked: dict[str, None] = {}  # a set that keeps its order
        self._missing: list[str] = []
        self._any_size: set[str] = set()
        self._written = set(self.raw)  # readers add keys to the document, such as its format
        self._broken = not isinstance(raw, dict)
        if self._broken:
            context.report(place, f"{shown(raw)} should be a table, with keys and values.")
        context.last_checks.append(self.refuse_unknown_keys)

    def __contains__(self, key: str) -> bool:
        self._asked[key] = None
        return key in self.raw

    def path(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place and key else self.place or key

    def report(self, key: str, message: str) -> None:
        self.context.report(self.path(key), message)

    def abandon(self) -> None:
        """Say nothing of the other keys, after a mistake that leaves their meaning open."""
        self._asked |= dict.fromkeys(self.raw)

    def refuse_unknown_keys(self) -> None:
        missing = list(self._missing)
        for key in self.raw:
            if key not in self._asked:
                hint = suggestion(
                    str(key), [name for name in self._asked if name not in self._written]
                )
                self.report(str(key), f"unknown key. {hint}")
                missing = [name for name in missing if hint != f"Did you mean {name!r}?"]
        for key in [] if self._broken else missing:
            self.report("", f"{key!r} is missing. Add it.")

    def get(self, key: str, default: Any = REQUIRED) -> Any:
        """The raw value. A required one that is missing is recorded, and comes back as None."""
        if key in self:
            if self.raw[key] is None:
                self.report(key, "None is not a value. Leave the key out.")
            return self.raw[key]
        if default is REQUIRED:
            self._missing.append(key)
            return None
        return default

    def keys(self) -> list[str]:
        """All keys, for a table whose keys are the user's own names."""
        self.abandon()
        if len(self.raw) > MOST_NAMES:
            self.context.stop(
                self.place, f"it is over the limit of {MOST_NAMES:,} names. Keep fewer."
            )
        return list(self.raw)

    def section(self, key: str) -> "Section":
        return Section(self.get(key, {}), self.path(key), self.context)

    def required_section(self, key: str) -> "Section":
        raw = self.get(key)
        return Section({} if raw is None else raw, self.path(key), self.context)

    def sections(self, key: str) -> list["Section"]:
        """A list of tables, which messages count from 1."""
        items = self.get(key, [])
        if not isinstance(items, list):
            self.report(key, f"must be a list of tables. Head each one with [[{key}]].")
            return []
        place = self.path(key)
        if len(items) > MOST_SECTIONS:
            self.context.stop(
                place, f"there are {len(items):,}, over the limit of {MOST_SECTIONS}. Keep fewer."
            )
        return [Section(item, f"{place}[{n}]", self.context) for n, item in enumerate(items, 1)]

    def text(self, key: str, default: Any = REQUIRED) -> str:
        """Empty after a mistake."""
        raw = self.get(key, default)
        if raw is not None and not (isinstance(raw, str) and (raw.strip() or raw == default)):
            self.report(key, f"{shown(raw)} should be a name or a text, in quotes.")
            return ""
        return raw or ""

    def choice(self, key: str, choices: Sequence[str], default: Any = REQUIRED) -> str:
        """In any letter case. Empty after a mistake."""
        written = self.text(key, default)
        chosen = {choice.casefold(): choice for choice in choices}.get(written.strip().casefold())
        if written and not chosen:
            self.report(key, f"{shown(written)} is not known. {suggestion(written, choices)}")
        elif chosen and key in self.raw:
            self.raw[key] = chosen
        return chosen or ""

    def is_word(self, key: str, word: str) -> bool:
        """Whether it stands, in any letter case, in place of a value."""
        raw = self.get(key, None)
        return isinstance(raw, str) and raw.strip().casefold() == word

    def flag(self, key: str) -> bool:
        raw = self.get(key, False)
        if not isinstance(raw, bool):
            self.report(key, f"{shown(raw)} should be true or false, without quotes.")
        return raw is True

    def integer(self, key: str, low: int, high: int, default: Any = REQUIRED) -> int:
        raw = self.get(key, default)
        if isinstance(raw, int) and not isinstance(raw, bool) and low <= raw <= high:
            return raw
        if raw is not None:
            self.report(key, f"{shown(raw)} should be a whole number from {low:,} to {high:,}.")
        return low

    def items(self, key: str, count: int, default: Any = REQUIRED) -> list[Any]:
        """A list of exactly so many, or of None after a mistake."""
        raw = self.get(key, default)
        if isinstance(raw, list) and len(raw) == count:
            return raw
        if raw is not None:
            self.report(key, f"{shown(raw)} should be a list of {count}, in square brackets.")
        return [None] * count

    def names(self, key: str, count: int) -> list[str]:
        """Empty strings after a mistake."""
        items = self.items(key, count)
        if any(item is not None and not (isinstance(item, str) and item.strip()) for item in items):
            self.report(key, f"{shown(items)} should be {count} names, each in quotes.")
            return [""] * count
        return [item or "" for item in items]

    def value(
        self,
        key: str,
        dimension: Dimension,
        aspect: Aspect,
        allowed: Range = Range.ANY,
        default: Any = REQUIRED,
    ) -> Expression:
        return self.read(self.get(key, default), key, dimension, aspect, allowed)

    def pair(
        self,
        key: str,
        aspect: Aspect,
        dimension: Dimension = LENGTH,
        allowed: Range = Range.ANY,
        default: Any = REQUIRED,
    ) -> tuple[Expression, Expression]:
        first, second = (
            self.read(raw, f"{key}[{n}]", dimension, aspect, allowed)
            for n, raw in enumerate(self.items(key, 2, default), 1)
        )
        return first, second

    def read(
        self, raw: object, key: str, dimension: Dimension, aspect: Aspect, allowed: Range
    ) -> Expression:
        if raw is not None:
            with self.context.at(self.path(key)):
                expression = parse_as(raw, dimension, self.context.dimensions)
                if expression.names and not expression.operands:
                    self.context.taken_as[str(expression.head)] = dimension
                self.require(key, expression, aspect, allowed)
                value = float(expression.evaluate(self.context.nominal))
                self.doubt(key, value, dimension)
                if dimension == LENGTH and aspect == Aspect.SHAPE:
                    self.context.lengths[self.path(key)] = abs(value)
                return expression
        return STAND_IN

    def of_any_size(self, key: str) -> "Section":
        """Spare this key the remark on unusual sizes."""
        self._any_size.add(key)
        return self

    def doubt(self, key: str, value: float, dimension: Dimension) -> None:
        """Remark on a value that is likely a slip of units."""
        if key not in self._any_size and (message := slip(value, dimension)):
            self.remark(key, message)

    def remark(self, key: str, message: str) -> None:
        """To be warned of if the study is otherwise sound, once for a place or a message."""
        if self.path(key) not in self.context.doubts.values():
            self.context.doubts.setdefault(message, self.path(key))

    def require(
        self, key: str, value: Expression, aspect: Aspect, allowed: Range, complaint: str = ""
    ) -> None:
        """A fixed value that breaks a rule is a mistake; one that varies makes designs invalid."""
        if any(operand is STAND_IN for operand in value.operands):
            return
        if value.names:
            self.context.rules.append(Rule(self.path(key), value, aspect, allowed, complaint))
        elif not allowed.holds(number := value.evaluate({})):
            found = stated_or_bare(number, value.dimension)
            self.report(key, complaint or f"must be {allowed.value}, but is {found}.")

    def fixed(self, key: str, value: Expression, cure: str = _ONE_AT_A_TIME) -> float:
        """The value of something that all designs share, and that so cannot be swept."""
        self.context.frozen.append(Frozen(self.path(key), value, cure))
        return float(value.evaluate(self.context.nominal))
