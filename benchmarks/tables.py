"""Time to read a study's table against the table's length, in several dialects.

    python benchmarks/tables.py [ROWS]

Each dialect is read at ROWS (10,000) and at ten times as many, through to a checked study.
The exit status is 1 if the longer table takes over 15 times as long.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import openpyxl

from cranksweep import CranksweepWarning
from cranksweep._study.load import load_study

MOST_RATIO, REPEATS = 15, 3

# The header, a row, and the decimal mark.
TEXTS = {
    "plain.csv": ("time [s],torque [N m]", "{:.7f},{:.4f}", "."),
    "decimal-comma.csv": ("Time (s);Torque (Nm)", "{:.7f};{:.4f}", ","),
    "quoted.csv": ('"Time (sec)","Torque1 (newton-mm)"', '"{:.7f}","{:.4f}"', "."),
    "spaces.txt": ("time [s]  torque [N m]", "{:12.7f} {:12.4f}", "."),
    "fluent.out": ('("flow-time" "moment")', "{:.7f} {:.4f}", "."),
    "forces.dat": (
        "# Time forces(pressure viscous) moments(pressure viscous)",
        "{0:.7f} ((1 2 3) (4 5 6)) ((1 2 {1:.6e}) (4 5 {1:.6e}))",
        ".",
    ),
}


def write(path: Path, count: int) -> None:
    """One cycle of a machine that turns at 30 rpm."""
    times = np.linspace(0, 2, count)
    rows = np.c_[times, 1000 * np.sin(np.pi * times)].tolist()
    if path.name in TEXTS:
        header, row, mark = TEXTS[path.name]
        body = "\n".join(row.format(*values) for values in rows)
        path.write_text(f"{header}\n{body.replace('.', mark)}\n")
    else:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for values in [["time [s]", "torque [N m]"], *rows]:
            sheet.append(values)
        book.save(path)


def seconds(path: Path, count: int) -> float:
    write(path, count)
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        load_study({"reduced": {"table": path, "speed": "30 rpm"}})
        times.append(time.process_time() - start)
    return min(times)


def main() -> int:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    warnings.simplefilter("ignore", CranksweepWarning)
    print(f"{'':20}{rows:>12,} rows{10 * rows:>12,} rows{'ratio':>8}")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name in [*TEXTS, "workbook.xlsx"]:
            short, long = (seconds(Path(folder, name), count) for count in (rows, 10 * rows))
            print(f"{name:20}{short:>15.3f} s{long:>15.3f} s{long / short:>8.1f}")
            worst = max(worst, long / short)
    return int(worst > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
