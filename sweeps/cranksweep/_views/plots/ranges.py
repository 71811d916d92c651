"""Each limited metric of one design against its flywheel, with the ranges that meet the limits."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter, SymmetricalLogLocator

from cranksweep._errors import NoAnswerError
from cranksweep._model.design import Chart, along_wheels, as_sized, flywheel_chart
from cranksweep._model.diagnosis import CANNOT_TURN
from cranksweep._model.model import Model, figures, study_of_model
from cranksweep._results.display import inertia_ranges, quantity, typeset
from cranksweep._results.table import Array
from cranksweep._study.schema.bounds import Bound
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    STAR,
    VERMILION,
    Canvas,
    heading,
    legend,
    scaled,
)

_POINTS, _POINTS_OF_START = 1200, 60
_BEYOND = 4  # times the last wheel of note
_NOTABLE = 0.02  # of the metric: a smaller turn of its curve is no resonance
_SAME = 1e-3  # two searches for one wheel agree to this share
_TALLEST = 6  # times the limit, or most of the curve: a higher peak is cut off


def flywheel(canvas: Canvas, design: Design) -> None:
    study, model = design.study, as_sized(design.whole_model)
    if int(*figures(model, "status")) in CANNOT_TURN:
        raise NoAnswerError(f"{design.solved.attrs['problem']}\nThere is no motion to draw.")
    chart, own = flywheel_chart(model), design.value(study.drive.flywheel)
    limits = [x for x in study.limits if study.variables.changes_with_flywheel(x.metric)]
    if limits and _heating_decides(model, chart):
        limits += [x for x in study.variables.limits if x.implied]
    bounds = study.variables.bounds(study.resolve({}), limits)
    drawn = {
        x.metric: x
        for x in bounds or [Bound(study.variables["fluctuation"], True, np.asarray(np.inf))]
    }
    tried = np.union1d(flywheel_chart(model, []).wheels, np.r_[0, chart.wheels])
    noted = [own, *chart.ranges[np.isfinite(chart.ranges)]]
    noted += [_last_turn(model, x, tried) for x in drawn.values() if not x.variable.needs_run_up]
    end = _BEYOND * (max(noted) or chart.scale)
    smallest = max(min(x for x in (*noted, end / 20) if x > 0), 1e-3 * end)
    across, x_label = scaled("", "kg m2", f"flywheel on the {study.drive.flywheel_shaft} shaft")
    linear = 10 ** np.floor(np.log10(across * smallest / 2))  # in the unit of the axis

    axes = canvas.panels(len(drawn), height=3.6 if len(drawn) == 1 else 2.4)
    for ax, (name, bound) in zip(axes, drawn.items(), strict=True):
        count = _POINTS_OF_START if bound.variable.needs_run_up else _POINTS
        wheels = linear / across * np.sinh(np.linspace(0, np.arcsinh(across * end / linear), count))
        edges = chart.ranges[chart.ranges < end]
        wheels = np.union1d(wheels, edges if bound.variable.needs_run_up else tried[tried < end])
        values, runs = along_wheels(model, bound, wheels)
        factor, label = scaled(name, study.variables[name].units)
        ax.plot(across * wheels, factor * values, color=BLUE)
        if bounds and edges.size:
            least = f"required: {quantity('flywheel_required', 'kg m2', edges[0], raised=True)}"
            ax.plot(across * edges[0], factor * values[wheels == edges[0]], label=least, **STAR)
            _shade_ranges(ax, across * chart.ranges, across * end)
        if own > 0:
            ax.axvline(
                across * own, color=INK, linestyle=":", linewidth=1, label="the study's wheel"
            )
        if not runs.all():
            band = ax.fill_between(
                across * wheels, 0, 1, (~runs).tolist(), transform=ax.get_xaxis_transform()
            )
            band.set(color=GREY, alpha=0.3, label="does not run steadily")
        heights = [factor * float(x.value) for x in bounds if x.metric == name]
        _draw_limits(ax, heights, factor * values)
        _dress(ax, label, linear, across * end)
    axes[-1].set_xlabel(x_label)
    heading(axes[0], _verdict(chart) if bounds else "Fluctuation against flywheel")
    if axes[-1].get_legend_handles_labels()[0]:
        legend(axes[-1], columns=3 if canvas.is_wide else 2)


def _heating_decides(model: Model, chart: Chart) -> bool:
    """Whether the implied limit on the motor's heating rules out a wheel that the others allow."""
    without = flywheel_chart(model, study_of_model(model).limits).ranges
    return without.shape != chart.ranges.shape or not np.allclose(without, chart.ranges, _SAME, 0)


def _last_turn(model: Model, bound: Bound, wheels: Array) -> float:
    """The wheel beyond which the machine runs, and the metric only falls or only rises."""
    downwards = wheels[::-1]
    values, runs = along_wheels(model, bound, downwards)
    rose, fell = (
        np.logical_or.accumulate(abs(extreme.accumulate(values) - values) > _NOTABLE * abs(values))
        for extreme in (np.fmin, np.fmax)
    )
    stops = ~runs & np.logical_or.accumulate(runs)
    return float(downwards[(rose & fell) | stops].max(initial=0.0))


def _verdict(chart: Chart) -> str:
    if not chart.ranges.size:
        return "No flywheel meets the limits"
    least = quantity("flywheel_required", "kg m2", chart.ranges[0, 0])
    return typeset(f"The limits are met with {inertia_ranges(chart.ranges) or f'{least} or more'}")


def _shade_ranges(ax: Axes, ranges: Array, end: float) -> None:
    for n, (least, largest) in enumerate(ranges):
        label = None if n else "meets all limits"
        ax.axvspan(least, min(largest, end), color=GREEN, alpha=0.15, label=label)


def _draw_limits(ax: Axes, heights: list[float], values: Array) -> None:
    for n, height in enumerate(heights):
        ax.axhline(height, color=VERMILION, linewidth=3, alpha=0.4, label=None if n else "limit")
    if (known := values[np.isfinite(values)]).size:
        reach = _TALLEST * abs(np.r_[np.median(abs(known)), heights]).max()
        if abs(known).max() > reach > 0:
            seen = np.r_[known, heights].clip(-reach, reach)
            ax.set_ylim(seen.min() - 0.03 * reach, seen.max() + 0.03 * reach)


def _dress(ax: Axes, label: str, linear: float, end: float) -> None:
    """Logarithmic, but for a linear stretch that leads to no wheel at all."""
    ax.set_xscale("symlog", linthresh=linear, linscale=0.5)
    subs = (1, 2, 5) if end < 300 * linear else (1,)
    ax.xaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=linear, subs=subs))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlim=(0, end), ylabel=label)
