"""Error against time on the slotter's flywheel sweep, as each program is asked for more."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import cranksweep
from suite import environment, workloads
from suite.error_plot import Point, draw
from suite.peers import ALL_FLYWHEELS, PEER_SECONDS
from suite.report import DRAFT_PLOT, Row, at_most, duration
from suite.timing import Effort, best_of, on_one_thread

WANTED_ERROR = 1e-4  # our default tolerance
TOLERANCES = (1e-2, WANTED_ERROR, 1e-6, 1e-8)
REFERENCE_RTOL = 1e-12  # right to about 4e-10, so no smaller error can be seen


class Series(NamedTuple):
    name: str
    package: str
    path: str
    varies: str
    settings: list[dict[str, float]]


# A third turn is given only where what Newton's method leaves after two would be the main error.
SERIES = [
    Series(
        "JAX",
        "jax",
        "flywheel",
        "steps",
        [{"steps": n, "turns": 2 if n < 1000 else 3} for n in (90, 360, 1440, 2880, 23040)],
    ),
    Series(
        "diffrax Tsit5",
        "diffrax",
        "flywheel",
        "rtol",
        [{"rtol": r, "turns": 2 if r > 5e-7 else 3} for r in (1e-5, 1e-6, 1e-7, 1e-9)],
    ),
    Series(
        "SciPy LSODA", "scipy", "shooting", "rtol", [{"rtol": 10.0**-n} for n in (5, 6, 7, 9, 10)]
    ),
]


def measure(effort: Effort) -> Iterator[Row]:
    environment.install()
    reply = environment.ask("scipy", "shooting", ALL_FLYWHEELS, seconds=0, rtol=REFERENCE_RTOL)
    reference = np.array(reply["answers"]["fluctuation"])
    ours = _our_points(effort, reference)
    theirs = [_peer_points(series, reference) for series in SERIES]
    names = [f"{series.name}, by {series.varies}" for series in SERIES]
    curves = {"cranksweep, by tolerance": ours} | dict(zip(names, theirs, strict=True))
    draw(curves, WANTED_ERROR, DRAFT_PLOT)
    print(f"accuracy: the plot is in {DRAFT_PLOT}", file=sys.stderr)

    default = ours[TOLERANCES.index(WANTED_ERROR)]
    yield Row(
        f"Accuracy of the slotter's fluctuation, for {len(ALL_FLYWHEELS)} flywheels",
        "default tolerance",
        f"SciPy: `rtol={REFERENCE_RTOL:g}`",
        100 * default.error,
        "% apart",
        at_most(100 * WANTED_ERROR, " %"),
        f"See the [plot of error against time]({DRAFT_PLOT.name})",
    )
    for series, points in zip(SERIES, theirs, strict=True):
        yield _at_equal_accuracy(series, points, default)


def _at_equal_accuracy(series: Series, points: list[Point], ours: Point) -> Row:
    enough = [point for point in points if point.error <= WANTED_ERROR]
    best = min(enough, key=lambda point: point.seconds) if enough else points[-1]
    choice = "Its quickest setting in the plot that is" if enough else "**None** of its settings is"
    return Row(
        f"Slotter flywheel sweep, right to {_short(WANTED_ERROR)}",
        duration(ours.seconds),
        f"{series.name}, `{series.varies}={best.label}`: {duration(best.seconds)}",
        best.seconds / ours.seconds,
        "times as fast",
        note=f"{choice} so accurate. Its error is {best.error:.0e}, and ours {ours.error:.0e}",
    )


def _our_points(effort: Effort, reference: np.ndarray) -> list[Point]:
    def study(designs: int, tolerance: float) -> dict:
        return workloads.flywheel(designs) | {"solver": {"tolerance": tolerance}}

    timers = {each: on_one_thread(study(effort.designs // 4, each)) for each in TOLERANCES}
    points = []
    for tolerance, seconds in best_of(effort.rounds, timers).items():
        model = cranksweep.Model(study(len(reference), tolerance))
        found = model.evaluate({"flywheel": np.ravel(ALL_FLYWHEELS)})["fluctuation"]
        points.append(Point(_short(tolerance), seconds, _error(found, reference)))
    return points


def _peer_points(series: Series, reference: np.ndarray) -> list[Point]:
    """Compiling is slow, so the first setting chooses the batch size for all."""
    points, batches = [], environment.BATCHES
    for settings in series.settings:
        reply = environment.ask(
            series.package, series.path, ALL_FLYWHEELS, PEER_SECONDS, batches, **settings
        )
        batches = [reply["batch"]] if "batch" in reply else batches
        error = _error(reply["answers"]["fluctuation"], reference)
        points.append(Point(_short(settings[series.varies]), reply["seconds"], error))
    return points


def _error(found: np.ndarray | list[float], reference: np.ndarray) -> float:
    return float(np.abs(np.asarray(found) / reference - 1).max())


def _short(setting: float) -> str:
    return str(setting) if setting >= 1 else f"{setting:.0e}".replace("e-0", "e-")
