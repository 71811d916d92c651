"""The columns that the table reader's tests ask for, and the numbers that they should get."""

import math

import pytest

from cranksweep._study.quantities.units import ANGLE, TORQUE
from cranksweep._study.tables import Column

WANTED = [Column("angle", ANGLE), Column("torque", TORQUE, keywords=("torque", "moment"))]


def assert_clean(table):
    assert table.columns["angle"] == pytest.approx([0, math.pi / 2], rel=1e-14)
    assert table.columns["torque"] == pytest.approx([-1.5, 1250], rel=1e-14)
