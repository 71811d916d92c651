"""The columns that more than one kind of load reads, and the headers that they go by."""

from cranksweep._study.quantities.units import FORCE, LENGTH, NUMBER, TORQUE
from cranksweep._study.tables import Column

TORQUE_COLUMN = Column(
    "torque",
    TORQUE,
    keywords=("torque", "moment", "drehmoment", "момент", "گشتاور"),
    patterns=(r"torque|moment", r"^[tm] ?[zdl]?\b|^tr?q\b|^load\b|couple|coppia"),
)
POSITION_COLUMN = Column(
    "position",
    LENGTH,
    or_dimension=NUMBER,
    aliases=("travel", "displacement"),
    patterns=(r"position|travel|displacement|stroke|extension|weg\b|ход",),
    unlike=r"\b(?:no|nr|number|count\w*)\b",
    ordered=True,
)
FORCE_COLUMN = Column(
    "force", FORCE, keywords=("force",), patterns=(r"force|load|kraft|сила|усилие|^f\b",)
)
