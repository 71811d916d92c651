"""Torque from surface data, on a plate whose answer is known."""

import math

import numpy as np
import pytest

import cranksweep
from support.studies import reference

LENGTH, WIDTH, THICKNESS, PIVOT = 1.2, 0.5, 0.02, (1.8, 1.2)
TIMES = np.linspace(0, 2, 41)


def plate():
    """It swings about one end. Its leading face has a pressure that grows as the square of the
    radius, both faces have an ambient pressure, and the leading one a shear along the plate.
    """
    edges = np.linspace(0, LENGTH, 201)
    time, radius, face = (
        x.ravel() for x in np.meshgrid(TIMES, (edges[:-1] + edges[1:]) / 2, [1, -1], indexing="ij")
    )
    along = np.exp(1j * (0.4 * np.sin(math.pi * time) - 1))
    place = complex(*PIVOT) + along * (radius + 0.5j * THICKNESS * face)
    normal, shear = 1j * along * face, 300 * along * (face > 0)
    return {
        "time [s]": time,
        "x [mm]": 1000 * place.real,
        "y [mm]": 1000 * place.imag,
        "area [m^2]": np.full(time.size, WIDTH * LENGTH / 200),
        "normal_x": normal.real,
        "normal_y": normal.imag,
        "pressure [kPa]": 100 + 2 * (face > 0) * radius**2 * np.cos(math.pi * time),
        "shear_x [Pa]": shear.real,
        "shear_y [Pa]": shear.imag,
    }


BY_PRESSURE = -2000 * WIDTH * LENGTH**4 / 4 * np.cos(math.pi * TIMES)
BY_SHEAR = -300 * WIDTH * LENGTH * THICKNESS / 2


def test_a_plate():
    found = cranksweep.surface_torque(plate(), pivot=PIVOT)
    assert found["time"].values == pytest.approx(TIMES)
    assert found["pressure_torque"].values == pytest.approx(BY_PRESSURE, rel=2e-5, abs=1e-6)
    assert found["shear_torque"].values == pytest.approx(BY_SHEAR)
    assert found["torque"].values == pytest.approx(BY_PRESSURE + BY_SHEAR, abs=0.01)


def test_rows_in_any_order_with_inward_normals():
    order = np.random.default_rng(1).permutation(plate()["time [s]"].size)
    table = {name: (-x if "normal" in name else x)[order] for name, x in plate().items()}
    found = cranksweep.surface_torque(table, pivot=("1800 mm", "1.2 m"), inward_normals=True)
    assert found["torque"].values == pytest.approx(BY_PRESSURE + BY_SHEAR, abs=0.01)


def test_the_command_writes_a_table_that_a_study_reads(cli, tmp_path):
    table = plate()
    rows = np.column_stack(list(table.values()))
    np.savetxt("plate.csv", rows, "%.12g", ",", header=",".join(table), comments="")
    assert cli("surface-torque", "plate.csv", "--pivot", 1.8, "1.2 m", "-o", "out.csv").status == 0
    study = reference("agitator") | {"gravity": 0}
    study["loads"] = [{"type": "torque", "link": "crank", "table": str(tmp_path / "out.csv")}]
    held = cranksweep.analyze(study)["load_torque"].values[::9]
    assert held == pytest.approx(-(BY_PRESSURE + BY_SHEAR)[:-1], abs=0.01)

    run = cli("surface-torque", "plate.csv", "--pivot", -1, 0, "-o", "plate.csv")
    assert (run.status, "another file" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("column", "factor", "message"),
    [
        ("area [m^2]", -1, "area is negative"),
        ("normal_x", 3, "length is not 1"),
        ("shear_y [Pa]", None, "shear_x and shear_y"),
        ("pressure [kPa]", None, "pressure"),
    ],
)
def test_bad_tables(column, factor, message):
    table = plate()
    values = table.pop(column)
    if factor:
        table[column] = factor * values
    with pytest.raises(cranksweep.InputError, match=message):
        cranksweep.surface_torque(table, pivot=PIVOT)
