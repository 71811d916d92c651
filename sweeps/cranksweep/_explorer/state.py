"""All that a user has chosen, and its form in the page's address."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl, urlencode

Pairs = tuple[tuple[str, str], ...]  # by name

_SET, _PINNED, _VIEW = "set.", "pin.", "view."


def pairs(texts: Mapping[str, str]) -> Pairs:
    """Without the empty ones."""
    return tuple(sorted((name, text) for name, text in texts.items() if text))


@dataclass(frozen=True)
class Design:
    values: Pairs = ()  # as a study would hold them: quantities, formulas and the motor's name
    duty: str = ""  # of the curves and the drawing


@dataclass(frozen=True)
class State:
    """Whatever is empty is as the file has it."""

    design: Design = field(default_factory=Design)
    pin: Design | None = None
    where: str = ""
    views: Pairs = ()  # the tab, and what each picture's lists are set to
    window: tuple[float, ...] = ()  # of the live map in SI: left, right, bottom and top

    def view(self, key: str) -> str:
        return dict(self.views).get(key, "")

    def with_views(self, views: Mapping[str, str]) -> "State":
        return replace(self, views=pairs({**dict(self.views), **views}))

    def with_values(self, values: Mapping[str, str]) -> "State":
        return replace(self, design=replace(self.design, values=pairs(values)))

    @property
    def address(self) -> str:
        """The part after the question mark."""
        items = [(_SET + name, text) for name, text in self.design.values]
        items += [("duty", self.design.duty), ("where", self.where)]
        items += [(_VIEW + key, text) for key, text in self.views]
        items += [("window", " ".join(map(repr, self.window)))]
        items = [item for item in items if item[1]]
        if self.pin:
            items += [("pin", self.pin.duty), *((_PINNED + n, text) for n, text in self.pin.values)]
        return urlencode(items)

    @classmethod
    def at(cls, address: str) -> "State":
        items = dict(parse_qsl(address, keep_blank_values=True))

        def under(prefix: str) -> Pairs:
            return pairs({k[len(prefix) :]: v for k, v in items.items() if k.startswith(prefix)})

        return cls(
            Design(under(_SET), items.get("duty", "")),
            Design(under(_PINNED), items["pin"]) if "pin" in items else None,
            items.get("where", ""),
            under(_VIEW),
            window_of(items.get("window", "").split()),
        )


def window_of(ends: list[str] | list[float]) -> tuple[float, ...]:
    """Empty unless these are the sides of a box that floats can divide into cells."""
    try:
        left, right, bottom, top = map(float, ends)
    except ValueError:
        return ()
    sides = (left, right), (bottom, top)
    sound = all(1e-9 * abs(low) + 1e-30 < high - low < math.inf for low, high in sides)
    return (left, right, bottom, top) if sound else ()
