"""Write a study's values as the fields of the kernels' records."""

import math
from collections.abc import Mapping
from typing import Any

from cranksweep._study.quantities.expression import Expression
from cranksweep._study.schema.parts import Anchor

# One record's values by field: expressions, plain numbers, or the same for nested records.
Fields = dict[Any, Any]

FOUND = Expression(math.nan)  # a cell that the kernels fill for each geometry


def vector_fields(x: Expression, y: Expression) -> Fields:
    return {"x": x, "y": y}


def unit_fields(angle: Expression) -> Fields:
    return vector_fields(Expression("cos", (angle,)), Expression("sin", (angle,)))


def anchor_fields(anchor: Anchor, index: Mapping[str, int]) -> Fields:
    point, direction = vector_fields(anchor.x, anchor.y), unit_fields(anchor.angle)
    return {"link": index[anchor.link], "point": point, "direction": direction}
