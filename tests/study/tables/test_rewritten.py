"""A clean table, written again in a random ordinary way, reads the same or is refused."""

import csv
import io
import math
import random
import warnings

import numpy as np
import openpyxl
import pytest
import xlwt

from cranksweep import CranksweepWarning, InputError
from cranksweep._study.load import load_study

SEEDS = 500
AMBIGUOUS = "is read as a decimal fraction, not as"
LBF = 4.4482216152605

# What one of each is in degrees of a crank at 30 rpm, and in N m.
ANGLES = {"deg": 1, "°": 1, "CAD": 1, "°CA": 1, "degrees": 1, "rad": 180 / math.pi, "rev": 360}
TIMES = {"s": 180, "sec": 180, "ms": 0.18}
TORQUES = {"N m": 1, "Nm": 1, "N·m": 1, "NewtonMeter": 1, "kN m": 1e3, "mNm": 1e-3, "N-mm": 1e-3}
TORQUES |= {"daN m": 10, "kgf m": 9.80665, "lb-ft": LBF * 0.3048, "in-lbf": LBF * 0.0254}
PREAMBLES = [
    [],
    [["Torque of press 3 against angle"], []],
    [["# logger"], ["# rate", "1000"]],
    [["Rate", "1000"], ["Channels", "2"], ["Date", "2020-01-31"]],
    [["Operator", "nobody"], ["Gain", "1", "2"]],
]


def numeral(value, mark, group, brackets):
    text = f"{abs(value):,.7f}".rstrip("0").rstrip(".")
    text = text.translate({ord(","): group, ord("."): mark})
    return text if value >= 0 else f"({text})" if brackets else f"-{text}"


def rewritten(rng, degrees, torques):
    """Rows of cells, and the keys that go beside `table`."""
    timed = rng.random() < 0.3
    across = rng.choice(["time", "Time", "t"] if timed else ["angle", "Crank angle", "THETA"])
    across_unit, factor = rng.choice(list((TIMES if timed else ANGLES).items()))
    unit, size = rng.choice(list(TORQUES.items()))
    turns, heading = rng.choice([1, 1, 3]), rng.choice(["own", "own", "row", "cells", "none"])
    turned = np.concatenate([degrees + 360 * n for n in range(turns)])
    wraps = turns > 1 and not timed and heading != "none" and rng.random() < 0.5
    columns = {
        "across": (across, across_unit, (turned % 360 if wraps else turned) / factor),
        "torque": (
            rng.choice(["torque", "Moment", "Load torque"]),
            unit,
            np.tile(torques, turns) / size,
        ),
    }
    if wraps:
        columns["clock"] = "time", "s", turned / 180
    if rng.random() < 0.4:
        columns["other"] = "Pressure", "bar", np.array([rng.randint(1, 3) for _ in turned])
    order = rng.sample(list(columns), len(columns))
    names, units, values = zip(*(columns[key] for key in order), strict=True)
    rows = np.transpose(values).tolist()[:: 1 if timed else rng.choice([1, 1, -1])]
    form, keys = rng.choice(["{} [{}]", "{} ({})", "{} in {}", "{}/{}"]), {}
    head = {"own": [list(map(form.format, names, units))], "row": [names, units], "cells": [names]}
    if heading == "none":
        wanted = {"time" if timed else "angle": "across", "torque": "torque"}
        keys["columns"] = {name: order.index(key) + 1 for name, key in wanted.items()}
        keys["units"] = {name: columns[key][1] for name, key in wanted.items()}
    cell_units = units if heading == "cells" else [""] * len(units)
    return [*rng.choice(PREAMBLES), *head.get(heading, [])], rows, cell_units, keys


def write(rng, folder, head, rows, cell_units):
    kind = rng.choice(["csv"] * 8 + ["xlsx", "xls"])
    path, delimiter = folder / f"load.{kind}", rng.choice(",;\t ")
    if kind == "csv" or any(cell_units):
        # Only semicolons hint that 115.400 may be thousands. Elsewhere it is a clean decimal.
        hinted = kind == "csv" and delimiter == ";"
        mark, other = rng.choice([(".", ","), (",", "." if hinted else "")])
        style = mark, rng.choice(["", "", other, " ", "'"]), rng.random() < 0.2
        rows = [
            [
                f"{numeral(v, *style)} {unit}".strip()
                for v, unit in zip(row, cell_units, strict=True)
            ]
            for row in rows
        ]
    if rng.random() < 0.2:
        rows.insert(rng.randrange(1, len(rows)), rng.choice([[], ["# paused"]]))
    if kind == "csv":
        text, end = io.StringIO(), rng.choice(["\n", "\r\n"])
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end)
        writer.writerows(head + rows)
        path.write_bytes(
            text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        )
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        for row in head + rows:
            book.active.append(row)
        book.save(path)
    else:
        book = xlwt.Workbook()
        sheet = book.add_sheet("Load")
        for line, row in enumerate(head + rows):
            for position, value in enumerate(row):
                sheet.write(line, position, value)
        book.save(path)
    return path


def outcome(seed, folder):
    """Empty if it reads the same in silence, else the refusal or the warning."""
    rng = random.Random(seed)
    degrees = np.arange(0, 360, rng.choice([10, 15, 45]))
    size, decimals = rng.choice([(5, 3), (300, 1), (3000, 0)])
    torques = np.array([round(rng.uniform(-0.5, 1) * size, decimals) for _ in degrees])
    head, rows, cell_units, keys = rewritten(rng, degrees, torques)
    path = write(rng, folder, head, rows, cell_units)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CranksweepWarning)
        try:
            study = load_study({"reduced": {"table": path, "speed": "30 rpm"} | keys})
        except InputError as error:
            return str(error)
    said = " ".join(str(warning.message) for warning in caught)
    if AMBIGUOUS in said:  # between semicolons the likelier reading is taken, and both are named
        return said
    (line,) = study.loads[0].tables
    found = np.interp(np.radians(degrees), line.x, line.y)
    # Seven decimals of a turn shift a row by 2e-6 of the finest step, which rises by 1.5 sizes.
    assert found == pytest.approx(torques, abs=1e-4 + 1e-5 * size), (seed, said)
    return said


@pytest.mark.slow
def test_it_never_reads_differently(tmp_path):
    remarks = {seed: said for seed in range(SEEDS) if (said := outcome(seed, tmp_path))}
    causes = " may be ", AMBIGUOUS, "as a magnitude does"  # 1,500; random values may look folded
    assert {s: said for s, said in remarks.items() if not any(c in said for c in causes)} == {}
    assert len(remarks) < 0.05 * SEEDS
