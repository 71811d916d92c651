"""What `simulate`, `synthesize` and `motors` return, each of which has a picture of its own."""

import xarray as xr

from cranksweep._results.display import number, worst_of
from cranksweep._views.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    STAR,
    Canvas,
    heading,
    legend,
    literal,
    scaled,
)


def transient(canvas: Canvas, run: xr.Dataset) -> None:
    """A result of `simulate`, against time."""
    axes = canvas.panels(2, height=2.4)
    for ax, name in zip(axes, ("speed", "acceleration"), strict=True):
        factor, label = scaled(name, run[name].attrs["units"])
        ax.plot(run["time"].values, factor * run[name].values, color=BLUE)
        ax.set_ylabel(label)
    heading(axes[0], "Speed and acceleration of the crank")
    axes[1].set_xlabel("time [s]")


def law(canvas: Canvas, found: xr.Dataset) -> None:
    """A synthesized crank law, and the slide's velocity before and after."""
    (length, velocity), angles = canvas.panels(2, height=2.4), found["angle"].values
    factor, label = scaled("length", "m", "crank length")
    length.plot(angles, factor * found["length"].values, color=BLUE)
    length.set_ylabel(label)
    factor, velocity_label = scaled("", "m s-1", "slide velocity")
    for state, words, ink, dashes in (
        ("before", "the study's crank", ORANGE, "--"),
        ("after", "this law", BLUE, "-"),
    ):
        one = found.sel(state=state)
        label = f"{words}: ripple {number(100 * float(one['ripple']), 3)} %"
        velocity.plot(angles, factor * one["slide_velocity"].values, dashes, color=ink, label=label)
    velocity.set(xlabel="crank angle [deg]", ylabel=velocity_label)
    heading(length, "Crank law")
    legend(velocity, columns=2)


def motors(canvas: Canvas, found: xr.Dataset) -> None:
    """The load of each motor against its power."""
    ax, adequate = canvas.panel(4.2), found["adequate"].values
    factor, label = scaled("", "W", "rated power")
    power, load = factor * found["power"].values, 100 * worst_of(found["motor_load"]).values
    ax.plot(power[~adequate], load[~adequate], "x", color=GREY, label="not adequate")
    ax.plot(power[adequate], load[adequate], "o", color=BLUE, label="adequate")
    if adequate[0]:
        ax.plot(power[0], load[0], label=literal(f"best: {found['motor'].values[0]}"), **STAR)
    ax.set(xscale="log", xlabel=label, ylabel="motor_load [%]")
    ax.xaxis.set_major_formatter("{x:g}")
    heading(ax, "RMS over rated torque, for each motor")
    legend(ax)
