"""The motor's curve, and the part of it that the machine uses."""

import numpy as np

from cranksweep._errors import InputError
from cranksweep._model.design import motor_curve, motor_speed
from cranksweep._results.display import number, shown, shown_unit
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.style import BLUE, INK, ORANGE, Canvas, heading, legend, scaled


def motor(canvas: Canvas, design: Design) -> None:
    """At the motor's shaft: from rest, and enlarged about the working range."""
    own, (rpm, label) = design.study.drive.motors[0], scaled("", "rad s-1", "motor speed")
    if own.ideal:
        raise InputError(
            f"{design.study.name}, drive: an ideal drive has no such curve. Name a motor."
        )
    speeds, torques = motor_curve(design.model)
    unit, factor = shown_unit("", "N m")
    speeds, torques = rpm * speeds, factor * torques
    rated = rpm * design.value(own.rated_speed), factor * design.value(own.rated_torque)
    used, loops = np.empty((2, 0)), design.study.drive.kind().lags
    if design.runs:
        torque = factor * design.curve("motor_torque")
        used = np.array([rpm * np.resize(motor_speed(design.model), torque.size), torque])
        used = used if loops else used[:, np.argsort(used[0])]
    whole, near = canvas.panels(2, columns=2, height=3.6)
    for ax in whole, near:
        ax.plot(speeds, torques, color=BLUE, label="curve")
        ax.plot(*rated, "o", color=INK, markersize=5, label=f"rated, {number(rated[1], 3)} {unit}")
        if used.size:
            span = f"used, {number(used[1].min(), 3)} to {number(used[1].max(), 3)} {unit}"
            ax.plot(*used, color=ORANGE, linewidth=2 if loops else 6, zorder=1.9, label=span)
        ax.set(xlabel=label, ylabel=f"motor torque [{unit}]")
        ax.locator_params("x", nbins=4)
    shown_near = np.c_[used, rated, (speeds[-1], 0.0)]
    low, high, spare = shown_near.min(1), shown_near.max(1), 0.15 * np.ptp(shown_near, axis=1)
    near.set(xlim=(low[0] - spare[0], high[0] + spare[0]), ylim=(low[1], high[1] + spare[1]))
    load, status = shown(design.solved["motor_load"], 3), shown(design.solved["status"])
    heading(whole, f"Torque curve of {own.name}")
    heading(near, f"Working range; RMS load {load}" if design.runs else f"Status: {status}")
    handles = whole.get_legend_handles_labels()[0]
    legend(whole, handles[:2], columns=1)
    if used.size:
        legend(near, handles[2:], columns=1)
