"""The motor's curve, and the part of it that the machine uses."""

import numpy as np

from cranksweep._results.display import number, shown
from cranksweep._results.plots.design import Design
from cranksweep._results.plots.style import BLUE, INK, ORANGE, Canvas, heading, legend, scaled
from cranksweep._sizing.characteristic import starting_curve


def motor(canvas: Canvas, design: Design) -> None:
    """At the motor's shaft: from rest, and enlarged about the working range."""
    curve, (rpm, label) = starting_curve(design.study), scaled("", "rad s-1", "motor speed")
    speeds, torques = rpm * curve["motor_speed"].values, curve["motor_torque"].values
    rated = rpm * float(curve["rated_speed"]), float(curve["rated_torque"])
    used = np.empty((2, 0))
    if design.runs:
        used = np.array([rpm * design.ratio * design.curve("speed"), design.curve("motor_torque")])
        used = used[:, np.argsort(used[0])]
    whole, near = canvas.panels(2, columns=2, height=3.6)
    for ax in whole, near:
        ax.plot(speeds, torques, color=BLUE, label="curve")
        ax.plot(*rated, "o", color=INK, markersize=5, label=f"rated, {number(rated[1], 3)} N m")
        if used.size:
            span = f"used, {number(used[1].min(), 3)} to {number(used[1].max(), 3)} N m"
            ax.plot(*used, color=ORANGE, linewidth=6, zorder=1.9, label=span)
        ax.set(xlabel=label, ylabel="motor torque [N m]")
        ax.locator_params("x", nbins=4)
    shown_near = np.c_[used, rated, (speeds[-1], 0.0)]
    low, high, spare = shown_near.min(1), shown_near.max(1), 0.15 * np.ptp(shown_near, axis=1)
    near.set(xlim=(low[0] - spare[0], high[0] + spare[0]), ylim=(low[1], high[1] + spare[1]))
    load, status = shown(design.solved["motor_load"], 3), shown(design.solved["status"])
    heading(whole, f"Motor {curve.attrs['motor']}")
    heading(near, f"Working range; RMS load {load}" if design.runs else f"Status: {status}")
    handles = whole.get_legend_handles_labels()[0]
    legend(whole, handles[:2], columns=1)
    if used.size:
        legend(near, handles[2:], columns=1)
